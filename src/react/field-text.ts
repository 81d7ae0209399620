import { numberType } from '../state/value-types.js'
import type { FieldType } from '../store/field.js'
import { findNode } from '../store/instance.js'
import { convertValue } from '../types/convert.js'
import { isTyped } from '../types/core/data-type.js'
import { Failure } from '../types/core/step.js'

const DAY_LENGTH = 'YYYY-MM-DD'.length
const LOCAL_TIME = /^\d{4}-\d\d-\d\dT[\d:.]+$/
const DECIMAL = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i

/** Text that a field without a data type of its own cannot take. */
export class NotANumber {}

/** The name of a field's data type, if it has one. */
export function dataTypeOf(type: FieldType): string | undefined {
  return isTyped(type) ? type.data.name : undefined
}

/** Whether a field holds a file, or a list of files. */
export function holdsFiles(type: FieldType): boolean {
  return isTyped(type) && dataTypeOf(type.data.item ?? type) === 'file'
}

/** What a control shows for a value. A time is local, as `datetime-local` wants; a record is its id. */
export function toText(value: unknown, isDayControl = false): string {
  if (value == null || Number.isNaN(value)) return ''
  if (value instanceof RegExp) return value.source
  // oxlint-disable-next-line typescript/no-base-to-string -- a custom type has its own toString
  if (!(value instanceof Date)) return String(findNode(value)?.id ?? value)
  if (Number.isNaN(value.getTime())) return ''
  const local = new Date(value.getTime() - value.getTimezoneOffset() * 60_000).toISOString()
  // A time is shown without its milliseconds, and without its seconds if they are zero.
  return isDayControl ? local.slice(0, DAY_LENGTH) : local.replace(/(:00)?\.\d+Z$/, '')
}

/**
 * Turns a control's text into input for `assign`, which does the rest. `example` is a value of the
 * kind that is wanted, for fields that may hold anything.
 */
export function fromText(text: string, type: FieldType, example?: unknown): unknown {
  if (!isTyped(type) || type.data.name === 'any') return fromUntypedText(text, type, example)
  const { name, values = [] } = type.data
  if (name === 'str') return text
  for (const value of values) if (String(value) === text) return value
  if (text.trim() === '') return null
  const date = name === 'datetime' ? parseLocalTime(text) : undefined
  if (date) return date
  if (!type.traits.strict) return text
  // A strict field takes no text, and text is all that a control has.
  const converted = convertValue(type, text)
  return converted instanceof Failure ? text : converted
}

function fromUntypedText(text: string, type: FieldType, example: unknown): unknown {
  if (typeof example === 'boolean') return text === 'true'
  if (type !== numberType && typeof example !== 'number') return text
  if (text.trim() === '') return null
  return DECIMAL.test(text) ? Number(text) : new NotANumber()
}

/** Reads a day or a time without a zone. The field would take it for UTC, but people mean their own clock. */
function parseLocalTime(text: string): Date | undefined {
  const time = text.length === DAY_LENGTH ? `${text}T00:00` : text
  if (!LOCAL_TIME.test(time)) return undefined
  const date = new Date(time)
  // A day that does not exist, such as 30 February, rolls over into another.
  return toText(date, true) === text.slice(0, DAY_LENGTH) ? date : undefined
}
