// An item that cannot be stored stays in its live list, but the document goes without it.

import type { ListEdit } from '../../changes/change-set.js'
import type { Value } from '../../store/field.js'
import type { ListNode } from '../../store/list-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import type { Part } from '../../document/part.js'
import { depthOf, type NodeIds } from './node-ids.js'

/** Whether an item has no snapshot. A store that only has such a value in it does have one. */
export function isUnsavable(list: ListNode, index: number, item: Value): boolean {
  let hasProblem = false
  const writing = new Writing({}, () => {
    hasProblem = true
  })
  writing.depth = depthOf(list)
  return writing.snapshotAt(list, index, item) === undefined && hasProblem
}

/** The part of a list edit that the document sees: what it replaced, and the items on either side. */
export interface SavedRange {
  readonly head: readonly Value[]
  readonly before: readonly Value[]
  readonly tail: readonly Value[]
  /** Where `before` starts, and how long the list was. */
  readonly index: number
  readonly length: number
}

/** The range of an edit among the items that are in `container`, the list's part before the edit. */
export function savedRange(edit: ListEdit, container: Part, nodeIds: NodeIds): SavedRange {
  const { node, index, before, after } = edit
  const end = index + after.length
  if (!nodeIds.withUnsaved.has(node)) {
    const head = node.slice(Math.max(0, index - 1), index)
    const tail = node.slice(end, end + 1)
    return { head, before, tail, index, length: node.length - after.length + before.length }
  }
  const isSaved = (item: Value) =>
    item instanceof TreeNode ? !!container.get(nodeIds.get(item) ?? '') : !isUnsavable(node, 0, item)
  const earlier = node.slice(0, index).filter(isSaved)
  const replaced = before.filter(isSaved)
  const later = node.slice(end).filter(isSaved)
  return {
    head: earlier.slice(-1),
    before: replaced,
    tail: later.slice(0, 1),
    index: earlier.length,
    length: earlier.length + replaced.length + later.length,
  }
}
