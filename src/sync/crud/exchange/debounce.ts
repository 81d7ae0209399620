import type { ChangeList } from '../../../document/change.js'
import type { Ledger } from '../../../persist/log/ledger.js'
import type { Model } from '../model/model.js'

/** Steady typing delays sending by at most this many times the debounce. */
const LONGEST_FACTOR = 10

/** Tells how long sending should wait for further edits. It watches the outbox, so the edits of all tabs count. */
export class Debounce {
  /** The last change set that an edit has added. It is missing until the load. */
  private newest: ChangeList | null | undefined
  /** When the first and the last of the edits that wait were made, and whether one is for the backend. */
  private waiting: { first: number; last: number; isForBackend: boolean } | undefined

  constructor(
    private readonly model: Model,
    private readonly ms: number,
  ) {}

  /** Call whenever the ledger may have changed. */
  follow({ outbox }: Ledger): void {
    const newest = outbox.at(-1)
    const isLoad = this.newest === undefined
    // What this remote has queued again is no edit.
    const isEdit = !!newest && newest.changes !== this.newest && !('parts' in newest)
    if (isEdit || isLoad) this.newest = newest?.changes ?? null
    if (!isEdit || isLoad) return
    const isForBackend = newest.changes.some(this.model.keeps)
    if (this.waiting?.isForBackend && !isForBackend) return
    const now = performance.now()
    const first = this.waiting?.isForBackend === isForBackend ? this.waiting.first : now
    this.waiting = { first, last: now, isForBackend }
  }

  /** How many more milliseconds to wait. */
  remaining(): number {
    const { waiting, ms } = this
    if (!waiting) return 0
    return Math.max(0, Math.min(waiting.last + ms, waiting.first + ms * LONGEST_FACTOR) - performance.now())
  }

  /** Call when the edits so far are being sent. */
  reset(): void {
    this.waiting = undefined
  }
}
