import { nodesFrom, type TreeNode } from '../../store/tree-node.js'
import { forgetPast } from '../stream.js'
import type { DraftEdits } from './draft-edits.js'

// A draft is never disposed, so its store must not keep it alive.
const copiesOf = new WeakMap<TreeNode, Set<WeakRef<TreeNode>>>()
const drafts = new WeakMap<TreeNode, { edits: DraftEdits; reset: () => void }>()

/** Notes a draft, which `reset` makes equal to its original again. */
export function trackDraft(edits: DraftEdits, reset: () => void): void {
  const { original, copy } = edits
  const copies = copiesOf.get(original) ?? new Set()
  for (const each of copies) if (!each.deref()) copies.delete(each)
  copies.add(new WeakRef(copy))
  copiesOf.set(original, copies)
  drafts.set(copy, { edits, reset })
}

/** The edits of each draft of a store. */
export function editsOfDrafts(original: TreeNode): DraftEdits[] {
  const copies = [...(copiesOf.get(original) ?? [])].flatMap((each) => each.deref() ?? [])
  return copies.flatMap((copy) => drafts.get(copy)?.edits ?? [])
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
      drafts.get(copy)?.reset()
      forgetPast(copy)
      resetDrafts(copy)
    }
  }
}
