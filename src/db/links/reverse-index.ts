import type { Field, Value } from '../../store/field.js'
import { keyText } from '../../store/key-text.js'
import { ListNode } from '../../store/list-node.js'
import type { StoreNode } from '../../store/store-node.js'
import { TableFollower } from '../table/table-follower.js'
import { KeyAtoms } from '../table/key-atoms.js'
import type { Row } from '../table/row.js'
import type { Table } from '../table/table.js'

/** The ids in a list of links. It reports each splice, so that one more id costs the same in a long list. */
export class IdList extends ListNode {
  /** Counts the splices. */
  version = 0
  /** The index that follows the list, and the row that it knows the list by. */
  watcher: { index: ReverseIndex; row: Row } | undefined

  protected override store(index: number, count: number, added: readonly Value[]): void {
    const removed = this.slice(index, index + count)
    super.store(index, count, added)
    this.version++
    this.watcher?.index.count(this.watcher.row, added, 1)
    this.watcher?.index.count(this.watcher.row, removed, -1)
  }
}

/** The ids in the slot of a link field. */
export function idsIn(value: Value): unknown[] {
  if (value instanceof ListNode) return value.slice()
  return value == null ? [] : [value]
}

const indexes = new WeakMap<Table, Map<number, ReverseIndex>>()

/** The records of a table by the ids that one link field stores. Once built, it follows every write at once. */
export class ReverseIndex extends TableFollower {
  /** Counts the links that were made or removed. */
  version = 0
  /** Tables whose queries count a link to a record as part of that record. */
  readonly dependents = new Set<Table>()
  /** Wakes the readers of the records that store an id. */
  readonly atoms = new KeyAtoms()
  /** For each id, how often each row has it. */
  private readonly rows = new Map<string, Map<Row, number>>()
  /** What each row's link field held when the index last looked. */
  private readonly slots = new Map<Row, Value>()

  private constructor(
    table: Table,
    private readonly slot: number,
  ) {
    super(table)
    this.sync()
    table.listeners.push(() => this.sync())
  }

  /** The index of a field; it is built on first use. */
  static of(table: Table, { index }: Field): ReverseIndex {
    const known = indexes.get(table)?.get(index)
    if (known) return known
    const bySlot = indexes.get(table) ?? new Map<number, ReverseIndex>()
    const created = new ReverseIndex(table, index)
    bySlot.set(index, created)
    indexes.set(table, bySlot)
    return created
  }

  /** The rows whose records store an id, in the table's order. */
  rowsWith(id: unknown): Row[] {
    const rows = [...(this.rows.get(keyText(id))?.keys() ?? [])]
    return rows.sort((a, b) => a.rank - b.rank)
  }

  /** Whether a record stores an id. */
  has(record: StoreNode, id: unknown): boolean {
    const rows = this.rows.get(keyText(id))
    const row = rows && this.table.rowOf(record)
    return !!row && rows.has(row)
  }

  protected rebuild(): void {
    for (const row of [...this.slots.keys(), ...this.table.rows.slice()]) this.update(row)
  }

  protected update(row: Row): void {
    const before = this.slots.get(row)
    const after = row.value(this.slot) ?? undefined
    if (before === after) return
    if (after === undefined) this.slots.delete(row)
    else this.slots.set(row, after)
    if (before instanceof IdList && before.watcher?.row === row) before.watcher = undefined
    if (after instanceof IdList) after.watcher = { index: this, row }
    this.count(row, idsIn(after), 1)
    this.count(row, idsIn(before), -1)
  }

  /** Takes in ids that a row has gained, or with a `sign` of -1 lost. */
  count(row: Row, ids: readonly Value[], sign: 1 | -1): void {
    for (const id of ids) {
      const key = keyText(id)
      const rows = this.rows.get(key) ?? new Map<Row, number>()
      const before = rows.get(row) ?? 0
      const after = before + sign
      if (after > 0) {
        rows.set(row, after)
        this.rows.set(key, rows)
      } else {
        rows.delete(row)
        if (rows.size === 0) this.rows.delete(key)
      }
      // A second copy of an id neither makes nor removes a link.
      if (before > 0 && after > 0) continue
      this.version++
      this.atoms.signal(key)
      for (const table of this.dependents) table.touch(id)
    }
  }
}
