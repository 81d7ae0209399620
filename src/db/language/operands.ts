import { fillTemplate, kindOf, messageOf, StatekeepError } from '../../store/errors.js'
import type { FieldType } from '../../store/field.js'
import { findNode } from '../../store/instance.js'
import { copyPlain, isPlainObject, isRecord } from '../../store/json.js'
import { convertValue } from '../../types/convert.js'
import { isTyped } from '../../types/core/data-type.js'
import { boolType, numericType } from '../../types/data/scalars.js'
import { Failure } from '../../types/core/step.js'
import { isKindOf } from '../links/link.js'
import {
  isListType,
  itemIn,
  kindIn,
  membersIn,
  recordSchema,
  schemaIn,
  spellsNull,
} from '../values/field-kinds.js'
import { listItemsOf } from '../values/keys.js'
import type { Pattern } from './clause.js'
import { FieldPath } from './field-path.js'
import { queryError } from './query-error.js'
import { pointOf, type Near } from './geo.js'
import { compilePcre } from './pcre.js'

/** Gives a converted value, or throws its failure. */
export function accepted<T>(place: string, value: T | Failure): T {
  if (!(value instanceof Failure)) return value
  throw queryError(place, fillTemplate(value.message, value.context))
}

/** A number, also from text. */
export function numberFrom(
  place: string,
  input: unknown,
  least: number,
  name: 'int' | 'float' = 'int',
): number {
  const number = accepted(place, numericType(name, {}).convert(input)) as number | null
  if (number === null || number < least) throw queryError(place, `must be at least ${least}`)
  return number
}

/** A boolean, also from text. */
export function booleanFrom(place: string, input: unknown): boolean {
  return accepted(place, boolType({}).convert(input)) as boolean
}

/** Text, also from a number. */
export function textFrom(place: string, input: unknown): string {
  if (typeof input === 'string' || Number.isFinite(input)) return String(input as string)
  throw queryError(place, `must be text, not ${kindOf(input)}`)
}

/** The pattern of `$regex`. Text is read as MongoDB reads it, and a `RegExp` as JavaScript does. */
export function patternFrom(place: string, input: unknown, options: unknown = ''): Pattern {
  const { source, flags } = input instanceof RegExp ? input : { source: textFrom(place, input), flags: '' }
  // With `g` or `y`, a regular expression would keep state between tests.
  const letters = [...new Set((flags + textFrom(place, options)).replace(/[gy]/g, ''))].join('')
  try {
    // Only JavaScript has the option `v`.
    if (input instanceof RegExp || letters.includes('v')) return { regExp: new RegExp(source, letters) }
    return { regExp: compilePcre(source, letters), text: { source, flags: letters } }
  } catch (error) {
    throw queryError(place, messageOf(error))
  }
}

/** Reads an object's keys with their `$` or `_` taken off, and refuses those not in `names`. */
export function optionsFrom(
  place: string,
  input: unknown,
  names: readonly string[],
): Record<string, unknown> {
  if (!isRecord(input)) throw queryError(place, `must be an object with ${names.join(', ')}`)
  const entries = Object.entries(input).map(([key, value]) => {
    const name = key.replace(/^[$_]/, '')
    if (!names.includes(name)) throw queryError(place, `has no option "${key}". Use ${names.join(', ')}`)
    return [name, value] as const
  })
  return Object.fromEntries(entries)
}

/** The operand of `$near`: a GeoJSON point, bare or under `$geometry`, with its distances. */
export function nearFrom(place: string, input: unknown, beside: Record<string, unknown>): Near {
  const names = ['geometry', 'maxDistance', 'minDistance', 'type', 'coordinates']
  const near = {
    ...beside,
    ...optionsFrom(place, Array.isArray(input) ? { coordinates: input } : input, names),
  }
  const { type = 'Point', coordinates } = near.geometry
    ? optionsFrom(place, near.geometry, ['type', 'coordinates'])
    : near
  const point = pointOf(listItemsOf(coordinates)?.map((each) => numberFrom(place, each, -180, 'float')))
  if (!point || type !== 'Point') {
    throw queryError(place, 'needs a Point with [longitude, latitude], within ±180 and ±90')
  }
  const [minDistance, maxDistance] = [near.minDistance, near.maxDistance].map((distance) =>
    distance === undefined || distance === Infinity ? undefined : numberFrom(place, distance, 0, 'float'),
  )
  return { coordinates: point, minDistance, maxDistance }
}

/** Gives an operand the type of the values at a path. For a link, a record stands for its id. */
export function operandFor(path: FieldPath, input: unknown, fromText: boolean, type = path.type): unknown {
  const { place, link } = path
  if (input === undefined) throw queryError(place, 'the value is undefined. Use null, or leave the key out')
  if (input === null) return null
  const items = isListType(type) && listItemsOf(input)
  if (items) return items.map((item) => operandFor(path, item, fromText, itemIn(type)))
  if (isListType(type)) return operandFor(path, input, fromText, itemIn(type))
  const kind = kindIn(type)
  if (fromText && input === 'null' && spellsNull(kind)) return null
  const node = findNode(input)
  if (link && node && isKindOf(node.schema, link.target)) return node.id
  if (link) return fromText && input === '' ? null : scalarFor(path, input, path.scalar)
  if (type && kind === 'objOf' && isPlainObject(input)) return storeOperand(path, input, fromText, type)
  if (kind === 'objOf' && !node) {
    throw queryError(place, `must be a ${recordSchema(type).name}, not ${kindOf(input)}`)
  }
  // The stores in a map or a union are compared whole, with any hidden fields of theirs.
  path.guarded ||= isPlainObject(input) && (kind === 'union' || !!schemaIn(itemIn(type)))
  if (kind === 'dictOf' && (isPlainObject(input) || input instanceof Map)) {
    const entries = input instanceof Map ? [...(input as Map<string, unknown>)] : Object.entries(input)
    return Object.fromEntries(
      entries.map(([key, item]) => [key, operandFor(path, item ?? null, fromText, itemIn(type))]),
    )
  }
  const members = kind === 'tuple' ? membersIn(type) : undefined
  if (members) {
    const parts = listItemsOf(input)
    return parts ? parts.map((part, index) => operandFor(path, part, fromText, members[index])) : input
  }
  return scalarFor(path, input, type, fromText)
}

/** Converts each field of an object that is compared with a whole nested store. */
function storeOperand(path: FieldPath, input: object, fromText: boolean, type: FieldType): unknown {
  const fields = Object.entries(input).map(([name, value]) => {
    const below = new FieldPath(type, name)
    const operand = operandFor(below, value ?? null, fromText)
    path.guarded ||= below.guarded
    return [below.toJSON(), operand]
  })
  return Object.fromEntries(fields)
}

/** Converts an operand that has no parts with types of their own. */
function scalarFor(
  { place }: FieldPath,
  input: unknown,
  type: FieldType | undefined,
  fromText = false,
): unknown {
  const kind = kindIn(type)
  // A bound such as 2.5 makes sense for an integer, and an invalid value that was assigned can be found.
  if (kind === 'int' || kind === 'float') {
    if (input === 'Infinity' || input === '-Infinity') return +input
    return typeof input === 'number' ? input : accepted(place, numericType('float', {}).convert(input))
  }
  if (kind === 'bool') return input === '' ? null : booleanFrom(place, input)
  if ((kind === 'str' || kind === 'id') && typeof input === 'string') return input
  // Elsewhere empty text means null.
  if (input === '' && kind === 'bytes') return new Uint8Array()
  if (input === '' && type && isTyped(type) && type.data.values?.includes('')) return input
  if (type && kind && kind !== 'objOf' && kind !== 'dictOf' && isTyped(type) && !type.data.hasNodes) {
    const value = kind === 'custom' && typeof input === 'object' ? input : convertValue(type, input)
    return value instanceof Failure && fromText && input === 'null' ? null : accepted(place, value)
  }
  if (input instanceof Date) return new Date(+input)
  const abort = (code: string, message: string) => {
    throw new StatekeepError(code, `${place}: ${message}`)
  }
  return copyPlain(input, { depth: 0, abort })
}
