import { defined } from '../../store/invariant.js'
import type { TextPositions } from './text-positions.js'
import type { Row } from './row.js'

/**
 * Finds rows by their primary keys, as text. For the keys of a large load, it uses the positions that the load
 * has found. Rows with the same key are chained to the first of them, by `duplicate`.
 */
export class RowsById {
  /** The keys that more than one row has. */
  readonly sharedIds = new Set<string>()
  private readonly others = new Map<string, Row>()
  /** How many of `loadedRows` there are. */
  private loadedCount: number

  constructor(
    private loadedIds?: TextPositions,
    /** The row for each of the loaded ids, if it has one. */
    private loadedRows: (Row | undefined)[] = [],
  ) {
    this.loadedCount = loadedRows.reduce((count, row) => (row ? count + 1 : count), 0)
  }

  /** The first row with a key. */
  get(id: string): Row | undefined {
    const position = this.loadedIds?.get(id)
    return position === undefined ? this.others.get(id) : this.loadedRows[position]
  }

  has(id: string): boolean {
    return this.get(id) !== undefined
  }

  add(id: string, row: Row): void {
    const first = this.get(id)
    if (!first) return this.setFirst(id, row)
    row.duplicate = first.duplicate
    first.duplicate = row
    this.sharedIds.add(id)
  }

  remove(id: string, row: Row): void {
    let previous = this.get(id)
    if (previous !== row) {
      while (previous && previous.duplicate !== row) previous = previous.duplicate
      defined(previous, 'a row under its key').duplicate = row.duplicate
    } else if (row.duplicate) {
      this.setFirst(id, row.duplicate)
    } else {
      this.deleteKey(id)
    }
    if (this.sharedIds.size > 0 && !this.get(id)?.duplicate) this.sharedIds.delete(id)
  }

  private setFirst(id: string, row: Row): void {
    const position = this.loadedIds?.get(id)
    if (position === undefined) {
      this.others.set(id, row)
      return
    }
    if (!this.loadedRows[position]) this.loadedCount++
    this.loadedRows[position] = row
  }

  private deleteKey(id: string): void {
    const position = this.loadedIds?.get(id)
    if (position === undefined) {
      this.others.delete(id)
      return
    }
    if (this.loadedRows[position]) this.loadedCount--
    this.loadedRows[position] = undefined
    if (this.loadedCount > 0) return
    // The keys of erased data must not stay in memory.
    this.loadedIds = undefined
    this.loadedRows = []
  }
}
