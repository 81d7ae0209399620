import { shortId } from '../../document/index.js'

/**
 * When a page goes away, the browser drops its transactions that still wait behind another. So the
 * rows that are not committed by then are left in localStorage, which writes at once, for the next
 * reader to append. That may repeat a row, which is harmless.
 */
export class LastRows {
  private readonly key: string
  private readonly unconfirmed = new Set<readonly string[]>()
  private readonly failed: (readonly string[])[] = []
  private isLeaving = false

  constructor(private readonly name: string) {
    this.key = `${name}\n${shortId()}`
    for (const type of ['pagehide', 'pageshow']) globalThis.addEventListener?.(type, this)
  }

  /** The browser calls this for `pagehide` and `pageshow`. */
  handleEvent({ type }: Event): void {
    this.isLeaving = type === 'pagehide'
    this.saveIfLeaving()
  }

  /** Looks after some rows until `appending` succeeds. If it fails, the next rows stand for them too. */
  watch(rows: readonly string[], appending: Promise<unknown>): void {
    for (const old of this.failed.splice(0)) this.unconfirmed.delete(old)
    this.unconfirmed.add(rows)
    appending.then(
      () => this.unconfirmed.delete(rows),
      () => this.failed.push(rows),
    )
    this.saveIfLeaving()
  }

  /** Appends the rows that pages have left. What cannot be appended now stays for the next time. */
  async collect(append: (rows: string[]) => Promise<unknown>): Promise<void> {
    // The localStorage of Node is not this page's.
    if (!globalThis.document) return
    try {
      for (const key of Object.keys(localStorage)) {
        const name = key.slice(0, key.lastIndexOf('\n'))
        if (name !== this.name) continue
        const text = localStorage.getItem(key)
        if (!text) continue
        await append(text.split('\n'))
        if (localStorage.getItem(key) === text) localStorage.removeItem(key)
      }
    } catch {
      // localStorage may be blocked, or the disk full.
    }
  }

  stop(): void {
    for (const type of ['pagehide', 'pageshow']) globalThis.removeEventListener?.(type, this)
  }

  /** If the page is going away, writes the unconfirmed rows to localStorage. */
  private saveIfLeaving(): void {
    if (!this.isLeaving || this.unconfirmed.size === 0) return
    try {
      // JSON text has no line breaks.
      localStorage.setItem(this.key, [...this.unconfirmed].flat().join('\n'))
    } catch {
      // Without room, the transactions are all there is.
    }
  }
}
