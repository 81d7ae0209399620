import { PluginKind, type Plugin } from '../store/plugin.js'
import type { TreeNode } from '../store/tree-node.js'

/** Marks a store as the copy in a draft. Its writes are no saves, and its links lead into the original's tree. */
interface DraftCopy extends Plugin {
  readonly original: TreeNode
}

/** `createDraft` attaches one to the top of its copy. */
export const draftCopies = /* @__PURE__ */ new PluginKind<DraftCopy>()

/** The store that a node was copied from, if the node is the top of a draft's copy. */
export function draftOriginalOf(node: TreeNode): TreeNode | undefined {
  return draftCopies.find(node)?.original
}
