// A tab's files go through these states, in this order:
//
//   loading  The log is not shown yet. Edits that attach files are held, and nothing is read.
//   listing  `shown()` or `load()` has begun to read the device's notes. The transfers start when that ends.
//   open     The log is open: held edits go on, and unused bytes are collected, once.
//   closed   After `close()`. Files that the store still holds can be read, and nothing else runs.
//
// A log-out, here (`clear`) or in another tab (`forget`), stops the transfers for good and collects again.
import { untracked } from 'mobx'
import type { ChangeList, Document } from '../document/index.js'
import type { TabExtension } from '../persist/extension.js'
import type { Fold } from '../persist/log/fold.js'
import { storageError } from '../persist/storage/errors.js'
import type { Tab } from '../persist/tab.js'
import { waitAtMost } from '../persist/wait-at-most.js'
import { PersistError } from '../store/errors.js'
import type { Json, JsonObject } from '../store/json.js'
import { readFiles, writeFiles } from './backup-files.js'
import { collect } from './collect.js'
import { DeviceFiles, type FileWithBytes } from './device-files.js'
import { FileAccess } from './file-access.js'
import { filesIn, filesWrittenBy } from './file-info.js'
import { FileIntake } from './file-intake.js'
import { postFileMessage, readFileMessage } from './file-messages.js'
import { FileWrites } from './file-writes.js'
import { HeldEdits } from './held-edits.js'
import { OpenTabs } from './open-tabs.js'
import { RemoteFiles, transportOf } from './remote-files.js'
import { markStore, repositoryMarks, type RepositoryMark } from './repositories.js'
import { namedByStore } from './uploads.js'

/** How long `ready` waits for the list of files, which another tab's large write may hold up. */
const LIST_WAIT_MS = 500

/** The files of one call of `persist`. It connects the log to the device's files and to the remote. */
export class TabFiles implements TabExtension {
  private readonly device: DeviceFiles
  private readonly writes: FileWrites
  private readonly held: HeldEdits
  private readonly access: FileAccess
  private readonly intake: FileIntake
  /** If the store has held this name's data since an earlier call: since when. */
  private readonly heldSince: number | undefined
  private readonly mark: RepositoryMark
  private readonly unmark: () => void
  private tabs: OpenTabs | undefined
  /** The stored data as the store first showed it. It is kept until the first collection. */
  private first: Fold | undefined
  private listing: Promise<void> | undefined
  private collecting: Promise<unknown> | undefined
  private hasOpened = false
  private isClearing = false
  private hasWarned = false

  constructor(private readonly tab: Tab) {
    const { archive, live } = tab
    const { name } = archive
    this.device = new DeviceFiles(archive, (news) => postFileMessage(tab, news))
    this.writes = new FileWrites({
      name,
      put: (entries) => this.put(entries),
      onSettled: (error) => {
        this.held.release()
        if (error) tab.reporting.report(error)
      },
    })
    this.held = new HeldEdits(tab, this.writes, () => this.announceQueue())
    this.access = new FileAccess(tab, this.device, this.writes, () => this.started())
    const earlierMarks = repositoryMarks.all(live.node)
    const lastMark = earlierMarks.at(-1)
    this.heldSince = lastMark?.name === name ? lastMark.since : undefined
    this.mark = { repository: this.access, name, since: this.heldSince ?? Date.now() }
    this.intake = new FileIntake(tab, this.device, this.writes, this.mark, earlierMarks)
    this.unmark = markStore(live.node, this.mark)
  }

  get error(): PersistError | undefined {
    return untracked(() => this.held.error)
  }

  add(changes: ChangeList, label: string | undefined): void {
    const files = filesWrittenBy(changes)
    const unstored = files.length > 0 ? untracked(() => this.intake.take(files)) : []
    this.held.add(changes, label, unstored)
    if (files.length > unstored.length) this.announceQueue()
  }

  async flush(): Promise<void> {
    if (this.tab.log.phase === 'loading') await this.tab.loadEnded
    await this.held.flush()
  }

  async seed(document: Document): Promise<void> {
    const unstored = this.intake.take([...filesIn(document.data).values()])
    await this.writes.attempt(unstored)
    // Those that could not be stored are taken out of the stored state as soon as the log is open.
    const failed = unstored.filter((id) => this.writes.has(id))
    if (failed.length > 0) this.held.add([], undefined, failed)
  }

  load(): Promise<void> {
    return waitAtMost(LIST_WAIT_MS, this.list())
  }

  shown(): void {
    if (this.listing) return
    this.first = this.tab.log.copy()
    void this.list()
  }

  changed(): void {
    const { log } = this.tab
    if (log.phase === 'open' && !this.hasOpened) {
      this.hasOpened = true
      // The log is in the middle of a step.
      queueMicrotask(() => this.held.resume())
      this.collecting = this.list().then(() => this.collect())
    }
    if (log.isActive) untracked(() => this.remote?.follow())
    else this.remote?.uploads.stop()
  }

  hear(message: Json): void {
    const news = readFileMessage(message)
    if (!news) return
    this.device.take(news)
    this.remote?.hear(news)
  }

  async syncNow(): Promise<void> {
    await this.flush()
    await this.started()
    await this.remote?.uploadNow()
  }

  async isUnsynced(): Promise<boolean> {
    await this.device.refresh()
    await this.remote?.settle()
    // Of a file that the remote has refused, or cannot carry, this device has the only copy too.
    const onlyHere = [...this.device.notes.values()].filter(({ synced }) => !synced)
    return (await namedByStore(onlyHere, this.tab)).length > 0
  }

  async clear(erase: () => Promise<void>): Promise<void> {
    const { device, intake } = this
    const { inUse } = intake
    const resume = this.held.pause()
    this.isClearing = true
    intake.inUse = new Set()
    try {
      await erase()
    } catch (error) {
      for (const id of inUse) intake.inUse.add(id)
      throw error
    } finally {
      this.isClearing = false
      resume()
    }
    try {
      await this.writes.idle()
      await device.refresh()
      const { epoch } = this.tab.log.fold.header
      const old = [...device.notes.values()].filter(
        (note) => note.epoch !== epoch && !intake.inUse.has(note.id),
      )
      await device.delete(old.map(({ id }) => id))
    } catch (cause) {
      throw storageError(this.tab.archive.name, cause, 'The files are not erased yet. Try again')
    }
  }

  forget(): void {
    this.remote?.stop()
    this.held.drop()
    if (this.isClearing) return
    this.intake.inUse.clear()
    // The tab that erased the data may run an earlier release, which leaves the files.
    this.collecting = Promise.allSettled([this.collecting, this.writes.idle(), this.tab.log.attempt()])
      .then(() => this.device.refresh())
      .then(() => this.collect(0))
      .catch(() => {})
  }

  export(fold: Fold): Promise<JsonObject> {
    const { archive, reporting } = this.tab
    const files = [...filesIn(fold.visible().data).values()]
    return writeFiles(archive.name, files, (file) => this.access.read(file, false), reporting.warn)
  }

  async import(
    backup: Record<string, unknown>,
    document: Document,
    replace: () => Promise<void>,
  ): Promise<void> {
    const { archive, log } = this.tab
    const files = [...filesIn(document.data).values()]
    const entries = readFiles(archive.name, backup, files)
    // The log refuses, and says why.
    if (log.phase === 'closed' || log.phase === 'outdated') return replace()
    await this.held.flush()
    if (log.phase === 'open') await log.flush()
    for (const { id } of files) this.intake.inUse.add(id)
    try {
      if (entries.length > 0) await this.put(entries)
    } catch (cause) {
      throw storageError(archive.name, cause, 'Nothing was changed')
    }
    const resume = this.held.pause()
    try {
      await replace()
      // What is still held are files that could not be stored, for a state that is gone.
      this.held.drop()
    } finally {
      resume()
    }
    this.announceQueue()
  }

  async close(): Promise<void> {
    this.unmark()
    this.held.stop()
    this.remote?.stop()
    await this.collecting
    await this.tabs?.leave()
    this.device.storage?.close?.()
  }

  private get remote(): RemoteFiles | undefined {
    return untracked(() => this.access.remote)
  }

  /** Resolves once the tab knows its storage and its files, or has failed to load. */
  private async started(): Promise<void> {
    if (!this.listing) await this.tab.loadEnded
    await this.listing
  }

  /** Reads the list of files, once, and then starts the transfers. */
  private list(): Promise<void> {
    this.listing ??= this.start()
    return this.listing
  }

  private async start(): Promise<void> {
    const { tab, device } = this
    const transport = transportOf(tab)
    const tabs = new OpenTabs(device, {
      tab: tab.log.outgoing.tab,
      since: this.mark.since,
      uploads: !!transport,
    })
    this.tabs = tabs
    // A failure shows when a file is stored or read.
    await device.refresh().catch(() => {})
    if (!tab.log.isActive) return
    void tabs.join()
    if (!transport || tab.log.wasLoggedOut) return
    const keep = (entry: FileWithBytes) => this.put([entry], Date.now()).catch(() => {})
    this.access.remote = new RemoteFiles({ tab, device, tabs, keep }, transport)
    this.access.remote.follow()
  }

  private async collect(heldSince = this.heldSince): Promise<void> {
    const { tab, device, tabs, first } = this
    this.first = undefined
    if (!tabs) return
    await tabs.join()
    const isInUse = (id: string) => this.intake.inUse.has(id)
    // If storage fails, the next load collects.
    await collect({ tab, device, tabs, first, heldSince, isInUse }).catch(() => {})
  }

  /** Stores files on the device. `synced` is when the remote was known to have them. */
  private put(entries: readonly FileWithBytes[], synced: number | null = null): Promise<void> {
    // During a log-out, the epoch that a file belongs to is not known yet.
    const epoch = this.isClearing ? null : this.tab.log.fold.header.epoch
    return this.device.put(entries, { epoch, synced })
  }

  /** Has the uploading tab look at the queue, once the log has this tab's edits. */
  private announceQueue(): void {
    const { link, log, archive, reporting } = this.tab
    if (!link || log.wasLoggedOut || untracked(() => this.device.notes.size) === 0) return
    if (!this.hasWarned && !transportOf(this.tab)) {
      this.hasWarned = true
      const cause = 'the remote carries no files, so they stay on this device'
      const error = new PersistError(
        'filesUnsupported',
        `"${archive.name}": ${cause}. Give it files: { upload, download }`,
      )
      reporting.warn(error)
    }
    log.flush().then(
      () => {
        void this.remote?.uploads.look()
        postFileMessage(this.tab, { queue: 'grown' })
      },
      // The queue is looked at now and then anyway.
      () => {},
    )
  }
}
