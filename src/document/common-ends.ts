// An edit leaves most of a long list as it was. Cutting off both ends first spares them the costly work.

import { equalPlain, type Json } from '../store/json.js'
import { ownId } from './identity.js'

/** Each item between the ends is compared with all that follow it, so this is done only for a few. */
const MOST_COMPARED = 16

/** How many items two lists start with, and how many others they end with. */
interface Ends {
  readonly start: number
  readonly end: number
}

/** The ends that two lists have in common. `isSame` is given a position in each. */
export function commonEnds(
  a: readonly unknown[],
  b: readonly unknown[],
  isSame: (inA: number, inB: number) => boolean,
): Ends {
  const most = Math.min(a.length, b.length)
  let start = 0
  while (start < most && isSame(start, start)) start++
  let end = 0
  while (start + end < most && isSame(a.length - 1 - end, b.length - 1 - end)) end++
  return { start, end }
}

/** The equal ends of two lists, as far as `inheritIds` would pair their items with each other. */
export function settledEnds(before: readonly Json[], after: readonly Json[]): Ends {
  const { start, end } = commonEnds(before, after, (from, to) => equalPlain(before[from], after[to]))
  if (before.length === after.length) return { start, end }
  // Items that have shifted pair up in order, so one in the middle would take the place of an equal one at the end.
  const middle = [before, after].flatMap((list) => list.slice(start, list.length - end))
  const tail = before.slice(before.length - end)
  const hasEqualInTail = (item: Json) => {
    const id = ownId(item)
    return tail.some((other) => (id === undefined ? equalPlain(item, other) : id === ownId(other)))
  }
  const isSettled = middle.length <= MOST_COMPARED && !middle.some(hasEqualInTail)
  return { start, end: isSettled ? end : 0 }
}
