import type { Change, PathStep } from '../document/change.js'
import { hash } from '../document/identity.js'
import type { Part } from '../document/part.js'
import { Deletions } from './deletions.js'
import { isSquashKey, isStoredText, numberFor, SEED, type StoredText } from './format.js'
import { splicesSince } from './splices-since.js'
import { applySplices } from './splices.js'
import type { TextSlot } from './text-slot.js'
import { UpdateLog } from './update-log.js'

const storedSlots = new WeakMap<TextSlot, StoredSlot>()

/** Keeps one text field in step with its place in a document, at a cost that grows with the new updates, not the text. */
export class StoredSlot {
  private log: UpdateLog | undefined
  /** The part of the document that `log` is known to equal. */
  private part: Part | undefined
  /** The keys that were read last, and the text before them. */
  private lastRead: { readonly keys: readonly string[]; readonly before: string } | undefined
  /** The time of the last squash that was made here. It has no effect if another's update comes first. */
  private squashedAt = -Infinity
  /** Whether the seed has been written for a state that is not loaded yet, which is needed only once. */
  private hasOffered = false
  private readonly deletions = new Deletions()

  private constructor(private readonly slot: TextSlot) {}

  /** The stored side of a slot. */
  static of(slot: TextSlot): StoredSlot {
    const stored = storedSlots.get(slot) ?? new StoredSlot(slot)
    storedSlots.set(slot, stored)
    return stored
  }

  /** The text that is stored now. It throws if a part cannot be read. */
  read(stored: StoredText): string {
    const { log, lastRead } = this
    this.part = undefined
    // A server takes a change set back to check its rules, and then applies it again.
    if (lastRead && log?.isAheadOf(stored, lastRead.keys)) return lastRead.before
    return this.follow(stored).text
  }

  /** The changes that make the field ready for an update, or that squash it. Neither changes its text. */
  prepare(before: string, path: PathStep[], part: Part | undefined, isOffered: boolean): Change[] {
    const log = this.logOf(part)
    // Of two devices that start from one string, the first makes it the seed, and the other finds that done.
    if (!part || !log) return [fill(path, { [SEED]: before }, part?.json())]
    if (isOffered && !this.hasOffered) {
      this.hasOffered = true
      const seed = (part.json() as StoredText)[SEED]
      // The state that is yet to be loaded may lack the field, or hold the plain value of this seed.
      const plainValues = seed ? [seed] : ['', null]
      return plainValues.map((over) => fill(path, { [SEED]: seed }, over))
    }
    if (!log.isSquashDue(this.squashedAt)) return []
    // It replaces exactly what it was made of, or nothing. So it neither drops an update nor keeps a rejected one.
    const { stored, time } = log.squash()
    this.squashedAt = time
    this.log = log.squashedTo(stored)
    this.part = undefined
    this.lastRead = undefined
    return [fill(path, stored, part.json())]
  }

  /** The change that stores an edit. There is none to give if the part holds no stored text. */
  encode(after: string, path: PathStep[], part: Part | undefined, lineage: object): Change[] | undefined {
    const log = this.logOf(part)
    if (!log) return undefined
    const { slot } = this
    // Devices that load the same text over the same seed make the same update, so it is there once.
    const client = slot.wasLoaded && log.isUnedited ? numberFor([log.text, after]) : undefined
    const signature = client === undefined ? undefined : { writer: client, client }
    const editor = { signature, lineage, deletions: this.deletions, isUndo: slot.wasUndone }
    const [key, value] = log.edit(slot.splicesBetween(log.text, after), after, editor)
    this.lastRead = undefined
    return [{ op: 'set', path: [...path, key], value }]
  }

  /** The log of a part, ready to be edited, if that holds a stored text which can be read. */
  private logOf(part: Part | undefined): UpdateLog | undefined {
    if (part && part === this.part && part.size === this.log?.size) return this.log
    const json = part?.json()
    if (!isStoredText(json)) return undefined
    try {
      const log = this.follow(json)
      log.requireReplica()
      this.part = part
      return log
    } catch {
      // As with any value that was set aside, an edit replaces it.
      return undefined
    }
  }

  /** Where an editor watches the field, its caret needs the real splices, which a diff can only guess. */
  private expectLatestUpdates(stored: StoredText, after: string): void {
    const { slot } = this
    if (!slot.onWrite || slot.text === after) return
    const splices = splicesSince(slot.text, stored)
    if (splices && applySplices(slot.text, splices) === after) slot.expect(slot.text, after, splices)
  }

  /** Brings the log in line with a stored text, by adding its new updates or else by reading it anew. */
  private follow(stored: StoredText): UpdateLog {
    const { log } = this
    const news = log?.newUpdatesIn(stored)
    if (log && news?.length === 0) return log
    // A log that has thrown halfway is not used again.
    this.log = undefined
    this.lastRead = undefined
    if (!log || !news) {
      this.log = new UpdateLog(stored)
      const hasNewSquash = Object.keys(stored).some((key) => isSquashKey(key) && !log?.has(key))
      if (!log || hasNewSquash) this.expectLatestUpdates(stored, this.log.text)
      return this.log
    }
    const before = log.text
    const splices = log.add(news)
    if (splices) this.slot.expect(before, log.text, splices)
    this.log = log
    this.lastRead = { keys: news.map(([key]) => key), before }
    return log
  }
}

/** The change that writes a stored text where there is nothing, or else just `old`. */
export function fill(path: readonly PathStep[], value: StoredText, old: unknown): Change {
  if (old === undefined) return { op: 'fill', path, value }
  return { op: 'fill', path, value, over: hash(old) }
}
