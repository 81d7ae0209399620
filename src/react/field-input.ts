// Turns what a control holds into a field's input, and writes that.

import type { Operator } from '../store/config.js'
import { StatekeepError, ValidationError } from '../store/errors.js'
import type { Field, FieldType } from '../store/field.js'
import type { StoreNode } from '../store/store-node.js'
import { assignNode } from '../types/assign.js'
import { fieldIssue } from '../types/issues.js'
import { isTyped } from '../types/core/data-type.js'
import { isCheckable, type Control } from './controls.js'
import { fromText, NotANumber, toText } from './field-text.js'

/** What a field holds when a choice is made. */
interface FieldContent {
  readonly value: unknown
  /** The controls show the value as a list of texts. */
  readonly holdsList: boolean
  /** A value of the kind that the field wants, as `fromText` takes it. */
  readonly example: unknown
}

/** The input that a checkbox, radio button or select now stands for. */
export function choiceOf(control: Control, type: FieldType, content: FieldContent): unknown {
  if (control.type === 'checkbox' && !content.holdsList) return (control as HTMLInputElement).checked
  if (control.type !== 'checkbox' && control.type !== 'select-multiple') {
    return fromText(control.value, type, content.example)
  }

  // The field holds a list, edited by a multiple select or by a group of checkboxes.
  const items = Array.from((content.value ?? []) as Iterable<unknown>)
  const itemType = isTyped(type) ? (type.data.item ?? type) : type
  const parse = (text: string) => fromText(text, itemType, items[0])
  if (!isCheckable(control)) {
    return Array.from((control as HTMLSelectElement).selectedOptions, (option) => parse(option.value))
  }
  const others = items.filter((item) => toText(item) !== control.value)
  return control.checked ? [...others, parse(control.value)] : others
}

/** Assigns a control's input to a field. It returns the reason if the store does not take it. */
export function assignInput(
  node: StoreNode,
  field: Field,
  input: unknown,
  operator: Operator | null | undefined,
): string | undefined {
  if (input instanceof NotANumber) return 'must be a number'
  try {
    // Text may be half typed, but a file that fails a check would only be saved and uploaded in vain.
    const hasNewFile = [input].flat().some((item) => item instanceof Blob)
    assignNode(node, { [field.name]: input }, operator, hasNewFile)
    // Empty text that fails a check becomes null, or an optional address could never be emptied again.
    const isOptional = isTyped(field.type) && !field.type.traits.required
    if (input === '' && isOptional && fieldIssue(node, field)) return assignInput(node, field, null, operator)
    return undefined
  } catch (error) {
    if (error instanceof ValidationError) return error.issues[0].message
    if (error instanceof StatekeepError) return error.message
    throw error
  }
}
