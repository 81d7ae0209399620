import type { Field, Value } from '../../store/field.js'
import { ListNode } from '../../store/list-node.js'
import type { MapNode } from '../../store/map-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import type { Part } from '../../document/part.js'
import { fits, isCollection, type NodeIds } from './node-ids.js'

/** The field that a stored key stands for, by its JSON name or else its property name. */
export function fieldFor({ schema }: StoreNode, key: string): Field | undefined {
  return schema.byJsonName.get(key) ?? schema.byName.get(key)
}

/** Finds the live nodes that stand for a document's parts, during one pass over the tree. */
export class NodeFinder {
  private readonly indexes = new Map<ListNode, Map<unknown, TreeNode>>()

  constructor(private readonly nodeIds: NodeIds) {}

  /** The node in a slot, if it stands for `part`. */
  childOf(node: TreeNode, container: Part, key: string, part: Part): TreeNode | undefined {
    let child: Value
    if (node instanceof ListNode) {
      const isItem = (item: Value) =>
        item instanceof TreeNode && item.parent === node && this.nodeIds.get(item) === key
      if (!isItem(part.live)) part.live = this.itemWith(node, key, container)
      child = isItem(part.live) && part.live
    } else {
      const jsonName = node instanceof StoreNode ? fieldFor(node, key)?.jsonName : key
      // A value under the property's name counts only while there is none under the alias.
      child = (key === jsonName || !container.get(jsonName ?? key)) && this.valueAt(node, key)
    }
    return child instanceof TreeNode && fits(part, child) ? child : undefined
  }

  /** What a node holds under a stored name or id. */
  valueAt(node: TreeNode, key: string): Value {
    if (node instanceof ListNode) return this.itemWith(node, key)
    if (!(node instanceof StoreNode)) return (node as MapNode).value(key)
    const field = fieldFor(node, key)
    return field && !field.type.transient && node.value(field.index)
  }

  /** The node with an id in a list. A collection finds most by their keys, and builds no other. */
  private itemWith(list: ListNode, id: string, container?: Part): TreeNode | undefined {
    const record = isCollection(list) ? list.rowWith(id) : undefined
    if (record?.node && !record.duplicate && this.nodeIds.get(record.node) === id) return record.node
    return this.indexOf(list, container).get(id)
  }

  /** The built nodes of a list by id. The parts remember them, so this is rarely needed twice. */
  private indexOf(list: ListNode, container?: Part): Map<unknown, TreeNode> {
    let index = this.indexes.get(list)
    if (index) return index
    index = new Map()
    this.indexes.set(list, index)
    for (const [, item] of list.entries('built')) {
      if (item instanceof TreeNode) index.set(this.nodeIds.get(item), item)
    }
    if (index.size > 0) container?.setLiveChildren(index)
    return index
  }
}
