import { StatekeepError } from '../../store/errors.js'
import type { FieldType } from '../../store/field.js'
import { findNode } from '../../store/instance.js'
import { isPlainObject, MAX_DEPTH, TOO_DEEP } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { MapNode } from '../../store/map-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { isTyped } from '../../types/core/data-type.js'
import { RawStore } from '../table/raw-store.js'
import { itemIn, kindIn, membersIn, schemaIn } from './field-kinds.js'
import { serialNumberOf } from './serial-numbers.js'

/**
 * A value in the form in which it is compared. It is a copy, so no change in place can upset an index.
 * What is not primitive is an array that starts with the rank of its kind.
 */
export type SortKey = null | number | bigint | string | boolean | readonly SortKey[]

/** Orders two keys. */
export type Compare = (a: SortKey, b: SortKey) => number

/** How text is compared: a BCP 47 locale, and 1 (letters), 2 (and accents) or 3 (and case, the default). */
export interface Collation {
  /** A language tag, such as `'de'` or `'sv-SE'`. */
  readonly locale: string
  /** What tells two texts apart: 1 for letters, 2 for accents too, 3 (the default) for case too. */
  readonly strength?: number
}

// The ranks of the kinds of value, in MongoDB's order.
const NULL = 0
const NUMBER = 1
const TEXT = 2
const OBJECT = 3
const LIST = 4
const BYTES = 5
const BOOLEAN = 6
const PATTERN = 8
/** The rank of dates. */
export const DATE = 7

/** The place of a key's kind among the kinds. Ranges match within one kind only. */
export function rankOf(key: SortKey): number {
  if (typeof key === 'object') return key ? (key[0] as number) : NULL
  if (typeof key === 'string') return TEXT
  return typeof key === 'boolean' ? BOOLEAN : NUMBER
}

/** The items of a key that stands for a list. */
export function itemKeys(key: SortKey): SortKey[] | undefined {
  return rankOf(key) === LIST ? (key as SortKey[]).slice(1) : undefined
}

/** The items of a list, whichever form it is in. */
export function listItemsOf(value: unknown): unknown[] | undefined {
  if (typeof value !== 'object') return undefined
  if (value instanceof ListNode || Array.isArray(value)) return value.slice() as unknown[]
  const isSetLike = value && Symbol.iterator in value && 'has' in value && !('get' in value)
  return isSetLike ? [...(value as Set<unknown>)] : undefined
}

/** The key of any value. `type` is that of the value or of the list that it is in, as far as it is known. */
export function toKey(value: unknown, type?: FieldType, depth = 0): SortKey {
  if (typeof value !== 'object' || value === null) return (value ?? null) as SortKey
  if (value instanceof Date) return [DATE, value.getTime()]
  if (value instanceof RegExp) return [PATTERN, String(value)]
  if (value instanceof Uint8Array) return [BYTES, value.length, ...value]
  if (depth > MAX_DEPTH) throw new StatekeepError('limit', `A value in a query ${TOO_DEEP}`)
  const object = value instanceof RawStore ? value.build() : (findNode(value) ?? value)
  const isInstance = !(object instanceof TreeNode || Array.isArray(object) || isPlainObject(object))
  const json = isInstance ? serialized(object, type) : undefined
  if (json !== undefined) return toKey(json, undefined, depth + 1)
  const partKey = (part: unknown, name: string | number) =>
    toKey(part, partType(object, type, name), depth + 1)
  const items = listItemsOf(object)
  if (items) return [LIST, ...items.map(partKey)]
  // Neither the order of an object's keys counts, nor whether an empty one is null or missing.
  const entries = entriesOf(object).filter(([, item]) => item != null)
  // An instance that shows nothing of itself equals no other.
  if (isInstance && entries.length === 0 && !(Symbol.iterator in object))
    return [OBJECT, serialNumberOf(object)]
  entries.sort(([a], [b]) => (a < b ? -1 : 1))
  return [OBJECT, ...entries.flatMap(([name, item]) => [name, partKey(item, name)])]
}

/** The JSON of an instance in a field with a serializer. Its own keys may say nothing, as with private fields. */
function serialized(instance: object, type: FieldType | undefined): unknown {
  if (!type) return undefined
  if (type.item) return Symbol.iterator in instance ? undefined : serialized(instance, type.item)
  const data = isTyped(type) ? type.data : undefined
  if (data?.members)
    return data.members.map((each) => serialized(instance, each)).find((json) => json !== undefined)
  try {
    return data?.holds(instance) === false ? undefined : (data ?? type).encode?.(instance)
  } catch {
    // It was assigned, and is not of the field's type.
    return undefined
  }
}

/** The type of a field, item or entry of a value, as far as it is known. */
function partType(whole: object, type: FieldType | undefined, name: string | number): FieldType | undefined {
  const schema = whole instanceof StoreNode ? whole.schema : schemaIn(type)
  if (schema) return schema.byName.get(name as string)?.type
  const item = itemIn(type)
  // An operand may stand for a list or for one of its items.
  if (item) return kindIn(type) === 'dictOf' || typeof name === 'number' ? item : partType(whole, item, name)
  return kindIn(type) === 'tuple' ? membersIn(type)?.[name as number] : undefined
}

function entriesOf(value: object): [string, unknown][] {
  if (value instanceof StoreNode) {
    return value.schema.fields.map(({ name, index, type }) => [
      name,
      type.transient ? null : value.value(index),
    ])
  }
  if (value instanceof MapNode) return [...value.items]
  if (Symbol.iterator in value) return [...(value as Map<string, unknown>)]
  return 'toJSON' in value ? [['', JSON.stringify(value)]] : Object.entries(value)
}

/** Decimals are compared and added as whole numbers of this many places. */
export const DECIMAL_PLACES = 40

/** The key of a value in a `decimal` field, where text must compare as a number. */
export function toDecimalKey(value: unknown): SortKey {
  const items = listItemsOf(value)
  if (items) return [LIST, ...items.map(toDecimalKey)]
  const parts = typeof value === 'string' && /^(-?\d+)(?:\.(\d+))?$/.exec(value)
  if (!parts) return toKey(value)
  const [, whole, fraction = ''] = parts
  return BigInt(whole + fraction.padEnd(DECIMAL_PLACES, '0').slice(0, DECIMAL_PLACES))
}

function compareWith(collator: Intl.Collator | undefined, a: SortKey, b: SortKey): number {
  if (a === b) return 0
  if (typeof a !== typeof b || typeof a === 'object') {
    const difference = rankOf(a) - rankOf(b)
    if (difference) return difference
  }
  // From here on both are of one kind, and neither is null.
  if (typeof a === 'object') {
    const first = a as readonly SortKey[]
    const second = b as readonly SortKey[]
    for (let index = 1; index < first.length && index < second.length; index++) {
      const order = compareWith(collator, first[index], second[index])
      if (order) return order
    }
    return first.length - second.length
  }
  if (collator && typeof a === 'string') return collator.compare(a, b as string)
  if (a < (b as typeof a)) return -1
  if (a > (b as typeof a)) return 1
  // NaN equals itself, and comes before every other number.
  return Number(Object.is(b, NaN)) - Number(Object.is(a, NaN))
}

/** Orders keys, with text by code unit. */
export const compareKeys: Compare = (a, b) => {
  // Two different numbers or dates are the common case, and need no look at their kinds' ranks.
  if (typeof a === 'number' && typeof b === 'number') return a - b || compareWith(undefined, a, b)
  const areDates = Array.isArray(a) && Array.isArray(b) && a[0] === DATE && b[0] === DATE
  return (areDates && a[1] - b[1]) || compareWith(undefined, a, b)
}

/** Orders keys, with text by a collation if there is one. */
export function comparerFor(collation: Collation | undefined): Compare {
  if (!collation) return compareKeys
  const { strength = 3 } = collation
  const sensitivity = (['base', 'accent', 'variant'] as const)[strength - 1]
  const collator = new Intl.Collator(collation.locale, { sensitivity })
  return (a, b) => compareWith(collator, a, b)
}
