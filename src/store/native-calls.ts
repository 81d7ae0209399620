import { warnOfReordering } from './array-methods.js'
import type { ArrayAdapter } from './list-view.js'

/** The number of writes of a method that ends by setting `length`. */
export const UNTIL_LENGTH = Infinity

/** These stand among the keys that an adapter was last asked for, for an `in` test and for a write. */
const TESTED = Symbol()
const WRITTEN = Symbol()

/** Items that were read one after the other, each after an `in` test. Only native methods read that way. */
interface Scan {
  /** What was read just before: it tells `splice` and `shift` from the others. */
  readonly opening: PropertyKey | undefined
  readonly first: number
  last: number
  count: number
}

/**
 * Recognizes `Array.prototype.splice.call(list, …)` and its like by their first write. A proxy is told
 * only of single reads and writes, but the language fixes their order for each method:
 *
 * | Method    | Before the first write                                           |
 * | --------- | ---------------------------------------------------------------- |
 * | `splice`  | `length`, `constructor`, a scan of what it removes and will move |
 * | `shift`   | `length`, item 0, a scan of item 1                               |
 * | `pop`     | `length`, the last item                                          |
 * | `unshift` | `length`, a scan of the last item                                |
 * | `reverse` | `length`, a scan of the first item and the last                  |
 * | `sort`    | `length`, a scan of all items                                    |
 */
export class NativeCalls {
  private scan: Scan | undefined

  constructor(private readonly adapter: ArrayAdapter) {}

  /** Whether nothing has read the list since its last write. */
  get followsWrite(): boolean {
    return this.adapter.lastKey === WRITTEN
  }

  /** Whether the last read was a native method's. */
  get followsScan(): boolean {
    return !!this.latestScan()
  }

  /** Called for `index in list`. */
  tested(index: number): void {
    const { adapter } = this
    const scan = this.latestScan()
    if (scan) {
      scan.last = index
      scan.count++
    } else {
      const opening = [adapter.earlierKey, adapter.lastKey].includes('length') ? adapter.lastKey : undefined
      this.scan = { opening, first: index, last: index, count: 1 }
    }
    adapter.noteKey(TESTED)
  }

  /** Called after each write. */
  wrote(): void {
    this.adapter.noteKey(WRITTEN)
  }

  /** How many writes a native method will make, if this is the first of one that moves items; else 0. */
  writesFrom(index: number, value: unknown): number {
    const scan = this.latestScan()
    if (!scan) return 0
    const { opening, first, last, count } = scan
    const { adapter } = this
    const { length } = adapter
    const isMove = index !== last && Object.is(value, adapter.slice(last, last + 1)[0])
    // The cases follow the table above: `splice`, `shift`, `unshift`, and then `sort` and `reverse`.
    if (opening === 'constructor') return isMove ? UNTIL_LENGTH : 0
    if (opening === 0) return isMove && last === 1 && index === 0 ? UNTIL_LENGTH : 0
    if (opening !== 'length' || last !== length - 1) return 0
    if (isMove && count === 1 && index >= length) return UNTIL_LENGTH
    if (index > 0 || first > 0 || length < 2) return 0
    const isSort = count === length && Array.prototype.includes.call(adapter.all(), value)
    if (!isSort && !(isMove && count === 2)) return 0
    warnOfReordering?.(adapter)
    // Reversing leaves the middle item alone.
    return isSort ? length : length - (length % 2)
  }

  /** Whether deleting this item is the first write of a `pop`, a `shift` or a `splice`. */
  isShortening(index: number): boolean {
    const { earlierKey, lastKey, length } = this.adapter
    const isPop = earlierKey === 'length' && lastKey === index
    return index === length - 1 && (isPop || this.latestScan()?.opening === 'constructor')
  }

  /** Whether a write may be the first of a `push`, or of a `splice` that moves nothing. */
  mayInsertAt(index: number): boolean {
    const { lastKey, length } = this.adapter
    const scan = this.latestScan()
    if (scan) return scan.opening === 'constructor' && scan.first === index
    return index === length && (lastKey === 'length' || lastKey === 'constructor')
  }

  /** The scan that the last read belongs to. */
  private latestScan(): Scan | undefined {
    const { earlierKey, lastKey } = this.adapter
    return earlierKey === TESTED && lastKey === this.scan?.last ? this.scan : undefined
  }
}
