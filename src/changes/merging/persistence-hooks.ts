import type { Json } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import type { Key, Place, TreeNode } from '../../store/tree-node.js'

/** A value that was lost at a node, in one of its slots, or under some keys inside the plain value there. */
export interface TreeLoss {
  readonly kind: 'deleted' | 'overwritten'
  readonly node: TreeNode
  readonly key?: Key
  readonly inside?: readonly string[] | undefined
  readonly value: Json
}

/** What undo and drafts need from the persistence of a tree. `persist/` implements it. */
export interface PersistenceHooks {
  /** The id by which other tabs and devices know a node in a list. */
  idOf(node: TreeNode): string | undefined
  /** Asks that a list's tags get their ids before anyone else's changes come in. */
  identify(list: ListNode): void
  /** Puts a loss on record, under the path that it has if nodes are where `locate` says. */
  recordLoss(loss: TreeLoss, locate: (node: TreeNode) => Place | undefined): void
}

/** The hooks of each persisted tree, by its top node. */
export const persistenceHooksByRoot = new WeakMap<TreeNode, PersistenceHooks>()

/** The hooks of the tree that a node lies in, if it is persisted. */
export function persistenceHooksOf(node: TreeNode | undefined): PersistenceHooks | undefined {
  while (node && !persistenceHooksByRoot.has(node)) node = node.parent
  return node && persistenceHooksByRoot.get(node)
}
