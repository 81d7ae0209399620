import { observable, runInAction } from 'mobx'
import type { FileInfo } from '../persist/file-transport.js'
import type { Archive } from '../persist/log/archive.js'
import { PersistError } from '../store/errors.js'
import type { JsonObject } from '../store/json.js'
import { blobsOf, type OpenBlobs } from './blob-storage.js'
import { isFileInfo, jsonOfFile } from './file-info.js'

/** An error in a form that can be stored and posted. */
export type ErrorText = { readonly code: string; readonly message: string }

/** What the device knows of a file whose bytes it has. docs/storage-format.md describes it. */
export type FileNote = { readonly [Key in keyof FileInfo]: FileInfo[Key] } & {
  /** The epoch of the data that it was stored for, if that was known. */
  readonly epoch?: string | null
  /** When the remote was last known to have it. */
  readonly synced?: number | null
  /** Why the remote will never take it. */
  readonly refusal?: ErrorText | null
  /** When it was first found that nothing refers to it. */
  readonly unused?: number | null
}

/** A file with its bytes. */
export interface FileWithBytes {
  readonly file: FileInfo
  readonly blob: Blob
}

/** What tabs tell each other about the files on the device. */
export interface NoteNews {
  readonly notes?: readonly FileNote[]
  readonly deleted?: readonly string[]
}

const PREFIX = 'file:'

/** The files of one name on this device, and one tab's observable list of them. */
export class DeviceFiles {
  readonly notes = observable.map<string, FileNote>(undefined, { deep: false })
  /** For each reading of the notes that is under way, the ids that have changed since it began. */
  private readonly readings = new Set<Set<string>>()

  constructor(
    private readonly archive: Archive,
    private readonly tell: (news: NoteNews) => void,
  ) {}

  /** It is looked up each time, since a tab changes to a connection in memory if IndexedDB is missing. */
  get storage(): OpenBlobs | undefined {
    return blobsOf(this.archive.connection)
  }

  /** Reads the notes again: all, or those whose ids start so. Messages from other tabs may get lost. */
  async refresh(idPrefix = ''): Promise<void> {
    const changed = new Set<string>()
    this.readings.add(changed)
    const listing = this.storage?.list(PREFIX + idPrefix)
    const listed = await listing?.finally(() => this.readings.delete(changed))
    this.readings.delete(changed)
    const notes = (listed ?? []).filter(isFileInfo) as FileNote[]
    const present = new Set(notes.map(({ id }) => id))
    const gone = idPrefix ? [] : [...this.notes.keys()].filter((id) => !present.has(id))
    this.take({
      notes: notes.filter(({ id }) => !changed.has(id)),
      deleted: gone.filter((id) => !changed.has(id)),
    })
  }

  /** Stores files, all or none. Each one's note gets these `details`. */
  async put(files: readonly FileWithBytes[], details: Pick<FileNote, 'epoch' | 'synced'>): Promise<void> {
    const { storage } = this
    if (!storage) {
      const remedy = 'Use indexedDBStorage() or memoryStorage(), or give its connections a "blobs" member'
      throw new PersistError('filesUnsupported', `the storage cannot keep files. ${remedy}`)
    }
    const entries = files.map(({ file, blob }) => ({
      key: PREFIX + file.id,
      note: { ...jsonOfFile(file), ...details },
      blob,
    }))
    await storage.put(entries)
    this.announce({ notes: entries.map(({ note }) => note) })
  }

  /** Changes the notes of some files. That shows at once. */
  async update(ids: readonly string[], change: Partial<FileNote>): Promise<void> {
    const notes = ids.flatMap((id) => this.notes.get(id) ?? []).map((note) => ({ ...note, ...change }))
    if (notes.length === 0) return
    this.take({ notes })
    await this.storage?.update(notes.map(({ id }) => ({ key: PREFIX + id, note: change as JsonObject })))
    this.announce({ notes: notes.flatMap(({ id }) => this.notes.get(id) ?? []) })
  }

  /** The bytes of a file, if the device has all of them. */
  async get({ id, size }: FileInfo): Promise<Blob | undefined> {
    const blob = await this.storage?.get(PREFIX + id)
    return blob?.size === size ? blob : undefined
  }

  async delete(ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return
    await this.storage?.delete(ids.map((id) => PREFIX + id))
    this.announce({ deleted: ids })
  }

  /** Brings the list in line with what this tab or another has stored. */
  take({ notes = [], deleted = [] }: NoteNews): void {
    runInAction(() => {
      for (const note of notes) this.notes.set(note.id, note)
      for (const id of deleted) this.notes.delete(id)
    })
    for (const changed of this.readings) {
      for (const id of [...deleted, ...notes.map((note) => note.id)]) changed.add(id)
    }
  }

  private announce(news: NoteNews): void {
    this.take(news)
    this.tell(news)
  }
}
