import type { FileInfo, FileTransport } from '../persist/file-transport.js'
import { PersistError } from '../store/errors.js'
import { sleep } from '../sync/waiting.js'
import type { FileWithBytes } from './device-files.js'
import { jsonOfFile } from './file-info.js'
import { isBlob } from './stored-file.js'
import { transfer, transferError, Transfers } from './transfers.js'

/** A record usually arrives a moment before its file. These are the pauses before the file is asked for again. */
const NOT_YET_PAUSES_MS = [100, 200, 400, 800, 1500]

/** Fetches the files that the device lacks, each once however many ask for it. */
export class Downloads {
  readonly transfers = new Transfers()
  private readonly running = new Map<string, Promise<Blob>>()
  /** Each download has a signal of its own, since Node warns of one with many listeners. */
  private readonly controllers = new Set<AbortController>()
  private stopReason: PersistError | undefined

  /** `keep` stores a copy, and never rejects. */
  constructor(
    private readonly transport: FileTransport,
    private readonly keep: (download: FileWithBytes) => Promise<void>,
  ) {}

  /** With `waits`, a file that has not arrived is asked for again for a few seconds. */
  get(file: FileInfo, waits: boolean): Promise<Blob> {
    const { id } = file
    const download = this.running.get(id) ?? this.download(file, waits).finally(() => this.running.delete(id))
    this.running.set(id, download)
    return download
  }

  stop(): void {
    this.stopReason = new PersistError('detached', 'its store was cleared or disposed of, and syncs no more')
    for (const controller of this.controllers) controller.abort(this.stopReason)
    this.transfers.clear()
  }

  private async download(file: FileInfo, waits: boolean): Promise<Blob> {
    const controller = new AbortController()
    this.controllers.add(controller)
    if (this.stopReason) controller.abort(this.stopReason)
    try {
      const blob = await this.fetchWithRetries(file, waits ? NOT_YET_PAUSES_MS : [], controller.signal)
      await this.keep({ file, blob })
      this.transfers.end(file.id)
      return blob
    } catch (cause) {
      const error = transferError(file, 'downloaded', cause)
      // These need no remedy but time, so the status stays `remote`.
      const isTemporary = ['notFound', 'offline', 'detached'].includes(error.code)
      this.transfers.end(file.id, isTemporary ? undefined : error)
      throw error
    } finally {
      this.controllers.delete(controller)
    }
  }

  private async fetchWithRetries(
    file: FileInfo,
    pauses: readonly number[],
    signal: AbortSignal,
  ): Promise<Blob> {
    for (const pause of pauses) {
      try {
        return await this.fetch(file, signal)
      } catch (error) {
        if (!(error instanceof PersistError) || error.code !== 'notFound') throw error
        await sleep(pause, signal)
      }
    }
    return this.fetch(file, signal)
  }

  private async fetch(file: FileInfo, signal: AbortSignal): Promise<Blob> {
    const blob: unknown = await transfer(
      signal,
      (fraction) => this.transfers.advance(file.id, fraction),
      (options) => this.transport.download(jsonOfFile(file), options),
    )
    if (!isBlob(blob)) throw new PersistError('badResponse', 'download() must give a Blob')
    if (blob.size !== file.size) {
      throw new PersistError('badResponse', `the remote gave ${blob.size} bytes, not ${file.size}`)
    }
    return blob
  }
}
