import { bandOf, pointOf } from '../query/geo.js'
import { comparerFor, itemKeys, type Compare, type SortKey } from '../query/keys.js'
import { compile, comparerAt, type Side, type Test } from '../query/matcher.js'
import type { StoreNode } from '../store/store-node.js'
import { ChunkedList } from './chunked-list.js'
import type { IndexDefinition } from './index-definitions.js'
import { Follower, type Row, type Table } from './table.js'

/** A row with the keys that it is sorted by. */
export interface Entry {
  readonly row: Row
  readonly keys: readonly SortKey[]
}

/** One key of an order of entries. */
export interface Column {
  readonly compare: Compare
  readonly direction: number
}

/** Compares the keys of two entries, from one column up to another. */
export function compareColumns(
  columns: readonly Column[],
  a: Entry,
  b: Entry,
  from = 0,
  to = columns.length,
): number {
  for (let at = from; at < to; at++) {
    const order = columns[at].compare(a.keys[at], b.keys[at])
    if (order) return order * columns[at].direction
  }
  return 0
}

/** The order of entries by their keys. Ties keep the table's order. */
export function orderBy(columns: readonly Column[]): (a: Entry, b: Entry) => number {
  if (columns.length === 1) {
    const [{ compare, direction }] = columns
    return (a, b) => compare(a.keys[0], b.keys[0]) * direction || a.row.rank - b.row.rank
  }
  return (a, b) => compareColumns(columns, a, b) || a.row.rank - b.row.rank
}

const NONE: readonly Entry[] = []

/** The rows of a table in the order of some fields. It is built when it is first asked. */
export class SortedIndex extends Follower {
  entries = new ChunkedList<Entry>()
  readonly columns: readonly Column[]
  /** Some record had a list, so a row may stand here several times. */
  multiple = false
  /** Where in a row this index keeps its entry, or its entries if it has not exactly one. */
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
    this.slot = table.indexCount++
    const { terms, collation, partial, type } = definition
    const compareText = comparerFor(collation)
    const columns = terms.map(({ path, direction }) => ({
      compare: comparerAt(path, compareText),
      direction,
    }))
    this.columns = type === 'geo' ? [0, 1].map(() => ({ ...columns[0], direction: 1 })) : columns
    this.order = orderBy(this.columns)
    this.includes = compile(partial, compareText)
  }

  /** The positions between which the first keys of the entries are all in their stretches. */
  range(sides: readonly Side[]): [start: number, end: number] {
    const sideOf = ({ keys }: Entry) => {
      for (let at = 0; at < sides.length; at++) {
        const side = sides[at](keys[at])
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
    return this.held(row)
  }

  /** Another row that has one of this row's keys, unless that key has a null. */
  rivalOf(row: Row): Row | undefined {
    for (const entry of this.entriesOf(row)) {
      const rival = this.rivalAt(this.positionOf(entry))
      if (rival) return rival
    }
    return undefined
  }

  /** Whether a copy of a record has a key that some other record than the original has. */
  wouldClash(copy: StoreNode, original: unknown): boolean {
    this.sync()
    return this.entriesFor({ node: copy, rank: 0, twin: undefined, entries: undefined }).some(({ keys }) => {
      const range = this.range(keys.map((key, at) => (other) => this.columns[at].compare(other, key)))
      return !keys.includes(null) && this.entries.slice(...range).some(({ row }) => row.node !== original)
    })
  }

  /** The rows that share a key with another. */
  clashing(): Row[] {
    this.sync()
    for (const row of this.suspects) if (!this.rivalOf(row)) this.suspects.delete(row)
    return [...this.suspects].sort((a, b) => a.rank - b.rank)
  }

  protected rebuild(): void {
    const entries: Entry[] = []
    this.suspects.clear()
    for (const row of this.table.rows.slice()) {
      for (const entry of this.hold(row, this.entriesFor(row))) entries.push(entry)
    }
    this.entries = new ChunkedList(entries.sort(this.order))
    if (this.definition.unique) entries.forEach((entry, at) => this.suspect(entry, at))
  }

  protected update(row: Row): void {
    const before = this.held(row)
    const after = this.entriesFor(row)
    if (before.length === after.length && before.every((entry, at) => !this.order(entry, after[at]))) return
    this.suspects.delete(row)
    for (const entry of before) this.entries.splice(this.positionOf(entry), 1, NONE)
    for (const entry of this.hold(row, after)) {
      const at = this.positionOf(entry)
      this.entries.splice(at, 0, [entry])
      if (this.definition.unique) this.suspect(entry, at)
    }
  }

  private positionOf(entry: Entry): number {
    return this.entries.search((other) => this.order(other, entry) >= 0)
  }

  private rivalAt(at: number): Row | undefined {
    const entry = this.entries.at(at)!
    if (entry.keys.includes(null)) return undefined
    const neighbours = [this.entries.at(at - 1), this.entries.at(at + 1)]
    return neighbours.find((other) => other && !compareColumns(this.columns, entry, other))?.row
  }

  private suspect({ row }: Entry, at: number): void {
    const rival = this.rivalAt(at)
    if (rival) this.suspects.add(rival).add(row)
  }

  private held(row: Row): readonly Entry[] {
    const held = (row.entries?.[this.slot] as Entry | readonly Entry[] | undefined) ?? NONE
    return 'row' in held ? [held] : held
  }

  private hold(row: Row, entries: readonly Entry[]): readonly Entry[] {
    row.entries ??= new Array<unknown>(this.table.indexCount)
    row.entries[this.slot] = entries.length === 1 ? entries[0] : entries
    return entries
  }

  /** One entry for each distinct combination of the row's values, in order. */
  private entriesFor(row: Row): readonly Entry[] {
    const { node } = row
    if (!node || !this.includes(node)) return NONE
    const { terms, type, sparse } = this.definition
    const only = terms.length === 1 && !type ? terms[0].path.soleKey(node) : undefined
    if (only !== undefined) return sparse && only === null ? NONE : [{ row, keys: [only] }]
    const kept = this.combinations(node).filter((keys) => !sparse || keys.some((key) => key !== null))
    const entries = kept.map((keys) => ({ row, keys }))
    if (entries.length < 2) return entries
    return entries.sort(this.order).filter((entry, at) => at === 0 || this.order(entries[at - 1], entry))
  }

  private combinations(node: StoreNode): SortKey[][] {
    const { terms, type } = this.definition
    if (type === 'geo') {
      const points = terms[0].path.values(node).map(pointOf)
      return points.flatMap((point) => (point ? [[bandOf(point[1]), point[0]]] : []))
    }
    let combinations: SortKey[][] | undefined
    for (const { path } of terms) {
      let keys = path.keys(node)
      if (keys.length !== 1 || itemKeys(keys[0])) {
        this.multiple = true
        keys = path.flatKeys(node)
        if (keys.length === 0) keys = [null]
      }
      combinations =
        combinations?.flatMap((start) => keys.map((key) => [...start, key])) ?? keys.map((key) => [key])
    }
    return combinations!
  }
}
