// JSON cannot show the ids of list items, the order of number-like keys, or a key that is `undefined` on purpose.
// In memory those are kept beside the value. This file copies them with it, and spells them out for storage.

import { notedOrder, noteOrder, orderedKeys } from '../store/json-order.js'
import { getKey, isMarkedUnset, markUnset, setKey, type Json } from '../store/json.js'
import type { HiddenIds, Packed } from './change.js'
import { areIdsFor, givenIds, isComposite, isList, ownId, withIds } from './identity.js'

/** The keys of an object that are `undefined` on purpose. */
export function unsetKeys(object: object): string[] {
  return Object.getOwnPropertyNames(object).filter((key) => isMarkedUnset(object, key))
}

/** The keys of an object in their order, with those that are `undefined` on purpose. */
export function ownKeys(object: object): string[] {
  return orderedKeys(object, Object.getOwnPropertyNames(object))
}

/** Writes a key of a new object; `undefined` is noted as meant. */
export function putKey(object: object, key: string, value: Json | undefined): void {
  if (value === undefined) markUnset(object, key)
  else setKey(object, key, value)
}

/** A shallow copy with the same hidden ids. */
export function copyOf<T extends object>(value: T): T {
  if (isList(value)) {
    const ids = givenIds(value)
    return (ids ? withIds([...value], ids) : [...value]) as T
  }
  const copy = { ...value }
  for (const key of unsetKeys(value)) markUnset(copy, key)
  noteOrder(copy, notedOrder(value) ?? [])
  return copy
}

/** Spells out the hidden ids of a value, so that it can be stored. */
export function pack(value: Json | undefined): Packed {
  const ids: HiddenIds[number][] = []
  const path: (string | number)[] = []
  const visit = (part: unknown, step?: string | number) => {
    if (!isComposite(part)) return
    if (step !== undefined) path.push(step)
    if (isList(part)) {
      const given = givenIds(part)
      if (given?.some((id, index) => id !== ownId(part[index]))) ids.push([[...path], given])
      part.forEach(visit)
    } else {
      const keys = Object.getOwnPropertyNames(part)
      const unset = keys.filter((key) => part[key] === undefined)
      if (unset.length > 0) ids.push([[...path], unset])
      if (notedOrder(part)) ids.push([[...path], orderedKeys(part)])
      for (const key of keys) visit(part[key], key)
    }
    path.pop()
  }
  visit(value)
  if (value === undefined) return {}
  return ids.length > 0 ? { value, ids } : { value }
}

/** The reverse of `pack`. It copies what it must mark, and passes over ids that do not fit. */
export function unpack({ value, ids }: Packed): Json | undefined {
  if (!ids) return value
  const top = { value }
  const copies = new Set<object>()
  for (const [path, names] of ids) {
    const target = copyAlong(top, ['value', ...path], copies)
    if (target) restoreHidden(target, names)
  }
  return top.value
}

/** The object or list at a path. All on the way are replaced by copies, unless they are among `copies` already. */
function copyAlong(top: object, path: readonly (string | number)[], copies: Set<object>): object | undefined {
  let target = top
  for (const step of path) {
    const child = getKey(target, step)
    if (!isComposite(child)) return undefined
    const copy = copies.has(child) ? child : copyOf(child)
    copies.add(copy)
    setKey(target, step, copy)
    target = copy
  }
  return target
}

/** Gives a list its ids, or an object its order and the keys that are `undefined` on purpose. */
function restoreHidden(target: object, names: readonly string[]): void {
  if (isList(target)) {
    if (areIdsFor(target, names)) withIds(target as Json[], names)
    return
  }
  if (names.some((key) => getKey(target, key) !== undefined)) noteOrder(target, names)
  for (const key of names) if (!Object.hasOwn(target, key)) markUnset(target, key)
}
