import { currentWrite } from '../../store/current-write.js'
import type { Value } from '../../store/field.js'
import { ListNode } from '../../store/list-node.js'
import { PluginKind } from '../../store/plugin.js'
import type { StoreNode } from '../../store/store-node.js'
import { rootOf, TreeNode, type Key } from '../../store/tree-node.js'
import type { Write } from '../../store/write.js'

const finalWriteWatchers = /* @__PURE__ */ new PluginKind()

/** The items of a list shift, so they are all noted under this one key. */
const ANY_POSITION = -1

/**
 * The plain values in a draft's copy that came through `assign` or a load. They have had their
 * transformers, and the commit must not run those again.
 */
export class FinalValues {
  private byNode = new WeakMap<TreeNode, Map<Key, Set<Value>>>()

  constructor(private readonly copy: StoreNode) {
    finalWriteWatchers.attach(copy, { onWrite: (write) => this.noteWrite(write) })
  }

  has(holder: TreeNode, key: Key, value: Value): boolean {
    const slot = holder instanceof ListNode ? ANY_POSITION : key
    return this.byNode.get(holder)?.get(slot)?.has(value) ?? false
  }

  clear(): void {
    this.byNode = new WeakMap()
  }

  private noteWrite(write: Write): void {
    const isFinal = currentWrite.isAssigning || currentWrite.isLoading
    if (!isFinal || rootOf(write.node) !== this.copy) return
    if (write.kind === 'slot') {
      this.add(write.node, write.key, (write.node as StoreNode).value(write.key as number))
    } else {
      for (const value of write.added) this.add(write.node, write.index, value)
    }
  }

  private add(holder: TreeNode, key: Key, value: Value): void {
    if (value instanceof TreeNode) {
      for (const [childKey, child] of value.entries()) this.add(value, childKey, child)
      return
    }
    const slots = this.byNode.get(holder) ?? new Map<Key, Set<Value>>()
    this.byNode.set(holder, slots)
    if (holder instanceof ListNode) {
      const items = slots.get(ANY_POSITION) ?? new Set<Value>()
      items.add(value)
      slots.set(ANY_POSITION, items)
    } else {
      // A field or a map key needs its last value only.
      slots.set(key, new Set([value]))
    }
  }
}
