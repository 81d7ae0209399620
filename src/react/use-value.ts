import { autorun, isObservableArray, isObservableMap } from 'mobx'
import { useMemo, useSyncExternalStore } from 'react'
import { equalEntries, isPlainObject } from '../store/json.js'

/** Subscribes to what `read` reads, and re-renders when its answer changes. It needs no `observer`. */
export function useValue<T>(read: () => T): T {
  const { subscribe, current } = useMemo(() => watch(read), [read])
  return useSyncExternalStore(subscribe, current, current)
}

/** Nothing is observed until React subscribes, so a render that is thrown away leaks nothing. */
function watch<T>(read: () => T) {
  let outcome: { value: T } | undefined
  const refresh = () => {
    const value = plainCopy(read())
    if (!outcome || !isSame(outcome.value, value)) outcome = { value }
    return outcome.value
  }
  return {
    current: () => (outcome ? outcome.value : refresh()),
    subscribe: (onChange: () => void) =>
      autorun(() => {
        const before = outcome
        try {
          refresh()
        } catch {
          // The render reads again, and throws to the error boundary.
          outcome = undefined
        }
        if (outcome !== before) onChange()
      }),
  }
}

function plainCopy<T>(value: T): T {
  if (isObservableArray(value)) return value.slice() as T
  return isObservableMap(value) ? (new Map(value) as T) : value
}

function isSame(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true
  if (a instanceof Map) return b instanceof Map && equalEntries([...a], [...b], equalEntries)
  return (Array.isArray(a) || (isPlainObject(a) && isPlainObject(b))) && equalEntries(a, b)
}
