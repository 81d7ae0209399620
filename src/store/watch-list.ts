import { copyContent, matchesCopy, partsOf } from './content.js'

/** About how many items and properties one `scan` compares of the values that were not used lately. */
const SWEEP_BUDGET = 1000

interface Entry {
  readonly value: WeakRef<object>
  /** What the value contained when it was last looked at. */
  content: object
}

/**
 * The dates, bytes and plain values that users hold. Development looks here for changes made in place,
 * so that a flush need not go over the whole store.
 */
class WatchList {
  /** How many changes all scans have found. */
  changeCount = 0
  private readonly entries = new WeakMap<object, Entry>()
  /** The values that were read or assigned since the last scan. */
  private readonly recent = new Set<Entry>()
  /** All others. The one that has waited longest comes first. */
  private readonly waiting = new Set<Entry>()
  private readonly collected = new FinalizationRegistry<Entry>((entry) => this.drop(entry))
  /** What the sweep may still spend. After a large value it is negative for some scans. */
  private budget = 0

  /** Has the next scan look at a value. `content` is a copy of it. */
  add(value: object, content: object): void {
    let entry = this.entries.get(value)
    if (!entry) {
      entry = { value: new WeakRef(value), content }
      this.entries.set(value, entry)
      this.collected.register(value, entry, entry)
    }
    this.waiting.delete(entry)
    this.recent.add(entry)
  }

  /** Stops watching a value whose change has been saved. */
  delete(value: object): void {
    const entry = this.entries.get(value)
    if (!entry) return
    this.entries.delete(value)
    this.collected.unregister(entry)
    this.drop(entry)
  }

  /** Looks at all the values that were used lately, and at a few of the others in turn. */
  scan(): void {
    this.budget = Math.min(this.budget, 0) + SWEEP_BUDGET
    // An entry goes to the back once it is looked at, so the count is what ends a full round.
    let left = this.waiting.size
    for (const entry of this.waiting) {
      if (left === 0 || this.budget <= 0) break
      left--
      this.budget -= sizeOf(entry.content)
      this.inspect(entry)
    }
    for (const entry of this.recent) this.inspect(entry)
  }

  private inspect(entry: Entry): void {
    const value = entry.value.deref()
    this.drop(entry)
    if (!value) return
    this.waiting.add(entry)
    if (matchesCopy(value, entry.content)) return
    entry.content = copyContent(value, entry.content)
    this.changeCount++
  }

  private drop(entry: Entry): void {
    this.recent.delete(entry)
    this.waiting.delete(entry)
  }
}

function sizeOf(content: object): number {
  let size = 0
  for (const part of partsOf(content)) {
    size += 1 + (part instanceof Uint8Array || Array.isArray(part) ? part.length : Object.keys(part).length)
  }
  return size
}

/** The one watch list of all trees. It is absent from production builds. */
export const watchList = process.env.NODE_ENV === 'production' ? undefined : new WatchList()
