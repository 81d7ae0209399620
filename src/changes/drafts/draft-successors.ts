import { equalPlain } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import type { ListNode } from '../../store/list-node.js'
import { ownerOf, StoreNode } from '../../store/store-node.js'
import { nodesFrom, TreeNode } from '../../store/tree-node.js'
import { lenientWriting } from '../../store/writing.js'
import { lastingName } from '../merging/merge-items.js'

/**
 * Looks in a draft's original for the successor of a node that has left it: the instance as which the same
 * record has come back. It keeps what it has looked through, so the original must not change meanwhile.
 */
export class SuccessorSearch {
  private readonly itemsByName = new Map<ListNode, Map<string, TreeNode>>()
  private newcomers: Map<string, StoreNode[]> | undefined

  constructor(
    private readonly original: StoreNode,
    /** Whether the draft's copy has a counterpart of a node. */
    private readonly hasCopy: (node: TreeNode) => boolean,
  ) {}

  /** The item of a list that has the same key or stored id. */
  inList(departed: TreeNode, list: ListNode): TreeNode | undefined {
    const name = lastingName(departed, list)
    const items = this.itemsByName.get(list) ?? namedItemsOf(list)
    this.itemsByName.set(list, items)
    return name ? items.get(name) : undefined
  }

  /** The same record anywhere in the original, since it may have moved before it left. */
  anywhere(departed: TreeNode): StoreNode | undefined {
    if (!(departed instanceof StoreNode) || departed.id == null) return undefined
    this.newcomers ??= this.newcomersByKey()
    return this.newcomers.get(keyText(departed.id))?.find((store) => isReturnOf(departed, store))
  }

  /** The stores in the original that the copy has no counterpart of, by their primary keys. */
  private newcomersByKey(): Map<string, StoreNode[]> {
    const newcomers = new Map<string, StoreNode[]>()
    for (const node of nodesFrom(this.original)) {
      if (!(node instanceof StoreNode) || node.id == null || this.hasCopy(node)) continue
      const key = keyText(node.id)
      newcomers.set(key, [...(newcomers.get(key) ?? []), node])
    }
    return newcomers
  }
}

/** Whether `other` is a store of the same class as `node`, or like it a list or a map. */
export function isSameKind(node: TreeNode, other: unknown): other is TreeNode {
  if (node instanceof StoreNode) return other instanceof StoreNode && other.schema === node.schema
  return other instanceof TreeNode && other.constructor === node.constructor
}

/**
 * Whether a store with the key of one that has left is that record. A key may be unique only in its own
 * list, so the two must also be equal, or lie in records that have one key.
 */
function isReturnOf(departed: StoreNode, store: StoreNode): boolean {
  if (!isSameKind(departed, store)) return false
  const [oldOwner, owner] = [departed, store].map(({ parent }) => ownerOf(parent))
  if (oldOwner?.id != null && isSameKind(oldOwner, owner) && equalPlain(oldOwner.id, owner.id)) return true
  const [before, now] = [departed, store].map((each) => each.snapshot(lenientWriting()))
  return equalPlain(before, now)
}

/** The nodes in a list by their lasting names. */
function namedItemsOf(list: ListNode): Map<string, TreeNode> {
  const named = new Map<string, TreeNode>()
  for (const item of list.slice()) {
    if (!(item instanceof TreeNode)) continue
    const name = lastingName(item, list)
    if (name) named.set(name, item)
  }
  return named
}
