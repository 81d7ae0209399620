// In the uploading tab, each file of the queue is in one of these states:
//
//   waiting      It is started when fewer than `AT_ONCE` are running, the smallest first.
//   running      Success notes it as `synced`, and a final refusal as refused. Both take it out of the queue.
//                Any other failure leads to backing off. If it leaves the queue, it is aborted.
//   backing off  It is in `failures`, and waits again from `retryAt` on. `hurry` brings that forward.
//
// The sync's scheduler does not serve here: it runs one exchange at a time, with one backoff for all.
import { runInAction } from 'mobx'
import type { FileTransport } from '../persist/file-transport.js'
import type { Tab } from '../persist/tab.js'
import { PersistError } from '../store/errors.js'
import type { RemoteError } from '../sync/remote.js'
import { backoffMs, idleTimer, type Timer } from '../sync/waiting.js'
import type { DeviceFiles, FileNote } from './device-files.js'
import { jsonOfFile, missingFileError } from './file-info.js'
import { postFileMessage } from './file-messages.js'
import type { OpenTabs } from './open-tabs.js'
import { unreferenced } from './references.js'
import { transfer, transferError, Transfers, type UploadNews } from './transfers.js'

/** More than one, so that a large file does not hold up the small ones. */
const AT_ONCE = 3
/** How often the queue is looked at while nothing happens. Another tab's message may have been lost. */
const LOOK_EVERY_MS = 30_000
const SHORTEST_PAUSE_MS = 100

/** What the uploads need from their tab. */
interface UploadHost {
  readonly tab: Tab
  readonly device: DeviceFiles
  readonly tabs: OpenTabs
  readonly transport: FileTransport
}

/** The failed attempts at one file. */
interface Failures {
  readonly count: number
  /** When the next attempt is due. */
  retryAt: number
  /** The remote has asked for no attempt before this time. */
  readonly restUntil: number
}

/**
 * Uploads files, in one tab of a profile. The queue is the files on the device that the store refers to and that
 * the remote is not known to have, so it lasts across reloads with no list of its own.
 */
export class Uploads {
  readonly transfers = new Transfers()
  private readonly running = new Map<string, AbortController>()
  private readonly failures = new Map<string, Failures>()
  private waiting: FileNote[] = []
  private looking: Promise<void> | undefined
  private looksAgain = false
  private timer: Timer
  private isStopped = false

  constructor(private readonly host: UploadHost) {
    globalThis.addEventListener?.('online', this.hurry)
  }

  /** Brings the uploads in line with the queue. It never rejects. */
  look(): Promise<void> {
    this.looksAgain = true
    this.looking ??= this.lookUntilCurrent()
    return this.looking
  }

  /** Reads the device's notes again, and then does as `look`. */
  async refreshAndLook(): Promise<void> {
    await this.host.device.refresh().catch(() => {})
    await this.look()
  }

  /** Tries again at once, whatever the backoff, unless the remote has asked for a rest. */
  readonly hurry = (): void => {
    for (const failure of this.failures.values()) failure.retryAt = failure.restUntil
    void this.look()
  }

  /** Shows what the uploading tab reports. */
  hear({ id, progress, error }: UploadNews): void {
    if (this.running.has(id)) return
    if (progress === undefined) this.transfers.end(id, error && new PersistError(error.code, error.message))
    else this.transfers.advance(id, progress)
  }

  /** Forgets what another tab has reported, since it may have closed in the middle of an upload. */
  forgetOthers(): void {
    this.transfers.clear((id) => this.running.has(id) || this.failures.has(id))
  }

  stop(): void {
    this.isStopped = true
    clearTimeout(this.timer)
    globalThis.removeEventListener?.('online', this.hurry)
    this.take([])
    this.transfers.clear()
  }

  private async lookUntilCurrent(): Promise<void> {
    do {
      this.looksAgain = false
      // If storage fails, the next look tries again.
      await this.lookOnce().catch(() => {})
    } while (this.looksAgain && !this.isStopped)
    this.looking = undefined
    this.schedule()
  }

  private async lookOnce(): Promise<void> {
    const { device, tab } = this.host
    const hasWork = !this.isStopped && [...device.notes.values()].some(isWaiting)
    const queue = hasWork && (await this.isUploader()) ? await queuedFiles(device, tab) : []
    if (!this.isStopped) this.take(queue)
  }

  /** The tab that leads the sync uploads too. If that one runs an earlier release, the newest other tab does. */
  private async isUploader(): Promise<boolean> {
    const { fold, outgoing } = this.host.tab.log
    const leader = fold.ledger?.leader
    if (leader === undefined) return false
    if (leader === outgoing.tab) return true
    const { open, closed } = await this.host.tabs.list()
    if ([...open, ...closed].some(({ tab, uploads }) => tab === leader && uploads)) return false
    const [newest] = open.filter(({ uploads }) => uploads).sort((a, b) => b.since - a.since)
    return newest?.tab === outgoing.tab
  }

  /** Makes these files this tab's queue, and stops the uploads of any others. */
  private take(queue: FileNote[]): void {
    const ids = new Set(queue.map(({ id }) => id))
    for (const [id, controller] of this.running) if (!ids.has(id)) controller.abort()
    for (const id of this.failures.keys()) if (!ids.has(id)) this.failures.delete(id)
    this.waiting = queue.sort((a, b) => a.size - b.size)
    this.startNext()
  }

  private startNext(): void {
    const now = Date.now()
    for (const { id } of this.waiting) {
      if (this.running.size >= AT_ONCE) return
      const note = this.host.device.notes.get(id)
      const isDue = (this.failures.get(id)?.retryAt ?? 0) <= now
      if (note && isWaiting(note) && isDue && !this.running.has(id)) void this.upload(note)
    }
  }

  /** Sets the timer for the next retry, or else for the next regular look. */
  private schedule(): void {
    clearTimeout(this.timer)
    if (this.isStopped) return
    const now = Date.now()
    let delay = LOOK_EVERY_MS
    for (const [id, { retryAt }] of this.failures) {
      const canStart = !this.running.has(id) && (retryAt > now || this.running.size < AT_ONCE)
      if (canStart) delay = Math.min(delay, retryAt - now)
    }
    const isRetry = delay < LOOK_EVERY_MS
    const look = () => (isRetry ? this.look() : this.refreshAndLook())
    this.timer = idleTimer(() => void look(), Math.max(delay, SHORTEST_PAUSE_MS))
  }

  private async upload(note: FileNote): Promise<void> {
    const { device, transport } = this.host
    const { id } = note
    const controller = new AbortController()
    this.running.set(id, controller)
    const advance = (fraction: number) => {
      if (this.transfers.advance(id, fraction)) this.tell({ id, progress: fraction })
    }
    try {
      const blob = await device.get(note)
      if (!blob) throw missingFileError(note, 'so cannot be sent')
      await transfer(controller.signal, advance, (options) =>
        transport.upload(jsonOfFile(note), blob, options),
      )
      this.finish(id, { synced: Date.now() })
    } catch (cause) {
      if (controller.signal.aborted) this.end(id)
      else this.fail(note, cause)
    }
    this.running.delete(id)
    this.startNext()
    if (!this.looking) this.schedule()
  }

  /** Takes a file out of the queue. If the note cannot be written, the upload is merely repeated. */
  private finish(id: string, change: Partial<FileNote>): void {
    this.failures.delete(id)
    runInAction(() => {
      this.transfers.end(id)
      void this.host.device
        .update([id], change)
        .catch(() => {})
        .then(() => this.tell({ id }))
    })
  }

  private fail(note: FileNote, cause: unknown): void {
    const { id } = note
    const error = transferError(note, 'uploaded', cause)
    const { code, message } = error
    const isNew = code !== 'offline' && code !== this.transfers.errorOf(id)?.code
    if (code === 'rejected') {
      this.finish(id, { refusal: { code, message } })
    } else {
      const count = (this.failures.get(id)?.count ?? 0) + 1
      const restUntil = Date.now() + ((cause as Partial<RemoteError> | undefined)?.retryAfterMs ?? 0)
      this.failures.set(id, { count, restUntil, retryAt: restUntil + backoffMs(count) })
      this.end(id, code === 'offline' ? undefined : error)
    }
    if (isNew) this.host.tab.reporting.report(error)
  }

  private end(id: string, error?: PersistError): void {
    this.transfers.end(id, error)
    this.tell({ id, error: error && { code: error.code, message: error.message } })
  }

  private tell(upload: UploadNews): void {
    postFileMessage(this.host.tab, { upload })
  }
}

/** Whether the remote may lack a file, and may yet take it. */
export function isWaiting({ synced, refusal }: FileNote): boolean {
  return !synced && !refusal
}

/** The files that the store refers to, and that wait for the remote. */
export function queuedFiles(device: DeviceFiles, tab: Tab): Promise<FileNote[]> {
  return namedByStore([...device.notes.values()].filter(isWaiting), tab)
}

/** Those of some files that the store refers to. */
export async function namedByStore(notes: readonly FileNote[], tab: Tab): Promise<FileNote[]> {
  if (notes.length === 0) return []
  const unused = await unreferenced(
    notes.map(({ id }) => id),
    tab.live.binding.document.data,
  )
  return notes.filter(({ id }) => !unused.has(id))
}
