import type { Value } from '../../store/field.js'
import { diffList } from '../diff-list.js'

/**
 * One removal, insert or move. `source` and `target` are the item's positions in the old and the new list.
 * `from` and `to` count the list as the steps before this one left it.
 */
export type ListStep =
  | { readonly kind: 'remove'; readonly source: number; readonly from: number }
  | { readonly kind: 'insert'; readonly target: number; readonly to: number }
  | { readonly kind: 'move'; readonly from: number; readonly to: number }

/** The steps that turn one list into another: removals from the end first, then inserts and moves. */
export function listSteps(before: readonly Value[], after: readonly Value[]): ListStep[] {
  const { sources, stays } = diffList(before, after)
  // Every old and new place gets a cell in one row. An item's position is the number of full cells
  // before its own.
  const oldCells: number[] = []
  const newCells: number[] = []
  let cells = 0
  const addCell = (places: number[], position: number) => {
    places[position] = cells
    cells++
  }
  for (const [target, source] of sources.entries()) {
    if (stays[target]) {
      while (oldCells.length <= source) addCell(oldCells, oldCells.length)
    } else {
      addCell(newCells, target)
    }
  }
  while (oldCells.length < before.length) addCell(oldCells, oldCells.length)
  const row = new CellCounts(cells)
  for (const cell of oldCells) row.change(cell, 1)

  const kept = new Set(sources)
  const steps: ListStep[] = []
  for (let source = before.length - 1; source >= 0; source--) {
    if (!kept.has(source)) steps.push({ kind: 'remove', source, from: row.change(oldCells[source], -1) })
  }
  for (const [target, source] of sources.entries()) {
    if (stays[target]) continue
    const from = source < 0 ? undefined : row.change(oldCells[source], -1)
    const to = row.change(newCells[target], 1)
    steps.push(from === undefined ? { kind: 'insert', target, to } : { kind: 'move', from, to })
  }
  return steps
}

/** Counts the full cells of a row in a Fenwick tree, so that a long sort is not quadratic. */
class CellCounts {
  private readonly tree: Int32Array

  constructor(cells: number) {
    this.tree = new Int32Array(cells + 1)
  }

  /** Fills or empties a cell, and gives the number of full cells before it. */
  change(cell: number, by: 1 | -1): number {
    const { tree } = this
    let count = 0
    // `index & -index` is the lowest set bit, which is how many cells an entry of the tree covers.
    for (let index = cell; index > 0; index -= index & -index) count += tree[index]
    for (let index = cell + 1; index < tree.length; index += index & -index) tree[index] += by
    return count
  }
}
