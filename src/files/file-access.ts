import { observable, runInAction } from 'mobx'
import type { FileInfo } from '../persist/file-transport.js'
import { storageError } from '../persist/storage/errors.js'
import type { Tab } from '../persist/tab.js'
import { PersistError } from '../store/errors.js'
import type { DeviceFiles } from './device-files.js'
import { missingFileError } from './file-info.js'
import type { FileWrites } from './file-writes.js'
import type { RemoteFiles } from './remote-files.js'
import type { FileRepository } from './sources.js'
import type { FileStatus } from './stored-file.js'

/** One tab's repository: it gives each `StoredFile` of the store its status, progress, error and bytes. */
export class FileAccess implements FileRepository {
  private readonly remoteBox = observable.box<RemoteFiles | undefined>(undefined, { deep: false })
  /** The files that were asked for, and that there is no way to get. */
  private readonly missing = observable.map<string, PersistError>(undefined, { deep: false })
  /** The error made for each stored refusal, so that `file.error` is the same object each time. */
  private readonly refusals = new WeakMap<object, PersistError>()

  /** `started` resolves once the tab has loaded. */
  constructor(
    private readonly tab: Tab,
    private readonly device: DeviceFiles,
    private readonly writes: FileWrites,
    private readonly started: () => Promise<void>,
  ) {}

  /** The transfers, once they have started. Observable. */
  get remote(): RemoteFiles | undefined {
    return this.remoteBox.get()
  }

  set remote(remote: RemoteFiles | undefined) {
    runInAction(() => this.remoteBox.set(remote))
  }

  has(id: string): boolean {
    return this.device.notes.has(id)
  }

  statusOf(file: FileInfo): FileStatus {
    const { id } = file
    const note = this.device.notes.get(id)
    if (this.errorOf(file)) return 'error'
    if (!note) return this.writes.has(id) ? 'local' : 'remote'
    if (note.synced) return 'synced'
    return this.remote?.uploads.transfers.progressOf(id) === undefined ? 'local' : 'uploading'
  }

  progressOf({ id }: FileInfo): number {
    const note = this.device.notes.get(id)
    if (note?.synced) return 1
    const direction = note ? this.remote?.uploads : this.remote?.downloads
    return direction?.transfers.progressOf(id) ?? 0
  }

  errorOf({ id }: FileInfo): PersistError | undefined {
    const note = this.device.notes.get(id)
    if (!note)
      return this.writes.errorOf(id) ?? this.remote?.downloads.transfers.errorOf(id) ?? this.missing.get(id)
    const { refusal, synced } = note
    if (!refusal) return synced ? undefined : this.remote?.uploads.transfers.errorOf(id)
    const error = this.refusals.get(refusal) ?? new PersistError(refusal.code, refusal.message)
    this.refusals.set(refusal, error)
    return error
  }

  /** With `waits`, a file that has not reached the remote yet is given a few seconds. */
  async read(file: FileInfo, waits = true): Promise<Blob> {
    const unstored = this.writes.read(file.id)
    if (unstored) return unstored
    if (!this.has(file.id)) await this.started()
    const blob = await this.device.get(file).catch((cause: unknown) => {
      throw storageError(this.tab.archive.name, cause, `The file "${file.name}" could not be read`)
    })
    if (blob) {
      // The message from the tab that stored it was lost.
      if (!this.has(file.id)) await this.device.refresh(file.id).catch(() => {})
      return blob
    }
    await this.started()
    if (this.remote) return this.remote.downloads.get(file, waits)
    const hasRemote = this.tab.link && !this.tab.log.wasLoggedOut
    const reason = hasRemote
      ? 'the remote carries no files. Give it files: { upload, download }'
      : 'there is no remote'
    const error = missingFileError(file, reason)
    runInAction(() => this.missing.set(file.id, error))
    throw error
  }
}
