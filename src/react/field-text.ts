import { numberType } from '../state/value-types.js'
import type { FieldType } from '../store/field.js'
import { findNode } from '../store/instance.js'
import { convertValue } from '../types/convert.js'
import { isTyped } from '../types/data/data-type.js'
import { Failure } from '../types/step.js'

const DAY = 'YYYY-MM-DD'.length
const LOCAL_TIME = /^\d{4}-\d\d-\d\dT[\d:.]+$/
const DECIMAL = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i

/** Text that a field without a data type of its own cannot take. */
export class NotANumber {}

/** The name of a field's data type, if it has one. */
export function dataTypeOf(type: FieldType): string | undefined {
  return isTyped(type) ? type.data.name : undefined
}

/** What a control shows for a value. A time is local, as `datetime-local` wants; a record is its id. */
export function toText(value: unknown, isDayControl = false): string {
  if (value == null || Number.isNaN(value)) return ''
  if (value instanceof RegExp) return value.source
  // oxlint-disable-next-line typescript/no-base-to-string -- a custom type has its own toString
  if (!(value instanceof Date)) return String(findNode(value)?.id ?? value)
  if (isNaN(+value)) return ''
  const local = new Date(+value - value.getTimezoneOffset() * 60_000).toISOString()
  return isDayControl ? local.slice(0, DAY) : local.replace(/(:00)?\.\d+Z$/, '')
}

/**
 * Turns a control's text into input for `assign`, which does the rest. `example` is a value of the
 * kind that is wanted, for fields that may hold anything.
 */
export function fromText(text: string, type: FieldType, example?: unknown): unknown {
  const data = isTyped(type) ? type.data : undefined
  if (!data || data.name === 'any') {
    if (typeof example === 'boolean') return text === 'true'
    if (type !== numberType && typeof example !== 'number') return text
    return text.trim() === '' ? null : DECIMAL.test(text) ? Number(text) : new NotANumber()
  }
  if (data.name === 'str') return text
  if (data.values?.some((value) => String(value) === text)) {
    return data.values.find((value) => String(value) === text)
  }
  if (text.trim() === '') return null
  if (data.name === 'datetime') {
    // The field would read these as UTC, but people mean their own clock.
    const time = text.length === DAY ? `${text}T00:00` : text
    const date = new Date(time)
    if (LOCAL_TIME.test(time) && toText(date, true) === text.slice(0, DAY)) return date
  }
  // A strict field takes no text, and text is all that a control has.
  const converted = isTyped(type) && type.traits.strict ? convertValue(type, text) : text
  return converted instanceof Failure ? text : converted
}
