import type { Value } from '../store/field.js'
import { markUnset, setKey, type Json } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import { addRest, StoreNode } from '../store/store-node.js'
import { ABSENT, TreeNode } from '../store/tree-node.js'
import { Writing } from '../store/writing.js'
import { itemsBefore, type Edit, type ListEdit, type SlotEdit } from './edits.js'

/** Writes snapshots as they were before some edits. What the edits did not reach comes from the caches. */
export class PastWriting extends Writing {
  /** The edited nodes and their ancestors, each with its own edits. */
  private readonly touched = new Map<Value, Edit[]>()

  constructor(edits: readonly Edit[], parentBefore: (node: TreeNode) => TreeNode | undefined) {
    super()
    for (const edit of edits) {
      let node: TreeNode | undefined = edit.node
      while (node && !this.touched.has(node)) {
        this.touched.set(node, [])
        node = parentBefore(node)
      }
      this.touched.get(edit.node)?.push(edit)
    }
  }

  override snapshot(value: Value, previous?: unknown): Json | undefined {
    const edits = this.touched.get(value)
    if (!edits || !(value instanceof TreeNode)) return super.snapshot(value, previous)
    if (value instanceof ListNode) {
      const items = edits.length > 0 ? itemsBefore(edits[0] as ListEdit) : value.slice()
      return Object.freeze(items.map((item, index) => this.snapshotAt(value, index, item) ?? null))
    }
    const slots = new Map(value.entries())
    for (const { key, before } of edits as SlotEdit[]) slots.set(key, before)
    const restKey = value instanceof StoreNode ? value.schema.rest.index : undefined
    const result = {}
    for (const [key, item] of slots) {
      if (item === ABSENT || value.typeAt(key).transient) continue
      const json = this.snapshotAt(value, key, item)
      if (key === restKey) addRest(result, json)
      else if (json !== undefined) setKey(result, value.stepAt(key, true), json)
      else if (restKey !== undefined) markUnset(result, value.stepAt(key, true) as string)
    }
    return Object.freeze(result)
  }
}
