import { hasContent } from '../store/content.js'
import { kindOf } from '../store/errors.js'
import type { FieldType } from '../store/field.js'
import { remember } from '../store/held-values.js'
import { haveSameKeys } from '../store/json-order.js'
import { copyPlain, equalPlain, isPlainObject } from '../store/json.js'
import type { Reading } from '../store/reading.js'
import type { StoreNode } from '../store/store-node.js'
import type { Writing } from '../store/writing.js'

/** Converts one field between its JSON and its value. */
export interface Serializer<Value = unknown, Serialized = unknown> {
  /** Makes the value from its JSON. `name` is the field's. */
  parse(json: Serialized, store: object, name: string): Value
  /** Gives the JSON of a value. */
  serialize(value: Value, store: object, name: string): unknown
}

/** Plain data. With `copies`, the top level of the input is copied. */
export function plainType(copies: boolean): FieldType {
  return {
    leaf: true,
    takesAsIs: (input) => typeof input === 'string' || typeof input === 'boolean' || Number.isFinite(input),
    read(input, _current, reading) {
      if (typeof input !== 'object' || reading.mode === 'value') return input
      // Only a snapshot needs the deep copy, as it is frozen. For other input, making it checks the depth.
      const deepCopy = copyPlain(input, reading)
      if (reading.mode === 'snapshot') return deepCopy
      const value = copies ? shallowCopy(input) : input
      // The caller still has the parts that were not copied, and may change them and pass them in again.
      const isGiven = reading.mode === 'input' || (reading.mode === 'json' && !reading.ownsInput)
      if (isGiven && (!copies || Object.values(value ?? {}).some(hasContent))) remember(value)
      return value
    },
  }
}

function shallowCopy(input: object | null): object | null {
  if (Array.isArray(input)) return [...(input as unknown[])]
  return isPlainObject(input) ? { ...input } : input
}

/** Whether the reading takes values as they are, without converting them. */
function isExact({ mode }: Reading): boolean {
  return mode === 'value' || mode === 'snapshot'
}

function exactPrimitive(input: unknown, expected: string, reading: Reading): unknown {
  const fits = reading.mode === 'value' || input === null || typeof input !== 'object'
  return fits ? input : reading.fail('type', `must be ${expected}, not ${kindOf(input)}`)
}

/** Anything as a boolean; the text `'false'` is false. */
export const booleanType: FieldType = {
  leaf: true,
  takesAsIs: (input) => typeof input === 'boolean',
  read: (input, _current, reading) =>
    isExact(reading) && input !== undefined
      ? exactPrimitive(input, 'a boolean', reading)
      : input !== 'false' && !!input,
}

/** Anything as a number. A snapshot holds NaN and the infinities as text. */
export const numberType: FieldType = {
  leaf: true,
  takesAsIs: Number.isFinite,
  read(input, _current, reading) {
    const isSpecial =
      reading.mode === 'snapshot' && /^(NaN|-?Infinity)$/.test(typeof input === 'string' ? input : '')
    if (isExact(reading) && !isSpecial) return exactPrimitive(input, 'a number', reading)
    return input == null ? input : Number(input)
  },
  snapshot: (value, writing) =>
    typeof value === 'number' && !isFinite(value) ? String(value) : writing.snapshot(value),
}

/** A value that the user's serializer converts. */
export function serializedType(serializer: Serializer, fallback: unknown): FieldType {
  const serialize = (value: unknown, { node, key }: Writing) =>
    value === undefined
      ? value
      : serializer.serialize(value, (node as StoreNode).instance, node.stepAt(key) as string)
  return {
    leaf: true,
    read(input, current, reading) {
      if (reading.mode === 'value') return input
      const { instance } = reading.node
      const { name } = reading.field
      let json = input === undefined ? fallback : input
      // The fallback is shared and a snapshot is frozen, so the serializer gets a copy of those.
      if (input === undefined || reading.mode === 'snapshot') json = copyPlain(json, reading)
      const value = serializer.parse(json, instance, name)
      // Equal data keeps the present object, so that it notifies nobody.
      const comparable =
        current && value && typeof current === 'object' && current.constructor === value.constructor
      const same =
        comparable &&
        equalPlain(serializer.serialize(current, instance, name), serializer.serialize(value, instance, name))
      return same ? current : value
    },
    snapshot: (value, writing, previous) => writing.snapshot(serialize(value, writing), previous),
    toJSON: (value, writing) => writing.json(serialize(value, writing)),
    toInput: serialize,
    // A value that is compared in a query belongs to no store.
    encode: (value) => serializer.serialize(value, undefined as never, ''),
  }
}

/** A static array or map of plain data: `convert` gives one from input, or undefined if it does not fit. */
export function staticType(convert: (input: unknown) => object | undefined, empty: object): FieldType {
  const plain = plainType(true)
  // The order of a map's keys is part of its content.
  const isInOrder = (value: unknown, other: unknown) => !isPlainObject(value) || haveSameKeys(value, other)
  return {
    equals: (current, value) => equalPlain(current, value) && isInOrder(current, value),
    snapshot(value, writing, previous) {
      const json = writing.snapshot(value, previous)
      return json === previous && !isInOrder(value, json) ? writing.snapshot(value) : json
    },
    read(input, current, reading) {
      const value = convert(input ?? empty)
      if (!value) return reading.fail('type', `must be ${kindOf(empty)}, not ${kindOf(input)}`)
      return input == null ? copyPlain(empty, reading) : plain.read(value, current, reading)
    },
  }
}

/** Reads JSON that does not `fit` as empty. Snapshots and assignments must still have the right shape. */
export function emptyUnless(fits: (input: unknown) => unknown, type: FieldType): FieldType {
  return {
    ...type,
    read: (input, current, reading) =>
      type.read(isExact(reading) || fits(input) ? input : null, current, reading),
  }
}
