import type { Json } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import type { Key, Place, TreeNode } from '../../store/tree-node.js'

/** A value that was lost at a node, in one of its slots, or under some keys inside the plain value there. */
export interface Loss {
  readonly kind: 'deleted' | 'overwritten'
  readonly node: TreeNode
  readonly key?: Key
  readonly inside?: readonly string[] | undefined
  readonly value: Json
}

/** What keeps a tree in storage, as undo and drafts see it. */
export interface Keeper {
  /** The id by which other tabs and devices know a node in a list. */
  idOf(node: TreeNode): string | undefined
  /** Asks that a list's tags get their ids before anyone else's changes come in. */
  identify(list: ListNode): void
  /** Puts a loss on record, under the path that it has if nodes are where `placeOf` says. */
  recordLoss(loss: Loss, placeOf: (node: TreeNode) => Place | undefined): void
}

/** The keeper of each stored tree, by its top. */
export const keepers = new WeakMap<TreeNode, Keeper>()

/** The keeper of the tree that a node lies in, if it is stored. */
export function keeperOf(node: TreeNode | undefined): Keeper | undefined {
  while (node && !keepers.has(node)) node = node.parent
  return node && keepers.get(node)
}
