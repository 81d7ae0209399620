import type { FieldType } from '../store/field.js'
import { isTyped } from './data/data-type.js'
import { isText } from './data/scalars.js'

/**
 * Turns text from a form or a query string, or another loose value, into a field's data type, with
 * no transformers or checks. It gives a `Failure` if it cannot, and other fields' input as it is.
 */
export function convertValue(type: FieldType, input: unknown): unknown {
  if (input == null || !isTyped(type) || type.data.schema || type.data.item) return input
  const { name } = type.data
  if (isText(input) && !input.trim() && !/^(str|id|any|union|schema)$/.test(name)) return null
  const isNumberText = name === 'bigint' || name === 'decimal'
  return type
    .lenient()
    .convert(isNumberText && Number.isFinite(input) ? String(input as number) : input, true)
}
