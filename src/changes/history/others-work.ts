import type { Value } from '../../store/field.js'
import { equalPlain } from '../../store/json.js'
import { rootOf, TreeNode, type Key } from '../../store/tree-node.js'
import type { ChangeSet, SlotEdit } from '../change-set.js'
import { diffList } from '../diff-list.js'
import { withoutBuilding } from '../edits.js'
import { identityOf, ItemTag, withTags } from '../item-tags.js'

/** Stands for all the slots of a list. */
export const ITEMS = -1

/** The key under which a move or removal of a node or an item is noted. */
const PLACE = Symbol()

/** Remembers when others last wrote each slot, and last moved or removed each item. Undo keeps off those. */
export class OthersWork {
  /** Counts the change sets of others. */
  time = 0
  /** For each node or tag, the `time` of the last write to each of its keys. */
  private readonly stamps = new WeakMap<object, Map<Key | typeof PLACE, number>>()
  /** The slots whose last write by others has turned out to be the rollback of a step. */
  private readonly excused = new WeakMap<TreeNode, Set<Key>>()

  /** Takes note of a change set that undo must not revert. */
  note({ edits, departed }: ChangeSet): void {
    this.time++
    for (const edit of [...edits, ...departed].map(withoutBuilding)) {
      if (edit.kind === 'slot') {
        this.stamp(edit.node, edit.key)
        this.excused.get(edit.node)?.delete(edit.key)
        this.stamp(edit.before, PLACE)
        continue
      }
      this.stamp(edit.node, ITEMS)
      const before = withTags(edit.before, edit.tags?.before).map(identityOf)
      const after = withTags(edit.after, edit.tags?.after).map(identityOf)
      const { stays } = diffList(after, before)
      for (const [index, item] of before.entries()) {
        if (!stays[index]) this.stamp(item, PLACE)
      }
    }
  }

  /** Whether others have written a slot after `time`. */
  wrote(node: TreeNode | ItemTag, key: Key | typeof PLACE, time: number): boolean {
    return (this.stamps.get(node)?.get(key) ?? 0) > time
  }

  /** Whether others have written over an edit that was made at `time`. */
  overwrote({ node, key, after }: SlotEdit, time: number): boolean {
    const isExcused = this.excused.get(node)?.has(key) && equalPlain(node.value(key as never), after)
    return !isExcused && this.wrote(node, key, time)
  }

  /** Notes an edit that was rolled back. That is nobody's work, so earlier edits of the slot can be undone. */
  excuseRollback({ node, key, before }: SlotEdit): void {
    if (!equalPlain(node.value(key as never), before)) return
    const keys = this.excused.get(node) ?? new Set<Key>()
    keys.add(key)
    this.excused.set(node, keys)
  }

  /** Whether a value is a node or a tag whose item others have moved or removed after `time`. */
  displaced(value: Value, time: number): boolean {
    // A node is also removed with what it is in.
    if (value instanceof TreeNode && this.wrote(rootOf(value), PLACE, time)) return true
    return hasIdentity(value) && this.wrote(value, PLACE, time)
  }

  private stamp(node: Value, key: Key | typeof PLACE): void {
    if (!hasIdentity(node)) return
    const times = this.stamps.get(node) ?? new Map<Key | typeof PLACE, number>()
    times.set(key, this.time)
    this.stamps.set(node, times)
  }
}

function hasIdentity(value: Value): value is TreeNode | ItemTag {
  return value instanceof TreeNode || value instanceof ItemTag
}
