/** A key that was deleted or moved, with the neighbours that it had. Null stands for an end of the map. */
export interface KeyDeparture {
  readonly key: string
  readonly previous: string | null
  readonly next: string | null
}

/** The order of a map's keys as a linked list, since a `Map` can neither name a neighbour nor move a key. */
export class KeyOrder {
  // The list is a ring, in which null joins the last key to the first.
  private readonly previousKeys = new Map<string | null, string | null>()
  private readonly nextKeys = new Map<string | null, string | null>()

  constructor(keys: Iterable<string>) {
    for (const key of keys) this.place(key, this.previous(null))
  }

  /** The key in front of a key. For null, it is the last one. */
  previous(key: string | null): string | null {
    return this.previousKeys.get(key) ?? null
  }

  /** Where a key is now. */
  departureOf(key: string): KeyDeparture {
    return { key, previous: this.previous(key), next: this.next(key) }
  }

  /** The key after which a departed key goes back. Its old neighbours may be gone. */
  anchorFor({ previous, next }: KeyDeparture): string | null {
    if (previous === null || this.nextKeys.has(previous)) return previous
    return this.previous(this.nextKeys.has(next) ? next : null)
  }

  /** Adds or moves a key, so that it follows `previous`. */
  place(key: string, previous: string | null): void {
    if (key === previous) return
    this.remove(key)
    this.connect(key, this.next(previous))
    this.connect(previous, key)
  }

  /** Takes a key out, if it is here. */
  remove(key: string): void {
    if (!this.nextKeys.has(key)) return
    this.connect(this.previous(key), this.next(key))
    this.previousKeys.delete(key)
    this.nextKeys.delete(key)
  }

  /** The keys in order. */
  keys(): string[] {
    const keys = []
    for (let key = this.next(null); key !== null; key = this.next(key)) keys.push(key)
    return keys
  }

  private next(key: string | null): string | null {
    return this.nextKeys.get(key) ?? null
  }

  private connect(left: string | null, right: string | null): void {
    this.nextKeys.set(left, right)
    this.previousKeys.set(right, left)
  }
}
