import { computed, reaction, runInAction, untracked } from 'mobx'
import { equalEnds, spliceArray } from '../../store/arrays.js'
import { LOOSE_ITEM } from '../../store/container.js'
import { currentWrite } from '../../store/current-write.js'
import { equalEntries } from '../../store/json.js'
import type { ListMirror } from '../../store/list-mirror.js'
import { ListNode } from '../../store/list-node.js'
import { ArrayAdapter } from '../../store/list-view.js'
import { isTracking } from '../../store/mobx-internals.js'
import type { StoreNode } from '../../store/store-node.js'
import type { TreeNode } from '../../store/tree-node.js'
import { collectionFor } from './find-collection.js'
import type { Link } from './link.js'
import { linkedRecords, pendingOf } from './pending-links.js'
import { idsIn, ReverseIndex, type IdList } from './reverse-index.js'

/** A list of links as an observable array of records. Editing it assigns the field. */
export class LinkList extends ArrayAdapter {
  private records: readonly object[] = []
  /** What the records were worked out from, so that reading item after item does that once. */
  private sources: unknown[] = []
  private readonly observedRecords = computed(() => this.resolve(), { equals: equalEntries })
  /** Tells those who `observe` the list of its changes. It is set while there are any. */
  private tellListeners: ((assigned?: boolean) => void) | undefined

  constructor(
    private readonly store: StoreNode,
    private readonly link: Link,
  ) {
    super(new ListNode({ itemAt: () => LOOSE_ITEM }, []))
  }

  override get owner(): TreeNode {
    const ids = this.store.value(this.link.field.index)
    return ids instanceof ListNode ? ids : this.store
  }

  override get(shown: unknown[], key: string | symbol): unknown {
    untracked(() => this.refresh())
    return super.get(shown, key)
  }

  override set(shown: unknown[], key: string | symbol, value: unknown): boolean {
    untracked(() => this.refresh())
    return super.set(shown, key, value)
  }

  override deleteProperty(shown: unknown[], key: string | symbol): boolean {
    untracked(() => this.refresh())
    return super.deleteProperty(shown, key)
  }

  override observe(): this {
    const tracked = isTracking() && !currentWrite.deferred ? this.observedRecords.get() : undefined
    untracked(() => this.refresh(tracked))
    return super.observe()
  }

  override mayFill(): boolean {
    return false
  }

  /** A link with two sides drops a record's second place, which would shift the indexes under a swap. */
  override mustWait(index: number, value: unknown): boolean {
    const isSet = !!this.link.other || this.link.traits.link !== 'linkTo'
    return isSet && this.records[index] !== value && this.records.includes(value as object)
  }

  /** Brings the array up to date. */
  refresh(known?: readonly object[]): void {
    const { store: owner, link, shown } = this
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
    const records = known ?? this.resolve()
    if (equalEntries(records, this.records)) return
    this.writer?.overtake()
    this.records = Object.freeze(records)
    spliceArray(shown, 0, shown.length, records)
  }

  /** A loop goes over the records as they were when it began, so it may unlink or delete them. */
  protected override reader(key: string | symbol): unknown {
    const method: unknown = Array.prototype[key as never]
    if (typeof method !== 'function' || key === 'constructor') return super.reader(key)
    this.observe()
    return method.bind(this.writer?.stage ? this.slice() : this.records)
  }

  /** The records also change from the other side, which only a reaction notices. It starts with a listener. */
  protected override createMirror(): ListMirror {
    const mirror = super.createMirror()
    const { listeners } = mirror
    listeners.push = (listener) => {
      if (!this.tellListeners) this.startFollowing(mirror)
      return Array.prototype.push.call(listeners, listener)
    }
    return mirror
  }

  /** Keeps MobX's array in step with the records, until it has no listeners left. */
  private startFollowing(mirror: ListMirror): void {
    const follow = (assigned?: boolean) => {
      this.refresh()
      const { head, tail } = equalEnds(mirror.array.slice(), this.records)
      mirror.follow(head, tail, this.records.slice(head, this.records.length - tail), assigned)
    }
    runInAction(follow)
    this.tellListeners = follow
    reaction(
      () => this.observedRecords.get(),
      (_records, _before, running) => {
        if (mirror.listeners.length > 0) return follow()
        running.dispose()
        this.tellListeners = undefined
      },
    )
  }

  private resolve(): readonly object[] {
    return linkedRecords(this.store, this.link).map(({ instance }) => instance)
  }

  protected override assign(
    index: number,
    count: number,
    inputs: readonly unknown[],
    assigned?: boolean,
  ): void {
    runInAction(() => {
      this.store.set(this.link.field.index, this.edited(index, count, inputs))
      this.refresh()
      this.tellListeners?.(assigned)
    })
  }

  /** The field's new value after a splice. */
  private edited(index: number, count: number, inputs: readonly unknown[]): unknown[] {
    const { store: owner, link } = this
    const { length } = this.records
    const next: unknown[] = [...this.records]
    spliceArray(next, index, count, inputs)
    // The ids of missing records do not show in the array, and stay between their neighbours.
    const present = new Set(linkedRecords(owner, link).map(({ id }) => id))
    let missing = 0
    idsIn(owner.value(link.field.index)).forEach((id, at) => {
      if (present.has(id)) return
      const shownBefore = at - missing
      const isAfterSplice = index < length && shownBefore >= index + count
      const place = isAfterSplice
        ? shownBefore - count + inputs.length
        : Math.min(shownBefore, index + inputs.length)
      next.splice(place + missing, 0, id)
      missing++
    })
    return next
  }
}
