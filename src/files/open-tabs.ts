import { idleTimer, type Timer } from '../sync/waiting.js'
import type { DeviceFiles } from './device-files.js'

const HOUR_MS = 3_600_000
/** A day. */
export const DAY_MS = 24 * HOUR_MS
/** Without Web Locks, a tab counts as open for this long after it last said so. It may be frozen. */
const SILENCE_MS = 7 * DAY_MS

const PREFIX = 'tab:'

/** What a tab that knows about files stores of itself. */
export type TabNote = {
  /** Its id in the log. */
  readonly tab: string
  /** Its undo steps and drafts are no older than this. */
  readonly since: number
  /** When it last said that it is open, or 0 once it has closed. */
  readonly seen: number
  /** It holds a Web Lock for as long as it is open. */
  readonly locks: boolean
  readonly uploads: boolean
}

/** The tabs that have left a note. */
interface Tabs {
  readonly open: TabNote[]
  readonly closed: TabNote[]
}

const lockName = (tab: string) => `statekeep-files:${tab}`

/** The Web Locks of a page. Plain http has none. */
const pageLocks = () => (globalThis.document ? (navigator.locks as LockManager | undefined) : undefined)

/** Tells the other tabs that this one is open, and finds out which of them are. */
export class OpenTabs {
  private timer: Timer
  private unlock: (() => void) | undefined
  private isClosed = false
  private joining: Promise<void> | undefined

  constructor(
    private readonly device: DeviceFiles,
    private readonly own: Pick<TabNote, 'tab' | 'since' | 'uploads'>,
  ) {}

  /** Leaves this tab's note. It never rejects. */
  join(): Promise<void> {
    this.joining ??= this.lock().then(this.renew)
    return this.joining
  }

  async leave(): Promise<void> {
    this.isClosed = true
    await this.joining
    clearTimeout(this.timer)
    globalThis.removeEventListener?.('pagehide', this.onPageHide)
    if (this.joining) await this.write(0)
    this.unlock?.()
  }

  async list(): Promise<Tabs> {
    const notes = ((await this.device.storage?.list(PREFIX)) ?? []) as TabNote[]
    const locks = await pageLocks()
      ?.query()
      .catch(() => undefined)
    const isOpen = (note: TabNote) => {
      if (note.locks && locks) return !!locks.held?.some(({ name }) => name === lockName(note.tab))
      return note.tab === this.own.tab || Date.now() - note.seen < SILENCE_MS
    }
    return { open: notes.filter(isOpen), closed: notes.filter((note) => !isOpen(note)) }
  }

  /** Deletes the notes of tabs that have closed. */
  async remove(notes: readonly TabNote[]): Promise<void> {
    if (notes.length > 0) await this.device.storage?.delete(notes.map(({ tab }) => PREFIX + tab))
  }

  private lock(): Promise<void> {
    return new Promise((resolve) => {
      const hold = () =>
        new Promise<void>((unlock) => {
          this.unlock = unlock
          resolve()
        })
      const request = pageLocks()?.request(lockName(this.own.tab), hold)
      if (request) request.catch(() => resolve())
      else resolve()
    })
  }

  private readonly renew = async (): Promise<void> => {
    if (this.isClosed) return
    globalThis.addEventListener?.('pagehide', this.onPageHide)
    this.timer = idleTimer(() => void this.renew(), HOUR_MS)
    await this.write(Date.now())
  }

  /** A page that is kept for the back button still has its undo steps. */
  private readonly onPageHide = ({ persisted }: PageTransitionEvent): void => {
    if (!persisted && !this.unlock) void this.write(0)
  }

  private async write(seen: number): Promise<void> {
    const note: TabNote = { ...this.own, seen, locks: !!this.unlock }
    // On a full disk the tab goes without a note, and the others take it for one of an earlier release.
    await this.device.storage?.put([{ key: PREFIX + note.tab, note }]).catch(() => {})
  }
}
