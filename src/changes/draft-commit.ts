import { quietly } from '../store/batch.js'
import { failedValidators } from '../store/class-rules.js'
import type { Operator } from '../store/config.js'
import { copyContent } from '../store/content.js'
import { editReading } from '../store/edit-reading.js'
import type { Path } from '../store/errors.js'
import type { Value } from '../store/field.js'
import { inOrder } from '../store/json-order.js'
import { setKey } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import type { MapNode } from '../store/map-node.js'
import { readStore } from '../store/read-store.js'
import type { Reading } from '../store/reading.js'
import { StoreNode } from '../store/store-node.js'
import { ABSENT, expose, nodesFrom, pathOf, TreeNode, type Key } from '../store/tree-node.js'
import { Writing } from '../store/writing.js'
import { matchItems } from './diff-list.js'
import type { DraftEdits } from './draft-edits.js'
import { mergeList, mergePlain } from './merge-values.js'
import { takeOut } from './revert.js'
import { clone } from './snapshots.js'

/** Writes a draft's edits to its original as a user's input, all or nothing. */
export function commitDraft(edits: DraftEdits, operator: Operator | null | undefined): void {
  quietly(() => new Commit(edits).run(operator))
}

/** An item that the draft added to a list, told apart from the equal ones that were there. */
class Added {
  constructor(readonly value: Value) {}
}

/** Turns the edited parts of the copy into input for the original, with the original's own instances in it. */
class Commit {
  private readonly modified: Map<TreeNode, Set<Key>>
  private readonly reading: Reading
  /** The original's nodes before the commit. */
  private readonly present: Set<Value>
  /** The stores whose edits have been turned into input. */
  private readonly done = new Set<TreeNode>()
  /** The paths of the values that were assigned plainly. All others have had their transformers. */
  private readonly raw = new Set<string>()

  constructor(private readonly edits: DraftEdits) {
    this.modified = edits.modified()
    this.present = new Set(nodesFrom(edits.original))
    this.reading = editReading(edits.original.className)
  }

  run(operator: Operator | null | undefined): void {
    const { reading, edits } = this
    const { path } = reading
    reading.operator = operator
    reading.isTransformed = () => !path.some((_, at) => this.raw.has(JSON.stringify(path.slice(0, at + 1))))
    for (const node of this.modified.keys()) this.liftMovedInto(node)
    // Parents go first. A store in a list or map is read by itself, wherever the original has it now.
    const stores = [...this.modified.keys()].filter(
      (node) => node instanceof StoreNode && this.isShared(node),
    )
    const placed = stores.map((store) => [store as StoreNode, pathOf(store)] as const)
    for (const [store, place] of placed.sort(([, a], [, b]) => a.length - b.length)) {
      if (this.done.has(store)) continue
      this.raw.clear()
      const input = this.editedFields(store, place)
      path.splice(0, Infinity, ...place)
      readStore(edits.twinOf(store) as StoreNode, input, reading)
    }
    reading.finish()
  }

  /** Whether a node of the copy stands for one that the original still has. */
  private isShared(node: Value): boolean {
    return this.present.has(this.edits.twinOf(node))
  }

  private liftMovedInto(node: TreeNode): void {
    const { edits } = this
    for (const [key, child] of node.entries()) {
      if (!(child instanceof StoreNode && this.isShared(child) && edits.wasPut(node, key, child))) continue
      const twin = edits.twinOf(child) as StoreNode
      if (node instanceof ListNode && twin.parent === edits.twinOf(node)) continue
      takeOut(twin)
    }
  }

  private editedFields(store: StoreNode, path: Path): object {
    const twin = this.edits.twinOf(store) as StoreNode
    const input = {}
    this.done.add(store)
    for (const { index, name } of store.schema.fields) {
      if (!this.modified.get(store)?.has(index)) continue
      const value = store.value(index)
      const first = this.edits.slots.get(store)?.get(index)
      const below = [...path, name]
      if (value === undefined) twin.set(index, undefined)
      else if (first && first.value !== value) {
        // With `update()`, keys that only the original has changed keep its value.
        const merged = first.fine ? mergePlain(value, first.value, twin.value(index)) : value
        setKey(input, name, this.inputFor(store, index, merged, below, !first.fine))
      } else if (this.edits.twinOf(value) === twin.value(index)) {
        const isStore = value instanceof StoreNode
        setKey(
          input,
          name,
          isStore ? this.editedFields(value, below) : this.inputFor(store, index, value, below),
        )
      }
    }
    return input
  }

  private inputFor(holder: TreeNode, key: Key, value: Value, path: Path, isNew = false): unknown {
    if (!(value instanceof TreeNode)) {
      if (isNew && this.edits.isRaw(holder, key, value)) this.raw.add(JSON.stringify(path))
      const type = holder.typeAt(key)
      const writing = Object.assign(new Writing(), { node: holder, key })
      // The original must share no part with the draft, which users go on editing.
      return copyContent(type.toInput ? type.toInput(value, writing) : value)
    }
    if (value instanceof ListNode) return this.mergedItems(value, path)
    if (!(value instanceof StoreNode)) return this.mergedEntries(value as MapNode, path)
    if (this.isShared(value)) return expose(this.edits.twinOf(value))
    this.check(value)
    return clone(value.instance)
  }

  private mergedItems(list: ListNode, path: Path): unknown[] {
    const { edits } = this
    const shared = this.isShared(list)
    const items = list.slice()
    const first = shared ? (edits.firstItems(list) ?? items) : []
    const sources = matchItems(first, items)
    const mine = new Map(items.map((item) => [edits.twinOf(item), item]))
    const wanted = items.map((item, at) =>
      sources[at] < 0 && !(item instanceof TreeNode) ? new Added(item) : edits.twinOf(item),
    )
    const isDeleted = (item: Value) =>
      item instanceof TreeNode && item !== mine.get(item) && !this.isShared(mine.get(item))
    const base = first.map((item) => edits.twinOf(item))
    const replacesTuple = list.shape.kind === 'tuple' && !list.equals(first)
    const merged =
      shared && !replacesTuple
        ? mergeList((edits.twinOf(list) as ListNode).slice(), base, wanted, 0, { isFixed: isDeleted })
        : wanted
    return merged.map((item, index) => {
      if (item instanceof TreeNode && !mine.has(item)) return item.view
      const isNew = item instanceof Added
      return this.inputFor(
        list,
        index,
        isNew ? item.value : (mine.get(item) ?? item),
        [...path, index],
        isNew,
      )
    })
  }

  private mergedEntries(map: MapNode, path: Path): Map<string, unknown> {
    const shared = this.isShared(map)
    const merged = new Map<string, unknown>()
    if (shared) {
      for (const [key, value] of (this.edits.twinOf(map) as MapNode).entries()) {
        merged.set(key, value instanceof TreeNode ? value.view : this.inputFor(map, key, value, path))
      }
    }
    for (const key of shared ? ((this.modified.get(map) ?? []) as Iterable<string>) : map.items.keys()) {
      const value = map.value(key)
      // What was only edited inside goes back to its key only if the original still has it there.
      const twin = this.edits.twinOf(value)
      const isOld = value instanceof TreeNode && twin !== value
      const hasLeft = isOld && (twin as TreeNode).parent && merged.get(key) !== expose(twin)
      if (value === ABSENT) merged.delete(key)
      else if (!isOld || (this.isShared(value) && !(hasLeft && !this.edits.wasPut(map, key, value)))) {
        merged.set(key, this.inputFor(map, key, value, [...path, key], true))
      }
    }
    const first = shared && this.edits.keysBeforeReorder(map)
    if (!first) return merged
    const present = [...(this.edits.twinOf(map) as MapNode).items.keys()]
    const order = mergeList(present, first, [...map.items.keys()]) as string[]
    return new Map(inOrder(merged.keys(), order).map((key) => [key, merged.get(key)]))
  }

  /** Checks a store that is new in the draft. Its values are not input, so no transformer runs. */
  private check(top: StoreNode): void {
    const { reading } = this
    for (const node of nodesFrom(top)) {
      if (!(node instanceof StoreNode)) continue
      for (const [key, value] of node.entries()) {
        Object.assign(reading, { node, field: node.fieldAt(key) })
        reading.path.splice(0, Infinity, ...pathOf(node), node.stepAt(key))
        node.typeAt(key).check?.(value, reading)
      }
      reading.path.splice(0, Infinity, ...pathOf(node))
      for (const message of failedValidators(node)) reading.fail('validate', message)
    }
  }
}
