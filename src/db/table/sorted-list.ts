import { firstWhere } from '../../store/arrays.js'
import { ChunkedList } from '../../store/chunked-list.js'
import { defined } from '../../store/invariant.js'

/** A chunked list whose owner keeps it in order. */
export class SortedList<T> extends ChunkedList<T> {
  /** The item at a position that is known to be in the list. */
  itemAt(position: number): T {
    return defined(this.at(position), 'a position in the list')
  }

  /** The position of the first item for which `isPast` holds, or the length. */
  search(isPast: (item: T) => boolean): number {
    const { chunks } = this
    this.chunk = firstWhere(chunks.length - 1, (chunk) => isPast(chunks[chunk][chunks[chunk].length - 1]))
    // The chunk starts at the sum of the lengths before it, which the Fenwick tree holds in parts.
    this.start = 0
    const sums = this.fenwick()
    for (let slot = this.chunk; slot > 0; slot -= slot & -slot) this.start += sums[slot]
    const items = chunks[this.chunk]
    return this.start + firstWhere(items.length, (offset) => isPast(items[offset]))
  }
}
