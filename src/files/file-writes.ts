import { observable, runInAction } from 'mobx'
import type { FileInfo } from '../persist/file-transport.js'
import { storageError } from '../persist/storage/errors.js'
import { PersistError } from '../store/errors.js'
import type { FileWithBytes } from './device-files.js'

/** Files up to this size that are attached together share a transaction. */
const SMALL_BYTES = 1_000_000

/** A file that this tab has to store. */
interface FileWrite {
  readonly file: FileInfo
  /** Gives the bytes. */
  readonly read: () => Blob | Promise<Blob>
  readonly onStored?: () => void
  /** The attempt that is under way. */
  attempt?: Promise<void>
}

/** What the writes need from their tab. */
interface WriteHost {
  readonly name: string
  put(entries: readonly FileWithBytes[]): Promise<void>
  /** An attempt has ended. `newError` is set if that begins a failure. */
  onSettled(newError?: PersistError): void
}

/** The files that a tab has been given and has not stored yet. */
export class FileWrites {
  private readonly writes = observable.map<string, FileWrite>(undefined, { deep: false })
  private readonly errors = observable.map<string, PersistError>(undefined, { deep: false })
  private readonly attempts = new Set<Promise<void>>()

  constructor(private readonly host: WriteHost) {}

  /** Whether a file is still to be stored. Observable. */
  has(id: string): boolean {
    return this.writes.has(id)
  }

  /** Why the last attempt to store a file failed. Observable. */
  errorOf(id: string): PersistError | undefined {
    return this.errors.get(id)
  }

  /** The bytes of a file that is not stored yet. */
  read(id: string): Blob | Promise<Blob> | undefined {
    return this.writes.get(id)?.read()
  }

  /** Queues a file. Nothing is stored before `attempt` is called for it. */
  add(write: FileWrite): void {
    runInAction(() => this.writes.set(write.file.id, write))
  }

  /** Gives up on the files that no edit waits for any longer. Their errors stay, for whoever still holds them. */
  keepOnly(ids: ReadonlySet<string>): void {
    runInAction(() => {
      for (const [id, write] of [...this.writes]) if (!ids.has(id) && !write.attempt) this.writes.delete(id)
    })
  }

  /** Starts to store files, unless that is under way. It resolves when those attempts have ended, and never rejects. */
  async attempt(ids: Iterable<string>): Promise<void> {
    const writes = [...ids].flatMap((id) => this.writes.get(id) ?? [])
    const idle = writes.filter((write) => !write.attempt)
    const small = new Set(idle.filter(({ file }) => file.size <= SMALL_BYTES && !this.errors.has(file.id)))
    if (small.size > 0) this.start([...small])
    for (const write of idle) if (!small.has(write)) this.start([write])
    await Promise.all(new Set(writes.flatMap((write) => write.attempt ?? [])))
  }

  /** Resolves when the attempts that are under way have ended. */
  async idle(): Promise<void> {
    await Promise.all(this.attempts)
  }

  private start(writes: readonly FileWrite[]): void {
    const attempt = this.store(writes).then((newErrors) => {
      this.attempts.delete(attempt)
      for (const write of writes) write.attempt = undefined
      for (const error of newErrors) this.host.onSettled(error)
      if (newErrors.length === 0) this.host.onSettled()
    })
    this.attempts.add(attempt)
    for (const write of writes) write.attempt = attempt
  }

  /** Stores files, and gives the errors of the failures that begin with this. */
  private async store(writes: readonly FileWrite[]): Promise<PersistError[]> {
    try {
      const entries = await Promise.all(writes.map(async ({ file, read }) => ({ file, blob: await read() })))
      await this.host.put(entries)
    } catch (cause) {
      if (writes.length === 1) return this.fail(writes[0].file, cause)
      // One file that does not fit must not cost the others.
      return (await Promise.all(writes.map((write) => this.store([write])))).flat()
    }
    runInAction(() => {
      for (const { file, onStored } of writes) {
        this.writes.delete(file.id)
        this.errors.delete(file.id)
        onStored?.()
      }
    })
    return []
  }

  private fail(file: FileInfo, cause: unknown): PersistError[] {
    const { code, message } = storageError(this.host.name, cause)
    if (this.errors.get(file.id)?.code === code) return []
    const error = new PersistError(code, `The file "${file.name}" is not saved: ${message}`, { cause })
    runInAction(() => this.errors.set(file.id, error))
    return [error]
  }
}
