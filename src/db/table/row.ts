import type { StoreNode } from '../../store/store-node.js'
import { unpack, type Packed } from './packing.js'
import type { Table } from './table.js'

/** A record's stay at one place in a table. A record that moves gets a new row. */
export class Row {
  /** Keeps the code for rows optimized, as `Reading.specimen` does. */
  static readonly specimen = /* @__PURE__ */ new Row(undefined!, undefined, 0)
  declare private readonly table: Table
  /** The record in the form that it has now; undefined once the stay is over. */
  declare record: StoreNode | Packed | undefined
  /** Grows along the table, and breaks ties in every order. */
  declare readonly rank: number
  /** Another row with the same primary key, which only an undo or a merge can bring about. */
  declare twin: Row | undefined
  /** What the indexes have for the row. A Map in each index would take longer to fill. */
  declare indexed: unknown

  constructor(table: Table, record: StoreNode | Packed | undefined, rank: number) {
    this.table = table
    this.record = record
    this.rank = rank
    this.twin = this.indexed = undefined
  }

  /** The record as a store; undefined once the stay is over. */
  get node(): StoreNode | undefined {
    if (Array.isArray(this.record)) {
      this.record = unpack(this.record, this.table.schema)
      this.table.adopt(this.record, 0, true)
    }
    return this.record
  }

  /** Ends the stay. */
  end(): void {
    this.record = this.twin = undefined
  }
}
