import type { FieldType } from '../store/field.js'
import { isTyped, type DataName } from './core/data-type.js'
import { isText } from './data/scalars.js'

/** The data types for which blank text may be a value. For the others it stands for null. */
const KEEP_BLANK_TEXT: readonly DataName[] = ['str', 'id', 'any', 'union', 'schema']

/**
 * Turns text from a form or a query string, or another loose value, into a field's data type, with
 * no transformers or checks. It gives a `Failure` if it cannot, and other fields' input as it is.
 */
export function convertValue(type: FieldType, input: unknown): unknown {
  if (input == null || !isTyped(type) || type.data.schema || type.data.item) return input
  const { name } = type.data
  if (isText(input) && !input.trim() && !KEEP_BLANK_TEXT.includes(name)) return null
  const isNumberText = name === 'bigint' || name === 'decimal'
  return type
    .lenient()
    .convert(isNumberText && Number.isFinite(input) ? String(input as number) : input, true)
}
