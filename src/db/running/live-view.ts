import { SortedList } from '../table/sorted-list.js'
import { keysOf, type Entry } from '../values/entries.js'
import type { Row } from '../table/row.js'
import { Follower } from '../table/table.js'
import { equalPlain } from '../../store/json.js'
import type { Evaluator } from './evaluator.js'
import { RowTracker } from './row-tracker.js'
import { Scan } from './scan.js'
import { Total } from '../values/total.js'

/** The first matches of a selection, in order. */
export interface Matches {
  readonly length: number
  slice(start?: number, end?: number): Entry[]
}

/**
 * The matches of an observed selection, kept in order one edit at a time. Where an index gives the
 * order, it holds only the first ones, with some to spare, and scans again if they run out.
 */
export class LiveView extends Follower {
  /** Counts the changes to the matches, their order and their keys. */
  version = 0
  /** For a sum. */
  total: Total | undefined
  private entries = new SortedList<Entry>()
  private byRow = new Map<Row, Entry>()
  /** If there may be more matches: the entry up to which none is missing. */
  private boundary: Entry | undefined
  private tracker: RowTracker | undefined
  private scores: unknown

  constructor(
    private readonly evaluator: Evaluator,
    private wanted: number,
  ) {
    super(evaluator.collection)
  }

  override sync(): void {
    const { evaluator } = this
    evaluator.collection.observe()
    // Each score depends on all the text, so a change to any of it means a new search.
    const scores = evaluator.scores()
    if (scores !== this.scores) this.seen = -Infinity
    this.scores = scores
    super.sync()
    this.tracker?.pull()
    if (this.total?.overflowed) this.total = totalOf(this.entries)
  }

  /** The matches, of which at least the first `count` are there. */
  first(count: number): Matches {
    if (this.boundary && this.entries.length < count) {
      this.wanted = count
      this.rebuild()
    }
    return this.entries
  }

  protected rebuild(): void {
    const { evaluator } = this
    const put = (row: Row, entry: Entry | undefined) => this.put(row, entry)
    const tracker = evaluator.tracked ? new RowTracker((row) => evaluator.entryFor(row), put) : undefined
    const { entries, complete } = tracker
      ? new Scan(evaluator, Infinity, (row) => void (evaluator.passesPlain(row.node) && tracker.track(row)))
      : new Scan(evaluator, 2 * this.wanted + 16)
    this.tracker = tracker
    this.entries = new SortedList(entries)
    this.byRow = new Map()
    for (const entry of entries) this.byRow.set(entry.row, entry)
    this.boundary = complete ? undefined : entries.at(-1)
    if (evaluator.selection.summed) this.total = totalOf(entries)
    this.version++
  }

  protected update(row: Row): void {
    const { evaluator, tracker, boundary } = this
    if (tracker && row.node && evaluator.passesPlain(row.node)) return tracker.track(row)
    tracker?.forget(row)
    const entry = evaluator.entryFor(row)
    this.put(row, entry && boundary && evaluator.order(entry, boundary) > 0 ? undefined : entry)
  }

  private put(row: Row, entry: Entry | undefined): void {
    const { entries, byRow, total, evaluator } = this
    const old = byRow.get(row)
    if (old === entry || (old && entry && equalPlain(keysOf(old), keysOf(entry)))) return
    const positionOf = (sought: Entry) => entries.search((other) => evaluator.order(other, sought) >= 0)
    if (old) {
      entries.splice(positionOf(old), 1, [])
      byRow.delete(row)
      total?.add(keysOf(old), -1)
    }
    if (entry) {
      entries.splice(positionOf(entry), 0, [entry])
      byRow.set(row, entry)
      total?.add(keysOf(entry), 1)
    }
    this.version++
  }
}

/** The sum of the entries' keys. */
export function totalOf(matches: Matches): Total {
  const total = new Total()
  for (const entry of matches.slice()) total.add(keysOf(entry), 1)
  return total
}
