import { draftOriginalOf } from '../../changes/draft-copy.js'
import { outsideHistory } from '../../changes/stream.js'
import { quietly } from '../../store/batch.js'
import { StatekeepError } from '../../store/errors.js'
import type { StoreNode } from '../../store/store-node.js'
import type { TreeNode } from '../../store/tree-node.js'
import type { CollectionNode } from '../indexes/collection-node.js'
import type { SortedIndex } from '../indexes/sorted-index.js'
import { deleteRecords } from '../links/delete-rules.js'
import { DATE, rankOf, type SortKey } from '../values/keys.js'
import { expiryGuards, NEVER_EXPIRE, type ExpiryGuard } from './expiry-guard.js'

/** Timers stand still while a device sleeps, so the clock is looked at this often at least. */
const LONGEST_WAIT = 60_000

/** The label of the change sets that delete expired records. */
export const EXPIRY_LABEL = 'expireAfterSeconds'

/** Deletes the records of a collection when their time is up. */
export function startExpiry(collection: CollectionNode): void {
  for (const index of collection.indexes) {
    if (index.definition.expireAfterSeconds === undefined) continue
    const expiry = new Expiry(index)
    collection.listeners.push(() => expiry.schedule())
    expiry.schedule()
  }
}

/** The nearest guard at or above a node. */
function guardAbove(start: TreeNode): ExpiryGuard | undefined {
  for (let node: TreeNode | undefined = start; node; node = node.parent) {
    const guard = expiryGuards.find(node)
    if (guard) return guard
    // Expiry in a draft would pass for the user's edit, and the commit would delete a record that was renewed.
    if (draftOriginalOf(node)) return NEVER_EXPIRE
  }
  return undefined
}

/**
 * The timer of one index with `expireAfterSeconds`. `due` tells its state:
 *
 * - Idle (Infinity): no timer is set. A change to an index that has entries makes it waiting.
 * - Waiting (a time): the timer is set for then. A change can only move it earlier. When it fires, it sweeps.
 * - Sweeping (-Infinity): it waits for its guard to allow it, and deletes. Changes set no timer meanwhile.
 *   Then it is idle, and at once waiting again if the index has entries.
 */
class Expiry {
  private timer: ReturnType<typeof setTimeout> | undefined
  private due = Infinity

  constructor(private readonly index: SortedIndex) {}

  /** Sets the timer for the first record that expires after a time, unless it is set for earlier. */
  schedule(after = -Infinity): void {
    const [start, end] = this.between(after, Infinity)
    const { entries, columns } = this.index
    if (entries.length === 0) return
    const first = start < end ? entries.at(columns[0].direction > 0 ? start : end - 1) : undefined
    const now = Date.now()
    const due = Math.min(first ? this.deadline(first.key) : Infinity, now + LONGEST_WAIT)
    if (due >= this.due) return
    this.due = due
    clearTimeout(this.timer)
    this.timer = sweepIn(Math.max(due - now, 0), new WeakRef(this))
  }

  /** Deletes what has expired. Another tab or device may have renewed it, so the guard is asked first. */
  sweep(): void {
    const now = Date.now()
    const guard = guardAbove(this.index.table)
    const [start, end] = this.between(-Infinity, now)
    this.due = -Infinity
    if (!guard || start === end) this.finish(now, true)
    else void guard.mayExpire().then((deletes) => this.finish(now, deletes))
  }

  /** What may not be deleted yet, or is held by a `deny` rule, is tried again next time. */
  private finish(now: number, deletes: boolean): void {
    const expired = deletes ? this.index.entries.slice(...this.between(-Infinity, now)) : []
    const records = expired.map(({ row }) => row.presentNode)
    try {
      outsideHistory(EXPIRY_LABEL, () => {
        if (tryToDelete(records)) return
        for (const record of records) if (record.parent) tryToDelete([record])
      })
    } finally {
      this.due = Infinity
      this.schedule(now)
    }
  }

  /** The positions in the index of the records that expire after one time and up to another. */
  private between(after: number, until: number): [number, number] {
    // A `date` field holds its day as text.
    const rank = this.index.definition.terms[0].path.kind === 'date' ? rankOf('') : DATE
    const side = (key: SortKey) => {
      if (rankOf(key) !== rank) return rankOf(key) - rank
      const deadline = this.deadline(key)
      if (deadline > until) return 1
      return deadline > after ? 0 : -1
    }
    this.index.sync()
    return this.index.range([side])
  }

  /** When the record with a key expires. The key is a day or a date. */
  private deadline(key: SortKey): number {
    const { expireAfterSeconds = 0 } = this.index.definition
    const time = typeof key === 'string' ? Date.parse(key) : (key as number[])[1]
    return time + expireAfterSeconds * 1000
  }
}

/** The timer holds neither the collection nor, in Node, the process. */
function sweepIn(delay: number, expiry: WeakRef<Expiry>): ReturnType<typeof setTimeout> {
  const timer = setTimeout(() => expiry.deref()?.sweep(), delay)
  timer.unref?.()
  return timer
}

function tryToDelete(records: StoreNode[]): boolean {
  try {
    quietly(() => deleteRecords(records))
    return true
  } catch (error) {
    if (error instanceof StatekeepError && error.code === 'denied') return false
    throw error
  }
}
