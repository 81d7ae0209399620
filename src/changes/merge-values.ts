import type { Value } from '../store/field.js'
import { equalPlain, getKey, isPlainObject, setKey } from '../store/json.js'
import { diffList, matchItems } from './diff-list.js'

/** What `mergeList` may not do. */
export interface MergeLimits {
  /** The item is neither inserted nor moved. */
  isFixed?: (item: Value) => boolean
  /** The item is not removed. */
  isKept?: (item: Value) => boolean
}

/**
 * Makes the change that turned `from` into `to` in a list that has changed since, by identity.
 * `start` is the position in `current` where `from` would begin.
 */
export function mergeList(
  current: readonly Value[],
  from: readonly Value[],
  to: readonly Value[],
  start = 0,
  { isFixed, isKept }: MergeLimits = {},
): Value[] {
  // Of equal primitives, the ones from `start` on are the likelier to be meant.
  const positions = matchItems([...current.slice(start), ...current.slice(0, start)], from).map((position) =>
    position < 0 ? -1 : (position + start) % current.length,
  )
  const { sources, stays } = diffList(from, to)
  const remaining = new Set(sources)
  const dropped = new Set(positions.filter((_, source) => !remaining.has(source) && !isKept?.(from[source])))
  const inserts = new Map<number, Value[]>()
  let gap = start
  to.forEach((item, target) => {
    const position = positions[sources[target]] as number | undefined
    if (position === -1) return
    if (stays[target]) gap = position! + 1
    else if (!isFixed?.(item)) {
      if (position !== undefined) dropped.add(position)
      if (!inserts.get(gap)?.push(item)) inserts.set(gap, [item])
    }
  })
  const merged: Value[] = []
  for (let position = 0; position <= current.length; position++) {
    for (const item of inserts.get(position) ?? []) merged.push(item)
    if (position < current.length && !dropped.has(position)) merged.push(current[position])
  }
  return merged
}

/** Makes the change that turned `from` into `to` in plain data, but not at keys that have changed since. */
export function mergePlain(current: unknown, from: unknown, to: unknown): unknown {
  if (equalPlain(current, from)) return to
  if (equalPlain(from, to)) return current
  if (Array.isArray(current) && Array.isArray(from) && Array.isArray(to)) {
    // Equal objects must be one object to count as the same item.
    const canonical = (items: unknown[], known: unknown[]) =>
      items.map((item) => (typeof item === 'object' && known.find((each) => equalPlain(each, item))) || item)
    const base = canonical(from, current)
    return mergeList(current, base, canonical(to, base))
  }
  if (!isPlainObject(current) || !isPlainObject(from) || !isPlainObject(to)) return current
  const merged = {}
  for (const key of new Set([current, from, to].flatMap(Object.keys))) {
    const value = mergePlain(getKey(current, key), getKey(from, key), getKey(to, key))
    if (value !== undefined) setKey(merged, key, value)
  }
  return merged
}
