import { quietly } from '../store/batch.js'
import { failedValidators } from '../store/class-rules.js'
import type { Operator } from '../store/config.js'
import type { Value } from '../store/field.js'
import { setKey } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import type { MapNode } from '../store/map-node.js'
import { readStore } from '../store/read-store.js'
import { Reading } from '../store/reading.js'
import { StoreNode } from '../store/store-node.js'
import { ABSENT, expose, nodesFrom, pathOf, TreeNode, type Key } from '../store/tree-node.js'
import { Writing } from '../store/writing.js'
import type { DraftEdits } from './draft-edits.js'
import { mergeList, mergePlain } from './merge-values.js'
import { takeOut } from './revert.js'
import { clone } from './snapshots.js'

/** Writes a draft's edits to its original as a user's input, all or nothing. */
export function commitDraft(edits: DraftEdits, operator: Operator | null | undefined): void {
  quietly(() => new Commit(edits).run(operator))
}

/** Turns the edited parts of the copy into input for the original, with the original's own instances in it. */
class Commit {
  private readonly modified: Map<TreeNode, Set<Key>>
  private readonly reading: Reading
  /** The edited stores in lists and maps. Each is read by itself, after its ancestors. */
  private readonly items: StoreNode[]
  /** The original's nodes before the commit. */
  private readonly present: Set<Value>

  constructor(private readonly edits: DraftEdits) {
    this.modified = edits.modified()
    this.present = new Set(nodesFrom(edits.original))
    this.reading = new Reading('input', edits.original.className)
    this.items = this.modified.size > 0 ? [edits.copy] : []
  }

  run(operator: Operator | null | undefined): void {
    const { reading, edits } = this
    reading.merge = true
    reading.operator = operator
    for (const node of this.modified.keys()) this.liftMovedInto(node)
    for (const store of this.items) {
      const input = this.editedFields(store)
      reading.path.splice(0, Infinity, ...pathOf(store))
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

  private editedFields(store: StoreNode): object {
    const twin = this.edits.twinOf(store) as StoreNode
    const input = {}
    for (const { index, name } of store.schema.fields) {
      if (!this.modified.get(store)?.has(index)) continue
      const value = store.value(index)
      const first = this.edits.slots.get(store)?.get(index)
      if (value === undefined) twin.set(index, undefined)
      else if (first && first.value !== value) {
        // With `update()`, keys that only the original has changed keep its value.
        const merged = first.fine ? mergePlain(value, first.value, twin.value(index)) : value
        setKey(input, name, this.inputFor(store, index, merged))
      } else if (this.isShared(value)) {
        setKey(
          input,
          name,
          value instanceof StoreNode ? this.editedFields(value) : this.inputFor(store, index, value),
        )
      }
    }
    return input
  }

  private inputFor(holder: TreeNode, key: Key, value: Value): unknown {
    if (!(value instanceof TreeNode)) {
      const type = holder.typeAt(key)
      return type.toInput ? type.toInput(value, Object.assign(new Writing(), { node: holder, key })) : value
    }
    if (value instanceof ListNode) return this.mergedItems(value)
    if (!(value instanceof StoreNode)) return this.mergedEntries(value as MapNode)
    if (!this.isShared(value)) {
      this.check(value)
      return clone(value.instance)
    }
    if (this.modified.has(value)) this.items.push(value)
    return expose(this.edits.twinOf(value))
  }

  private mergedItems(list: ListNode): unknown[] {
    const { edits } = this
    const items = list.slice()
    const twin = edits.twinOf(list) as ListNode
    const mine = new Map(items.map((item) => [edits.twinOf(item), item]))
    const twins = (values: Value[]) => values.map((value) => edits.twinOf(value))
    const isDeleted = (item: Value) =>
      item instanceof TreeNode && item !== mine.get(item) && !this.isShared(mine.get(item))
    const merged = this.isShared(list)
      ? mergeList(twin.slice(), twins(edits.lists.get(list) ?? items), twins(items), 0, {
          isFixed: isDeleted,
        })
      : twins(items)
    return merged.map((item, index) =>
      mine.has(item) || !(item instanceof TreeNode)
        ? this.inputFor(list, index, mine.get(item) ?? item)
        : item.view,
    )
  }

  private mergedEntries(map: MapNode): Map<string, unknown> {
    const shared = this.isShared(map)
    const merged = new Map<string, unknown>()
    if (shared) {
      for (const [key, value] of (this.edits.twinOf(map) as MapNode).entries()) {
        merged.set(key, value instanceof TreeNode ? value.view : this.inputFor(map, key, value))
      }
    }
    for (const key of shared ? ((this.modified.get(map) ?? []) as Iterable<string>) : map.items.keys()) {
      const value = map.value(key)
      const wasDeleted =
        value instanceof TreeNode && this.edits.twinOf(value) !== value && !this.isShared(value)
      if (value === ABSENT) merged.delete(key)
      else if (!wasDeleted) merged.set(key, this.inputFor(map, key, value))
    }
    return merged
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
