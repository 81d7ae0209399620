import { copyPlain, equalPlain, isPlainObject, MAX_DEPTH, setKey, TOO_DEEP } from '../../store/json.js'
import { StatekeepError } from '../../store/errors.js'
import { attempt } from '../core/step.js'
import type { DataType } from '../core/data-type.js'

/** How `types.custom` converts between JSON and a value. */
export interface Codec<Value = unknown, Serialized = unknown> {
  /** Makes a value from JSON. It throws for JSON that it cannot read. */
  parse(json: Serialized): Value
  /** Gives the JSON of a value. */
  serialize(value: Value): Serialized
}

/** `any`: plain data. */
export function anyType(): DataType {
  return {
    name: 'any',
    expected: 'plain data',
    holds: () => true,
    convert: (input) => input,
    read: (input, _current, reading) => (reading.mode === 'value' ? input : copyPlain(input, reading)),
  }
}

/** `custom`. */
export function customType(codec: Codec): DataType {
  const decode = (json: unknown) => attempt('type', () => codec.parse(json))
  // Code may hand over a finished value, which is known by surviving its own round trip.
  const isFinished = (input: object) => {
    const again = codec.parse(codec.serialize(input))
    return isPlainObject(input) || Array.isArray(input)
      ? equalPlain(again, input)
      : again?.constructor === input.constructor
  }
  return {
    name: 'custom',
    expected: 'a value of its type',
    holds: () => true,
    fits: () => false,
    encode: (value) => codec.serialize(value),
    decode,
    convert(input, fromCode) {
      const mayBeFinished =
        typeof input === 'object' && (fromCode || !(isPlainObject(input) || Array.isArray(input)))
      return mayBeFinished && attempt('', () => isFinished(input as object)) === true ? input : decode(input)
    },
  }
}

/** Copies plain data, with `swap`'s answer in place of each part for which it has one. */
function swapParts(value: unknown, swap: (part: unknown) => unknown, depth = 0): unknown {
  if (depth > MAX_DEPTH) throw new StatekeepError('limit', `A value ${TOO_DEEP}`)
  const swapped = swap(value)
  if (swapped !== undefined) return swapped
  if (Array.isArray(value)) return value.map((item) => swapParts(item, swap, depth + 1))
  if (!isPlainObject(value)) return value
  const copy = {}
  for (const [key, item] of Object.entries(value)) setKey(copy, key, swapParts(item, swap, depth + 1))
  return copy
}

/** What a Standard Schema gives: plain data that may have Dates in it. */
export function schemaOutputType(): DataType {
  const swapDates = (value: unknown, swap: (date: Date) => unknown) =>
    swapParts(value, (part) => (part instanceof Date ? swap(part) : undefined))
  return {
    name: 'schema',
    expected: 'a value of its schema',
    holds: () => true,
    convert: (input) => swapDates(input, (date) => new Date(+date)),
    encode: (value) => swapDates(value, (date) => ({ $date: date.toJSON() })),
    decode: (json) =>
      swapParts(json, (part) =>
        isPlainObject(part) && '$date' in part ? new Date(String(part.$date)) : undefined,
      ),
    toJSON: (value) => swapDates(value, (date) => date.toJSON()),
  }
}
