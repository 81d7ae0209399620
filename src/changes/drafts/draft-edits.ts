import { createAtom, untracked } from 'mobx'
import { copyContent } from '../../store/content.js'
import type { Value } from '../../store/field.js'
import { remember, withContent, writtenContent, type Content } from '../../store/held-values.js'
import { requireNode } from '../../store/instance.js'
import { inOrder } from '../../store/json-order.js'
import { equalEntries, equalPlain } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { MapNode } from '../../store/map-node.js'
import { StoreNode } from '../../store/store-node.js'
import { rootOf, TreeNode, type Key } from '../../store/tree-node.js'
import { isAt, isBelow, placeNow, type ChangeSet, type Place } from '../change-set.js'
import { beforeValues, itemsBefore } from '../edits.js'
import { tagTime, withTags, type Item, type ItemTag } from '../item-tags.js'
import type { Unsubscribe } from '../subscriptions.js'
import { settleTags, subscribe } from '../stream.js'
import { isSameKind, SuccessorSearch } from './draft-successors.js'
import { renewTags, shareTags } from './draft-tags.js'
import { FinalValues } from './final-values.js'

/** What a slot held when the draft started. */
export interface FirstValue {
  readonly value: Value
  /** Only `update()` has written the slot since. */
  isUpdate: boolean
}

/**
 * What a draft's copy has changed. A copied node's counterpart is the node of the original that it
 * stands for.
 */
export class DraftEdits {
  /** The first values of the slots that were written. */
  readonly slots = new Map<TreeNode, Map<Key, FirstValue>>()
  /** The first items of the lists that were written. */
  readonly lists = new Map<ListNode, Value[]>()
  /** What the dates, bytes and plain values in lists contained at the start. */
  private firstContents = new WeakMap<object, Content>()
  /** The keys that each map had at the start. */
  private firstKeys = new WeakMap<MapNode, string[]>()
  /** The maps in which a key was deleted or moved. */
  private readonly shuffled = new Set<MapNode>()
  /** The tags that each list had at the start. It shares them with its counterpart. */
  private firstTags = new WeakMap<ListNode, ItemTag[]>()
  /** The ids that the store's many-to-many links led to at the start, for those that the other side stores. */
  readonly firstLinks = new Map<Key, Value[]>()
  /** When the draft started, by the clock of the tags. */
  startTime = 0
  /** The original's node for each that was copied, parents first, and the other way round. */
  private readonly counterparts = new Map<TreeNode, TreeNode>()
  private copies = new WeakMap<TreeNode, TreeNode>()
  /** Where each node of the copy was at the start. */
  private readonly places = new WeakMap<TreeNode, Place | undefined>()
  /** The copy, and the parts taken out of it: those may be edited before they are put back. */
  private readonly watched = new Map<TreeNode, Unsubscribe>()
  private readonly finals: FinalValues
  private readonly restarted = createAtom('draft')

  constructor(
    readonly copy: StoreNode,
    readonly original: StoreNode,
  ) {
    this.finals = new FinalValues(copy)
    this.restart()
  }

  /** Starts again from a copy that equals the original. */
  restart(): void {
    for (const unsubscribe of this.watched.values()) unsubscribe()
    this.watched.clear()
    this.watch(this.copy)
    this.slots.clear()
    this.lists.clear()
    this.shuffled.clear()
    this.firstKeys = new WeakMap()
    this.firstContents = new WeakMap()
    this.firstTags = new WeakMap()
    this.counterparts.clear()
    this.copies = new WeakMap()
    this.finals.clear()
    settleTags()
    this.pairAll()
    this.noteFirstLinks()
    this.startTime = tagTime()
    this.restarted.reportChanged()
  }

  /** Walks the copy and the original side by side. The list of pairs grows as it is read. */
  private pairAll(): void {
    const pairs: [TreeNode, TreeNode][] = [[this.copy, this.original]]
    for (const [mine, theirs] of pairs) {
      this.pair(mine, theirs)
      this.places.set(mine, placeNow(mine))
      if (mine instanceof MapNode) this.firstKeys.set(mine, [...mine.items.keys()])
      if (mine instanceof ListNode && theirs instanceof ListNode) {
        const tags = shareTags(mine, theirs)
        if (tags) this.firstTags.set(mine, tags)
      }
      const values = new Map(theirs.entries())
      for (const [key, value] of mine.entries()) {
        const counterpart = values.get(key)
        if (value instanceof TreeNode && counterpart instanceof TreeNode) pairs.push([value, counterpart])
        else if (mine instanceof ListNode) this.keepContent(mine, value)
      }
    }
  }

  private noteFirstLinks(): void {
    this.firstLinks.clear()
    for (const { index, type } of this.original.schema.fields) {
      const isStoredElsewhere = type.mayBeStoredElsewhere && this.original.value(index) == null
      if (isStoredElsewhere) this.firstLinks.set(index, idsInLinkList(this.original, index))
    }
  }

  private pair(mine: TreeNode, theirs: TreeNode): void {
    this.counterparts.set(mine, theirs)
    this.copies.set(theirs, mine)
  }

  /** Users may change an item in place, and then only this copy tells what it was. */
  private keepContent(list: ListNode, item: Value): void {
    remember(item)
    const content = writtenContent(list, 0, item)
    if (content) this.firstContents.set(item as object, content)
  }

  /**
   * Finds new counterparts for the records that have left the original and come back as other instances,
   * as they do when another tab undoes a delete or a remote refuses one.
   */
  findSuccessors(): void {
    const renewed = new Set<TreeNode>()
    const search = new SuccessorSearch(this.original, (node) => this.copies.has(node))
    for (const [mine, theirs] of this.counterparts) {
      const place = this.places.get(mine)
      if (!place || this.hasCounterpart(mine)) continue
      const holder = this.hasCounterpart(place.parent) ? this.counterpartOf(place.parent) : undefined
      let successor: unknown
      if (holder instanceof ListNode) successor = search.inList(theirs, holder)
      else if (holder && renewed.has(place.parent)) successor = new Map(holder.entries()).get(place.key)
      successor ||= search.anywhere(theirs)
      if (!isSameKind(theirs, successor) || this.copies.has(successor)) continue
      this.pair(mine, successor)
      renewed.add(mine)
      if (mine instanceof ListNode) {
        const tags = renewTags(mine, successor as ListNode, this.startItems(mine))
        if (tags) this.firstTags.set(mine, tags)
      }
    }
  }

  /** The items that a list had at the start, as they were then; undefined if it has not been written. */
  firstItems(list: ListNode): Value[] | undefined {
    return this.lists.get(list)?.map((item) => withContent(item, this.firstContents.get(item as object)))
  }

  /** The items that a list had at the start, with their tags. */
  startItems(list: ListNode): Item[] {
    return withTags(this.firstItems(list) ?? list.slice(), this.firstTags.get(list))
  }

  /** What a field or a map key held at the start. */
  firstValue(holder: TreeNode, key: Key): Value {
    const first = this.slots.get(holder)?.get(key)
    return first ? first.value : (holder as StoreNode).value(key as number)
  }

  /** The nodes that the copy started with, parents first. */
  copied(): Iterable<TreeNode> {
    return this.counterparts.keys()
  }

  /** Whether the copy started with a node. */
  isCopied(node: TreeNode): boolean {
    return this.counterparts.has(node)
  }

  /** Whether the draft has made a node. */
  isNew(node: TreeNode): boolean {
    return !this.isCopied(node) && rootOf(node) === this.copy
  }

  /** The original's counterpart of a value in the copy; the value itself if it is new or plain. */
  counterpartOf<T>(value: T): T {
    return (this.counterparts.get(value as TreeNode) as T | undefined) ?? value
  }

  /** The copy's counterpart of a node of the original. */
  copyOf(node: TreeNode): TreeNode | undefined {
    return this.copies.get(node)
  }

  /** Whether a node of the copy has a counterpart that is still in the original, or elsewhere in its tree. */
  hasCounterpart(node: TreeNode): boolean {
    const counterpart = this.counterparts.get(node)
    return (
      !!counterpart && (isBelow(counterpart, this.original) || isBelow(counterpart, rootOf(this.original)))
    )
  }

  /** Where a node of the copy was at the start. */
  firstPlaceOf(node: TreeNode): Place | undefined {
    return this.places.get(node)
  }

  /** Whether the draft has taken a node from the slot or list that had it at the start. */
  wasMoved(node: TreeNode): boolean {
    const start = this.places.get(node)
    return !!start && !isAt(node, start)
  }

  /** Whether a node's counterpart is in the slot or list that had it at the start. */
  isCounterpartInPlace(node: TreeNode): boolean {
    const start = this.places.get(node)
    if (!start) return true
    return isAt(this.counterpartOf(node), { parent: this.counterpartOf(start.parent), key: start.key })
  }

  /**
   * The keys that a map had at the start, if the draft has done more to their order than add some at
   * the end.
   */
  keysBeforeReorder(map: MapNode): string[] | undefined {
    const first = this.firstKeys.get(map)
    if (!first || !this.shuffled.has(map)) return undefined
    const keys = [...map.items.keys()]
    return equalEntries(inOrder(keys, first), keys) ? undefined : first
  }

  /** Whether a plain value that the draft wrote has yet to go through its transformers. */
  isRaw(holder: TreeNode, key: Key, value: Value): boolean {
    return !this.finals.has(holder, key, value)
  }

  /** Takes note of the writes that an open batch has made so far. */
  catchUp(): void {
    for (const subscription of this.watched.values()) subscription.catchUp()
  }

  private watch(node: TreeNode): void {
    if (this.watched.has(node)) return
    const unsubscribe = subscribe(node, (changes) => this.note(changes))
    this.watched.set(node, unsubscribe)
  }

  private note(changes: ChangeSet): void {
    for (const { node } of changes.reorders) this.shuffled.add(node)
    for (const edit of [...changes.edits, ...changes.departed]) {
      for (const value of beforeValues(edit)) {
        if (value instanceof TreeNode && !changes.isInside(value)) this.watch(value)
      }
      if (!this.counterparts.has(edit.node)) continue
      if (edit.kind === 'slot') {
        const slots = this.slots.get(edit.node) ?? new Map<Key, FirstValue>()
        const first = slots.get(edit.key) ?? { value: copyContent(edit.before), isUpdate: true }
        first.isUpdate &&= edit.isUpdate
        slots.set(edit.key, first)
        this.slots.set(edit.node, slots)
      } else if (!this.lists.has(edit.node)) {
        this.lists.set(edit.node, itemsBefore(edit))
      }
    }
  }

  /** The slots of each node in the copy that differ from the start, or lead to one that does or to `also`. */
  modified(also: Iterable<TreeNode> = []): Map<TreeNode, Set<Key>> {
    const modified = new Map<TreeNode, Set<Key>>()
    const mark = (node: TreeNode, keys: Key[]) => {
      for (let at: TreeNode | undefined = node; at; at = at.parent) {
        const marked = modified.get(at) ?? new Set<Key>()
        for (const key of keys) marked.add(key)
        modified.set(at, marked)
        keys = at.parent instanceof ListNode ? [] : [at.key]
      }
    }
    for (const [node, slots] of this.slots) {
      const held = (key: Key) => (node as StoreNode).value(key as number)
      const keys = [...slots].filter(([key, { value }]) => !equalPlain(value, held(key))).map(([key]) => key)
      if (keys.length > 0 && isBelow(node, this.copy)) mark(node, keys)
    }
    for (const node of this.lists.keys()) {
      if (isBelow(node, this.copy) && !equalPlain(this.firstItems(node), node.slice())) mark(node, [])
    }
    for (const node of this.shuffled) {
      if (isBelow(node, this.copy) && this.keysBeforeReorder(node)) mark(node, [])
    }
    for (const node of also) mark(node, [])
    return modified
  }

  /** The names of the copy's own fields that differ. */
  modifiedFields(): string[] {
    this.restarted.reportObserved()
    const keys = this.modified().get(this.copy)
    return this.copy.schema.fields.filter(({ index }) => keys?.has(index)).map(({ name }) => name)
  }
}

/** The ids of the records that a list of links reads as. */
export function idsInLinkList(store: StoreNode, index: number): Value[] {
  return untracked(() => (store.get(index) as object[]).map((record) => requireNode(record).id))
}
