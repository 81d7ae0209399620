import type { ListEdit } from '../../changes/change-set.js'
import { KEEP, type Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { ListNode } from '../../store/list-node.js'
import { keyText } from '../../store/key-text.js'
import { TreeNode } from '../../store/tree-node.js'
import type { Part } from '../../document/part.js'
import { isCollection, stepTo, type NodeIds } from './node-ids.js'
import { Loading } from './loading.js'
import { savedRange } from './unsaved-items.js'

/** The parts for the items that a list edit replaced, and the ids on either side of them. */
export interface ListWindow {
  /** The replaced items, without those that could not be stored. */
  readonly before: readonly Value[]
  readonly parts: readonly Part[]
  readonly previous?: string
  readonly next?: string
}

/** Finds the window of an edit in the list's part, which must not have changed yet. */
export function findWindow(edit: ListEdit, container: Part, nodeIds: NodeIds): ListWindow | undefined {
  const { head, before, tail, index, length } = savedRange(edit, container, nodeIds)
  const items = [...head, ...before, ...tail]
  const parts = items.every((item) => item instanceof TreeNode)
    ? items.map((item) => container.get(nodeIds.get(item) ?? ''))
    : byPosition(edit.node, length, container, nodeIds, index - head.length, items.length)
  if (!parts?.every((part) => part !== undefined)) return undefined
  const previous = head.length > 0 ? parts.shift()?.key : undefined
  const next = tail.length > 0 ? parts.pop()?.key : undefined
  return { before, parts, previous, next }
}

/**
 * The records that a collection has set aside for repeating the key of one that an edit takes out. Left in
 * the document, they would show in its place after a reload. `parts` are those of the edit's window.
 */
export function hiddenDuplicates(
  { node, before, after }: ListEdit,
  parts: readonly Part[],
  container: Part,
): Part[] {
  const hasSetAside = container.size > node.length - after.length + before.length
  if (!hasSetAside || !isCollection(node) || before.length === 0) return []
  const step = stepTo(before[0] as TreeNode, defined(node.schema.primary, "a collection's primary key").index)
  const keyOf = (part: Part) => keyText(part.get(step)?.json())
  const left = new Set(parts.filter((_, at) => (before[at] as TreeNode).parent !== node).map(keyOf))
  const shown = new Set(parts)
  return left.size > 0 ? container.list().filter((part) => !shown.has(part) && left.has(keyOf(part))) : []
}

/** Plain values know no ids, so they are counted off, from the nearer end of a list of this length. */
function byPosition(
  node: ListNode,
  length: number,
  container: Part,
  nodeIds: NodeIds,
  start: number,
  count: number,
): (Part | undefined)[] | undefined {
  if (container.size !== length) {
    // The items that were set aside are in the document only.
    const loading = new Loading(node, nodeIds)
    const readable = container
      .list()
      .filter((part) => loading.value(node.typeAt(0), part.json(), undefined) !== KEEP)
    return readable.length === length ? readable.slice(start, start + count) : undefined
  }
  const forward = start < length / 2
  let part = forward ? container.first : container.last
  for (let steps = forward ? start : length - 1 - start; steps > 0; steps--) {
    part = forward ? part?.next : part?.previous
  }
  const parts = []
  while (parts.length < count) {
    parts.push(part)
    part = part?.next
  }
  return parts
}
