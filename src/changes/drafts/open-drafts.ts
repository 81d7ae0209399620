import { nodesFrom, type TreeNode } from '../../store/tree-node.js'
import { forgetPast } from '../stream.js'

// A draft is never disposed, so its store must not keep it alive.
const copiesOf = new WeakMap<TreeNode, Set<WeakRef<TreeNode>>>()
const resets = new WeakMap<TreeNode, () => void>()

/** Notes that `copy` is a draft of `original`, which `reset` makes equal to it again. */
export function trackDraft(original: TreeNode, copy: TreeNode, reset: () => void): void {
  const copies = copiesOf.get(original) ?? new Set()
  for (const each of copies) if (!each.deref()) copies.delete(each)
  copies.add(new WeakRef(copy))
  copiesOf.set(original, copies)
  resets.set(copy, reset)
}

/**
 * Resets the drafts of every store in a tree, so that none shows one account's data to the next or
 * commits it.
 */
export function resetDrafts(root: TreeNode): void {
  for (const node of nodesFrom(root, 'built')) {
    for (const each of copiesOf.get(node) ?? []) {
      const copy = each.deref()
      if (!copy) continue
      resets.get(copy)?.()
      forgetPast(copy)
      resetDrafts(copy)
    }
  }
}
