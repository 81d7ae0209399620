import { isObservableArray, isObservableMap, isObservableSet } from 'mobx'
import { ARRAY_ADAPTER } from '../store/array-methods.js'
import { equalEntries, isPlainObject } from '../store/json.js'
import { useWatched } from './watcher.js'

/**
 * Subscribes to what `read` reads, and re-renders when its answer changes. It needs no `observer`.
 * Arrays, maps, sets and plain objects compare shallowly, and observable ones come back as plain copies.
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { useValue } from 'statekeep/react'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 *
 * function Title({ todo }: { todo: Todo }) {
 *   const title = useValue(() => todo.title)
 *   return <b>{title}</b>
 * }
 * ```
 */
export function useValue<T>(read: () => T): T {
  return useWatched(() => plainCopy(read()), reuseIfEqual, [read])
}

/** A plain copy of an observable array, map or set; any other value as it is. */
export function plainCopy<T>(value: T): T {
  if (typeof value !== 'object') return value
  // A store's list answers MobX's question by making a second array, which every later write must follow.
  const isList = Array.isArray(value) && !!Reflect.get(value, ARRAY_ADAPTER)
  if (isList || isObservableArray(value)) return value.slice() as T
  if (isObservableMap(value)) return new Map(value) as T
  return isObservableSet(value) ? (new Set(value) as T) : value
}

/** `previous`, if `next` is shallowly equal to it. */
export function reuseIfEqual<T>(previous: T, next: T): T {
  return isShallowEqual(previous, next) ? previous : next
}

function isShallowEqual(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true
  if (a instanceof Date) return b instanceof Date && +a === +b
  if (a instanceof Map) return b instanceof Map && equalEntries([...a], [...b], (x, y) => equalEntries(x, y))
  if (a instanceof Set) return b instanceof Set && equalEntries([...a], [...b])
  return (Array.isArray(a) || (isPlainObject(a) && isPlainObject(b))) && equalEntries(a, b)
}
