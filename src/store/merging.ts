import type { Value } from './field.js'
import type { TreeNode, Key } from './tree-node.js'

/** What undo and drafts need from a field whose concurrent edits merge inside its value. */
export interface Merging {
  /** A slot's present value with the edits that have led from `base` to `edited` elsewhere. */
  merge(node: TreeNode, key: Key, base: Value, edited: Value): Value
  /** Call it as a history records an edit. It gives the function that takes back that edit and no other. */
  keep(node: TreeNode, key: Key, before: Value, after: Value): () => void
}
