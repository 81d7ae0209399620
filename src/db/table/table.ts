import { createAtom } from 'mobx'
import { notify, type Notifier } from '../../store/batch.js'
import { DuplicateKeyError, StatekeepError } from '../../store/errors.js'
import { defined } from '../../store/invariant.js'
import type { Json } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import { ListNode, type ListShape, type UnbuiltItems } from '../../store/list-node.js'
import type { StoredSource } from '../../store/reading.js'
import type { RefType } from '../../store/ref-type.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { placeOf, type Key, type Reach, type TreeNode } from '../../store/tree-node.js'
import { KeyAtoms } from './key-atoms.js'
import { newRowsFor, type NewRows, type Staged } from './new-rows.js'
import { primaryOf } from './primary.js'
import { findRoom } from './ranks.js'
import { RawClass } from './raw-class.js'
import { Row, type AnyRecord } from './row.js'
import { RowsById } from './rows-by-id.js'
import { SortedList } from './sorted-list.js'

/**
 * The records of a collection: a list that finds them by primary key, and logs which of them change.
 * Indexes and live queries read the log when they are next asked, so an edit costs the same however
 * many of them there are, and the table holds on to none of them.
 */
export class Table extends ListNode {
  readonly type: RefType
  readonly schema: Schema
  readonly rows = new SortedList<Row>()
  /** Counts the changes to any record. */
  version = 0
  /** Counts the times that records came, went or moved. */
  memberVersion = 0
  /** How many indexes have a slot in the rows. */
  indexCount = 0
  /** Called after each change, for the few followers that cannot wait to be asked. */
  readonly listeners: (() => void)[] = []
  /** How many rows are raw. */
  rawCount = 0
  /** The snapshots that have been handed out for raw rows. */
  readonly rawSnapshots = new Map<Row, Json>()
  /** Told of the lists in a stored record when it is built, as their items' ids are in its JSON. */
  listed: StoredSource['listed'] | undefined
  /** Finds a record by a key that it had before a backend gave it its own. */
  findByFormerKey: ((id: unknown) => StoreNode | undefined) | undefined
  /** What the load that is under way has prepared. */
  staged: Staged | undefined
  /** The records of removed rows, for as long as a history has an edit that names records by their rows. */
  private departed: WeakRef<WeakMap<Row, StoreNode>> | undefined
  private reader: RawClass | undefined
  private byId = new RowsById()
  private readonly idAtoms = new KeyAtoms()
  private readonly membersAtom = createAtom('records')
  private readonly anyAtom = createAtom('collection')
  // A rollback replaces rows, so live queries look again even then. Their answers stay equal.
  private readonly anyChange: Notifier = {
    reportChanged: () => this.anyAtom.reportChanged(),
    resync: () => this.anyAtom.reportChanged(),
  }
  /** The rows of the latest changes. It starts when something first follows the table. */
  private log: Row[] | undefined

  constructor(shape: ListShape) {
    super(shape, [])
    this.type = shape.itemAt(0) as RefType
    this.schema = this.type.schema()
  }

  /** Reads the JSON of raw rows. */
  get rawClass(): RawClass {
    this.reader ??= RawClass.of(this.schema)
    return this.reader
  }

  /** The primary keys that more than one row has. */
  get sharedIds(): ReadonlySet<string> {
    return this.byId.sharedIds
  }

  /** Gives a new table its records, by no write. */
  fill(records: readonly AnyRecord[]): void {
    this.store(0, 0, records)
    records.forEach((record, index) => this.adopt(record, index, true))
  }

  override get length(): number {
    return this.rows.length
  }

  override at(index: number): StoreNode | undefined {
    return this.rows.at(index)?.node
  }

  override slice(start?: number, end?: number): StoreNode[] {
    return this.rows.slice(start, end).map((row) => row.presentNode)
  }

  override keyOf(child: TreeNode): number {
    return this.positionOf(defined(this.rowOf(child as StoreNode), 'a row for each record'))
  }

  /** The position of a row that is in the table. */
  positionOf({ rank }: Row): number {
    return this.rows.search((row) => row.rank >= rank)
  }

  override entries(reach?: Reach): Iterable<readonly [number, StoreNode]> {
    const wantsAll = !reach || this.rawCount === 0 || (reach === 'suspect' && this.rawClass.mayHaveIssues())
    if (wantsAll) return this.slice().entries()
    const built: [number, StoreNode][] = []
    for (let at = 0; built.length < this.length - this.rawCount && at < this.length; at++) {
      const { record } = this.rows.itemAt(at)
      if (record instanceof StoreNode) built.push([at, record])
    }
    return built
  }

  override unbuiltItems(): UnbuiltItems | undefined {
    if (this.rawCount === 0) return undefined
    const departed = this.departed?.deref() ?? new WeakMap<Row, StoreNode>()
    this.departed = new WeakRef(departed)
    return {
      length: this.length,
      slice: (start, end) => {
        const rows = this.rows.slice(start, end)
        return this.rawCount === this.length ? rows : rows.map((row) => (row.raw ? row : row.record))
      },
      build: (item) => (item instanceof Row ? (item.node ?? departed.get(item)) : item),
    }
  }

  protected override snapshotItems(snapshotOf: (item: StoreNode, index: number) => Json): Json[] {
    const { rawSnapshots } = this
    return this.rows.slice().map((row, index) => {
      const { raw } = row
      if (!raw) return snapshotOf(row.presentNode, index)
      const snapshot = rawSnapshots.get(row) ?? this.rawClass.snapshotOf(raw)
      rawSnapshots.set(row, snapshot)
      return snapshot
    })
  }

  /** The primary key of a record in either form, as text. */
  keyOfRecord(record: AnyRecord): string {
    return keyText(
      record instanceof StoreNode ? record.id : this.rawClass.valueIn(record, primaryOf(this.schema).index),
    )
  }

  /** A collection stays the same object when its field is assigned. */
  override release(): void {}

  /** Appends records, and throws if a primary key is taken. Call it inside `atomically`. */
  insert(records: readonly StoreNode[]): void {
    for (const { id, schema } of records) {
      if (this.rowWith(id)) throw this.takenIdError(id)
      if (schema !== this.schema) throw this.subclassError(schema)
    }
    const sharedBefore = this.sharedIds.size
    this.splice(this.length, 0, records)
    // Two of the new records may have the same key.
    if (this.sharedIds.size > sharedBefore) throw this.takenIdError([...this.sharedIds].at(-1))
  }

  /** The first row with a primary key. */
  rowWith(id: unknown): Row | undefined {
    return id == null ? undefined : this.byId.get(keyText(id))
  }

  /** Whether some record may have no primary key, as happens until its input is refused. */
  get mayLackIds(): boolean {
    return this.byId.has(keyText(null)) || this.byId.has(keyText(undefined))
  }

  /** The row of a record. */
  rowOf(record: StoreNode): Row | undefined {
    let row = this.rowWith(record.id)
    while (row && row.node !== record) row = row.duplicate
    return row
  }

  /** The record with a primary key. The present reaction comes to depend on that key alone. */
  get(id: unknown): StoreNode | undefined {
    if (id != null) this.idAtoms.observe(keyText(id))
    return this.rowWith(id)?.node ?? this.findByFormerKey?.(id)
  }

  /** Makes the present reaction depend on which records there are, and on their order. */
  observeMembers(): void {
    this.membersAtom.reportObserved()
  }

  /** How many records there are. Observable. */
  size(): number {
    this.observeMembers()
    return this.length
  }

  /** Makes the present reaction depend on every change to any record. */
  observe(): void {
    this.anyAtom.reportObserved()
  }

  /** Tells followers and live queries that the record with a key has changed. */
  touch(id: unknown): void {
    for (let row = this.rowWith(id); row; row = row.duplicate) this.logChange(row)
    notify(this.anyChange)
  }

  /** The rows that came, went or changed after a version; undefined if the log does not reach so far. */
  changedSince(version: number): Row[] | undefined {
    this.log ??= []
    const start = this.log.length - (this.version - version)
    return start < 0 ? undefined : this.log.slice(start)
  }

  protected override store(index: number, count: number, added: readonly AnyRecord[]): void {
    const { rows, idAtoms } = this
    const newRows = newRowsFor(this, added)
    if (newRows) return this.takeOver(newRows)
    const { start, end, firstRank, gap } = findRoom(rows, index, count, added.length)
    const records =
      end - start === count
        ? added
        : [...this.slice(start, index), ...added, ...this.slice(index + count, end)]
    const removed = rows.slice(start, end)
    // The readers of a key wake only if it ends up with another record.
    const observed = new Map<string, StoreNode | undefined>()
    if (idAtoms.size > 0) {
      for (const record of [...this.slice(index, index + count), ...added]) {
        const id = this.keyOfRecord(record)
        if (idAtoms.has(id)) observed.set(id, this.byId.get(id)?.node)
      }
    }

    for (const row of removed) this.removeRow(row)
    const created = records.map((record, offset) => this.createRow(record, firstRank + offset * gap))
    rows.splice(start, removed.length, created)
    this.memberVersion++
    for (const [id, record] of observed) {
      if (this.byId.get(id)?.node !== record) idAtoms.signal(id)
    }
    notify(this.membersAtom)
  }

  /** Makes rows those of the table, which is empty. */
  private takeOver({ rows, rawCount, byId, finishers }: NewRows): void {
    this.rows.splice(0, 0, rows)
    this.byId = byId
    this.rawCount += rawCount
    this.memberVersion++
    // The log does not reach back past this, so every follower but the staged indexes starts again.
    this.version++
    this.log = []
    for (const finish of finishers) finish()
    for (const id of this.idAtoms.keys()) if (byId.has(id)) this.idAtoms.signal(id)
    notify(this.membersAtom)
  }

  protected override markStale(key: Key | undefined, child: TreeNode | undefined): boolean {
    this.touch(child && (child as StoreNode).id)
    for (const listener of this.listeners) listener()
    return super.markStale(key, child)
  }

  private createRow(record: AnyRecord, rank: number): Row {
    const row = new Row(this, record, rank)
    if (row.raw) this.rawCount++
    this.byId.add(this.keyOfRecord(record), row)
    this.logChange(row)
    return row
  }

  private removeRow(row: Row): void {
    const record = row.presentNode
    this.byId.remove(keyText(record.id), row)
    this.departed?.deref()?.set(row, record)
    row.markRemoved()
    this.logChange(row)
  }

  private logChange(row: Row): void {
    this.version++
    if (!this.log) return
    this.log.push(row)
    // A follower that is further behind than half the table does better to start again.
    const kept = 1024 + (this.rows.length >> 1)
    if (this.log.length > 2 * kept) this.log = this.log.slice(-kept)
  }

  private takenIdError(id: unknown): DuplicateKeyError {
    return new DuplicateKeyError(
      `${placeOf(this)}: two ${this.schema.name} records would have the ${primaryOf(this.schema).name} "${keyText(id)}". Use another, or upsert()`,
    )
  }

  private subclassError({ name }: Schema): StatekeepError {
    return new StatekeepError(
      'wrongClass',
      `${placeOf(this)}: this ${name} would come back from its JSON as ${this.schema.name}. Add it to a collection of its own class`,
    )
  }
}
