import { equalPlain } from '../../store/json.js'
import { TableFollower } from '../table/table-follower.js'
import type { Row } from '../table/row.js'
import { SortedList } from '../table/sorted-list.js'
import { keysOf, type Entry } from '../values/entries.js'
import { Total } from '../values/total.js'
import type { Evaluator } from './evaluator.js'
import { RowTracker } from './row-tracker.js'
import { Scan, visitCandidates } from './scan.js'

/** A view holds twice the matches that are wanted and this many more, so that few removals need a scan. */
const SPARE_MATCHES = 16

/** The first matches of a selection, in order. */
export interface Matches {
  readonly length: number
  slice(start?: number, end?: number): Entry[]
}

/**
 * The matches of an observed selection, kept in order one edit at a time. Where an index gives the
 * order, it holds only the first ones, with some to spare, and scans again if they run out.
 */
export class LiveView extends TableFollower {
  /** Counts the changes to the matches, their order and their keys. */
  version = 0
  /** For a sum, which needs no order, and so leaves `entries` empty. */
  total: Total | undefined
  private entries = new SortedList<Entry>()
  /** It is made at the first edit, which many a view never sees. */
  private byRow: Map<Row, Entry> | undefined
  /** If there may be more matches: the entry up to which none is missing. */
  private boundary: Entry | undefined
  /** Set if the selection reads more than its records hold. */
  private tracker: RowTracker | undefined
  /** The result of the text search that the entries were made from. */
  private scores: unknown

  constructor(
    private readonly evaluator: Evaluator,
    private wanted: number,
  ) {
    super(evaluator.collection, evaluator.subset)
  }

  override sync(): void {
    const { evaluator } = this
    const source = evaluator.subset ?? evaluator.collection
    source.observe()
    // Each score depends on all the text, so a change to any of it means a new search.
    const scores = evaluator.scores()
    if (scores !== this.scores) this.seen = -Infinity
    this.scores = scores
    super.sync()
    this.tracker?.pull()
    if (this.total?.overflowed) this.total = totalOf(this.byRow?.values() ?? [])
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
    const tracker = evaluator.tracked ? this.trackCandidates() : undefined
    // A tracker's entries come with its next `pull`.
    const scan = tracker ? undefined : new Scan(evaluator, 2 * this.wanted + SPARE_MATCHES)
    const entries = scan?.entries ?? []
    this.tracker = tracker
    const isSum = !!evaluator.selection.summed
    this.entries = new SortedList(isSum ? [] : entries)
    this.byRow = isSum ? entriesByRow(entries) : undefined
    this.boundary = scan?.complete ? undefined : entries.at(-1)
    if (isSum) this.total = totalOf(entries)
    this.version++
  }

  /** Makes a tracker for the rows that pass the clauses which need no tracking. */
  private trackCandidates(): RowTracker {
    const { evaluator } = this
    const put = (row: Row, entry: Entry | undefined) => this.put(row, entry)
    const tracker = new RowTracker((row) => evaluator.entryFor(row), put)
    visitCandidates(evaluator, (row) => {
      if (evaluator.passesPlain(row)) tracker.track(row)
    })
    return tracker
  }

  protected update(row: Row): void {
    const { evaluator, tracker, boundary } = this
    if (tracker && evaluator.isCandidate(row)) return tracker.track(row)
    tracker?.forget(row)
    const entry = evaluator.entryFor(row)
    const isPastBoundary = entry && boundary && evaluator.order(entry, boundary) > 0
    this.put(row, isPastBoundary ? undefined : entry)
  }

  /** Replaces the entry of a row. Without an entry, the row is no match. */
  private put(row: Row, entry: Entry | undefined): void {
    this.byRow ??= entriesByRow(this.entries)
    const { entries, byRow, total } = this
    const old = byRow.get(row)
    if (old === entry || (old && entry && equalPlain(keysOf(old), keysOf(entry)))) return
    if (entry) byRow.set(row, entry)
    else byRow.delete(row)
    if (total) {
      if (old) total.add(keysOf(old), -1)
      if (entry) total.add(keysOf(entry), 1)
    } else {
      if (old) entries.splice(this.positionOf(old), 1, [])
      if (entry) entries.splice(this.positionOf(entry), 0, [entry])
    }
    this.version++
  }

  private positionOf(entry: Entry): number {
    return this.entries.search((other) => this.evaluator.order(other, entry) >= 0)
  }
}

function entriesByRow(matches: Matches): Map<Row, Entry> {
  const byRow = new Map<Row, Entry>()
  for (const entry of matches.slice()) byRow.set(entry.row, entry)
  return byRow
}

/** The sum of the entries' keys. */
export function totalOf(entries: Iterable<Entry>): Total {
  const total = new Total()
  for (const entry of entries) total.add(keysOf(entry), 1)
  return total
}
