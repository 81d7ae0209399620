import type { PersistError } from '../../store/errors.js'
import { randomId, type Document } from '../../document/index.js'
import { persistError } from '../storage/errors.js'
import { memoryStorage } from '../storage/memory-storage.js'
import type { StorageView } from '../storage/storage.js'
import type { Archive } from './archive.js'
import type { Fold } from './fold.js'
import { parseHeader, type Header } from './format.js'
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

/** The reading half of a tab's log: it follows the storage through compactions, migrations and log-outs. */
export class LogReader {
  /** Only an `open` tab writes. */
  phase: 'loading' | 'open' | 'failed' | 'outdated' | 'closed' = 'loading'
  /** Why loading failed, or why writing fails at present. */
  error: PersistError | undefined
  /** Whether the data has been erased under this tab. */
  wasLoggedOut = false
  /** Set once the stored data is the next user's, and memory stands in for it. */
  displaced: PersistError | undefined
  fold: Fold
  readonly outgoing = new Outgoing(randomId())
  /** While this tab erases the data, the counter of its last entry from before. */
  protected lastBeforeErase: number | undefined

  constructor(
    protected readonly archive: Archive,
    protected readonly owner: LogOwner,
  ) {
    this.fold = archive.unsavedFold()
  }

  /** Folds all that is stored. It must run as a task. */
  async catchUp(): Promise<void> {
    const { archive } = this
    for (let mayCarry = true; this.phase !== 'closed';) {
      const { fold } = this
      const view = await archive.connection.read(fold.headerText ? fold.position : Infinity)
      if (view.header === undefined) {
        // The database was deleted under this tab. It stays so until there is something to save.
        fold.headerText &&= ''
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
      let { rows } = view
      if (fold.headerText && header.revision === fold.header.revision && header.through <= fold.position) {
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

  /** Whether a fold holds the data of someone who has signed in since this tab's user logged out. */
  isOfNextUser({ header, ledger }: Fold): boolean {
    return !!ledger && (this.wasLoggedOut || (!!this.fold.headerText && this.isLogOut(header)))
  }

  /** Goes on with an empty storage that only this tab sees. */
  protected useMemory(): void {
    const { archive } = this
    archive.connection.close()
    archive.connection = memoryStorage().connect(archive.name, () => {})
  }

  protected take(rows: StorageView['rows'], shows = true): void {
    if (this.phase === 'closed') return
    const known = this.fold.base ? 0 : this.fold.damaged
    this.fold.handedOn ??= () => this.owner.confirmed()
    this.fold.take(rows, this.outgoing.parse)
    if (this.isOfNextUser(this.fold)) return this.giveWay()
    this.outgoing.settle(this.fold.writers.get(this.outgoing.tab) ?? 0)
    if (shows) this.owner.show()
    if (this.fold.damaged > known) this.owner.setAside()
  }

  /** Makes the present state the stored one, unless another tab is first. */
  protected async seed(): Promise<void> {
    const copy = this.copy()
    copy.header = this.archive.newHeader(copy.header.epoch)
    copy.headerText = undefined
    copy.position = 0
    if (!(await this.archive.rewrite(copy))) return
    Object.assign(this.fold, { header: copy.header, headerText: copy.headerText, position: 0, size: copy.size })
    this.owner.show()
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
    const own = this.fold.header.epoch
    return epoch !== own && (continues !== own || this.wasLoggedOut)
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
    while (this.phase === 'open' && !outgoing.isEmpty) {
      const { last } = outgoing
      outgoing.resend()
      await archive.connection.append(outgoing.send({ ...this.fold.header, epoch: header.epoch }))
      archive.connection.post()
      outgoing.settle(last)
    }
    if (this.phase !== 'closed') this.stop('outdated', this.phase === 'open' ? error : this.error)
  }

  protected stop(phase: LogReader['phase'], error: PersistError | undefined): void {
    this.phase = phase
    this.error = error
    this.owner.changed()
  }
}
