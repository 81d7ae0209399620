import type { Value } from './field.js'
import type { Key, TreeNode } from './tree-node.js'

/** One write to the tree, as plugins are told of it. */
export type Write = SlotWrite | SpliceWrite

/** One write to a field or a map key. */
export interface SlotWrite {
  readonly kind: 'slot'
  readonly node: TreeNode
  readonly key: Key
  /** `ABSENT` if a map did not have the key. */
  readonly before: Value
  /** Made by `update()`: the keys inside the plain value count one by one. */
  readonly isUpdate?: boolean
  /** `before` is a store for which this slot was only an extra place, beside its parent. */
  readonly wasExtraPlace?: boolean
}

/** One splice of a list. */
export interface SpliceWrite {
  readonly kind: 'splice'
  readonly node: TreeNode
  readonly index: number
  readonly removed: readonly Value[]
  readonly added: readonly Value[]
  /** How many items followed the splice. */
  readonly tail: number
  /** It was `list[index] = value`. */
  readonly assigned?: boolean
  /** The list was given all its items at once, and not edited. */
  readonly isWhole?: boolean
  /** The removed stores for which this list was only an extra place, beside its parent. */
  readonly leftExtraPlace?: readonly Value[]
}
