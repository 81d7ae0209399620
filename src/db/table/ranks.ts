import type { Row } from './row.js'
import type { SortedList } from './sorted-list.js'

/** The least gap between two ranks, for each row that is renumbered to make it. */
const MIN_GAP = 1e-6

/** The range of rows that a splice replaces, and the ranks of those that take their place. */
export interface Room {
  readonly start: number
  readonly end: number
  readonly firstRank: number
  readonly gap: number
}

/**
 * Finds room for `addedCount` records in place of `count` rows. Where the neighbours' ranks leave none, the
 * range takes in ever more of the neighbours, which get new rows too.
 */
export function findRoom(rows: SortedList<Row>, index: number, count: number, addedCount: number): Room {
  let start = index
  let end = index + count
  let rowCount = addedCount
  for (let reach = 1; addedCount > 0 && start > 0 && end < rows.length; reach *= 2) {
    const rankBefore = rows.itemAt(start - 1).rank
    const gap = (rows.itemAt(end).rank - rankBefore) / (rowCount + 1)
    if (gap > MIN_GAP * reach) return { start, end, firstRank: rankBefore + gap, gap }
    start = Math.max(start - reach, 0)
    end = Math.min(end + reach, rows.length)
    rowCount = end - start - count + addedCount
  }
  // At either end of the table, there is room for any number of whole steps.
  const firstRank = start > 0 ? rows.itemAt(start - 1).rank + 1 : (rows.at(end)?.rank ?? 0) - rowCount
  return { start, end, firstRank, gap: 1 }
}
