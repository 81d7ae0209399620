import type { Row } from '../table/row.js'
import { DATE, type Compare, type SortKey } from './keys.js'
import { radixOrder } from './radix-order.js'
import { runAtOnce, type Steps } from './steps.js'

/** A row with the keys that it is sorted by. Most have one key, which needs no array of its own. */
export interface Entry {
  readonly row: Row
  readonly key: SortKey
  readonly laterKeys: readonly SortKey[]
}

/** One key of an order of entries. */
export interface Column {
  readonly compare: Compare
  readonly direction: number
}

const NO_KEYS: readonly SortKey[] = []
/** From this many entries on, sorting by digits beats comparing entries that lie all over the heap. */
const RADIX_FROM = 2000

/** The entry of a row whose one key is a date. It keeps only the time, which halves the size of an index. */
class DateEntry implements Entry {
  constructor(
    readonly row: Row,
    readonly time: number,
  ) {}

  get key(): SortKey {
    return [DATE, this.time]
  }

  get laterKeys(): readonly SortKey[] {
    return NO_KEYS
  }
}

/** Like `soleEntry`, for an entry that is kept for long. */
export function compactEntry(row: Row, key: SortKey): Entry {
  const time = timeIn(key)
  return typeof time === 'number' ? new DateEntry(row, time) : soleEntry(row, key)
}

/** The entry of a row with one key. */
function soleEntry(row: Row, key: SortKey): Entry {
  return { row, key, laterKeys: NO_KEYS }
}

/** The entry of a row with any number of keys. */
export function entryWith(row: Row, keys: readonly SortKey[]): Entry {
  return keys.length > 1 ? { row, key: keys[0], laterKeys: keys.slice(1) } : soleEntry(row, keys[0] ?? null)
}

/** An entry's key in a column. */
export function keyAt(entry: Entry, column: number): SortKey {
  return column === 0 ? entry.key : entry.laterKeys[column - 1]
}

/** All the keys of an entry. */
export function keysOf({ key, laterKeys }: Entry): SortKey[] {
  return [key, ...laterKeys]
}

/** Compares the keys of two entries, in the first `count` columns. */
export function compareColumns(
  columns: readonly Column[],
  a: Entry,
  b: Entry,
  count = columns.length,
): number {
  for (let at = 0; at < count; at++) {
    const order = columns[at].compare(keyAt(a, at), keyAt(b, at))
    if (order) return order * columns[at].direction
  }
  return 0
}

/** The order of entries by their keys. Ties keep the table's order. */
export function orderBy(columns: readonly Column[]): (a: Entry, b: Entry) => number {
  if (columns.length === 1) {
    const [{ compare, direction }] = columns
    return (a, b) => compare(a.key, b.key) * direction || a.row.rank - b.row.rank
  }
  return (a, b) => compareColumns(columns, a, b) || a.row.rank - b.row.rank
}

/** Sorts entries that are in the table's order. */
export function sortEntries(entries: Entry[], columns: readonly Column[]): Entry[] {
  return runAtOnce(sortedByDigits(entries, columns, 0)) ?? entries.sort(orderBy(columns))
}

/** Like `sortEntries`, in steps that each yield `progress`. */
export function* sortInSteps(entries: Entry[], columns: readonly Column[], progress: number): Steps<Entry[]> {
  const sorted = yield* sortedByDigits(entries, columns, progress)
  if (sorted) return sorted
  const order = orderBy(columns)
  const runs: Entry[][] = []
  for (let at = 0; at < entries.length; at += RADIX_FROM) {
    runs.push(entries.slice(at, at + RADIX_FROM).sort(order))
    yield progress
  }
  // The engine's sort merges two sorted runs in one pass.
  while (runs.length > 1) {
    const [first, second] = runs.splice(0, 2)
    runs.push(first.concat(second).sort(order))
    yield progress
  }
  return runs[0] ?? []
}

/** The entries in order, if there are many and their one key is a number or a date. */
function* sortedByDigits(
  entries: readonly Entry[],
  columns: readonly Column[],
  progress: number,
): Steps<Entry[] | undefined> {
  const isRadixFaster = columns.length === 1 && entries.length >= RADIX_FROM
  const numbers = isRadixFaster ? numbersOf(entries, columns[0].direction) : undefined
  if (!numbers) return undefined
  return inOrder(entries, yield* radixOrder(numbers, progress))
}

function inOrder(entries: readonly Entry[], order: Int32Array): Entry[] {
  const sorted = new Array<Entry>(entries.length)
  for (let at = 0; at < order.length; at++) sorted[at] = entries[order[at]]
  return sorted
}

/** Numbers that sort as the entries do, if the keys are all finite numbers or all dates, or null. */
function numbersOf(entries: readonly Entry[], direction: number): Float64Array | undefined {
  const numbers = new Float64Array(entries.length)
  const areDates = Array.isArray(entries.find(({ key }) => key !== null)?.key)
  for (let at = 0; at < entries.length; at++) {
    const entry = entries[at]
    if (areDates && entry instanceof DateEntry && Number.isFinite(entry.time)) {
      numbers[at] = entry.time * direction
      continue
    }
    const { key } = entry
    if (key === null) {
      numbers[at] = -Infinity * direction
      continue
    }
    const number = areDates ? timeIn(key) : key
    if (!Number.isFinite(number)) return undefined
    numbers[at] = (number as number) * direction
  }
  return numbers
}

function timeIn(key: SortKey): unknown {
  return Array.isArray(key) && key[0] === DATE ? key[1] : undefined
}
