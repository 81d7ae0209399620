import { _isComputingDerivation, compareShallow, computed, untracked } from 'mobx'
import { MUTATORS } from '../store/array-methods.js'
import { spliceArray } from '../store/arrays.js'
import { scope } from '../store/batch.js'
import { LOOSE_ITEM } from '../store/container.js'
import { equalEntries } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import { ArrayFace } from '../store/list-view.js'
import type { StoreNode } from '../store/store-node.js'
import { collectionFor } from './homes.js'
import type { Link } from './link.js'
import { linkedRecords, pendingOf } from './pending-links.js'
import { idsIn, ReverseIndex, type IdList } from './reverse-index.js'

/** A list of links as an observable array of records. Editing it assigns the field. */
export class LinkList extends ArrayFace {
  private records: readonly object[] = []
  /** What the records were worked out from, so that reading item after item does that once. */
  private sources: unknown[] = []
  private readonly observedRecords = computed(() => this.resolve(), { equals: compareShallow })

  constructor(
    private readonly owner: StoreNode,
    private readonly link: Link,
  ) {
    super(new ListNode({ itemAt: () => LOOSE_ITEM }, []))
    this.node.assign = (index, count, inputs) => this.edit(index, count, inputs)
  }

  override get(shown: unknown[], key: string | symbol): unknown {
    const tracked = _isComputingDerivation() && !scope.held ? this.observedRecords.get() : undefined
    return untracked(() => {
      this.refresh(tracked)
      // A loop goes over the records as they were when it began, so it may unlink or delete them.
      const method: unknown = Array.prototype[key as never]
      const reads = typeof method === 'function' && key !== 'constructor' && !MUTATORS.has(key)
      return reads ? (method.bind(this.records) as unknown) : super.get(shown, key)
    })
  }

  override set(shown: unknown[], key: string | symbol, value: unknown): boolean {
    untracked(() => this.refresh())
    return super.set(shown, key, value)
  }

  /** Brings the array up to date. */
  refresh(known?: readonly object[]): void {
    const { owner, link, shown } = this
    const collection = collectionFor(owner, link)
    const ids = owner.value(link.field.index) as IdList | undefined
    const sources = [
      collection,
      collection?.memberVersion,
      link.other && collection && ReverseIndex.of(collection, link.other).version,
      ids,
      ids?.version,
      pendingOf(owner, link),
      owner.parent,
    ]
    if (equalEntries(sources, this.sources)) return
    this.sources = sources
    this.records = Object.freeze(known ?? this.resolve())
    spliceArray(shown, 0, shown.length, this.records)
  }

  private resolve(): readonly object[] {
    return linkedRecords(this.owner, this.link).map(({ instance }) => instance)
  }

  private edit(index: number, count: number, inputs: readonly unknown[]): void {
    const { owner, link } = this
    const { length } = this.records
    const next: unknown[] = [...this.records]
    spliceArray(next, index, count, inputs)
    // The ids of missing records do not show in the array, and stay between their neighbours.
    const present = new Set(linkedRecords(owner, link).map(({ id }) => id))
    let missing = 0
    idsIn(owner.value(link.field.index)).forEach((id, at) => {
      if (present.has(id)) return
      const shownBefore = at - missing
      const follows = index < length && shownBefore >= index + count
      const place = follows
        ? shownBefore - count + inputs.length
        : Math.min(shownBefore, index + inputs.length)
      next.splice(place + missing++, 0, id)
    })
    owner.set(link.field.index, next)
    this.refresh()
  }
}
