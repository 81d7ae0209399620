/** How much the server keeps in memory. The least recently written documents go first. */
export interface CacheLimits {
  /** How many documents. The default is 100. */
  readonly documents?: number
  /** Their joint size in characters of JSON, 64 million by default. The last one written may be larger. */
  readonly size?: number
}

/** A bounded map that drops what was put in longest ago. */
export class Cache<T extends { dispose(): void }> {
  private readonly entries = new Map<string, { value: T; size: number }>()
  private size = 0

  constructor(private readonly limits: Required<CacheLimits>) {}

  /** Takes a value out. Whoever takes it puts it back or disposes of it. */
  take(key: string): T | undefined {
    const entry = this.entries.get(key)
    this.entries.delete(key)
    this.size -= entry?.size ?? 0
    return entry?.value
  }

  /** Keeps a value that is not in the cache, and makes room for it. */
  put(key: string, value: T, size: number): void {
    const { entries, limits } = this
    entries.set(key, { value, size })
    this.size += size
    for (const oldest of entries.keys()) {
      // The newest value stays even if it is over the limit on size by itself.
      const fitsSize = this.size <= limits.size || oldest === key
      if (fitsSize && entries.size <= limits.documents) break
      this.take(oldest)?.dispose()
    }
  }

  /** Disposes of every value. */
  clear(): void {
    for (const key of this.entries.keys()) this.take(key)?.dispose()
  }
}
