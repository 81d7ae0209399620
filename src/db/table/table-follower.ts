import type { Row } from './row.js'
import type { Table } from './table.js'

/** The changes to a table's rows, or to some of them. */
export type RowLog = Pick<Table, 'version' | 'changedSince'>

/** Something derived from a table's rows, such as an index. It reads the table's log when it is asked. */
export abstract class TableFollower {
  /** The version of the table that this reflects. At -Infinity, the next `sync` rebuilds. */
  protected seen = -Infinity

  constructor(
    readonly table: Table,
    private readonly rowLog: RowLog = table,
  ) {}

  /** Catches up with the table. */
  sync(): void {
    const { rowLog, seen } = this
    if (seen === rowLog.version) return
    const rows = rowLog.changedSince(seen)
    // If a user's function throws half-way, the next call starts again.
    this.seen = -Infinity
    if (rows) {
      const distinct = rows.length > 1 ? new Set(rows) : rows
      for (const row of distinct) this.update(row)
    } else {
      this.rebuild()
    }
    this.seen = rowLog.version
  }

  /** Starts again from all the rows. */
  protected abstract rebuild(): void
  /** Takes in a row that came, went or changed. */
  protected abstract update(row: Row): void
}
