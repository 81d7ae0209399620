import { defined } from '../../store/invariant.js'
import type { StoreNode } from '../../store/store-node.js'
import { unpackRecord, type PackedRecord } from './packed-records.js'
import type { Table } from './table.js'

/**
 * A record at one position in a table. Indexes and live queries refer to records by their rows.
 * A record that moves gets a new row, and its old row is removed.
 */
export class Row {
  /** While one row is alive, V8 keeps the hidden class of rows, and the code that it optimized for it. */
  static readonly retainedInstance = /* @__PURE__ */ new Row(undefined as never, undefined, 0)
  declare private readonly table: Table
  /** The record, as a store or still packed; undefined once the row is removed. */
  declare record: StoreNode | PackedRecord | undefined
  /** Grows along the table, and breaks ties in every order. */
  declare readonly rank: number
  /** Another row with the same primary key, which only an undo or a merge can bring about. */
  declare duplicate: Row | undefined
  /** What the indexes have for the row. A Map in each index would take longer to fill. */
  declare indexed: unknown

  constructor(table: Table, record: StoreNode | PackedRecord | undefined, rank: number) {
    this.table = table
    this.record = record
    this.rank = rank
    this.indexed = undefined
    this.duplicate = undefined
  }

  /** The record as a store, which unpacks it if need be; undefined once the row is removed. */
  get node(): StoreNode | undefined {
    if (Array.isArray(this.record)) {
      this.record = unpackRecord(this.record, this.table.schema)
      this.table.adopt(this.record, 0, true)
    }
    return this.record
  }

  /** Like `node`, for a row that is known to be in its table. */
  get presentNode(): StoreNode {
    return defined(this.node, 'a row in its table')
  }

  /** Lets go of the record when the row leaves its table. */
  markRemoved(): void {
    this.record = undefined
    this.duplicate = undefined
  }
}
