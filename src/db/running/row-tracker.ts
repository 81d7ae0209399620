import { computed, transaction, type IComputedValue } from 'mobx'
import type { Row } from '../table/row.js'
import type { Entry } from '../values/entries.js'

const BLOCK_SIZE = 256

interface Block {
  readonly rows: Map<Row, IComputedValue<Entry | undefined>>
  /** Reads all of them. It is made anew when they change. */
  reader?: IComputedValue<object>
}

/**
 * For a query that reads beyond its records: a MobX computed for each row, so that a change anywhere
 * tests only the rows that read it. They are observed in blocks, as MobX would otherwise go over all
 * of them for every change.
 */
export class RowTracker {
  private readonly blocks = new Set<Block>()
  private readonly blockOf = new Map<Row, Block>()
  private newest: Block | undefined

  constructor(
    private readonly evaluate: (row: Row) => Entry | undefined,
    private readonly put: (row: Row, entry: Entry | undefined) => void,
  ) {}

  /** Has a row tested afresh by the next `pull`. */
  track(row: Row): void {
    let block = this.blockOf.get(row) ?? this.newest
    if (!block || (!block.rows.has(row) && block.rows.size >= BLOCK_SIZE)) {
      block = { rows: new Map() }
      this.newest = block
    }
    block.rows.set(
      row,
      computed(() => this.evaluate(row)),
    )
    block.reader = undefined
    this.blocks.add(block)
    this.blockOf.set(row, block)
  }

  /** Stops following a row. */
  forget(row: Row): void {
    const block = this.blockOf.get(row)
    if (!block) return
    this.blockOf.delete(row)
    block.rows.delete(row)
    block.reader = undefined
    if (block.rows.size === 0) this.blocks.delete(block)
  }

  /** Passes on the rows' present entries, and makes the present reaction depend on them. */
  pull(): void {
    transaction(() => {
      for (const block of this.blocks) {
        block.reader ??= computed(() => {
          for (const [row, entry] of block.rows) this.put(row, entry.get())
          // A new object never equals the last one, so whoever reads the block runs again.
          return {}
        })
        block.reader.get()
      }
    })
  }
}
