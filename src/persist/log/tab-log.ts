// The writing half of a tab's log. log-reader.ts lists the phases: loading, open, failed, outdated and
// closed. While the phase is `open`, writing is in one of three states:
//
//   healthy  An entry is appended at once, without waiting for earlier writes. A failure leads to failing.
//   failing  `error` is set, and entries stay queued. A timer with backoff, a flush or a new entry makes
//            another attempt, one at a time. The first that succeeds leads back to healthy.
//   erasing  `lastBeforeErase` is set, from the call of `clear()` to its end. Entries wait for the new epoch.
//
// All that changes the fold runs as a task, and tasks run one after another. A compaction works on a copy
// of the fold, so it runs beside them.
import type { PersistError } from '../../store/errors.js'
import { shortId } from '../../document/index.js'
import { persistError, storageError } from '../storage/errors.js'
import { newLedger, type Ledger } from './ledger.js'
import { LogReader } from './log-reader.js'
import type { LogEntry } from './format.js'

const FIRST_RETRY_MS = 50
const LAST_RETRY_MS = 3000
/** Showing the store one confirmed write costs a pass over all others, so a long backlog is shown at its end. */
const BACKLOG = 50

/** One tab's part in the log: it writes the tab's entries, retries when that fails, and compacts. */
export class TabLog extends LogReader {
  /** Set if the storage turned out not to exist, and memory stands in for it. */
  unavailable: PersistError | undefined
  /** Whether the storage has answered at all. */
  hasAnswer = false
  /** Resolves when the tasks queued so far have ended. It never rejects. */
  private lastTask: Promise<unknown> = Promise.resolve()
  /** How many tasks are queued or running. */
  private taskCount = 0
  /** The compaction that is under way. */
  private compaction: Promise<unknown> | undefined
  /** Whether an entry was added in this tick, so that further ones wait to share a write. */
  private isGathering = false
  /** Whether a task for `look` is queued and has not begun. */
  private isLooking = false
  private retryTimer: ReturnType<typeof setTimeout> | undefined
  private retryMs = FIRST_RETRY_MS

  /** Loads the stored state, or stores the present one. With `syncs`, the data gets a ledger. It waits for `after`. */
  load(syncs: boolean, after?: Promise<void>): Promise<void> {
    const { archive } = this
    return this.run(async () => {
      if (after) await after
      try {
        const text = await archive.readHeader().catch((error: PersistError) => {
          this.fallBackToMemory(error)
          return undefined
        })
        this.hasAnswer = true
        if (text === undefined && this.phase === 'loading') {
          if (syncs) this.fold.ledger = newLedger(shortId(), false)
          // The store is right as it is, so a failure here is one of saving.
          await this.seed().catch((cause) => this.fail(cause))
        }
        if (!this.fold.headerText && !this.error) await this.catchUp()
        if (syncs && this.lastBeforeErase === undefined) await this.signIn()
      } catch (cause) {
        throw this.failLoad(cause)
      }
      this.finishLoad(syncs)
    })
  }

  /** Queues an entry and starts to write it. Those that follow in the same tick are written together. */
  add(entry: LogEntry): void {
    if (!this.isActive) return
    this.outgoing.add(entry)
    if (!this.isGathering) {
      this.isGathering = true
      queueMicrotask(() => {
        this.isGathering = false
        this.writeSoon()
      })
      this.writeSoon()
    }
    this.owner.changed()
  }

  /** Resolves when all entries so far are in the log. Beyond the writes under way, it makes one attempt. */
  async flush(): Promise<void> {
    const { outgoing } = this
    const { last } = outgoing
    const isEarly = this.phase === 'loading'
    if (!this.isActive) this.refuse()
    if (!this.error) this.writeSoon()
    await this.lastTask
    if (this.phase === 'failed') this.refuse()
    // The load may have put entries of its own before or after those that were there.
    const target = isEarly ? outgoing.last : last
    while (outgoing.seen < target || this.fold.headerText === undefined) await this.attempt()
  }

  /** Folds what other tabs have written, and writes what is waiting. */
  attempt(): Promise<void> {
    return this.runSaving(async () => {
      if (this.phase !== 'open') this.refuse()
      await this.catchUp()
      this.outgoing.resend()
      const confirm = this.append()
      await confirm?.()
    })
  }

  /** Takes a hint that the storage may have changed. */
  look(): void {
    if (this.isLooking || this.phase === 'failed' || this.phase === 'closed') return
    this.isLooking = true
    void this.runSaving(async () => {
      this.isLooking = false
      if (this.phase === 'open' || (this.phase === 'outdated' && this.fold.headerText)) await this.catchUp()
    })
  }

  /** Runs `task`, which rewrites the storage, until it gives true, and then loads the result. */
  rewrite(task: () => Promise<boolean>, { erases = false, evenIfOutdated = false } = {}): Promise<void> {
    // Edits made from now on belong to the new epoch, so they wait for it.
    if (erases) this.lastBeforeErase = this.outgoing.last
    return this.run(async () => {
      try {
        let isDone = false
        while (!isDone) {
          const isRefused = this.phase === 'closed' || (this.phase === 'outdated' && !evenIfOutdated)
          if (isRefused) this.refuse()
          isDone = await task()
        }
        if (this.phase === 'failed') this.phase = 'open'
        if (this.phase !== 'outdated') this.error = undefined
        await this.catchUp()
      } catch (cause) {
        throw storageError(this.archive.name, cause, 'Try again')
      } finally {
        if (erases) this.lastBeforeErase = undefined
        this.writeSoon()
        this.owner.changed()
      }
    })
  }

  /** Stops at once. The promise waits for a compaction that is under way. */
  async close(): Promise<void> {
    clearTimeout(this.retryTimer)
    this.stop('closed', this.error)
    await this.compaction
    this.archive.connection.close()
  }

  /** Goes on in memory if the storage does not exist here. Any other error is thrown again. */
  private fallBackToMemory(error: PersistError): void {
    if (error.code !== 'unavailable') throw error
    this.unavailable = error
    this.useMemory()
  }

  /** Leaves `loading` for `failed` or `outdated`, and gives the error to throw. */
  private failLoad(cause: unknown): PersistError {
    const advice = 'Nothing was loaded, and nothing is saved. Reload to try again'
    const error = storageError(this.archive.name, cause, advice)
    if (this.phase === 'loading') this.stop(error.code === 'outdated' ? 'outdated' : 'failed', error)
    return error
  }

  /** Leaves `loading` for `open`, and writes the edits that were made meanwhile. */
  private finishLoad(syncs: boolean): void {
    if (this.phase !== 'loading') throw persistError('closed', this.archive.name)
    if (syncs && !this.fold.ledger && this.lastBeforeErase === undefined) {
      this.outgoing.addFirst({ ledger: this.firstLedger() })
    }
    this.phase = 'open'
    this.writeSoon()
    this.compactIfNeeded()
  }

  /** The ledger with which the stored data starts to sync. */
  private firstLedger(): Ledger {
    const { header, edited } = this.fold
    return newLedger(shortId(), !header.cleared || edited)
  }

  /**
   * After a log-out, starts to sync in a new epoch. The logged-out tabs write without reading first, and
   * only this keeps what they write from now on out of the next user's outbox.
   */
  private async signIn(): Promise<void> {
    while (this.phase === 'loading' && this.fold.header.detached && !this.fold.ledger) {
      const copy = this.copy()
      copy.ledger = this.firstLedger()
      copy.header = { ...copy.header, epoch: shortId(), continues: copy.header.epoch, detached: undefined }
      try {
        await this.archive.rewrite(copy, true)
      } catch {
        // A full disk must not stop the load. The ledger then goes through the log, where those tabs see it.
        return
      }
      await this.catchUp()
    }
  }

  /** Throws the reason why this tab does not write. */
  private refuse(): never {
    if (this.phase !== 'closed' && this.error) throw this.error
    throw persistError('closed', this.archive.name)
  }

  /** Starts a write now, unless writes are failing and one is being tried. */
  private writeSoon(): void {
    if (this.phase !== 'open' || this.lastBeforeErase !== undefined || this.outgoing.isEmpty) return
    if (this.error || !this.fold.headerText) {
      if (this.taskCount === 0) void this.attempt()
    } else {
      const confirm = this.append()
      if (confirm) void this.runSaving(confirm)
    }
  }

  /** Starts to append what is not on its way. The task that it gives folds the outcome. */
  private append(): (() => Promise<void>) | undefined {
    const { outgoing, archive } = this
    const texts = this.lastBeforeErase === undefined ? outgoing.send(this.fold.header) : []
    if (texts.length === 0) return undefined
    const { last } = outgoing
    // The async wrapper turns a storage's synchronous throw into a rejection.
    const appending = (async () => archive.connection.append(texts))()
    appending.then(
      () => archive.connection.post(),
      () => {},
    )
    return async () => {
      const lastPosition = await appending
      const start = lastPosition - texts.length
      if (this.phase !== 'open') return
      const { headerText, position } = this.fold
      // Without a gap, nobody else has written, and nothing needs reading.
      if (headerText && position > 0 && start === position) {
        const rows = texts.map((text, index) => [start + index + 1, text] as const)
        await this.take(rows, this.taskCount < BACKLOG)
      } else {
        await this.catchUp()
      }
      if (outgoing.seen >= last && this.phase === 'open') this.recover()
      if (this.taskCount < BACKLOG) this.compactIfNeeded()
    }
  }

  /** Starts to rewrite a long log as a shelf, in the background. */
  private compactIfNeeded(): void {
    const { fold } = this
    if (this.compaction || this.phase !== 'open' || !fold.headerText || !fold.needsCompaction) return
    const copy = this.copy()
    this.compaction = this.archive
      .rewrite(copy)
      .then(
        (done) => {
          if (done) fold.size = copy.size
          return this.runSaving(() => this.catchUp())
        },
        // Every edit is safe in the log, so this only has to be tried again, and not too soon.
        () => fold.postponeCompaction(),
      )
      .catch(() => {})
      .finally(() => {
        this.compaction = undefined
        // A burst of edits may have landed meanwhile.
        if (this.fold.headerText === copy.headerText) this.compactIfNeeded()
      })
  }

  /** Runs tasks one after another. */
  private run(task: () => Promise<void>): Promise<void> {
    this.taskCount++
    const result = this.lastTask.then(task).finally(() => {
      this.taskCount--
      // An entry may have been left to wait for this task. After an error, the retry writes it.
      if (this.taskCount === 0 && !this.error) this.writeSoon()
    })
    this.lastTask = result.catch(() => {})
    return result
  }

  /** Runs a task whose failure shows in the status, and is made good by trying again. */
  private runSaving(task: () => Promise<void>): Promise<void> {
    return this.run(async () => {
      try {
        await task()
      } catch (cause) {
        throw this.fail(cause)
      }
      if (this.outgoing.isEmpty && this.phase === 'open') this.recover()
    })
  }

  /** Enters the failing state, or the phase `outdated`, and gives the error to throw. */
  private fail(cause: unknown): PersistError {
    const error = storageError(this.archive.name, cause, 'Changes stay queued, and saving resumes by itself')
    if (!this.isActive) return error
    if (error.code === 'outdated') {
      this.stop('outdated', error)
      return error
    }
    // A failure that goes on keeps its first error, so that it is reported once.
    if (error.code !== this.error?.code) this.error = error
    this.outgoing.resend()
    this.scheduleRetry()
    this.owner.changed()
    return error
  }

  private scheduleRetry(): void {
    this.retryTimer ??= setTimeout(() => {
      this.retryTimer = undefined
      this.retryMs = Math.min(2 * this.retryMs, LAST_RETRY_MS)
      void this.attempt()
    }, this.retryMs)
  }

  /** Leaves the failing state. */
  private recover(): void {
    if (!this.error) return
    this.error = undefined
    this.retryMs = FIRST_RETRY_MS
    this.writeSoon()
    this.owner.changed()
  }
}
