import { when } from 'mobx'
import type { FileInfo, FileTransport } from '../persist/file-transport.js'
import type { Tab } from '../persist/tab.js'
import { PersistError } from '../store/errors.js'
import type { DeviceFiles, FileWithBytes } from './device-files.js'
import { Downloads } from './downloads.js'
import { jsonOfFile } from './file-info.js'
import { postFileMessage, type FileMessage } from './file-messages.js'
import type { OpenTabs } from './open-tabs.js'
import { QueuedReferences } from './queued-references.js'
import { serverTransport } from './server-transport.js'
import { isWaiting, queuedFiles, Uploads } from './uploads.js'

/** How long `sync.now()` and `clear()` wait for uploads. Edits must not wait for a large one. */
const UPLOAD_WAIT_MS = 1000

/** What the transfers need from its tab. */
interface RemoteHost {
  readonly tab: Tab
  readonly device: DeviceFiles
  readonly tabs: OpenTabs
  /** Stores a copy of a download. It never rejects. */
  readonly keep: (download: FileWithBytes) => Promise<void>
}

/** What carries the files of a tab's remote, if anything does. */
export function transportOf(tab: Tab): FileTransport | undefined {
  const { options, archive, log, ready } = tab
  const host = { name: archive.name, version: archive.version, ready, ledger: () => log.fold.ledger }
  return tab.link?.files ?? (options.remote && serverTransport(options.remote, host))
}

/** The uploads and downloads of one tab. */
export class RemoteFiles {
  readonly uploads: Uploads
  readonly downloads: Downloads
  private readonly queued = new QueuedReferences()
  private readonly lifetime = new AbortController()
  private leader: string | undefined
  private wasFailing = false

  constructor(
    private readonly host: RemoteHost,
    private readonly transport: FileTransport,
  ) {
    const checked = checkedTransport(transport)
    this.uploads = new Uploads({ ...host, transport: checked })
    this.downloads = new Downloads(checked, host.keep)
  }

  /** Follows the sync: the uploads move with its leader, and are tried again as soon as it recovers. */
  follow(): void {
    const { tab } = this.host
    const leader = tab.log.fold.ledger?.leader
    const isFailing = !!tab.link?.state.error
    if (this.wasFailing && !isFailing) this.uploads.hurry()
    this.wasFailing = isFailing
    this.renewPushed()
    if (leader === this.leader) return
    this.leader = leader
    this.uploads.forgetOthers()
    void this.uploads.refreshAndLook()
  }

  /** Acts on what another tab has posted. */
  hear({ upload, queue }: FileMessage): void {
    const { tab, device } = this.host
    const { uploads } = this
    if (upload) uploads.hear(upload)
    if (!queue) return
    const caughtUp = Promise.allSettled([tab.log.attempt(), device.refresh()])
    void caughtUp.then(() => (queue === 'now' ? uploads.hurry() : uploads.look()))
  }

  /** Has the uploading tab start at once, whatever its backoff, and waits as `settle` does. */
  async uploadNow(): Promise<void> {
    const { tab, device } = this.host
    if (![...device.notes.values()].some(isWaiting)) return
    this.uploads.hurry()
    postFileMessage(tab, { queue: 'now' })
    await this.settle()
  }

  /** Waits until the queued files are uploaded or have failed, but no longer than a moment. */
  async settle(): Promise<void> {
    const { tab, device } = this.host
    const { transfers } = this.uploads
    const queued = await queuedFiles(device, tab)
    const endings = new Map(queued.map(({ id }) => [id, transfers.endingsOf(id)]))
    const hasEnded = ({ id }: FileInfo) => {
      const note = device.notes.get(id)
      return !note || !!note.synced || !!note.refusal || transfers.endingsOf(id) !== endings.get(id)
    }
    await when(() => queued.every(hasEnded), { timeout: UPLOAD_WAIT_MS }).catch(() => {})
  }

  stop(): void {
    this.uploads.stop()
    this.downloads.stop()
    this.lifetime.abort()
  }

  /**
   * A file may go up long before the edit that refers to it, and the sync server deletes what nothing refers to.
   * So the leading tab offers it again after that edit, which costs one small request if the server has it.
   */
  private renewPushed(): void {
    const { log, link } = this.host.tab
    const { ledger } = log.fold
    // Another transport may send all of the file again.
    if (!ledger || link?.files) return
    const settled = this.queued.takeSettled(ledger.outbox)
    if (ledger.leader !== log.outgoing.tab) return
    // If storage fails, there is nothing to send.
    if (settled.length > 0) this.renew(settled).catch(() => {})
  }

  /** The files stay `synced` meanwhile. One that fails goes back to the queue of uploads. */
  private async renew(ids: readonly string[]): Promise<void> {
    const { device } = this.host
    const { signal } = this.lifetime
    for (const id of ids) {
      const note = device.notes.get(id)
      const blob = note?.synced ? await device.get(note) : undefined
      if (!note || !blob) continue
      try {
        await this.transport.upload(jsonOfFile(note), blob, { signal, onProgress() {} })
      } catch {
        if (signal.aborted) return
        await device.update([id], { synced: null })
        void this.uploads.look()
      }
    }
  }
}

/** A transport whose missing methods say what is wrong when they are called. */
function checkedTransport(transport: FileTransport): FileTransport {
  if (typeof transport.upload === 'function' && typeof transport.download === 'function') return transport
  const refuse = () =>
    Promise.reject(
      new PersistError('argument', "the remote's files must be { upload, download }, both functions"),
    )
  return { upload: refuse, download: refuse }
}
