import { defined } from '../../store/invariant.js'
import type { SortedIndex } from '../indexes/sorted-index.js'
import type { Row } from '../table/row.js'
import { compareColumns, type Entry } from '../values/entries.js'
import type { Evaluator } from './evaluator.js'
import type { Matches } from './live-view.js'
import { choosePlan } from './planner.js'

/**
 * The matches of a selection that has no filter, if the table or an index has all the rows in its order.
 * A slice of these costs the same however deep it lies, which is what dragging a scrollbar needs.
 */
export function matchesByPosition(evaluator: Evaluator): Matches | undefined {
  const { collection, selection, subset, tracked } = evaluator
  const { clauses, order, summed } = selection
  if (subset || tracked || summed || clauses.length > 0 || order[0]?.skipsNull) return undefined
  const { length } = collection
  const matchesFrom = (rowsBetween: (start: number, end: number) => Row[]): Matches => ({
    length,
    slice: (start = 0, end = length) =>
      rowsBetween(Math.min(start, length), Math.min(end, length)).map((row) =>
        defined(evaluator.entryFor(row), 'a match for each row'),
      ),
  })
  if (order.length === 0) return matchesFrom((start, end) => collection.rows.slice(start, end))
  const plan = choosePlan(evaluator, length)
  if (!plan?.walk?.exact || plan.size !== length) return undefined
  const { index, walk } = plan
  return matchesFrom((start, end) => {
    const entries = walk.backwards ? sliceBackwards(index, start, end) : index.entries.slice(start, end)
    return entries.map(({ row }) => row)
  })
}

/** A slice of an index that is read from its end. Ties keep the table's order, so each group is read forwards. */
function sliceBackwards({ entries, columns }: SortedIndex, start: number, end: number): Entry[] {
  const found: Entry[] = []
  while (start + found.length < end) {
    const mirrored = entries.length - 1 - (start + found.length)
    const member = entries.itemAt(mirrored)
    const groupStart = entries.search((entry) => compareColumns(columns, entry, member) >= 0)
    const groupEnd = entries.search((entry) => compareColumns(columns, entry, member) > 0)
    const from = groupStart + (groupEnd - 1 - mirrored)
    const group = entries.slice(from, Math.min(groupEnd, from + end - start - found.length))
    for (const entry of group) found.push(entry)
  }
  return found
}
