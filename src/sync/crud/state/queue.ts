// The engine settles the outbox from its start, in whole change sets. A REST API takes one record at a time.
// So an entry settles every change set up to the last one that it touches, and queues again, as `merged`,
// what is left of them. Code that knows nothing of this remote folds such an entry to the same state.
import { nameOf, type Change } from '../../../document/change.js'
import type { PendingChangeSet, RequeuedChangeSet } from '../../../persist/log/ledger.js'
import type { Issue } from '../../../store/errors.js'
import type { Model, Resource } from '../model/model.js'

/** What this remote notes on a change set in the outbox. */
export interface Marks {
  /** It adds records that were there before the remote: the user's `stored` data, or the app's `sample`. */
  readonly adopts?: 'stored' | 'sample'
  /** The backend has refused it. It stands first in the outbox, and the next entry rejects it. */
  readonly refusal?: readonly Issue[]
}

/** A change set of the outbox, or a new one, which has no counter. */
export type QueuedSet = Omit<PendingChangeSet, 'counter'> & Marks & { readonly counter?: number }

/** One queued change. Edit it through its queue. */
export interface QueueItem {
  readonly set: QueuedSet
  /** It is gone once the change is settled. */
  change: Change | undefined
}

/** An item that is still queued. */
export type PendingItem = QueueItem & { change: Change }

/** Names one record. `id` is its hidden id. */
export interface RecordRef {
  readonly resource: Resource
  readonly id: string
}

/** The record that a change is in, if that is one of a resource. */
export function recordAt(model: Model, path: Change['path']): RecordRef | undefined {
  const resource = path.length > 1 ? model.resourceAt(path) : undefined
  return resource && { resource, id: nameOf(path[1]) }
}

/** The full id of a record or a key, such as `issues/42`, to use in a set or a map. */
export function fullIdOf(collection: { readonly name: string }, id: string): string {
  return `${collection.name}/${id}`
}

function isPending(item: QueueItem): item is PendingItem {
  return !!item.change
}

/** The outbox change by change, while one entry is being made. */
export class Queue {
  private readonly front = new Map<QueuedSet, QueueItem[]>()
  private readonly outbox = new Map<QueuedSet, QueueItem[]>()
  private readonly touched = new Set<QueuedSet>()
  /** For a new change set: the counters of those that it has taken its changes from. */
  private readonly sources = new Map<QueuedSet, number[]>()
  private byRecord: Map<string, { record: RecordRef; items: QueueItem[] }> | undefined

  constructor(
    private readonly model: Model,
    outbox: readonly QueuedSet[],
  ) {
    for (const set of outbox) this.outbox.set(set, itemsFor(set, set.changes))
  }

  /** The change sets in order, each with what is left of it. */
  sets(): (readonly [QueuedSet, PendingItem[]])[] {
    return [...this.front, ...this.outbox].map(([set, items]) => [set, items.filter(isPending)])
  }

  /** All that is queued, in order. */
  items(): PendingItem[] {
    return this.sets().flatMap(([, items]) => items)
  }

  /** The records that have queued changes, in the order of their first. */
  records(): RecordRef[] {
    return [...this.index().values()].filter(({ items }) => items.some(isPending)).map(({ record }) => record)
  }

  /** The records that `addInFront` was given changes for. */
  recordsInFront(): RecordRef[] {
    return [...this.front.keys()].flatMap(({ changes }) =>
      changes.flatMap(({ path }) => recordAt(this.model, path) ?? []),
    )
  }

  /** The queued changes of a record, in order. */
  itemsOf({ resource, id }: RecordRef): PendingItem[] {
    return this.index().get(fullIdOf(resource, id))?.items.filter(isPending) ?? []
  }

  /** Whether a change set differs from what the outbox has. */
  isTouched(set: QueuedSet): boolean {
    return this.touched.has(set)
  }

  /** Puts another change to the same record in place of one. */
  rewrite(item: QueueItem, change: Change): void {
    if (change === item.change) return
    item.change = change
    this.touched.add(item.set)
  }

  /** Gives a change set of the outbox other changes. */
  rewriteSet(set: QueuedSet, changes: readonly Change[]): void {
    this.outbox.set(set, itemsFor(set, changes))
    this.touched.add(set)
    this.byRecord = undefined
  }

  /** Takes changes out. */
  drop(items: readonly QueueItem[]): void {
    for (const item of items) {
      item.change = undefined
      this.touched.add(item.set)
    }
  }

  /** Takes a whole change set out. */
  dropSet(set: QueuedSet): void {
    this.drop(this.outbox.get(set) ?? [])
    this.touched.add(set)
  }

  /** Adds a change set ahead of the outbox. */
  addInFront(set: QueuedSet): void {
    this.front.set(set, itemsFor(set, set.changes))
    this.byRecord = undefined
  }

  /** Moves changes into a change set of their own, which the next entry rejects. */
  refuse(items: readonly PendingItem[], refusal: readonly Issue[]): void {
    if (items.length === 0) return
    const label = items.findLast(({ set }) => set.label)?.set.label
    const changes = items.map(({ change }) => change)
    const counters = items.flatMap(({ set }) => set.counter ?? [])
    this.sources.set({ changes, label, tab: items[0].set.tab, refusal }, [...new Set(counters)])
    this.drop(items)
  }

  /** Whether changes wait to be rejected by the next entry. */
  get hasRefusals(): boolean {
    return this.sources.size > 0
  }

  /** The last counter that the entry settles, and the change sets that it queues in front of the rest. */
  result(): { counter: number; merged: RequeuedChangeSet[] } {
    const counter = [...this.outbox.keys()].findLast((set) => this.touched.has(set))?.counter ?? 0
    const merged: RequeuedChangeSet[] = [...this.sources].map(([set, parts]) => ({ ...set, parts }))
    for (const [{ counter: own, ...set }, items] of this.sets()) {
      if (own !== undefined && own > counter) break
      const changes = items.map(({ change }) => change)
      if (changes.length > 0) merged.push({ ...set, changes, parts: own === undefined ? [] : [own] })
    }
    return { counter, merged }
  }

  private index(): Map<string, { record: RecordRef; items: QueueItem[] }> {
    if (this.byRecord) return this.byRecord
    this.byRecord = new Map()
    for (const item of this.items()) {
      const record = recordAt(this.model, item.change.path)
      if (!record) continue
      const fullId = fullIdOf(record.resource, record.id)
      const known = this.byRecord.get(fullId)
      if (known) known.items.push(item)
      else this.byRecord.set(fullId, { record, items: [item] })
    }
    return this.byRecord
  }
}

function itemsFor(set: QueuedSet, changes: readonly Change[]): QueueItem[] {
  return changes.map((change) => ({ set, change }))
}
