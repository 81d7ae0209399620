import type { Value } from '../../store/field.js'
import { diffList } from '../diff-list.js'

/** One removal, insert or move. Its positions count the list as the steps before it left it. */
export interface ListStep {
  /** The item's position in the old list, and where this step takes it from; absent for an insert. */
  from?: { source: number; at: number }
  /** The item's position in the new list, and where this step puts it; absent for a removal. */
  to?: { target: number; at: number }
}

/** The steps that turn one list into another: removals from the end first, then inserts and moves. */
export function listSteps(before: readonly Value[], after: readonly Value[]): ListStep[] {
  const { sources, stays } = diffList(before, after)
  // Every old and new place gets a seat in one row. A position is then a count of taken seats.
  const oldSeats: number[] = []
  const newSeats: number[] = []
  let seats = 0
  sources.forEach((source, target) => {
    while (stays[target] && oldSeats.length <= source) oldSeats.push(seats++)
    newSeats.push(stays[target] ? -1 : seats++)
  })
  while (oldSeats.length < before.length) oldSeats.push(seats++)

  // A Fenwick tree keeps those counts, so that a long sort is not quadratic.
  const counts = new Int32Array(seats + 1)
  const change = (seat: number, by: number) => {
    let at = 0
    for (let index = seat; index > 0; index -= index & -index) at += counts[index]
    for (let index = seat + 1; index <= seats; index += index & -index) counts[index] += by
    return at
  }
  for (const seat of oldSeats) change(seat, 1)

  const take = (source: number) => ({ source, at: change(oldSeats[source], -1) })
  const kept = new Set(sources)
  const steps: ListStep[] = []
  for (let source = before.length - 1; source >= 0; source--)
    if (!kept.has(source)) steps.push({ from: take(source) })
  sources.forEach((source, target) => {
    if (stays[target]) return
    steps.push({
      from: source < 0 ? undefined : take(source),
      to: { target, at: change(newSeats[target], 1) },
    })
  })
  return steps
}
