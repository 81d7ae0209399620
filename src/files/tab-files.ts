import { untracked } from 'mobx'
import type { ChangeList, Document } from '../document/index.js'
import type { TabExtension } from '../persist/extension.js'
import type { FileInfo } from '../persist/file-transport.js'
import type { Fold } from '../persist/log/fold.js'
import { storageError } from '../persist/storage/errors.js'
import type { Tab } from '../persist/tab.js'
import { PersistError } from '../store/errors.js'
import { getKey, type Json, type JsonObject } from '../store/json.js'
import { idleTimer } from '../sync/waiting.js'
import { readFiles, writeFiles } from './backup-files.js'
import { collect } from './collect.js'
import { DeviceFiles, type NoteNews } from './device-files.js'
import { FileAccess } from './file-access.js'
import { filesIn, filesWrittenBy, jsonOfFile } from './file-info.js'
import { FileWrites } from './file-writes.js'
import { HeldEdits } from './held-edits.js'
import { repositoryMarks, markStore, openMarks, type RepositoryMark } from './repositories.js'
import { DAY_MS, OpenTabs } from './open-tabs.js'
import { RemoteFiles, transportOf } from './remote-files.js'
import { sourceOf } from './sources.js'
import type { UploadNews } from './transfers.js'
import { isWaiting, queuedFiles } from './uploads.js'

/** How long `ready` waits for the list of files, which another tab's large write may hold up. */
const LIST_WAIT_MS = 500
/** How long `sync.now()` and `clear()` wait for uploads. Edits must not wait for a large one. */
const UPLOAD_WAIT_MS = 1000

/** What tabs post to each other under the key `files`. */
interface FileNews extends NoteNews {
  readonly upload?: UploadNews
  /** The log names a file that waits for the remote. With `now`, the backoff does not hold. */
  readonly queue?: 'grown' | 'now'
}

/** The files of one call of `persist`. It connects the log to the device's files and to the remote. */
export class TabFiles implements TabExtension {
  private readonly device: DeviceFiles
  private readonly writes: FileWrites
  private readonly held: HeldEdits
  private readonly access: FileAccess
  /** The marks that earlier calls have left on the store. */
  private readonly earlierMarks: readonly RepositoryMark[]
  private readonly mark: RepositoryMark
  private readonly unmark: () => void
  private tabs: OpenTabs | undefined
  /** The stored data as the store first showed it. It is kept until the first collection. */
  private first: Fold | undefined
  private listing: Promise<void> | undefined
  private collecting: Promise<unknown> | undefined
  /** The files that this tab has written references to. */
  private inUse = new Set<string>()
  private hasOpened = false
  private isClearing = false
  private hasWarned = false

  constructor(private readonly tab: Tab) {
    const { archive, live } = tab
    const { name } = archive
    this.device = new DeviceFiles(archive, (news) => this.tell(news))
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
    this.earlierMarks = repositoryMarks.all(live.node)
    this.mark = { repository: this.access, name, since: this.heldSince ?? Date.now() }
    this.unmark = markStore(live.node, this.mark)
  }

  get error(): PersistError | undefined {
    return untracked(() => this.held.error)
  }

  add(changes: ChangeList, label: string | undefined): void {
    const files = filesWrittenBy(changes)
    const unstored = files.length > 0 ? untracked(() => this.takeFiles(files)) : []
    this.held.add(changes, label, unstored)
    if (files.length > unstored.length) this.announceQueue()
  }

  async flush(): Promise<void> {
    if (this.tab.log.phase === 'loading') await this.tab.loadEnded
    await this.held.flush()
  }

  async seed(document: Document): Promise<void> {
    const unstored = this.takeFiles([...filesIn(document.data).values()])
    await this.writes.attempt(unstored)
    // Those that could not be stored are taken out of the stored state as soon as the log is open.
    const failed = unstored.filter((id) => this.writes.has(id))
    if (failed.length > 0) this.held.add([], undefined, failed)
  }

  async load(): Promise<void> {
    let timer
    const timeout = new Promise((resolve) => {
      timer = idleTimer(() => resolve(undefined), LIST_WAIT_MS)
    })
    await Promise.race([this.list(), timeout])
    clearTimeout(timer)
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
    const news = getKey(message, 'files') as FileNews | undefined
    if (!news) return
    this.device.take(news)
    const uploads = this.remote?.uploads
    if (news.upload) uploads?.hear(news.upload)
    if (!news.queue || !uploads) return
    void Promise.allSettled([this.tab.log.attempt(), this.device.refresh()]).then(() =>
      news.queue === 'now' ? uploads.hurry() : uploads.look(),
    )
  }

  async syncNow(): Promise<void> {
    await this.flush()
    await this.started()
    if (!this.remote || ![...this.device.notes.values()].some(isWaiting)) return
    this.remote.uploads.hurry()
    this.tell({ queue: 'now' })
    await this.remote.settle(UPLOAD_WAIT_MS)
  }

  async isUnsynced(): Promise<boolean> {
    // A remote that carries no files would never take them.
    if (this.tab.link && !this.remote) return false
    await this.device.refresh()
    await this.remote?.settle(UPLOAD_WAIT_MS)
    return (await queuedFiles(this.device, this.tab)).length > 0
  }

  async clear(erase: () => Promise<void>): Promise<void> {
    const { device, inUse } = this
    const resume = this.held.pause()
    this.isClearing = true
    this.inUse = new Set()
    try {
      await erase()
    } catch (error) {
      for (const id of inUse) this.inUse.add(id)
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
        (note) => note.epoch !== epoch && !this.inUse.has(note.id),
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
    this.inUse.clear()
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
    for (const { id } of files) this.inUse.add(id)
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

  /** If the store has held this name's data since an earlier call: since when. */
  private get heldSince(): number | undefined {
    const last = this.earlierMarks.at(-1)
    return last?.name === this.tab.archive.name ? last.since : undefined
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
    const tell = (upload: UploadNews) => this.tell({ upload })
    const keep = (file: FileInfo, blob: Blob) => this.put([{ file, blob }], Date.now()).catch(() => {})
    this.access.remote = new RemoteFiles({ tab, device, tabs, tell, keep }, transport)
    this.access.remote.follow()
  }

  private async collect(heldSince = this.heldSince): Promise<void> {
    const { tab, device, tabs, first } = this
    this.first = undefined
    if (!tabs) return
    await tabs.join()
    const isInUse = (id: string) => this.inUse.has(id)
    // If storage fails, the next load collects.
    await collect({ tab, device, tabs, first, heldSince, isInUse }).catch(() => {})
  }

  /** Notes that this tab refers to some files, and gives the ids of those whose bytes it has to store first. */
  private takeFiles(files: readonly FileInfo[]): string[] {
    for (const file of files) {
      this.inUse.add(file.id)
      if (this.device.notes.has(file.id)) this.reuse(file.id)
      else if (!this.writes.has(file.id)) this.queueWrite(file)
    }
    return files.map(({ id }) => id).filter((id) => this.writes.has(id))
  }

  /** A reference to a stored file is written again. The remote may have dropped the file since the last one went. */
  private reuse(id: string): void {
    const note = this.device.notes.get(id)
    if (!note) return
    // The sync server answers at once if it has the file. Another transport may send all of it again.
    const isCheap = !this.tab.link?.files
    const mayBeDropped = !!note.synced && (isCheap || Date.now() - note.synced > DAY_MS)
    if (!mayBeDropped && !note.unused && !note.refusal) return
    this.device.update([id], { synced: null, refusal: null, unused: null }).catch(() => {})
  }

  /** Queues the bytes of a file for storing, if memory or the storage of another name has them. */
  private queueWrite(file: FileInfo): void {
    const { access, mark } = this
    const source = sourceOf(file.id)
    const blob = source?.blob
    if (source && blob) {
      source.repository = access
      this.writes.add({ file, read: () => blob, onStored: () => source.settleIn(access) })
      return
    }
    const others = [...this.earlierMarks, ...openMarks()].filter(({ name }) => name !== mark.name)
    const other = source?.repository ?? others.find(({ repository }) => repository.has(file.id))?.repository
    if (!other || other === access) return
    this.writes.add({ file, read: () => other.read(file), onStored: () => source?.settleIn(access) })
  }

  private async put(entries: readonly { file: FileInfo; blob: Blob }[], synced?: number): Promise<void> {
    const { log } = this.tab
    // During a log-out, the epoch that a file belongs to is not known yet.
    const epoch = this.isClearing ? null : log.fold.header.epoch
    await this.device.put(
      entries.map(({ file, blob }) => ({
        note: { ...jsonOfFile(file), epoch, synced: synced ?? null },
        blob,
      })),
    )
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
        this.tell({ queue: 'grown' })
      },
      // The queue is looked at now and then anyway.
      () => {},
    )
  }

  private tell(news: FileNews): void {
    const { log, archive } = this.tab
    if (log.phase !== 'closed') archive.connection.post({ files: news as Json })
  }
}
