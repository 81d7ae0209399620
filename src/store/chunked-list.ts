import { spliceArray } from './arrays.js'

/** A chunk is made with up to this many items, and is split when it has more than twice as many. */
const CHUNK_SIZE = 256

/** A list kept in short arrays, so that inserting or removing an item anywhere does not move the rest. */
export class ChunkedList<T> {
  length = 0
  protected readonly chunks: T[][] = [[]]
  /** A Fenwick tree over the chunks' lengths. */
  private sums: number[] | undefined
  /** The chunk used last, and the position of its first item. */
  protected chunk = 0
  protected start = 0

  constructor(items: readonly T[] = []) {
    this.splice(0, 0, items)
  }

  /** The item at a position. */
  at(index: number): T | undefined {
    if (!(index >= 0 && index < this.length)) return undefined
    const items = this.locate(index)
    return items[index - this.start]
  }

  /** A copy of a range of items. */
  slice(start = 0, end = this.length): T[] {
    const items = new Array<T>(Math.max(Math.min(end, this.length) - start, 0))
    let index = Math.max(-start, 0)
    while (index < items.length) {
      const chunk = this.locate(start + index)
      const shift = start - this.start
      const stop = Math.min(chunk.length - shift, items.length)
      for (; index < stop; index++) items[index] = chunk[index + shift]
    }
    return items
  }

  /** Replaces a range of items. */
  splice(index: number, count: number, added: readonly T[]): void {
    const first = this.locate(index)
    const { chunks, chunk, sums } = this
    const offset = index - this.start
    const growth = added.length - count
    const size = first.length + growth
    this.length += growth
    const fitsInChunk = offset + count <= first.length && size > 0 && size <= 2 * CHUNK_SIZE
    if (fitsInChunk) {
      spliceArray(first, offset, count, added)
      if (!sums) return
      for (let slot = chunk + 1; slot < sums.length; slot += slot & -slot) sums[slot] += growth
      return
    }
    // The chunks that the range touches are joined, edited, and cut into equal pieces again.
    let end = chunk + 1
    const old = first.slice()
    while (old.length < offset + count) {
      old.push(...chunks[end])
      end++
    }
    const items = old.length === count ? added : old.slice(0, offset).concat(added, old.slice(offset + count))
    const pieceSize = Math.ceil(items.length / Math.ceil(items.length / CHUNK_SIZE))
    const pieces: T[][] = this.length === 0 ? [[]] : []
    for (let at = 0; at < items.length; at += pieceSize) pieces.push(items.slice(at, at + pieceSize))
    spliceArray(chunks, chunk, end - chunk, pieces)
    this.sums = undefined
    this.chunk = 0
    this.start = 0
  }

  /** Finds the chunk that has a position; the last one for the end of the list. */
  private locate(index: number): T[] {
    const { chunks } = this
    if (index < this.start || index >= this.start + chunks[this.chunk].length) {
      const sums = this.fenwick()
      this.chunk = 0
      this.start = 0
      for (let step = 1 << (31 - Math.clz32(chunks.length)); step > 0; step >>= 1) {
        const slot = this.chunk + step
        if (slot < chunks.length && this.start + sums[slot] <= index) {
          this.chunk = slot
          this.start += sums[slot]
        }
      }
    }
    return chunks[this.chunk]
  }

  /** The Fenwick tree, rebuilt if need be. Slot `n` sums the `n & -n` chunks that end with chunk `n - 1`. */
  protected fenwick(): number[] {
    if (this.sums) return this.sums
    const sums = [0].concat(this.chunks.map((items) => items.length))
    for (let slot = 1; slot < sums.length; slot++) {
      const parent = slot + (slot & -slot)
      if (parent < sums.length) sums[parent] += sums[slot]
    }
    this.sums = sums
    return sums
  }
}
