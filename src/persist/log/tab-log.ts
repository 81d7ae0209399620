import type { PersistError } from '../../store/errors.js'
import { randomId, type Document } from '../document/index.js'
import { persistError, storageError } from '../errors.js'
import { memoryStorage } from '../storage/memory-storage.js'
import { newLedger } from '../sync/ledger.js'
import type { Archive } from './archive.js'
import { Fold } from './fold.js'
import { parseHeader, type Entry, type Header } from './format.js'
import { Outgoing } from './outgoing.js'

/** The live store's side of a tab. */
export interface LogOwner {
  /** Brings the store in line with the fold, and takes its `base` and `settled`. */
  show(): void
  /** The data was erased: nothing of it may stay in memory. `show` follows. */
  forget(): void
  /** A copy of the document that `show` has been given so far. */
  confirmed(): Document
  /** A row or chunk could not be used, and is kept apart. */
  setAside(): void
  /** The phase, the error or the queue may have changed. */
  changed(): void
}

const FIRST_RETRY_MS = 50
const LAST_RETRY_MS = 3000

/** One tab's part in the log: it writes the tab's entries, and folds everybody's. */
export class TabLog {
  /** Only an `open` tab writes. */
  phase: 'loading' | 'open' | 'failed' | 'outdated' | 'closed' = 'loading'
  /** Why loading failed, or why writing fails at present. */
  error: PersistError | undefined
  /** Set if the storage turned out not to exist, and memory stands in for it. */
  unavailable: PersistError | undefined
  fold: Fold
  readonly outgoing = new Outgoing(randomId())
  /** While this tab erases the data, the counter of its last entry from before. */
  private erasing: number | undefined
  private work: Promise<unknown> = Promise.resolve()
  private tasks = 0
  private compaction: Promise<unknown> | undefined
  private isGathering = false
  private isLooking = false
  private retry: ReturnType<typeof setTimeout> | undefined
  private retryMs = FIRST_RETRY_MS

  constructor(
    private readonly archive: Archive,
    private readonly owner: LogOwner,
  ) {
    this.fold = new Fold(archive.newHeader(), undefined)
  }

  /** Loads the stored state, or stores the present one. With `syncs`, the data gets a ledger. */
  load(syncs: boolean): Promise<void> {
    const { archive } = this
    return this.run(async () => {
      try {
        const text = await archive.readHeader().catch((error: PersistError) => {
          if (error.code !== 'unavailable') throw error
          this.unavailable = error
          archive.connection.close()
          archive.connection = memoryStorage().connect(archive.name, () => {})
          return undefined
        })
        if (text === undefined) {
          if (syncs) this.fold.ledger = newLedger(randomId(), false)
          // The store is right as it is, so a failure here is one of saving.
          await this.seed().catch((cause) => this.fail(cause))
        }
        if (!this.fold.text && !this.error) await this.catchUp()
      } catch (cause) {
        const error = storageError(
          archive.name,
          cause,
          'Nothing was loaded, and nothing is saved. Reload to try again',
        )
        if (this.phase === 'loading') this.stop(error.code === 'outdated' ? 'outdated' : 'failed', error)
        throw error
      }
      if (this.phase !== 'loading') throw persistError('closed', archive.name)
      const { ledger, header, edited } = this.fold
      if (syncs && !ledger && this.erasing === undefined) {
        this.outgoing.addFirst({ ledger: newLedger(randomId(), !!header.shelf || edited) })
      }
      this.phase = 'open'
      this.writeSoon()
      this.compactIfNeeded()
    })
  }

  /** Queues an entry and starts to write it. Those that follow in the same tick are written together. */
  add(entry: Entry): void {
    if (this.phase !== 'open' && this.phase !== 'loading') return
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
    if (this.phase !== 'open' && !isEarly) this.refuse()
    if (!this.error) this.writeSoon()
    await this.work
    if (this.phase === 'failed') this.refuse()
    // The load may have put entries of its own before or after those that were there.
    const target = isEarly ? outgoing.last : last
    while (outgoing.seen < target || this.fold.text === undefined) await this.attempt()
  }

  /** Folds what other tabs have written, and writes what is waiting. */
  attempt(): Promise<void> {
    return this.saving(async () => {
      if (this.phase !== 'open') this.refuse()
      await this.catchUp()
      this.outgoing.resend()
      await this.append()?.()
    })
  }

  /** Takes a hint that the storage may have changed. */
  look(): void {
    if (this.isLooking || this.phase === 'failed' || this.phase === 'closed') return
    this.isLooking = true
    void this.saving(async () => {
      this.isLooking = false
      if (this.phase === 'open' || (this.phase === 'outdated' && this.fold.text)) await this.catchUp()
    })
  }

  /** Runs `task`, which rewrites the storage, until it gives true, and then loads the result. */
  rewrite(task: () => Promise<boolean>, erases: boolean): Promise<void> {
    // Edits made from now on belong to the new epoch, so they wait for it.
    if (erases) this.erasing = this.outgoing.last
    return this.run(async () => {
      try {
        do if (this.phase === 'outdated' || this.phase === 'closed') this.refuse()
        while (!(await task()))
        if (this.phase === 'failed') this.phase = 'open'
        this.error = undefined
        await this.catchUp()
      } catch (cause) {
        throw storageError(this.archive.name, cause, 'Try again')
      } finally {
        if (erases) this.erasing = undefined
        this.writeSoon()
        this.owner.changed()
      }
    })
  }

  /** Stops at once. The promise waits for a compaction that is under way. */
  async close(): Promise<void> {
    this.stop('closed', this.error)
    await this.compaction
    this.archive.connection.close()
  }

  /** Folds all that is stored. It must run as a task. */
  async catchUp(): Promise<void> {
    const { archive } = this
    for (let mayCarry = true; this.phase !== 'closed';) {
      const { fold } = this
      const view = await archive.connection.read(fold.text ? fold.position : Infinity)
      if (view.header === undefined) {
        // The database was deleted under this tab. It stays so until there is something to save.
        fold.text &&= ''
        if (this.phase === 'outdated' || (fold.text === '' && this.outgoing.isEmpty)) return
        await this.seed()
        continue
      }
      const header = view.header === fold.text ? fold.header : parseHeader(view.header, archive.name)
      if (header.version > archive.version || this.phase === 'outdated') return this.retire(header)
      if (header.version < archive.version) {
        await archive.upgrade()
        continue
      }
      let { rows } = view
      if (fold.text && header.revision === fold.header.revision && header.through <= fold.position) {
        fold.follow(header, view.header)
      } else {
        const loaded = await archive.load(view.header)
        if (loaded?.[0].header.version !== archive.version) continue
        this.startEpoch(loaded[0].header)
        ;[this.fold, rows] = loaded
      }
      this.take(rows)
      if (this.fold.late.length === 0 || !mayCarry) return
      // If this fails, the rows stay, and the next look tries again.
      const copy = this.copy()
      mayCarry = await archive.rewrite(copy).then(
        (done) => (done && copy.damaged > this.fold.damaged && this.owner.setAside(), true),
        () => false,
      )
    }
  }

  /** A copy of the fold, with its document. */
  copy(): Fold {
    return this.fold.copyWith(this.fold.base?.fork() ?? this.owner.confirmed())
  }

  private refuse(): never {
    const closed = this.phase === 'closed'
    throw closed || !this.error ? persistError('closed', this.archive.name) : this.error
  }

  /** Starts a write now, unless writes are failing and one is being tried. */
  private writeSoon(): void {
    if (this.phase !== 'open' || this.erasing !== undefined || this.outgoing.isEmpty) return
    if (this.error || !this.fold.text) {
      if (this.tasks === 0) void this.attempt()
    } else {
      const confirm = this.append()
      if (confirm) void this.saving(confirm)
    }
  }

  /** Starts to append what is not on its way. The task that it gives folds the outcome. */
  private append(): (() => Promise<void>) | undefined {
    const { outgoing, archive } = this
    const texts = this.erasing === undefined ? outgoing.send(this.fold.header) : []
    if (texts.length === 0) return undefined
    const { last } = outgoing
    const appending = (async () => archive.connection.append(texts))()
    appending.then(
      () => archive.connection.post(),
      () => {},
    )
    return async () => {
      const start = (await appending) - texts.length
      if (this.phase !== 'open') return
      const { text, position } = this.fold
      // Without a gap, nobody else has written, and nothing needs reading.
      if (text && position > 0 && start === position) this.take(texts.map((row, at) => [start + at + 1, row]))
      else await this.catchUp()
      if (outgoing.seen >= last && this.phase === 'open') this.recover()
      this.compactIfNeeded()
    }
  }

  private take(rows: readonly (readonly [number, string])[]): void {
    if (this.phase === 'closed') return
    const known = this.fold.base ? 0 : this.fold.damaged
    this.fold.take(rows, this.outgoing.parse)
    this.outgoing.settle(this.fold.writers.get(this.outgoing.tab) ?? 0)
    this.owner.show()
    if (this.fold.damaged > known) this.owner.setAside()
  }

  /** Makes the present state the stored one, unless another tab is first. */
  private async seed(): Promise<void> {
    const copy = this.copy()
    copy.header = this.archive.newHeader(copy.header.epoch)
    copy.text = undefined
    copy.position = 0
    if (!(await this.archive.rewrite(copy))) return
    Object.assign(this.fold, { header: copy.header, text: copy.text, position: 0, size: copy.size })
    this.owner.show()
  }

  /** If the data has been erased, drops the edits that were made to the old data. */
  private startEpoch({ epoch }: Header): void {
    if (this.phase === 'loading' || epoch === this.fold.header.epoch) return
    this.outgoing.settle(this.erasing ?? this.outgoing.last)
    this.outgoing.resend()
    this.owner.forget()
  }

  /** Newer code has migrated the data. This tab writes the edits that it has, for that code to carry over. */
  private async retire(header: Header): Promise<void> {
    const { archive, outgoing } = this
    const error = persistError('outdated', archive.name)
    if (this.phase === 'loading') throw error
    if (header.epoch !== this.fold.header.epoch) {
      this.startEpoch(header)
      this.fold = archive.emptyFold({ ...this.fold.header, epoch: header.epoch })
      this.owner.show()
    }
    while (this.phase === 'open' && !outgoing.isEmpty) {
      const { last } = outgoing
      outgoing.resend()
      await archive.connection.append(outgoing.send(this.fold.header))
      archive.connection.post()
      outgoing.settle(last)
    }
    if (this.phase !== 'closed') this.stop('outdated', this.phase === 'open' ? error : this.error)
  }

  private compactIfNeeded(): void {
    const { fold } = this
    if (this.compaction || this.phase !== 'open' || !fold.text || !fold.needsCompaction) return
    const copy = this.copy()
    this.compaction = this.archive
      .rewrite(copy)
      .then(
        (done) => {
          if (done) fold.size = copy.size
          return this.saving(() => this.catchUp())
        },
        // Every edit is safe in the log, so this only has to be tried again, and not too soon.
        () => fold.postponeCompaction(),
      )
      .catch(() => {})
      .finally(() => {
        this.compaction = undefined
        // A burst of edits may have landed meanwhile.
        if (this.fold.text === copy.text) this.compactIfNeeded()
      })
  }

  /** Runs tasks one after another. */
  private run(task: () => Promise<void>): Promise<void> {
    this.tasks++
    const result = this.work.then(task).finally(() => this.tasks--)
    this.work = result.catch(() => {})
    return result
  }

  /** Runs a task whose failure shows in the status, and is made good by trying again. */
  private saving(task: () => Promise<void>): Promise<void> {
    return this.run(async () => {
      try {
        await task()
      } catch (cause) {
        throw this.fail(cause)
      }
      if (this.outgoing.isEmpty && this.phase === 'open') this.recover()
    })
  }

  private fail(cause: unknown): PersistError {
    const error = storageError(this.archive.name, cause, 'Changes stay queued, and saving resumes by itself')
    if (this.phase !== 'open' && this.phase !== 'loading') return error
    if (error.code === 'outdated') this.stop('outdated', error)
    else {
      if (error.code !== this.error?.code) this.error = error
      this.outgoing.resend()
      this.retry ??= setTimeout(() => {
        this.retry = undefined
        this.retryMs = Math.min(2 * this.retryMs, LAST_RETRY_MS)
        void this.attempt()
      }, this.retryMs)
      this.owner.changed()
    }
    return error
  }

  private recover(): void {
    if (!this.error) return
    this.error = undefined
    this.retryMs = FIRST_RETRY_MS
    this.writeSoon()
    this.owner.changed()
  }

  private stop(phase: TabLog['phase'], error: PersistError | undefined): void {
    clearTimeout(this.retry)
    this.retry = undefined
    this.phase = phase
    this.error = error
    this.owner.changed()
  }
}
