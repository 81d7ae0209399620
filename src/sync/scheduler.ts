// The sync scheduler decides when the leading tab talks to the remote.
//
//   idle     Nothing is due. A change set in the outbox, a hint from the remote, the poll timer or
//            `wake()` starts an exchange. A driver may have a change set wait for more (`delayTimer`).
//   running  One exchange is under way (`running`). Success leads to idle, and failure to resting.
//   resting  The last exchange failed (`isResting`), and new edits start nothing, unless only its pull
//            failed. The backoff timer, a hint or `wake()` ends the rest. After `unauthorized` or `outdated`
//            there is no timer.
//   stopped  `stop()` was called, from any state (`isStopped`). It is final.
//
// `now()` starts an exchange from idle or resting, and otherwise waits for the next one. The states are
// separate fields because they overlap: a rest may end, or the scheduler stop, while an exchange is running.
// Beside them, `watch()` keeps a connection open for hints while exchanges succeed.
import { messageOf, PersistError } from '../store/errors.js'
import type { Driver } from './driver.js'
import type { SyncHost } from '../persist/sync-host.js'
import { RemoteError } from './remote.js'
import { backoffMs, idleTimer, LONGEST_MS, type Timer } from './waiting.js'

const POLL_MS = 30_000
/** How long `now()` lets an exchange that began by itself go on. Its request may be hanging. */
const PATIENCE_MS = 3000
/** A watch that ends sooner than this counts as failing, and is reopened with backoff. */
const HEALTHY_WATCH_MS = 5000

/** A caller of `now()`. */
interface Waiter {
  resolve(): void
  reject(error: unknown): void
}

/** Decides when to talk to the remote. One runs in the leading tab, for as long as that tab leads. */
export class SyncScheduler {
  private isStopped = false
  private running?: { controller: AbortController; waiters: Waiter[] }
  /** The callers of `now()` that need an exchange which has not begun yet. */
  private waiters: Waiter[] = []
  private wantsPull = true
  /** The newest cursor that the remote has announced, until `check` compares it with ours. */
  private hintedCursor?: string
  /** How the last exchange failed, and how many have failed in a row. */
  private failure?: PersistError
  private failures = 0
  /** Set while backing off or paused. */
  private isResting = false
  /** Ends the poll interval or the backoff at `dueAt`, which is on the clock of `performance.now()`. */
  private timer: Timer
  private dueAt = Infinity
  private delayTimer: Timer
  private watching?: AbortController
  private watchFailures = 0

  constructor(
    private readonly host: SyncHost,
    private readonly driver: Driver,
    /** Called with the result of each exchange. */
    private readonly onOutcome: (error?: PersistError) => void,
  ) {}

  /** Starts an exchange if there is a reason to, unless one is under way or the scheduler is resting. */
  check(): void {
    const ledger = this.host.ledger()
    if (this.isStopped || this.running || !ledger) return
    if (this.hintedCursor !== undefined && this.hintedCursor !== ledger.cursor) this.wantsPull = true
    this.hintedCursor = undefined
    clearTimeout(this.delayTimer)
    const mayPush = !this.isResting || this.driver.hasPushedDespite?.(this.failure)
    const isDue = (!this.isResting && this.wantsPull) || (mayPush && ledger.outbox.length > 0)
    const delay = this.wantsPull ? 0 : (this.driver.delayMs?.() ?? 0)
    if (this.waiters.length > 0 || (isDue && delay === 0)) void this.run()
    else if (isDue) this.delayTimer = setTimeout(() => this.check(), Math.min(delay, LONGEST_MS))
  }

  /** Pushes and pulls at once. Rejects with the failure, or with an `AbortError` if the scheduler stops. */
  now(): Promise<void> {
    const { running } = this
    let timer: Timer
    if (running?.waiters.length === 0) timer = setTimeout(() => running.controller.abort(), PATIENCE_MS)
    return new Promise<void>((resolve, reject) => {
      this.waiters.push({ resolve, reject })
      this.check()
    }).finally(() => clearTimeout(timer))
  }

  /** The network or the user is back, so it is worth a try, unless the remote has asked for a rest. */
  wake(): void {
    if (!requestedDelayOf(this.failure)) this.pullSoon()
  }

  /** Does what the timer should have done by now. Browsers slow a hidden tab's timers, but not its messages. */
  pullIfOverdue(): void {
    if (performance.now() >= this.dueAt) this.pullSoon()
  }

  /** Aborts all that is under way, and rejects the callers of `now()`. */
  stop(): void {
    this.isStopped = true
    clearTimeout(this.timer)
    clearTimeout(this.delayTimer)
    this.watching?.abort()
    this.running?.controller.abort()
    for (const waiter of this.waiters.splice(0)) waiter.reject(AbortSignal.abort().reason)
  }

  private readonly pullSoon = (): void => {
    clearTimeout(this.timer)
    this.dueAt = Infinity
    this.isResting = false
    this.wantsPull = true
    this.check()
  }

  /** Runs one exchange. It never rejects: a failure goes to the waiters and to `onOutcome`. */
  private async run(): Promise<void> {
    const controller = new AbortController()
    const { waiters } = this
    this.running = { controller, waiters }
    // After a failure the fate of the last push is unknown, and a pull tells it.
    const isUrgent = waiters.length > 0 || this.failure !== undefined
    const pulls = this.wantsPull || isUrgent
    this.waiters = []
    this.wantsPull = false
    try {
      await this.host.flush()
      if (pulls) await this.host.catchUp()
      await this.driver.exchange({ signal: controller.signal, pulls, isUrgent })
      controller.signal.throwIfAborted()
      if (pulls || !this.driver.delayMs) this.scheduleNext()
      else this.onOutcome()
      for (const waiter of waiters) waiter.resolve()
    } catch (error) {
      const failure = controller.signal.aborted ? undefined : asPersistError(error)
      if (failure) this.scheduleNext(failure)
      for (const waiter of waiters) waiter.reject(failure ?? controller.signal.reason)
    }
    this.running = undefined
    this.check()
  }

  /** Notes how an exchange ended, and sets the timer for the next. */
  private scheduleNext(failure?: PersistError): void {
    clearTimeout(this.timer)
    this.failure = failure
    this.failures = failure ? this.failures + 1 : 0
    this.isResting = failure !== undefined
    const wait = this.waitAfter(failure)
    this.dueAt = performance.now() + wait
    if (wait <= LONGEST_MS) {
      // A retry keeps a Node process alive, and a mere poll does not.
      this.timer = failure ? setTimeout(this.pullSoon, wait) : idleTimer(this.pullSoon, wait)
    }
    if (this.mayWatch()) void this.watch()
    else this.watching?.abort()
    this.onOutcome(failure)
  }

  private waitAfter(failure?: PersistError): number {
    if (!failure) {
      const pollMs = this.driver.pollMs ?? POLL_MS
      // An interval of 0 turns polling off.
      return pollMs || Infinity
    }
    const pauses = failure.code === 'unauthorized' || failure.code === 'outdated'
    return pauses ? Infinity : requestedDelayOf(failure) + backoffMs(this.failures)
  }

  /** A reader who may not create the missing document is waiting for someone else to. */
  private mayWatch(): boolean {
    return !this.failure || this.failure.code === 'readOnly'
  }

  /** Listens for the remote's hints. When the connection ends, a pull follows, whose success opens the next. */
  private async watch(): Promise<void> {
    const isWatching = this.watching !== undefined && !this.watching.signal.aborted
    if (!this.driver.watch || isWatching) return
    const controller = new AbortController()
    this.watching = controller
    const { signal } = controller
    const began = Date.now()
    let retryAfter = 0
    try {
      await this.driver.watch(signal, (cursor) => {
        if (signal.aborted) return
        this.hintedCursor = cursor
        if (cursor === undefined || this.failure) this.pullSoon()
        else this.check()
      })
    } catch (error) {
      // The pull below finds out whether more than the watch is broken.
      retryAfter = requestedDelayOf(error)
    }
    if (signal.aborted) return
    this.watchFailures = Date.now() - began > HEALTHY_WATCH_MS ? 0 : this.watchFailures + 1
    const reopen = () => {
      controller.abort()
      this.pullSoon()
    }
    const timer = setTimeout(reopen, Math.min(retryAfter + backoffMs(this.watchFailures), LONGEST_MS))
    signal.addEventListener('abort', () => clearTimeout(timer))
  }
}

/** How many milliseconds the remote has asked to be left alone for. */
function requestedDelayOf(error: unknown): number {
  if (error instanceof RemoteError && error.retryAfterMs) return error.retryAfterMs
  return 0
}

function asPersistError(error: unknown): PersistError {
  if (error instanceof PersistError) return error
  return new RemoteError('remoteFailed', `Syncing failed and will be retried: ${messageOf(error)}`, {
    cause: error,
  })
}
