import type { Value } from './field.js'
import type { TreeNode, Key } from './tree-node.js'

/** Lets a field's concurrent edits be combined, or taken back one by one, inside its value. */
export interface Merging {
  /** A slot's present value with the edits that have led from `base` to `edited` elsewhere. */
  merge(node: TreeNode, key: Key, base: Value, edited: Value): Value
  /** Call it just after an edit. It gives the function that takes back that edit and no other. */
  keep(node: TreeNode, key: Key, before: Value, after: Value): () => void
}
