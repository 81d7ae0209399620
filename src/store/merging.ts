import type { Value } from './field.js'
import type { TreeNode, Key } from './tree-node.js'

/** What undo and drafts need from a field whose concurrent edits merge inside its value. */
export interface Merging {
  /** The value with the edits of both sides, each of which started from `base`. */
  merge<T>(base: T, mine: T, theirs: T): T
  /** Call it as a history records an edit. It gives the function that takes back that edit and no other. */
  keep(node: TreeNode, key: Key, before: Value, after: Value): () => void
}
