import { SortedList } from '../table/sorted-list.js'
import type { Compare, SortKey } from '../values/keys.js'
import type { Bucket } from './bucket.js'

/** A bucket's place in the order. The keys are kept apart, since the bucket may be collected. */
interface Slot {
  readonly keys: readonly SortKey[]
  readonly bucket: WeakRef<Bucket>
}

/**
 * The buckets of a grouping, in the order of their keys. It holds them weakly, so an empty bucket lasts only
 * while something else holds it, such as a user who has its group.
 */
export class BucketList {
  private slots = new SortedList<Slot>()
  /** The number of slots at which those of collected buckets are next taken out. */
  private sweepAt = 0

  /** It takes the comparison for each of a bucket's keys. */
  constructor(private readonly comparers: readonly Compare[]) {}

  /** The bucket with these keys, which may be empty. */
  find(keys: readonly SortKey[]): Bucket | undefined {
    const slot = this.slots.at(this.positionOf(keys))
    return slot && this.compare(slot, keys) === 0 ? slot.bucket.deref() : undefined
  }

  /** Adds a bucket whose keys no other has. */
  add(bucket: Bucket): void {
    const { keys } = bucket
    this.slots.splice(this.positionOf(keys), 0, [{ keys, bucket: new WeakRef(bucket) }])
    if (this.slots.length <= this.sweepAt) return
    this.slots = new SortedList(this.slots.slice().filter((slot) => slot.bucket.deref()))
    this.sweepAt = 2 * this.slots.length
  }

  /** The buckets that have rows. */
  withRows(): Bucket[] {
    const buckets = this.slots.slice().map(({ bucket }) => bucket.deref())
    return buckets.filter((bucket): bucket is Bucket => !!bucket?.rows.size)
  }

  private positionOf(keys: readonly SortKey[]): number {
    return this.slots.search((slot) => this.compare(slot, keys) >= 0)
  }

  private compare(slot: Slot, keys: readonly SortKey[]): number {
    for (let at = 0; at < keys.length; at++) {
      const order = this.comparers[at](slot.keys[at], keys[at])
      if (order) return order
    }
    return 0
  }
}
