// A change set names a file by its JSON only, and a draft or a clone makes a new `StoredFile` from that JSON.
// So the bytes of a file that is not stored yet are found here by id, for as long as some `StoredFile` has them.
import { observable, runInAction } from 'mobx'
import type { FileInfo } from '../persist/file-transport.js'
import type { FileStatus } from './stored-file.js'

/** The files of one call of `persist`. A `StoredFile` gets its status and its bytes from one of these. */
export interface FileRepository {
  statusOf(file: FileInfo): FileStatus
  progressOf(file: FileInfo): number
  errorOf(file: FileInfo): Error | undefined
  /** Whether it has the bytes of a file on this device. Observable. */
  has(id: string): boolean
  read(file: FileInfo): Promise<Blob>
}

const sources = new Map<string, WeakRef<Source>>()
const cleanUp = /* @__PURE__ */ new FinalizationRegistry<string>((id) => {
  if (!sources.get(id)?.deref()) sources.delete(id)
})

/** Where the bytes of a file can be had by a store that lacks them: in memory, or from another store. */
export class Source {
  private readonly repositoryBox = observable.box<FileRepository | undefined>(undefined, { deep: false })

  constructor(
    private readonly id: string,
    public blob?: Blob,
  ) {}

  /** The repository that has the bytes, or is storing them. Observable. */
  get repository(): FileRepository | undefined {
    return this.repositoryBox.get()
  }

  set repository(repository: FileRepository | undefined) {
    runInAction(() => this.repositoryBox.set(repository))
  }

  /** Lets `sourceOf` find it. */
  offer(): this {
    if (sourceOf(this.id) === this) return this
    sources.set(this.id, new WeakRef(this))
    cleanUp.register(this, this.id)
    return this
  }

  /** Lets go of the Blob, now that `repository` has stored it. A user's file may change on disk, unlike the stored copy. */
  settleIn(repository: FileRepository): void {
    this.blob = undefined
    this.repository = repository
    if (sourceOf(this.id) === this) sources.delete(this.id)
  }
}

/** The source that is on offer for a file. */
export function sourceOf(id: string): Source | undefined {
  return sources.get(id)?.deref()
}
