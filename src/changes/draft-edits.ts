import { createAtom } from 'mobx'
import { copyContent } from '../store/content.js'
import type { Value } from '../store/field.js'
import { firstContentOf, remember, withContent, writtenContent, type Content } from '../store/held-values.js'
import { inOrder } from '../store/json-order.js'
import { equalEntries, equalPlain } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import { MapNode } from '../store/map-node.js'
import type { StoreNode } from '../store/store-node.js'
import { TreeNode, type Key } from '../store/tree-node.js'
import { isBelow, placeNow, type ChangeSet, type Place } from './change-set.js'
import { beforeValues, itemsBefore } from './edits.js'
import { subscribe, type Unsubscribe } from './stream.js'

/** What a slot held when the draft started. */
export interface FirstValue {
  readonly value: Value
  /** Only `update()` has written the slot since. */
  fine: boolean
}

/** What a draft's copy has changed, and which part of the original each of its parts stands for. */
export class DraftEdits {
  /** The first values of the slots that were written. */
  readonly slots = new Map<TreeNode, Map<Key, FirstValue>>()
  /** The first items of the lists that were written. */
  private readonly lists = new Map<ListNode, Value[]>()
  /** What the dates, bytes and plain values in lists contained at the start. */
  private firstContents = new WeakMap<object, Content>()
  /** The keys that each map had at the start. */
  private firstKeys = new WeakMap<MapNode, string[]>()
  /** The maps in which a key was deleted or moved. */
  private readonly shuffled = new Set<MapNode>()
  private twins = new WeakMap<object, Value>()
  private readonly places = new WeakMap<TreeNode, Place | undefined>()
  /** The copy, and the parts taken out of it: those may be edited before they are put back. */
  private readonly watched = new Map<TreeNode, Unsubscribe>()
  /** The plain values that came through `assign` or a load, by their node and slot. Lists use no slot. */
  private finals = new WeakMap<TreeNode, Map<Key | undefined, Set<Value>>>()
  private readonly restarted = createAtom('draft')

  constructor(
    readonly copy: StoreNode,
    readonly original: StoreNode,
  ) {
    copy.extras!.onFinalWrite = (write) => {
      if ('key' in write)
        this.noteFinal(write.node, write.key, (write.node as StoreNode).value(write.key as number))
      else for (const value of write.added) this.noteFinal(write.node, write.index, value)
    }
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
    this.twins = new WeakMap()
    this.finals = new WeakMap()
    for (const pairs: [Value, Value][] = [[this.copy, this.original]]; pairs.length > 0;) {
      const [mine, theirs] = pairs.pop()!
      if (!isObject(mine) || !isObject(theirs)) continue
      this.twins.set(mine, theirs)
      if (!(mine instanceof TreeNode && theirs instanceof TreeNode)) continue
      this.places.set(mine, placeNow(mine))
      if (mine instanceof MapNode) this.firstKeys.set(mine, [...mine.items.keys()])
      const values = new Map(theirs.entries())
      for (const [key, value] of mine.entries()) {
        pairs.push([value, values.get(key)])
        if (mine instanceof ListNode) this.keepContent(mine, value, values.get(key))
      }
    }
    this.restarted.reportChanged()
  }

  /** Items are told apart by identity, so one that gets changed in place needs a replacement with the same twin. */
  private keepContent(list: ListNode, item: Value, twin: Value): void {
    remember(item)
    const content = writtenContent(list, 0, item)
    if (!content) return
    this.firstContents.set(item as object, content)
    this.twins.set(content, twin)
  }

  /** The items that a list had at the start, as they were then; undefined if it has not been written. */
  firstItems(list: ListNode): Value[] | undefined {
    return this.lists.get(list)?.map((item) => withContent(item, this.firstContents.get(item as object)))
  }

  /** The original's counterpart of a value in the copy; the value itself if it is new or primitive. */
  twinOf(value: Value): Value {
    if (!isObject(value)) return value
    return this.twins.get(value) ?? this.twins.get(firstContentOf(value) ?? value) ?? value
  }

  /** Whether the draft has put a node in a slot or list that did not have it at the start. */
  wasPut(holder: TreeNode, key: Key, node: TreeNode): boolean {
    const start = this.places.get(node)
    return start?.parent !== holder || (!(holder instanceof ListNode) && start.key !== key)
  }

  /** The keys that a map had at the start, if the draft has done more to their order than add some at the end. */
  keysBeforeReorder(map: MapNode): string[] | undefined {
    const first = this.firstKeys.get(map)
    if (!first || !this.shuffled.has(map)) return undefined
    const keys = [...map.items.keys()]
    return equalEntries(inOrder(keys, first), keys) ? undefined : first
  }

  /** Whether a plain value that the draft wrote has yet to go through its transformers. */
  isRaw(holder: TreeNode, key: Key, value: Value): boolean {
    return !this.finals
      .get(holder)
      ?.get(holder instanceof ListNode ? undefined : key)
      ?.has(value)
  }

  private noteFinal(holder: TreeNode, key: Key, value: Value): void {
    if (value instanceof TreeNode) {
      for (const [below, child] of value.entries()) this.noteFinal(value, below, child)
      return
    }
    const slots = this.finals.get(holder) ?? new Map<Key | undefined, Set<Value>>()
    const slot = holder instanceof ListNode ? undefined : key
    // A field needs its last value only.
    const values = (slot === undefined && slots.get(slot)) || new Set<Value>()
    this.finals.set(holder, slots.set(slot, values.add(value)))
  }

  /** Takes note of the writes that an open batch has made so far. */
  catchUp(): void {
    for (const subscription of this.watched.values()) subscription.catchUp()
  }

  private watch(node: TreeNode): void {
    if (!this.watched.has(node))
      this.watched.set(
        node,
        subscribe(node, (changes) => this.note(changes)),
      )
  }

  private note(changes: ChangeSet): void {
    for (const { node } of changes.reorders) this.shuffled.add(node)
    for (const edit of [...changes.edits, ...changes.departed]) {
      for (const value of beforeValues(edit)) {
        if (value instanceof TreeNode && !changes.isInside(value)) this.watch(value)
      }
      if (!this.twins.has(edit.node)) continue
      if ('key' in edit) {
        const slots = this.slots.get(edit.node) ?? new Map<Key, FirstValue>()
        const first = slots.get(edit.key) ?? { value: copyContent(edit.before), fine: true }
        first.fine &&= edit.fine
        this.slots.set(edit.node, slots.set(edit.key, first))
      } else if (!this.lists.has(edit.node)) {
        this.lists.set(edit.node, itemsBefore(edit))
      }
    }
  }

  /** The slots of each node in the copy that differ from the start, or lead to one that does. */
  modified(): Map<TreeNode, Set<Key>> {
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
    return modified
  }

  /** The names of the copy's own fields that differ. */
  modifiedFields(): string[] {
    this.restarted.reportObserved()
    const keys = this.modified().get(this.copy)
    return this.copy.schema.fields.filter(({ index }) => keys?.has(index)).map(({ name }) => name)
  }
}

function isObject(value: Value): value is object {
  return typeof value === 'object' && value !== null
}
