import { StoreNode } from '../../store/store-node.js'
import { Row, type AnyRecord } from './row.js'
import { RowsById } from './rows-by-id.js'
import type { Table } from './table.js'
import { TextPositions } from './text-positions.js'

/** From this many records on, an empty table takes them in all at once. */
const MANY_RECORDS = 1000

/** Rows that were made apart from an empty table, for it to take over. */
export interface NewRows {
  readonly rows: readonly Row[]
  readonly rawCount: number
  readonly byId: RowsById
  /** They hand the indexes their entries, once the table has the rows. */
  readonly finishers: readonly (() => void)[]
}

/** Stored records that were checked and indexed ahead of their load. */
export interface Staged extends NewRows {
  readonly inputs: readonly unknown[]
  /** What the splice that takes the rows over is given as its items. Going over the records would be slow. */
  readonly placeholders: readonly null[]
}

/** The rows for records that a table is to get, if it can take them over at once. */
export function newRowsFor(table: Table, records: readonly AnyRecord[]): NewRows | undefined {
  if (records === (table.staged?.placeholders as unknown)) return table.staged
  if (table.length > 0 || records.length < MANY_RECORDS) return undefined
  const ids = new TextPositions(records.map((record) => table.keyOfRecord(record)))
  if (!ids.areDistinct) return undefined
  const rows = records.map((record, rank) => new Row(table, record, rank))
  const rawCount = records.reduce((count, record) => (record instanceof StoreNode ? count : count + 1), 0)
  return { rows, rawCount, byId: new RowsById(ids, [...rows]), finishers: [] }
}
