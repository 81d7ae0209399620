import type { StoreNode } from '../../store/store-node.js'
import { bandOf, pointOf } from '../language/geo.js'
import { columnsFor, compile, type Side, type Test } from '../language/matcher.js'
import { TableFollower } from '../table/table-follower.js'
import { Row } from '../table/row.js'
import { SortedList } from '../table/sorted-list.js'
import type { Table } from '../table/table.js'
import { extendCombinations } from '../values/combinations.js'
import {
  compactEntry,
  compareColumns,
  entryWith,
  keyAt,
  keysOf,
  orderBy,
  sortEntries,
  sortInSteps,
  type Column,
  type Entry,
} from '../values/entries.js'
import { comparerFor, itemKeys, type SortKey } from '../values/keys.js'
import type { Steps } from '../values/steps.js'
import type { IndexDefinition } from './index-definitions.js'

/** What an index has for one row. Most rows have one entry, which is kept without an array to save memory. */
type RowEntries = Entry | readonly Entry[]

const NONE: readonly Entry[] = []

function isSingle(entries: RowEntries): entries is Entry {
  return 'row' in entries
}

function listed(entries: RowEntries): readonly Entry[] {
  return isSingle(entries) ? [entries] : entries
}

/** The rows of a table in the order of some fields. It is built when it is first asked. */
export class SortedIndex extends TableFollower {
  entries = new SortedList<Entry>()
  readonly columns: readonly Column[]
  /** Some record had a list, so a row may stand here several times. */
  multiple = false
  /** Where in a row this index keeps its entries, if the table has other indexes too. */
  private readonly slot: number
  /** For a unique index: every row that clashes, and some that no longer do. */
  private readonly suspects = new Set<Row>()
  private readonly order: (a: Entry, b: Entry) => number
  private readonly includes: Test

  constructor(
    table: Table,
    readonly definition: IndexDefinition,
  ) {
    super(table)
    this.slot = table.indexCount
    table.indexCount++
    const { terms, collation, partial, type } = definition
    const compareText = comparerFor(collation)
    const columns = columnsFor(terms, compareText)
    // The two keys of a geo index are a band of latitude and a longitude.
    const ascending = { compare: columns[0].compare, direction: 1 as const }
    this.columns = type === 'geo' ? [ascending, ascending] : columns
    this.order = orderBy(this.columns)
    this.includes = compile(partial, compareText)
  }

  /** The positions between which the first keys of the entries are all in their stretches. */
  range(sides: readonly Side[]): [start: number, end: number] {
    const sideOf = (entry: Entry) => {
      for (let at = 0; at < sides.length; at++) {
        const side = sides[at](keyAt(entry, at))
        if (side) return side * this.columns[at].direction
      }
      return 0
    }
    return [
      this.entries.search((entry) => sideOf(entry) >= 0),
      this.entries.search((entry) => sideOf(entry) > 0),
    ]
  }

  /** The entries of a row. They stay the same objects for as long as its keys are equal. */
  entriesOf(row: Row): readonly Entry[] {
    this.sync()
    return this.storedEntries(row)
  }

  /** Another row that has one of this row's keys, unless that key has a null. */
  clashingRowOf(row: Row): Row | undefined {
    for (const entry of this.entriesOf(row)) {
      const clashing = this.clashingRowAt(this.positionOf(entry))
      if (clashing) return clashing
    }
    return undefined
  }

  /** Whether a copy of a record has a key that some other record than the original has. */
  wouldClash(copy: StoreNode, original: unknown): boolean {
    this.sync()
    const entries = listed(this.entriesFor(new Row(this.table, copy, 0)))
    return entries.map(keysOf).some((keys) => {
      const equalTo: Side[] = keys.map((key, at) => (other) => this.columns[at].compare(other, key))
      const [start, end] = this.range(equalTo)
      return !keys.includes(null) && this.entries.slice(start, end).some(({ row }) => row.record !== original)
    })
  }

  /** The rows that share a key with another. */
  clashing(): Row[] {
    this.sync()
    for (const row of this.suspects) if (!this.clashingRowOf(row)) this.suspects.delete(row)
    return [...this.suspects].sort((a, b) => a.rank - b.rank)
  }

  /** Adds to `entries` those of a row that the table is about to take over. */
  stageRow(row: Row, entries: Entry[]): void {
    const held = this.entriesFor(row)
    this.storeEntries(row, held)
    if (isSingle(held)) entries.push(held)
    else for (const entry of held) entries.push(entry)
  }

  /** Sorts staged entries. It gives the function to call once the table has their rows. */
  *sortStaged(entries: Entry[], progress: number): Steps<() => void> {
    const sorted = yield* sortInSteps(entries, this.columns, progress)
    return () => {
      this.take(sorted)
      this.seen = this.table.version
    }
  }

  protected rebuild(): void {
    this.take(sortEntries(this.storeAllEntries(), this.columns))
  }

  private take(sorted: readonly Entry[]): void {
    this.entries = new SortedList(sorted)
    this.suspects.clear()
    if (this.definition.unique) sorted.forEach((entry, at) => this.suspect(entry, at))
  }

  /** Gives every row its entries anew. */
  private storeAllEntries(): Entry[] {
    const { rows } = this.table
    // Growing an array by pushes would take three times the memory, and most rows have one entry.
    const entries = new Array<Entry>(rows.length)
    let count = 0
    for (let at = 0; at < rows.length; at++) {
      const row = rows.itemAt(at)
      const held = this.entriesFor(row)
      this.storeEntries(row, held)
      if (isSingle(held)) {
        entries[count] = held
        count++
      } else {
        for (const entry of held) {
          entries[count] = entry
          count++
        }
      }
    }
    entries.length = count
    return entries
  }

  protected update(row: Row): void {
    const before = this.storedEntries(row)
    const held = this.entriesFor(row)
    const after = listed(held)
    const isUnchanged =
      before.length === after.length && before.every((entry, at) => this.order(entry, after[at]) === 0)
    if (isUnchanged) return
    this.suspects.delete(row)
    for (const entry of before) this.entries.splice(this.positionOf(entry), 1, NONE)
    this.storeEntries(row, held)
    for (const entry of after) {
      const at = this.positionOf(entry)
      this.entries.splice(at, 0, [entry])
      if (this.definition.unique) this.suspect(entry, at)
    }
  }

  private positionOf(entry: Entry): number {
    return this.entries.search((other) => this.order(other, entry) >= 0)
  }

  /** The row of a neighbour with the same keys as the entry at a position. */
  private clashingRowAt(at: number): Row | undefined {
    const entry = this.entries.itemAt(at)
    if (entry.key === null || entry.laterKeys.includes(null)) return undefined
    const neighbours = [this.entries.at(at - 1), this.entries.at(at + 1)]
    return neighbours.find((other) => other && !compareColumns(this.columns, entry, other))?.row
  }

  private suspect({ row }: Entry, at: number): void {
    const clashing = this.clashingRowAt(at)
    if (clashing) this.suspects.add(clashing).add(row)
  }

  /** The entries that were last stored for a row. */
  private storedEntries({ indexed }: Row): readonly Entry[] {
    const held = this.table.indexCount === 1 ? indexed : (indexed as RowEntries[] | undefined)?.[this.slot]
    return listed((held as RowEntries | undefined) ?? NONE)
  }

  private storeEntries(row: Row, held: RowEntries): void {
    const { indexCount } = this.table
    if (indexCount === 1) {
      row.indexed = held
      return
    }
    row.indexed ??= new Array(indexCount)
    const slots = row.indexed as RowEntries[]
    slots[this.slot] = held
  }

  /** One entry for each distinct combination of the row's values, in order. */
  private entriesFor(row: Row): RowEntries {
    const { terms, type, sparse, partial } = this.definition
    if (!row.record || (partial.length > 0 && !this.includes(row))) return NONE
    const only = terms.length === 1 && !type ? terms[0].path.soleKey(row) : undefined
    if (only !== undefined) return sparse && only === null ? NONE : compactEntry(row, only)
    const kept = this.combinations(row).filter((keys) => !sparse || keys.some((key) => key !== null))
    const entries = kept.map((keys) => entryWith(row, keys))
    if (entries.length < 2) return entries[0] ?? NONE
    return entries.sort(this.order).filter((entry, at) => at === 0 || this.order(entries[at - 1], entry))
  }

  /** Every way to take one key from each field. A field that holds a list has a key for each item. */
  private combinations(row: Row): SortKey[][] {
    const { terms, type } = this.definition
    if (type === 'geo') {
      const points = terms[0].path.values(row).map(pointOf)
      return points.flatMap((point) => (point ? [[bandOf(point[1]), point[0]]] : []))
    }
    let combinations: SortKey[][] = [[]]
    for (const { path } of terms) {
      let keys = path.keys(row)
      if (keys.length !== 1 || itemKeys(keys[0])) {
        this.multiple = true
        keys = path.flatKeys(row)
        if (keys.length === 0) keys = [null]
      }
      combinations = extendCombinations(combinations, keys)
    }
    return combinations
  }
}
