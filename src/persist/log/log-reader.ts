// The reading half of a tab's log, which also holds its phase. `TabLog` adds the writing half.
//
//   loading   The stored data is being read. Edits are queued.
//   open      The tab follows the storage and writes to it. No other phase appends edits.
//   failed    The load failed, so nothing is saved.
//   outdated  Newer code owns the data. The tab saves nothing, but still follows a log-out.
//   closed    It was disposed of. This is final.
//
//   loading → open      the load succeeds
//   loading → failed    the load fails
//   loading → outdated  the stored data is newer than this code
//   open    → outdated  another tab migrates the data; this one first hands over its queued edits
//   failed  → open      `clear()` or `import()` replaces the data
//   any     → closed    `close()`
//
// A log-out changes no phase. It starts a new epoch, and the tab drops what it held of the old one.
import { asPart, type Steps } from '../../db/values/steps.js'
import type { PersistError } from '../../store/errors.js'
import { shortId, type Document } from '../../document/index.js'
import { persistError } from '../storage/errors.js'
import { memoryStorage } from '../storage/memory-storage.js'
import type { StorageView } from '../storage/storage.js'
import type { Archive } from './archive.js'
import type { Fold } from './fold.js'
import { parseHeader, parseRowInSteps, type EntryRow, type Header } from './format.js'
import { Outgoing } from './outgoing.js'
import { nextTask, ROWS_PARSED, runInSlices, SHELF_PARSED, SHORT_TEXT } from './slices.js'

/** The states of a tab's log, as the top of this file describes them. */
type Phase = 'loading' | 'open' | 'failed' | 'outdated' | 'closed'

/** The callbacks through which a tab's log reaches its store. */
export interface LogOwner {
  /** Does what it can of showing a fold that has a `base`, and changes nothing that users see. */
  prepare(fold: Fold): Steps
  /** Brings the store in line with the fold, and takes its `base` and `settled`. */
  show(): void
  /** A fold is about to be the first stored state. */
  beforeSeed?(fold: Fold): Promise<void> | undefined
  /** Queues the change sets that are held back, as far as it can. */
  release?(): Promise<void> | undefined
  /** The data was erased: nothing of it may stay in memory. `show` follows. */
  forget(): void
  /** A copy of the document that `show` has been given so far. */
  confirmed(): Document
  /** A row or chunk could not be used, and is kept apart. */
  setAside(): void
  /** The phase, the error or the queue may have changed. */
  changed(): void
}

function lengthOf(rows: StorageView['rows']): number {
  return rows.reduce((sum, [, text]) => sum + text.length, 0)
}

function* parseRows(rows: StorageView['rows']): Steps<Map<number, EntryRow | undefined>> {
  const parsed = new Map<number, EntryRow | undefined>()
  const total = lengthOf(rows)
  let done = 0
  for (const [position, text] of rows) {
    parsed.set(position, yield* asPart(parseRowInSteps(text), done / total, (done + text.length) / total))
    done += text.length
    yield done / total
  }
  return parsed
}

/** Follows the storage through other tabs' edits, compactions, migrations and log-outs. */
export class LogReader {
  phase: Phase = 'loading'
  /** Why loading failed, or why writing fails at present. */
  error: PersistError | undefined
  /** Whether the data has been erased under this tab. */
  wasLoggedOut = false
  /** Set once the stored data is the next user's, and memory stands in for it. */
  displaced: PersistError | undefined
  /** What the stored data amounts to, as far as this tab has read it. */
  fold: Fold
  readonly outgoing = new Outgoing(shortId())
  /** While this tab erases the data, the counter of its last entry from before. */
  protected lastBeforeErase: number | undefined

  constructor(
    protected readonly archive: Archive,
    protected readonly owner: LogOwner,
  ) {
    this.fold = archive.unsavedFold()
  }

  /** Whether the tab takes edits: it is saving them, or will once it has loaded. */
  get isActive(): boolean {
    return this.phase === 'open' || this.phase === 'loading'
  }

  /** Folds all that is stored. Call it only from a task of `TabLog`, so that no two run at once. */
  async catchUp(): Promise<void> {
    const { archive } = this
    let mayCarry = true
    // Each step that rewrites the storage, or finds it rewritten, is followed by another read.
    while (this.phase !== 'closed') {
      const { fold } = this
      const view = await archive.connection.read(fold.headerText ? fold.position : Infinity)
      if (view.header === undefined) {
        // The database was deleted under this tab. It stays so until there is something to save.
        if (fold.headerText) fold.headerText = ''
        if (this.phase === 'outdated' || (fold.headerText === '' && this.outgoing.isEmpty)) return
        await this.seed()
        continue
      }
      const header = view.header === fold.headerText ? fold.header : parseHeader(view.header, archive.name)
      if (header.version > archive.version || this.phase === 'outdated') return this.becomeOutdated(header)
      if (header.version < archive.version) {
        await archive.upgrade()
        continue
      }
      const loaded = fold.canFollow(header) ? { fold, rows: view.rows } : await archive.load(view.header)
      if (loaded?.fold.header.version !== archive.version) continue
      const parsed = await this.parseIfLong(loaded.rows, loaded.fold)
      if (loaded.fold === fold) {
        fold.follow(header, view.header)
      } else {
        this.startEpoch(loaded.fold.header)
        this.fold = loaded.fold
      }
      await this.take(loaded.rows, true, parsed)
      if (this.fold.late.length === 0 || !mayCarry) return
      mayCarry = await this.storeLateEdits()
    }
  }

  /** A copy of the fold, with its document. */
  copy(): Fold {
    return this.fold.copyWith(this.fold.base?.fork() ?? this.owner.confirmed())
  }

  /** Whether a fold holds the data of someone who has signed in since this tab's user logged out. */
  isOfNextUser({ header, ledger }: Fold): boolean {
    if (!ledger) return false
    return this.wasLoggedOut || (!!this.fold.headerText && this.isLogOut(header))
  }

  /** Goes on with an empty storage that only this tab sees. */
  protected useMemory(): void {
    const { archive } = this
    archive.connection.close()
    archive.connection = memoryStorage().connect(archive.name, () => {})
  }

  /** Folds rows, and with `shows` brings the store in line. Only for a large new state does that wait. */
  protected async take(
    rows: StorageView['rows'],
    shows = true,
    parsed?: ReadonlyMap<number, EntryRow | undefined>,
  ): Promise<void> {
    if (this.phase === 'closed') return
    // A fold that still has its base was just loaded, so none of its damage has been reported.
    const reportedDamage = this.fold.base ? 0 : this.fold.damaged
    this.fold.handedOn ??= () => this.owner.confirmed()
    this.fold.take(rows, (text, position) => this.outgoing.parse(text, parsed?.get(position)))
    if (this.isOfNextUser(this.fold)) return this.giveWay()
    this.outgoing.settle(this.fold.writers.get(this.outgoing.tab) ?? 0)
    if (shows && this.fold.base && this.fold.size + lengthOf(rows) > SHORT_TEXT) {
      const steps = asPart(this.owner.prepare(this.fold), ROWS_PARSED, 1)
      await runInSlices(steps, this.archive.onProgress)
      // Showing, and what the app does on seeing it, gets a task of its own.
      await nextTask()
    }
    if (shows) this.owner.show()
    if (this.fold.damaged > reportedDamage) this.owner.setAside()
  }

  /** Parses rows in slices, if they are long. It gives them by their positions. */
  private async parseIfLong(rows: StorageView['rows'], { size }: Fold) {
    const unknown = rows.filter(([, text]) => !this.outgoing.has(text))
    if (lengthOf(unknown) <= SHORT_TEXT) return undefined
    const start = size > SHORT_TEXT ? SHELF_PARSED : 0
    return runInSlices(asPart(parseRows(unknown), start, ROWS_PARSED), this.archive.onProgress)
  }

  /** Makes the present state the stored one, unless another tab is first. */
  protected async seed(): Promise<void> {
    const copy = this.copy()
    copy.header = this.archive.newHeader(copy.header.epoch)
    copy.headerText = undefined
    copy.position = 0
    const preparing = this.owner.beforeSeed?.(copy)
    if (preparing) await preparing
    if (!(await this.archive.rewrite(copy))) return
    Object.assign(this.fold, {
      header: copy.header,
      headerText: copy.headerText,
      position: 0,
      size: copy.size,
    })
    this.owner.show()
  }

  /**
   * Migrates the edits that older tabs have handed over, by rewriting the storage. It gives false if that
   * fails. Their rows then stay, and the next look tries again.
   */
  private storeLateEdits(): Promise<boolean> {
    const copy = this.copy()
    return this.archive.rewrite(copy).then(
      (isStored) => {
        if (isStored && copy.damaged > this.fold.damaged) this.owner.setAside()
        return true
      },
      () => false,
    )
  }

  /** If the data has been erased, drops the edits that were made to the old data. */
  private startEpoch(header: Header): void {
    if (this.phase === 'loading' || header.epoch === this.fold.header.epoch) return
    this.outgoing.resend()
    if (!this.isLogOut(header)) return
    this.wasLoggedOut = true
    this.outgoing.settle(this.lastBeforeErase ?? this.outgoing.last)
    this.owner.forget()
  }

  /** Whether a header ends this tab's data. A sign-in does so only for the tabs that the log-out found open. */
  private isLogOut({ epoch, continues }: Header): boolean {
    const ownEpoch = this.fold.header.epoch
    if (epoch === ownEpoch) return false
    const isSignIn = continues === ownEpoch
    return !isSignIn || this.wasLoggedOut
  }

  /** Leaves the storage to the next user, so that this tab neither shows their data nor writes as them. */
  private giveWay(): void {
    this.displaced = persistError('detached', this.archive.name)
    this.useMemory()
    this.fold = this.archive.unsavedFold()
    this.outgoing.settle(this.outgoing.last)
    this.outgoing.resend()
    this.owner.forget()
    this.owner.changed()
  }

  /** Newer code has migrated the data. This tab writes the edits that it has, for that code to carry over. */
  private async becomeOutdated(header: Header): Promise<void> {
    const { archive, outgoing } = this
    const error = persistError('outdated', archive.name)
    if (this.phase === 'loading') throw error
    if (this.isLogOut(header)) {
      this.startEpoch(header)
      this.fold = archive.emptyFold({ ...this.fold.header, epoch: header.epoch })
      this.owner.show()
    }
    if (outgoing.held.length > 0) await this.owner.release?.()
    while (this.phase === 'open' && !outgoing.isEmpty) {
      const { last } = outgoing
      outgoing.resend()
      await archive.connection.append(outgoing.send({ ...this.fold.header, epoch: header.epoch }))
      archive.connection.post()
      outgoing.settle(last)
    }
    if (this.phase === 'closed') return
    this.stop('outdated', this.phase === 'open' ? error : this.error)
  }

  /** Enters a phase in which nothing is saved. */
  protected stop(phase: 'failed' | 'outdated' | 'closed', error: PersistError | undefined): void {
    this.phase = phase
    this.error = error
    this.owner.changed()
  }
}
