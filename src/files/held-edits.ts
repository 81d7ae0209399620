// A stored record must never point at bytes that are not stored. So a change set that attaches a file is held
// back until the file is. Change sets that have nothing to do with it go past it, and the others wait behind it.
//
// Waiting ends early if the file cannot be stored, if it takes long, or if the page goes away. All that is held
// then goes to the log in one write, with a change set that takes the files out again. The one that puts them
// back is held in their place, so the store shows the same throughout.
//
//   empty     Change sets go straight to the log. One that attaches a file leads to holding.
//   holding   `release` sends on those whose files are stored. `split` ends the wait early, as above.
//   retrying  A file could not be stored. A timer with backoff tries again, until it is stored or removed.
//   paused    During `clear()` or `import()`, what was held before stays held, and is then dropped or resumed.
import type { ChangeList } from '../document/index.js'
import type { Tab } from '../persist/tab.js'
import type { PersistError } from '../store/errors.js'
import { backoffMs, idleTimer, type Timer } from '../sync/waiting.js'
import type { FileWrites } from './file-writes.js'
import { Footprint } from './footprint.js'
import { takingOut } from './take-out.js'

/** How long an edit waits for a file that is not its own. */
const LONGEST_WAIT_MS = 250

/** Storage that has just failed seldom recovers at once, so the backoff starts as after this many failures. */
const FIRST_BACKOFF_STEP = 3

/** A change set that is held back. */
interface Held {
  readonly changes: ChangeList
  readonly label?: string
  /** The files that it waits for. */
  readonly ids: readonly string[]
  /** It does nothing but put files back. */
  readonly putsBack?: boolean
}

/** The change sets of one tab that wait for files to be stored. */
export class HeldEdits {
  private held: Held[] = []
  private footprint = new Footprint()
  /** During `clear()`, the change sets from before it. They must not land in the next epoch. */
  private paused: Set<Held> | undefined
  private isScheduled = false
  private waitTimer: Timer
  private retryTimer: Timer
  private retries = 0

  /** `onRelease` is called when change sets have gone to the log. */
  constructor(
    private readonly tab: Tab,
    private readonly writes: FileWrites,
    private readonly onRelease: () => void,
  ) {}

  /** Why a file that the store holds is not saved. */
  get error(): PersistError | undefined {
    for (const { ids } of this.held) {
      for (const id of ids) {
        const error = this.writes.errorOf(id)
        if (error) return error
      }
    }
    return undefined
  }

  /** Sends a change set to the log, or holds it. `ids` are the files in it that are not stored yet. */
  add(changes: ChangeList, label: string | undefined, ids: readonly string[]): void {
    if (ids.length === 0 && !this.footprint.meets(changes)) return this.tab.log.add({ changes, label })
    this.held.push({ changes, label, ids })
    this.footprint.add(changes)
    this.publish()
    if (ids.length === 0) this.waitTimer ??= setTimeout(this.split, LONGEST_WAIT_MS)
    if (this.isScheduled) return
    this.isScheduled = true
    // Files that are attached in one tick are stored together.
    queueMicrotask(() => {
      this.isScheduled = false
      this.resume()
    })
  }

  /** Starts the writes that have not been tried, and releases what can go. */
  resume(): void {
    if (this.tab.log.phase !== 'open' || this.held.length === 0) return
    void this.writes.attempt([...this.waitedFor()].filter((id) => !this.writes.errorOf(id)))
    this.release()
  }

  /** Makes one attempt to store every file that is waited for. */
  async flush(): Promise<void> {
    if (this.tab.log.phase !== 'open') return
    const held = new Set(this.held)
    await this.writes.attempt(this.waitedFor())
    this.release()
    // They may be behind a file that was attached since.
    if (this.held.some((each) => held.has(each) && !each.putsBack)) this.split()
  }

  /** Sends the change sets whose files are stored to the log. */
  release(): void {
    const { log } = this.tab
    if (log.phase !== 'open' || this.held.length === 0) return
    const ahead = new Footprint()
    const ready: Held[] = []
    const waiting: Held[] = []
    for (const each of this.held) {
      const waits = this.paused?.has(each) || each.ids.some((id) => this.writes.has(id))
      if (waits || ahead.meets(each.changes)) {
        waiting.push(each)
        ahead.add(each.changes)
      } else {
        ready.push(each)
      }
    }
    if (ready.length > 0) this.replace(waiting, ready)
    const { error } = this
    // A file that is stored need not wait for one that is not, and nothing waits for one that has failed.
    const isHeldUp = ({ putsBack, ids }: Held) =>
      putsBack ? ids.some((id) => !this.writes.has(id)) : !!error
    if (this.held.some(isHeldUp)) this.split()
    if (!this.error) return
    this.retryTimer ??= idleTimer(this.retry, backoffMs(FIRST_BACKOFF_STEP + this.retries))
    this.tab.update()
  }

  /** Sends all that is held to the log, without the files that are not stored. */
  readonly split = (): void => {
    const { log, live } = this.tab
    clearTimeout(this.waitTimer)
    this.waitTimer = undefined
    if (log.phase !== 'open' || this.paused || this.held.length === 0) return
    const before = log.copy().visible()
    const { changeSets, held } = log.outgoing
    for (const changes of changeSets.slice(0, changeSets.length - held.length)) before.apply(changes)
    const unstored = new Set([...this.waitedFor()].filter((id) => this.writes.has(id)))
    const { takeOut, putBack, ids } = takingOut(live.binding.document, before, unstored)
    const isAsItWas =
      this.held.length === 1 && this.held[0].putsBack && this.held[0].changes.length === putBack.length
    if (isAsItWas) return
    const rest = putBack.length > 0 ? [{ changes: putBack, ids: [...ids], putsBack: true }] : []
    this.replace(rest, [...this.held, { changes: takeOut, ids: [] }])
  }

  /** Keeps the change sets that are held now from the log, until the function that it gives is called. */
  pause(): () => void {
    this.paused = new Set(this.held)
    return () => {
      this.paused = undefined
      this.resume()
    }
  }

  /** Drops the change sets that were made to data which has been erased or replaced. */
  drop(): void {
    const { paused } = this
    this.replace(paused ? this.held.filter((each) => !paused.has(each)) : [], [])
  }

  /** Stops the timers. */
  stop(): void {
    clearTimeout(this.waitTimer)
    clearTimeout(this.retryTimer)
    globalThis.removeEventListener?.('pagehide', this.split)
  }

  private readonly retry = (): void => {
    this.retryTimer = undefined
    this.retries++
    // Another tab or device may have deleted the record meanwhile.
    if (this.error) this.split()
    void this.flush()
  }

  private waitedFor(): Set<string> {
    return new Set(this.held.flatMap(({ ids }) => ids))
  }

  /** Holds `held` from now on, and sends `released` to the log in one write. */
  private replace(held: Held[], released: readonly Held[]): void {
    const { log } = this.tab
    this.held = held
    this.footprint = new Footprint()
    for (const { changes } of held) this.footprint.add(changes)
    this.writes.keepOnly(this.waitedFor())
    const entries = released
      .filter(({ changes }) => changes.length > 0)
      .map(({ changes, label }) => ({ changes, label }))
    const last = entries.pop()
    // The log starts to write as soon as it is given an entry, so the others are queued first.
    for (const entry of entries) log.outgoing.add(entry)
    log.outgoing.held = held.map(({ changes }) => changes)
    if (last) log.add(last)
    this.publish()
    if (last) this.onRelease()
  }

  /** Tells the log and the status what is held now. */
  private publish(): void {
    this.tab.log.outgoing.held = this.held.map(({ changes }) => changes)
    if (this.held.length > 0) {
      globalThis.addEventListener?.('pagehide', this.split)
    } else {
      this.stop()
      this.waitTimer = undefined
      this.retryTimer = undefined
      this.retries = 0
    }
    this.tab.update()
  }
}
