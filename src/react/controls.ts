import type { TextSelection } from '../types/text-tracker.js'

/** An element that `useField`'s props are spread on. */
export type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement

/** Where the caret stood in a control's text. */
export interface Caret {
  readonly control: HTMLInputElement
  readonly text: string
  readonly start: number
  readonly end: number
  readonly direction: 'forward' | 'backward' | 'none' | undefined
}

/** Whether a control is a checkbox or a radio button. */
export function isCheckable(control: Control): control is HTMLInputElement & { type: 'checkbox' | 'radio' } {
  return control.type === 'checkbox' || control.type === 'radio'
}

/** Whether each change of a control is a whole choice, as opposed to one key of many. */
export function isChoice(control: Control): boolean {
  return isCheckable(control) || control.tagName === 'SELECT' || control.type === 'file'
}

/** The caret of a control, if it has the focus and its type has a caret. */
export function caretOf(element: Control): Caret | undefined {
  const control = element as HTMLInputElement
  const { value: text, selectionStart: start, selectionEnd: end, selectionDirection } = control
  if (typeof start !== 'number' || (control.getRootNode() as Document).activeElement !== control)
    return undefined
  return { control, text, start, end: end ?? start, direction: selectionDirection ?? undefined }
}

/**
 * Puts the caret back beside the same characters: a browser sends it to the end when the text is set.
 * Unless its place is `known`, the two texts are compared to find it.
 */
export function restoreCaret(caret: Caret, known: TextSelection | undefined): void {
  const { control, text, direction } = caret
  if (control.value === text) return
  const { start, end } = known ?? estimateSelection(caret, control.value)
  control.setSelectionRange(start, end, direction)
}

function estimateSelection({ text: before, start, end }: Caret, after: string): TextSelection {
  // `head` and `tail` count the characters that both texts share at the start and at the end.
  const shorter = Math.min(before.length, after.length)
  let head = 0
  while (head < shorter && before[head] === after[head]) head++
  let tail = 0
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++
  const follow = (at: number) => {
    const isInTail = at > head && at >= before.length - tail
    return isInTail ? at + after.length - before.length : Math.min(at, after.length - tail)
  }
  return { start: follow(start), end: follow(end) }
}
