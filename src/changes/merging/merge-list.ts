import type { Value } from '../../store/field.js'
import { diffList, matchItems } from '../diff-list.js'

/** What `mergeList` may not do. */
export interface MergeLimits {
  /** The item is neither inserted nor moved. */
  isFixed?: (item: Value) => boolean
  /** The item is not removed. */
  isKept?: (item: Value) => boolean
}

/**
 * Makes the change that turned `from` into `to` in a list that has changed since. No list may have an
 * item twice. `start` is the position in `current` where `from` would begin.
 */
export function mergeList(
  current: readonly Value[],
  from: readonly Value[],
  to: readonly Value[],
  start = 0,
  { isFixed, isKept }: MergeLimits = {},
): Value[] {
  const wanted = new Set(to)
  const dropped = new Set(from.filter((item) => !wanted.has(item) && !isKept?.(item)))
  const positions = matchItems(current, to)
  const { sources, stays } = diffList(from, to)
  // A gap is a position in `current` before which items go in. `gap` is the one for the next item of `to`.
  const inserts = new Map<number, Value[]>()
  let gap = start
  to.forEach((item, target) => {
    const position = positions[target]
    const isNew = sources[target] < 0
    if (isNew && position >= 0) {
      // Someone else has put it in. If that is where it belongs, the next items follow it.
      if (position === gap) gap++
    } else if (stays[target]) {
      if (position >= 0) gap = position + 1
    } else if ((isNew || position >= 0) && !isFixed?.(item)) {
      // The item is inserted, or moved from its present place. One that others have removed stays out.
      dropped.add(item)
      const run = inserts.get(gap) ?? []
      run.push(item)
      inserts.set(gap, run)
    }
  })
  const merged: Value[] = []
  for (let position = 0; position <= current.length; position++) {
    for (const item of inserts.get(position) ?? []) merged.push(item)
    if (position < current.length && !dropped.has(current[position])) merged.push(current[position])
  }
  return merged
}
