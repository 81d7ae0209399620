import type { Change, ChangeList } from '../../document/index.js'
import { isForRemote } from './ledger.js'
import { parseRow, type LogEntry, type Header, type EntryRow } from './format.js'

/** A burst of change sets shares rows, which is much faster than a row for each. */
const ENTRIES_PER_ROW = 100

/** The entries of one tab that it has not seen in the log yet. They are numbered from 1. */
export class Outgoing {
  private entries: LogEntry[] = []
  /** The counter of the last entry that is done with. */
  seen = 0
  /** The counter of the last entry that was given to the storage. */
  private sent = 0
  /** The rows on their way, so that they need no parsing when they come back. */
  private readonly rows = new Map<string, EntryRow>()

  /** Set, before any entry is added, if the remote has only a part of the store: whether a change is for it. */
  keeps: ((change: Change) => boolean) | undefined
  /** How many of the entries are change sets, not counting those that are not for such a remote. */
  changeCount = 0
  /** The change sets that an extension holds back. The store shows them, on top of the entries. */
  held: readonly ChangeList[] = []

  constructor(readonly tab: string) {}

  /** The counter of the last entry. */
  get last(): number {
    return this.seen + this.entries.length
  }

  get isEmpty(): boolean {
    return this.entries.length === 0
  }

  /** Whether nothing is queued or held. */
  get isSaved(): boolean {
    return this.isEmpty && this.held.length === 0
  }

  /** Like `changeCount`, with those that are held. */
  get unsavedCount(): number {
    return this.changeCount + this.held.length
  }

  /** The change sets that are queued or held. */
  get changeSets(): ChangeList[] {
    return [...this.entries.flatMap(({ changes }) => (changes ? [changes] : [])), ...this.held]
  }

  add(entry: LogEntry): void {
    this.entries.push(entry)
    if (entry.changes && isForRemote(entry.changes, this.keeps)) this.changeCount++
  }

  /** Queues an entry that is no change set ahead of the others. Call it only while nothing has been sent. */
  addFirst(entry: LogEntry): void {
    this.entries.unshift(entry)
  }

  /** The rows for all entries that are not on their way. */
  send({ epoch, version }: Header): string[] {
    const { tab, seen } = this
    const texts = []
    for (let from = Math.max(this.sent, seen) + 1; from <= this.last; from += ENTRIES_PER_ROW) {
      const row = { epoch, version, tab, seen, from, entries: this.slice(from, ENTRIES_PER_ROW) }
      const text = JSON.stringify(row)
      texts.push(text)
      this.rows.set(text, row)
    }
    this.sent = this.last
    return texts
  }

  /** Makes the next `send` start from the first entry again. */
  resend(): void {
    this.sent = 0
    this.rows.clear()
  }

  /** Whether this tab has written a row and still has it, so that it needs no parsing. */
  has(text: string): boolean {
    // Looking a text up reads all of it, which takes long for a large row.
    return this.rows.size > 0 && this.rows.has(text)
  }

  /** Parses a row. This tab's own entries come back as the same objects, which spares the store a rebase. */
  parse(text: string, parsed?: EntryRow): EntryRow | undefined {
    const own = this.has(text) ? this.rows.get(text) : undefined
    if (own) this.rows.delete(text)
    const row = own ?? parsed ?? parseRow(text)
    if (row?.tab !== this.tab) return row
    const entries = row.entries.map((entry, index) => this.entries[this.indexOf(row.from + index)] ?? entry)
    return { ...row, entries }
  }

  /** Forgets the entries up to a counter. */
  settle(counter: number): void {
    if (counter <= this.seen) return
    const settled = this.entries.splice(0, counter - this.seen)
    for (const { changes } of settled) {
      if (changes && isForRemote(changes, this.keeps)) this.changeCount--
    }
    this.seen = counter
    if (this.isEmpty) this.rows.clear()
  }

  private slice(from: number, count: number): LogEntry[] {
    const start = this.indexOf(from)
    return this.entries.slice(start, start + count)
  }

  /** Where the entry with this counter is in `entries`. */
  private indexOf(counter: number): number {
    return counter - this.seen - 1
  }
}
