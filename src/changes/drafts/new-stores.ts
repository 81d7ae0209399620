// A store that was made in a draft has nothing to merge with. It is checked as it stands, and then cloned.

import { failedValidators } from '../../store/class-rules.js'
import { requireNode } from '../../store/instance.js'
import { ListNode } from '../../store/list-node.js'
import type { Reading } from '../../store/reading.js'
import { StoreNode } from '../../store/store-node.js'
import { nodesFrom, pathOf, TreeNode } from '../../store/tree-node.js'
import { clone } from '../snapshots.js'
import type { DraftEdits } from './draft-edits.js'
import type { DraftMoves } from './draft-moves.js'

/** Adds the issues of a new store to `reading`. Its values are not input, so no transformer runs. */
export function checkNewStore(top: StoreNode, reading: Reading): void {
  for (const node of nodesFrom(top)) {
    if (!(node instanceof StoreNode)) continue
    for (const [key, value] of node.entries()) {
      reading.node = node
      reading.field = node.fieldAt(key)
      reading.path.splice(0, Infinity, ...pathOf(node), node.stepAt(key))
      node.typeAt(key).check?.(value, reading)
    }
    reading.path.splice(0, Infinity, ...pathOf(node))
    for (const message of failedValidators(node)) reading.fail('validate', message)
  }
}

/** Clones a new store. Where the draft has moved copied stores into it, the clone gets the original's own. */
export function cloneNewStore(store: StoreNode, edits: DraftEdits, moves: DraftMoves): object {
  function swapInOriginals(cloned: TreeNode, node: TreeNode): void {
    const clonedChildren = new Map(cloned.entries())
    // From the end, so that a removal from a list does not shift the positions that are still to come.
    for (const [key, child] of [...node.entries()].reverse()) {
      const clonedChild = clonedChildren.get(key)
      if (!(child instanceof TreeNode && clonedChild instanceof TreeNode)) continue
      const counterpart = edits.counterpartOf(child)
      if (counterpart === child || !(child instanceof StoreNode)) swapInOriginals(clonedChild, child)
      else if (moves.isMisplaced(child)) cloned.remove(clonedChild)
      else if (cloned instanceof ListNode) cloned.splice(key as number, 1, [counterpart])
      else (cloned as StoreNode).write(key as number, counterpart)
    }
  }

  const instance = clone(store.instance)
  swapInOriginals(requireNode(instance), store)
  return instance
}
