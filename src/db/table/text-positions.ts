/**
 * Finds texts in a list that never changes. It is a hash table of positions, which for a long list takes a
 * fraction of the time and memory that a Map does.
 */
export class TextPositions {
  /** Whether no two of the texts are alike. Of those that are, the first is found. */
  readonly areDistinct: boolean = true
  /** One more than a position, or 0 for a free slot. At least half are free. */
  private readonly slots: Int32Array
  /** A seed of its own keeps anyone from choosing texts that collide. */
  private readonly seed = Math.floor(Math.random() * 2 ** 30)

  constructor(readonly texts: readonly string[]) {
    this.slots = new Int32Array(2 << (32 - Math.clz32(texts.length)))
    for (let position = 0; position < texts.length; position++) {
      const slot = this.slotOf(texts[position])
      if (this.slots[slot] > 0) this.areDistinct = false
      else this.slots[slot] = position + 1
    }
  }

  /** The position of a text, if it is in the list. */
  get(text: string): number | undefined {
    const found = this.slots[this.slotOf(text)]
    return found > 0 ? found - 1 : undefined
  }

  /** The slot that has a text, or else the free one that would get it. */
  private slotOf(text: string): number {
    const { slots, texts } = this
    let hash = this.seed
    for (let at = 0; at < text.length; at++) {
      hash = Math.imul(hash ^ text.charCodeAt(at), 0x5bd1e995)
      hash ^= hash >>> 15
    }
    const mask = slots.length - 1
    let slot = hash & mask
    while (slots[slot] > 0 && texts[slots[slot] - 1] !== text) slot = (slot + 1) & mask
    return slot
  }
}
