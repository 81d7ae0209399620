import type { Field } from '../store/field.js'
import type { StoreNode } from '../store/store-node.js'

/** The part of a field type that serves forms, if its text merges. */
export interface TracksText {
  readonly trackText?: (node: StoreNode, field: Field) => TextTracker
}

/** An element that text is typed in. */
export type TextControl = HTMLInputElement | HTMLTextAreaElement

/** The selected range of a control's text. A caret is an empty one. */
export interface TextSelection {
  readonly start: number
  readonly end: number
}

/**
 * What a field type whose text merges gives a form for one field. It relates the text in a control to the
 * text in the field while both change. The type brings it, so forms without such a field do not load it.
 */
export interface TextTracker {
  /** What has been typed, with the edits that others have made since. */
  mergedText(): string
  /** Listens to a control until the signal aborts. */
  listen(control: TextControl, signal: AbortSignal): void
  /** Takes the edit that a control has made. `write` assigns the text that results, and its answer is passed on. */
  type<Result>(control: TextControl, write: (text: string) => Result): Result
  /** Notes the text that the controls have been given, and finds the place of the selection that they had. */
  show(text: string, before?: TextSelection & { control: TextControl }): TextSelection | undefined
  /** Stops following the field, until a control is used again. */
  stop(): void
}
