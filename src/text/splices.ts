/** One edit of a text, in UTF-16 units. In a list, each counts in the text that those before it have made. */
export interface Splice {
  readonly at: number
  readonly removed: number
  readonly text: string
}

/** The text that some splices make of another; undefined if one of them reaches past the end. */
export function applySplices(text: string, splices: Iterable<Splice>): string | undefined {
  // Typing stays in one place, so most splices copy only `typed` and not the whole text.
  let head = text
  let typed = ''
  let tail = ''
  for (const splice of splices) {
    const end = splice.at + splice.removed
    if (splice.at >= head.length && end <= head.length + typed.length) {
      typed = typed.slice(0, splice.at - head.length) + splice.text + typed.slice(end - head.length)
      continue
    }
    const whole = head + typed + tail
    if (end > whole.length) return undefined
    head = whole.slice(0, splice.at)
    typed = splice.text
    tail = whole.slice(end)
  }
  return head + typed + tail
}

/** The splices of a Yjs delta. */
export function splicesOfDelta(
  delta: readonly { retain?: number; delete?: number; insert?: unknown }[],
): Splice[] {
  const splices: Splice[] = []
  let at = 0
  for (const { retain = 0, delete: removed = 0, insert } of delta) {
    const text = typeof insert === 'string' ? insert : ''
    if (removed > 0 || text) splices.push({ at, removed, text })
    at += retain + text.length
  }
  return splices
}
