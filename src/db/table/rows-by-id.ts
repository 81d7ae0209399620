import type { TextPositions } from './text-positions.js'
import type { Row } from './row.js'

/** A map from primary keys to rows. For the keys of a large load, it uses the positions that the load has found. */
export class RowsById {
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

  get(id: string): Row | undefined {
    const position = this.loadedIds?.get(id)
    return position === undefined ? this.others.get(id) : this.loadedRows[position]
  }

  has(id: string): boolean {
    return this.get(id) !== undefined
  }

  set(id: string, row: Row): void {
    const position = this.loadedIds?.get(id)
    if (position === undefined) {
      this.others.set(id, row)
      return
    }
    if (!this.loadedRows[position]) this.loadedCount++
    this.loadedRows[position] = row
  }

  delete(id: string): void {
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
