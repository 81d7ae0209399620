// Recognizes the first write of a swap, which `IndexWriter` keeps from the tree until the second has come.
import { ARRAY_ADAPTER } from './array-methods.js'
import { Container } from './container.js'
import type { IndexWriter } from './index-writer.js'
import { findNode } from './instance.js'
import type { ArrayAdapter } from './list-view.js'
import { inBatch } from './mobx-internals.js'
import type { TreeNode } from './tree-node.js'

/**
 * The writer of the list that `value` is in, if this is the first write of `[a[i], b[j]] = [b[j], a[i]]`.
 * That reads `b[j]` and then `a[i]`, which a plain `a[i] = b[j]` does not.
 */
export function swapPartner(list: ArrayAdapter, index: number, value: unknown): IndexWriter | undefined {
  if (list.lastKey !== index || inBatch()) return undefined
  const store = findNode(value)
  if (!store?.parent) return undefined
  const other = (store.parent.view as { [ARRAY_ADAPTER]?: ArrayAdapter })[ARRAY_ADAPTER]
  if (!other) return undefined
  const wasReadFirst = other.readAt < list.readAt && other.lastKey === store.parent.keyOf(store)
  if (!wasReadFirst) return undefined
  const [replaced] = list.slice(index, index + 1)
  return findNode(replaced)?.parent === list.node ? other.indexWriter() : undefined
}

/** The nested list or map whose view is `value`, if the list has it at another index. */
export function nestedElsewhere(list: ArrayAdapter, index: number, value: unknown): TreeNode | undefined {
  const { node } = list
  if (typeof value !== 'object') return undefined
  const holdsContainers = node.at(Math.min(index, node.length - 1)) instanceof Container
  if (!holdsContainers) return undefined
  const at = Array.prototype.indexOf.call(list.all(), value)
  const item = at === index ? undefined : node.at(at)
  return item instanceof Container ? item : undefined
}
