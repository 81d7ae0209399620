import { transaction } from 'mobx'
import type { Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { JsonObject } from '../../store/json.js'
import { ownerOf, StoreNode } from '../../store/store-node.js'
import { primaryOf } from './primary.js'
import { buildRecord, RawStore, restoreSnapshot } from './raw-store.js'
import type { Table } from './table.js'

/** A record as a store, or as the raw JSON that it is built from on first use. */
export type AnyRecord = StoreNode | JsonObject

/**
 * A record at one position in a table. Indexes and live queries refer to records by their rows.
 * A record that moves gets a new row, and its old row is removed.
 */
export class Row {
  /** While one row is alive, V8 keeps the hidden class of rows, and the code that it optimized for it. */
  static readonly retainedInstance = /* @__PURE__ */ new Row(undefined as never, undefined, 0)
  // With `declare`, each property is set once. Class fields would first be defined as undefined.
  declare private readonly table: Table
  /** The record; undefined once the row is removed. */
  declare record: AnyRecord | undefined
  /** Grows along the table, and breaks ties in every order. */
  declare readonly rank: number
  /** Another row with the same primary key, which only an undo or a merge can bring about. */
  declare duplicate: Row | undefined
  /** What the indexes have for the row. A Map in each index would take longer to fill. */
  declare indexed: unknown

  constructor(table: Table, record: AnyRecord | undefined, rank: number) {
    this.table = table
    this.record = record
    this.rank = rank
    this.indexed = undefined
    this.duplicate = undefined
  }

  /** The record's JSON, as long as its store is not built. */
  get raw(): JsonObject | undefined {
    return this.record instanceof StoreNode ? undefined : this.record
  }

  /** The record as a store, which builds it if need be; undefined once the row is removed. */
  get node(): StoreNode | undefined {
    const { record } = this
    return !record || record instanceof StoreNode ? record : this.build(record)
  }

  /** Like `node`, for a row that is known to be in its table. */
  get presentNode(): StoreNode {
    return defined(this.node, 'a row in its table')
  }

  /** The record as a query walks it, which builds nothing. */
  get subject(): StoreNode | RawStore | undefined {
    const { record, table } = this
    if (!record || record instanceof StoreNode) return record
    return new RawStore(table.rawClass, record, () => this.presentNode, ownerOf(table))
  }

  /** The primary key. */
  get id(): unknown {
    return this.value(primaryOf(this.table.schema).index)
  }

  /** What a stored field of the record holds, unless that is a nested store. It builds nothing. */
  value(index: number): Value {
    const { record } = this
    return record instanceof StoreNode
      ? record.value(index)
      : record && this.table.rawClass.valueIn(record, index)
  }

  /** Lets go of the record when the row leaves its table. */
  markRemoved(): void {
    this.record = undefined
    this.duplicate = undefined
  }

  /** A reaction that the record's constructor starts or wakes has to wait until the record is in its place. */
  private build(raw: JsonObject): StoreNode {
    const { table } = this
    return transaction(() => {
      const node = buildRecord(table.schema, raw, table.listed)
      const snapshot = table.rawSnapshots.get(this)
      if (snapshot) restoreSnapshot(node, snapshot)
      table.rawSnapshots.delete(this)
      this.record = node
      table.rawCount--
      table.adopt(node, 0, true)
      return node
    })
  }
}
