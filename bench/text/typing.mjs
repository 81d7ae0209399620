const LETTERS = 'eeettaaooiinnsshrdlucmfwy     '

/** Typing with backspaces and jumps of the caret. Each edit is a list of `[position, deleted, inserted]`. */
export function seededTyping(count) {
  let state = 1
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * limit)
  }
  const edits = []
  let text = ''
  let caret = 0
  while (edits.length < count) {
    if (below(40) === 0) caret = below(text.length + 1)
    const isBackspace = caret > 0 && below(10) === 0
    const patch = isBackspace ? [caret - 1, 1, ''] : [caret, 0, LETTERS[below(LETTERS.length)]]
    text = patched(text, patch)
    caret += isBackspace ? -1 : 1
    edits.push([patch])
  }
  return { edits, end: text }
}

/** A text with one patch. */
export function patched(text, [position, deleted, inserted]) {
  return text.slice(0, position) + inserted + text.slice(position + deleted)
}
