// Dates, bytes and plain data can be changed in place. This file copies and compares what they contain.

import { $mobx } from 'mobx'
import { equalEntries, equalPlain, getKey, isPlainObject, MAX_DEPTH, setKey } from './json.js'

/** Whether a value can be changed in place, and we know how to copy it. Instances of other classes are not. */
export function hasContent(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false
  if (value instanceof Date || value instanceof Uint8Array) return true
  // Copying what MobX observes would make the present reaction depend on all of it.
  if (Array.isArray(value) || isPlainObject(value)) return !isObservable(value)
  return value.constructor === Map || value.constructor === Set
}

/** For arrays and plain objects this is what MobX's `isObservable` says, at a fraction of its cost. */
function isObservable(value: object): boolean {
  return (value as { [$mobx]?: unknown })[$mobx] !== undefined
}

/** Whether a value is an object literal of this realm with content, as most parts of a large value are. */
function isLiteral(value: object): boolean {
  return Object.getPrototypeOf(value) === Object.prototype && !isObservable(value)
}

/**
 * A deep copy of a value. Where it equals `similar`, an earlier copy, it takes that one's parts.
 * A value that contains itself, or has a getter that throws, is given back as it is.
 */
export function copyContent<T>(value: T, similar?: unknown): T {
  try {
    return copyPart(value, similar, 0) as T
  } catch {
    return value
  }
}

function copyPart(value: unknown, similar: unknown, depth: number): unknown {
  if (!hasContent(value)) return value
  if (depth > MAX_DEPTH) throw new RangeError()
  if (depth > 0 && hasContent(similar) && matchesCopy(value, similar)) return similar
  if (value instanceof Date) return new Date(+value)
  // The `slice` of a Buffer shares its memory.
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value)
  if (value instanceof Set) return new Set(copyPart([...value], undefined, depth) as unknown[])
  if (value instanceof Map) return new Map(copyPart([...value], undefined, depth) as [unknown, unknown][])

  const copy = Array.isArray(value) ? value.slice() : { ...value }
  for (const key of Array.isArray(copy) ? copy.keys() : Object.keys(copy)) {
    const part: unknown = copy[key as never]
    if (typeof part === 'object') setKey(copy, key, copyPart(part, getKey(similar, key), depth + 1))
  }
  return copy
}

/** Whether a value contains just what an earlier `copyContent` of it does. */
export function matchesCopy(value: unknown, copy: unknown): boolean {
  if (typeof value !== 'object' || value === null || value === copy) return Object.is(value, copy)
  if (typeof copy !== 'object' || copy === null) return false
  if (isLiteral(value) && isLiteral(copy)) return equalEntries(value, copy, matchesCopy)
  if (!hasContent(value) || !hasContent(copy)) return false
  if (copy instanceof Date || copy instanceof Uint8Array) return equalPlain(copy, value)
  if (copy instanceof Map || copy instanceof Set) {
    return value.constructor === copy.constructor && matchesCopy([...(value as typeof copy)], [...copy])
  }
  return (Array.isArray(value) || isPlainObject(value)) && equalEntries(value, copy, matchesCopy)
}

/** A value and all of its parts that have content, each once. */
export function partsOf(value: object): Set<object> {
  const parts = new Set([value])
  for (const part of parts) {
    if (part instanceof Uint8Array) continue
    const children = part instanceof Map || part instanceof Set ? part.values() : Object.values(part)
    for (const child of children) if (hasContent(child)) parts.add(child)
  }
  return parts
}
