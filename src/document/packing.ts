import { notedOrder, noteOrder, orderedKeys } from '../store/json-order.js'
import { getKey, isMarkedUnset, markUnset, setKey, type Json } from '../store/json.js'
import type { HiddenIds, Packed } from './change.js'
import { givenIds, isComposite, isList, ownId, withIds } from './identity.js'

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
  return value === undefined ? {} : ids.length > 0 ? { value, ids } : { value }
}

/** The reverse of `pack`. It copies what it must mark, and passes over ids that do not fit. */
export function unpack({ value, ids }: Packed): Json | undefined {
  if (!ids) return value
  const top = { value }
  const copies = new Set<object>()
  for (const [path, names] of ids) {
    let target: object | undefined = top
    for (const step of ['value', ...path]) {
      let child = getKey(target, step) as object | undefined
      if (!isComposite(child)) child = undefined
      else if (!copies.has(child)) {
        copies.add((child = copyOf(child)))
        setKey(target!, step, child)
      }
      target = child
    }
    if (isList(target)) {
      if (names.length === target.length && new Set(names).size === names.length)
        withIds(target as Json[], names)
    } else if (target) {
      if (names.some((key) => getKey(target, key) !== undefined)) noteOrder(target, names)
      for (const key of names) if (!Object.hasOwn(target, key)) markUnset(target, key)
    }
  }
  return top.value
}
