// A control's value is not quite the text that it was given: a textarea has "\n" for "\r\n" and for "\r", and
// an input leaves line breaks out. These functions relate the two, so that typing leaves line breaks as they are.
import type { TextControl } from '../types/text-tracker.js'

function droppedBy(control: TextControl): RegExp {
  return control.tagName === 'INPUT' ? /[\r\n]/g : /\r(?=\n)/g
}

/** The value that a control has once it is given a text. */
export function valueFor(control: TextControl, text: string): string {
  return text.replace(droppedBy(control), '').replaceAll('\r', '\n')
}

/** Turns a position in a control's value into one in the text that it was given. */
export function toTextPosition(control: TextControl, text: string, valuePosition: number): number {
  let position = valuePosition
  for (const { index } of text.matchAll(droppedBy(control))) {
    if (index >= position) break
    position++
  }
  return position
}

/** Turns a position in the text that a control was given into one in its value. */
export function toValuePosition(control: TextControl, text: string, textPosition: number): number {
  const dropped = [...text.matchAll(droppedBy(control))]
  return textPosition - dropped.filter(({ index }) => index < textPosition).length
}
