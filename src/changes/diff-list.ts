import { firstWhere } from '../store/arrays.js'
import type { Value } from '../store/field.js'

/** How one list became another, for each item of the new one. */
export interface ListDiff {
  /** The item's old position, or -1 if it is new. */
  sources: number[]
  /** Whether it is among the most items that can keep their order, and so needs no move. */
  stays: boolean[]
}

/** Pairs items by identity; equal primitives pair up in order. */
export function matchItems(before: readonly Value[], after: readonly Value[]): number[] {
  const first = new Map<Value, number>()
  const following = new Array<number>(before.length)
  for (let index = before.length - 1; index >= 0; index--) {
    following[index] = first.get(before[index]) ?? -1
    first.set(before[index], index)
  }
  return after.map((item) => {
    const source = first.get(item) ?? -1
    if (source >= 0) first.set(item, following[source])
    return source
  })
}

/**
 * Finds the inserts and the fewest moves that turn one list into another. Two neighbours that swap
 * can be one move of either; `wasLifted` tells, by its old position, which was meant.
 */
export function diffList(
  before: readonly Value[],
  after: readonly Value[],
  wasLifted?: (source: number) => boolean,
): ListDiff {
  const sources = matchItems(before, after)
  const ordered = longestIncreasing(sources)
  if (wasLifted) {
    const isLeft = (source: number) => source >= 0 && !wasLifted(source)
    const left = sources.filter(isLeft)
    const isAsLong =
      left.length === ordered.length && left.every((source, at) => at === 0 || left[at - 1] < source)
    if (isAsLong) return { sources, stays: sources.map(isLeft) }
  }
  const stays = after.map(() => false)
  for (const index of ordered) stays[index] = true
  return { sources, stays }
}

/** The positions of a longest increasing subsequence, last first. Negative numbers take no part. */
function longestIncreasing(sources: readonly number[]): number[] {
  // `ends[n]` is the position that ends the best run of n + 1 items found so far.
  const ends: number[] = []
  const previous = new Array<number | undefined>(sources.length)
  sources.forEach((source, index) => {
    if (source < 0) return
    const length = firstWhere(ends.length, (at) => sources[ends[at]] >= source)
    previous[index] = ends[length - 1]
    ends[length] = index
  })
  const positions = []
  for (let index = ends.at(-1); index !== undefined; index = previous[index]) positions.push(index)
  return positions
}
