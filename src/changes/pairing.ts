import { hasContent } from '../store/content.js'
import type { Value } from '../store/field.js'
import { equalPlain } from '../store/json.js'

/** Finds out, rule by rule, which item of an old list each item of a new one stands for. */
export class Pairing {
  /** For each item of the new list, its position in the old one, or -1. */
  readonly sources: number[]
  private readonly taken = new Set<number>()

  constructor(
    private readonly before: readonly Value[],
    private readonly after: readonly Value[],
  ) {
    this.sources = after.map(() => -1)
  }

  /** Pairs two positions, unless one of them has its partner already. */
  pair(source: number, target: number): void {
    if (this.sources[target] >= 0 || this.taken.has(source)) return
    this.sources[target] = source
    this.taken.add(source)
  }

  /** Pairs the remaining items that have the same position and pass a test. */
  byPosition(isSame: (old: Value, item: Value) => boolean): this {
    const count = Math.min(this.before.length, this.after.length)
    for (let at = 0; at < count; at++) {
      if (this.sources[at] < 0 && isSame(this.before[at], this.after[at])) this.pair(at, at)
    }
    return this
  }

  /** Pairs the remaining items that have the same key, in order. */
  byKey(keyOf: (item: Value) => unknown): this {
    if (this.taken.size === Math.min(this.before.length, this.after.length)) return this
    const waiting = new Map<unknown, number[]>()
    for (let source = this.before.length - 1; source >= 0; source--) {
      if (this.taken.has(source)) continue
      const key = keyOf(this.before[source])
      const sources = waiting.get(key) ?? []
      sources.push(source)
      waiting.set(key, sources)
    }
    this.after.forEach((item, target) => {
      const source = this.sources[target] < 0 ? waiting.get(keyOf(item))?.pop() : undefined
      if (source !== undefined) this.pair(source, target)
    })
    return this
  }

  /** Pairs the remaining items that are equal. The very same objects go first, which is cheaper. */
  byContent(): this {
    const samples = new Map<string, Value[]>()
    const sampleOf = (item: Value) => {
      const text = textOf(item)
      if (text === undefined) return item
      const alike = samples.get(text) ?? []
      samples.set(text, alike)
      const sample = alike.find((each) => equalPlain(each, item))
      if (!sample) alike.push(item)
      return sample ?? item
    }
    return this.byKey((item) => item).byKey(sampleOf)
  }
}

/** Text that equal dates, bytes and plain objects share. */
function textOf(item: Value): string | undefined {
  try {
    return hasContent(item) ? JSON.stringify(item) : undefined
  } catch {
    // What JSON cannot carry is equal only to itself.
    return undefined
  }
}
