import type { Value } from '../store/field.js'
import { TreeNode, type Key } from '../store/tree-node.js'
import type { ChangeSet } from './change-set.js'
import { diffList } from './diff-list.js'

/** Stands for all the slots of a list. */
export const ITEMS = -1

const PLACE = Symbol()

/** Remembers when others last wrote each slot, and last moved or removed each node. Undo keeps off those. */
export class OthersWork {
  /** Counts the change sets of others. */
  time = 0
  private readonly stamps = new WeakMap<TreeNode, Map<Key | typeof PLACE, number>>()

  /** Takes note of a change set that undo must not revert. */
  note({ edits, departed }: ChangeSet): void {
    this.time++
    for (const edit of [...edits, ...departed]) {
      if ('key' in edit) {
        this.stamp(edit.node, edit.key)
        this.stamp(edit.before, PLACE)
        continue
      }
      this.stamp(edit.node, ITEMS)
      const { stays } = diffList(edit.after, edit.before)
      edit.before.forEach((item, index) => stays[index] || this.stamp(item, PLACE))
    }
  }

  /** Whether others have written a slot after `time`. */
  wrote(node: TreeNode, key: Key | typeof PLACE, time: number): boolean {
    return (this.stamps.get(node)?.get(key) ?? 0) > time
  }

  /** Whether a value is a node that others have moved or removed after `time`. */
  displaced(value: Value, time: number): boolean {
    return value instanceof TreeNode && this.wrote(value, PLACE, time)
  }

  private stamp(node: Value, key: Key | typeof PLACE): void {
    if (node instanceof TreeNode)
      this.stamps.set(node, (this.stamps.get(node) ?? new Map()).set(key, this.time))
  }
}
