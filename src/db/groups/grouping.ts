// The buckets of a grouped query, and how they stay current. There are two ways:
//
//   pushed  The filter and the keys read only what a record holds. Each write moves its row at once,
//           and signals the buckets that it left, entered or changed. No other bucket hears of it.
//   pulled  Something more is read, which is not safe in the middle of a write. A computed catches up
//           when it is next read, and each observed bucket then looks whether it has changed.
//
// While nobody observes it, each read catches up instead.

import { createAtom } from 'mobx'
import { notify, type Notifier } from '../../store/batch.js'
import { currentWrite } from '../../store/current-write.js'
import { equalPlain } from '../../store/json.js'
import { isTracking, withObservedHooks } from '../../store/mobx-internals.js'
import { innerClauses, type Clause, type QuerySpec } from '../language/clause.js'
import type { FieldPath } from '../language/field-path.js'
import { comparerAt } from '../language/matcher.js'
import { answerQuestion, liveAnswer, type LiveAnswers } from '../running/answers.js'
import type { Evaluator } from '../running/evaluator.js'
import { RowTracker } from '../running/row-tracker.js'
import { visitCandidates } from '../running/scan.js'
import { windowOf } from '../running/shape.js'
import type { Row } from '../table/row.js'
import { TableFollower } from '../table/table-follower.js'
import { extendCombinations } from '../values/combinations.js'
import type { Entry } from '../values/entries.js'
import type { SortKey } from '../values/keys.js'
import { Bucket, Signal } from './bucket.js'
import { BucketList } from './bucket-list.js'
import { LinkKeys } from './link-keys.js'
import { valueWith } from './value-with.js'

type Keys = readonly SortKey[]

const NO_IDS: Keys = []
/** The key in `live` of the computed that keeps the buckets current. No question has this name. */
const UPKEEP = ''

/** A row that matches. */
interface Member {
  /** Its `key` lists the keys of the row's buckets, and its `laterKeys` are the ids in the row's links. */
  entry: Entry
  readonly buckets: Bucket[]
}

/** Sorts the matches of a query into buckets by their keys. */
export class Grouping extends TableFollower {
  /** The observed answers about the groups as a whole. */
  readonly live: LiveAnswers = new Map()
  private readonly buckets: BucketList
  private readonly members = new Map<Row, Member>()
  /** Reports that a bucket has got its first row or lost its last. */
  private readonly filled = new Signal()
  /** Makes the computed of `follow` run again. */
  private readonly restart = new Signal()
  /** For each path that ends at a link. */
  private readonly links: (LinkKeys | undefined)[]
  private readonly isPaged: boolean
  private readonly isTracked: boolean
  private readonly isPushed: boolean
  /** Whether the next rebuild makes a tracker, which is of use only under a reaction. */
  private needsTracker = false
  private tracker: RowTracker | undefined
  /** The result of the text search that the buckets were filled from. */
  private scores: unknown
  /** Set while `withBuckets` runs, so that its reads need not catch up again. */
  private isCurrent = false
  /** Only a push signals buckets. Otherwise the computed tells the readers, as it must not write. */
  private isPushing = false

  constructor(
    readonly evaluator: Evaluator,
    private readonly spec: QuerySpec,
    readonly paths: readonly FieldPath[],
  ) {
    super(evaluator.collection, evaluator.subset)
    const [start, end] = windowOf(spec)
    this.links = paths.map(({ link }) => link && new LinkKeys(this.table, link))
    this.buckets = new BucketList(paths.map((path) => comparerAt(path, evaluator.compareText)))
    this.isPaged = start > 0 || end < Infinity
    this.isTracked = evaluator.tracked || paths.some((path) => path.tracked)
    const readsElsewhere = spec.clauses.some(readsAnIndex) || paths.some((path) => path.link?.other)
    this.isPushed = !(this.isPaged || this.isTracked || readsElsewhere || evaluator.subset)
  }

  /** Brings the buckets up to date. A reaction that calls this keeps them so. */
  refresh(): void {
    if (!currentWrite.deferred && (isTracking() || this.live.has(UPKEEP))) {
      liveAnswer(this.live, UPKEEP, () => this.follow())
    } else if (!this.isCurrent) {
      this.catchUp(false)
      notify(this.restart)
    }
  }

  /** Calls `read` with the buckets that have rows, in the order of their keys. */
  withBuckets<T>(read: (buckets: Bucket[]) => T): T {
    this.observeFilled()
    const wasCurrent = this.isCurrent
    this.isCurrent = true
    try {
      return read(this.buckets.withRows())
    } finally {
      this.isCurrent = wasCurrent
    }
  }

  /** The bucket with these keys, if it has rows. */
  bucketWith(keys: Keys): Bucket | undefined {
    this.observeFilled()
    const bucket = this.buckets.find(keys)
    return bucket?.rows.size ? bucket : undefined
  }

  /** The parts of a bucket's key as users see them, with the record in place of a link's id. */
  keyParts({ values }: Bucket): unknown[] {
    return this.links.map((link, at) => (link ? link.recordWith(values[at]) : values[at]))
  }

  private observeFilled(): void {
    this.refresh()
    this.filled.atom.reportObserved()
  }

  /** Starts to follow the table, and gives the body of the computed that all readers observe. */
  private follow(): () => unknown {
    const { listeners } = this.table
    const push: Notifier = { reportChanged: () => this.push(), resync: () => notify(push) }
    const listener = () => notify(push)
    if (this.isPushed) listeners.push(listener)
    const lifetime = createAtom('grouping', undefined, () => {
      if (this.isPushed) listeners.splice(listeners.indexOf(listener), 1)
      this.clear()
    })
    return () => {
      withObservedHooks(() => lifetime.reportObserved())
      this.restart.atom.reportObserved()
      this.catchUp(true)
      // No symbol equals the last one, so the readers look again.
      return Symbol()
    }
  }

  /** Moves the rows that a write has changed, and signals their buckets. */
  private push(): void {
    this.isPushing = true
    try {
      this.sync()
    } catch {
      // The error is not the writer's. The readers meet it when they try again.
      notify(this.restart)
    }
    this.isPushing = false
  }

  /** Takes in all that has changed: rows, the text search, linked records, and what the tracker follows. */
  private catchUp(isObserved: boolean): void {
    const { evaluator } = this
    const source = evaluator.subset ?? this.table
    if (!this.isPushed) source.observe()
    const scores = evaluator.scores()
    this.needsTracker = this.isTracked && isObserved && !this.isPaged
    // The table's log tells neither of rows that enter a page, nor of changes outside the records.
    const hasLiveTracker = this.needsTracker && !!this.tracker
    const missesChanges = this.isPaged || (this.isTracked && !hasLiveTracker)
    if (missesChanges || scores !== this.scores) this.seen = -Infinity
    this.scores = scores
    const changedIds = new Set(this.links.flatMap((link) => link?.takeChanged() ?? []))
    this.sync()
    if (changedIds.size > 0) this.relink(changedIds)
    this.tracker?.pull()
  }

  /** Moves the rows that link to records which have come or gone. */
  private relink(ids: ReadonlySet<SortKey>): void {
    for (const [row, { entry }] of this.members) {
      if (entry.laterKeys.some((id) => ids.has(id))) this.update(row)
    }
  }

  private clear(): void {
    for (const row of this.members.keys()) this.put(row, undefined)
    for (const link of this.links) link?.ids.clear()
    this.tracker = undefined
    this.seen = -Infinity
  }

  protected rebuild(): void {
    const { evaluator, spec } = this
    this.clear()
    if (this.needsTracker) {
      const put = (row: Row, entry: Entry | undefined) => this.put(row, entry)
      this.tracker = new RowTracker((row) => this.entryFor(row), put)
    }
    if (!this.isPaged) {
      visitCandidates(evaluator, (row) => this.update(row))
      return
    }
    const [start, end] = windowOf(spec)
    const rows = answerQuestion(
      evaluator.collection,
      {
        name: 'rows',
        selection: spec,
        wanted: end,
        read: (matches) => matches.slice(start, end).map(({ row }) => row),
      },
      evaluator.subset,
    )
    for (const row of rows) this.update(row)
  }

  protected update(row: Row): void {
    const { tracker } = this
    if (tracker && this.evaluator.isCandidate(row)) return tracker.track(row)
    tracker?.forget(row)
    this.put(row, this.entryFor(row))
  }

  /** A match belongs to one bucket for each combination of the items at its paths. */
  private entryFor(row: Row): Entry | undefined {
    if (!this.evaluator.entryFor(row)) return undefined
    let combinations: Keys[] = [[]]
    let ids = NO_IDS
    for (const [at, path] of this.paths.entries()) {
      const key = path.soleKey(row)
      let items = key === undefined ? path.flatKeys(row) : [key]
      const link = this.links[at]
      if (link) {
        ids = ids.concat(items)
        items = items.filter((id) => link.resolves(id))
      }
      if (items.length === 0) items.push(null)
      combinations = extendCombinations(combinations, items)
    }
    return { row, key: combinations, laterKeys: ids }
  }

  /** Replaces the entry of a row. Without an entry, the row is in no bucket. */
  private put(row: Row, entry: Entry | undefined): void {
    const old = this.members.get(row)
    if (old?.entry === entry) return
    if (old && entry && equalPlain(old.entry.key, entry.key)) {
      old.entry = entry
      for (const bucket of old.buckets) this.noteChange(row, bucket)
      return
    }
    const bucketKeys = (entry?.key ?? []) as Keys[]
    const buckets = bucketKeys.map((keys) => this.bucketFor(keys, row))
    if (entry) this.members.set(row, { entry, buckets })
    else this.members.delete(row)
    for (const bucket of old?.buckets ?? []) this.setMember(row, bucket, false)
    for (const bucket of buckets) this.setMember(row, bucket, true)
  }

  private setMember(row: Row, bucket: Bucket, isMember: boolean): void {
    const { rows } = bucket
    const wasEmpty = rows.size === 0
    if (isMember) rows.add(row)
    else rows.delete(row)
    this.noteChange(row, bucket)
    if (this.isPushing && (wasEmpty || rows.size === 0)) notify(this.filled)
  }

  private noteChange(row: Row, bucket: Bucket): void {
    bucket.logChange(row)
    if (this.isPushing) notify(bucket)
  }

  /** The bucket with the keys of a row, which is made if there is none. */
  private bucketFor(keys: Keys, row: Row): Bucket {
    const found = this.buckets.find(keys)
    if (found) return found
    const values = this.paths.map((path, at) => valueWith(path, keys[at], row))
    const bucket = new Bucket(this, keys, values)
    this.buckets.add(bucket)
    return bucket
  }
}

/** Whether a clause reads the text index, or the index of a link that is stored on both sides. */
function readsAnIndex(clause: Clause): boolean {
  if (clause.op === 'text' || clause.path?.link?.other) return true
  return innerClauses(clause).some(readsAnIndex)
}
