import { kindOf, type Path } from './errors.js'

/** Any value that JSON can carry. */
export type Json = null | boolean | number | string | readonly Json[] | JsonObject

/** A JSON object. */
export interface JsonObject {
  readonly [key: string]: Json
}

/** How deep stores and plain values may nest. */
export const MAX_DEPTH = 500

/** What a `limit` error says about nesting. */
export const TOO_DEEP = `nests past ${MAX_DEPTH} levels or contains itself. Flatten the data, or link to records`

/** Whether a value is an object and not an array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Whether a value is an object literal, from this realm or another. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || prototype === Object.prototype || Object.getPrototypeOf(prototype) === null
}

/** Reads an own property only, so that `constructor` and `__proto__` are ordinary keys. */
export function getKey(source: unknown, key: string | number): unknown {
  return typeof source === 'object' && source !== null && Object.hasOwn(source, key)
    ? (source as Record<string, unknown>)[key]
    : undefined
}

/** Writes an own property, also when the key is `__proto__`. */
export function setKey(target: object, key: string | number, value: unknown): void {
  if (key === '__proto__') {
    Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true })
    return
  }
  const record = target as Record<string, unknown>
  record[key] = value
}

/**
 * Notes in a snapshot that a field is `undefined` on purpose. A key that is merely missing gets the
 * field's default. The note is not enumerable, so the snapshot is still plain JSON.
 */
export function markUnset(snapshot: object, key: string): void {
  Object.defineProperty(snapshot, key, { value: undefined })
}

/** Whether `markUnset` was called for this key. */
export function isMarkedUnset(snapshot: object, key: string): boolean {
  return Object.getOwnPropertyDescriptor(snapshot, key)?.enumerable === false
}

/** Compares arrays, plain objects, dates and bytes by content, and all else by identity. */
export function equalPlain(a: unknown, b: unknown, depth = 0): boolean {
  if (a === b || Object.is(a, b)) return true
  if (typeof a !== 'object') return false
  if (a instanceof Date) return b instanceof Date && Object.is(+a, +b)
  if (a instanceof Uint8Array) return b instanceof Uint8Array && equalBytes(a, b)
  const comparable = Array.isArray(a) ? Array.isArray(b) : isPlainObject(a) && isPlainObject(b)
  return comparable && depth <= MAX_DEPTH && equalEntries(a, b, equalPlain, depth + 1)
}

function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false
  return true
}

/** Whether two arrays or plain objects have the same keys, with equal values. `equal` is given `depth`. */
export function equalEntries(
  a: unknown,
  b: unknown,
  equal: (a: unknown, b: unknown, depth: number) => boolean = Object.is,
  depth = 0,
): boolean {
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false
    for (let index = 0; index < a.length; index++) if (!equal(a[index], b[index], depth)) return false
    return true
  }
  if (!isRecord(a) || !isRecord(b)) return false
  let surplus = 0
  // Large values are compared at each edit. A `for...in` makes no array, and engines read its keys fastest.
  for (const key in a) {
    if (!Object.prototype.hasOwnProperty.call(a, key)) continue
    surplus++
    const value = a[key]
    const other = b[key]
    if (value === other && isPlainScalar(value)) continue
    if (!Object.hasOwn(b, key) || !equal(value, other, depth)) return false
  }
  for (const key in b) if (Object.prototype.hasOwnProperty.call(b, key)) surplus--
  return surplus === 0
}

/** Whether a value that two objects give for a key needs no further check. Zero has two signs. */
function isPlainScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'boolean' || (typeof value === 'number' && value !== 0)
}

/** Where a plain value is being copied: how deep it already lies, and how to stop with an error. */
export interface CopySite {
  readonly depth: number
  abort(code: string, message: string, below?: Path): never
}

/**
 * Copies the arrays and plain objects of a value. An `exact` copy is for a snapshot: it is frozen,
 * refuses whatever JSON would alter, and reuses the parts of `previous` that are equal.
 */
export function copyPlain(value: unknown, site: CopySite, exact = false, previous?: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'boolean' || value == null) return value
  const path: (string | number)[] = []

  const copy = (item: unknown, old: unknown): unknown => {
    const isArray = Array.isArray(item)
    if (!isArray && !isPlainObject(item)) {
      if (!exact || item === null || typeof item === 'string' || typeof item === 'boolean') return item
      // Adding zero turns -0, which JSON writes as 0, into 0.
      if (Number.isFinite(item)) return (item as number) + 0
      site.abort('notJson', `holds ${kindOf(item)}, which JSON cannot carry. Use a field type that can`, path)
    }
    if (site.depth + path.length > MAX_DEPTH) site.abort('limit', TOO_DEEP, path)
    // Comparing is far cheaper than copying, and most of a large value is as it was.
    if (exact && old && equalPlain(item, old, site.depth + path.length)) return old
    const result = isArray ? [] : {}
    for (const key of isArray ? item.keys() : Object.keys(item)) {
      const child = (item as Record<string, unknown>)[key]
      if (child === undefined && !isArray) continue
      path.push(key)
      setKey(result, key, copy(child, getKey(old, key)))
      path.pop()
    }
    return exact ? share(result, old) : result
  }
  return copy(value, previous)
}

/** Freezes a new part of a snapshot, or gives the previous one if nothing in it differs. */
export function share<T extends object>(next: T, previous: unknown): T {
  return equalEntries(next, previous) ? (previous as T) : Object.freeze(next)
}
