import type { CollectionNode } from '../../db/indexes/collection-node.js'
import type { FieldType, Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { getKey } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { keyText } from '../../store/key-text.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode, type Key } from '../../store/tree-node.js'
import type { PathStep } from '../../document/change.js'
import { idsOf, isList } from '../../document/identity.js'
import type { Part } from '../../document/part.js'
import { RemovedIds } from './removed-ids.js'

/** The primary key of a node as text, if it has one. */
export function primaryKeyOf(node: TreeNode): string | undefined {
  const id = node instanceof StoreNode ? node.id : undefined
  return id == null ? undefined : keyText(id)
}

/** Whether a list is a collection. `instanceof` would ship collections with every use of `persist`. */
export function isCollection(list: ListNode): list is CollectionNode {
  return 'rowWith' in list
}

/** The collections in a store and its nested stores that stored JSON has far more records for, each with those. */
export function collectionsToFill(
  node: StoreNode,
  json: unknown,
): { collection: CollectionNode; list: readonly unknown[] }[] {
  return node.schema.fields.flatMap(({ index, jsonName }) => {
    const value = node.values[index]
    const part = getKey(json, jsonName)
    if (value instanceof StoreNode) return collectionsToFill(value, part)
    const isFarLonger =
      value instanceof ListNode && isCollection(value) && isList(part) && part.length > 10 * value.length
    return isFarLonger ? [{ collection: value, list: part }] : []
  })
}

/** Whether a part has the shape of a node. It has not if its value was set aside. */
export function fits(part: Part | undefined, node: TreeNode): part is Part {
  const isListNode = node instanceof ListNode
  return !!part?.isComposite && part.isList === isListNode
}

/** How many stores a node lies in, itself included. */
export function depthOf(node: TreeNode | undefined): number {
  let depth = 0
  for (; node; node = node.parent) if (node instanceof StoreNode) depth++
  return depth
}

/** Whether the class of a store in this slot depends on its data. */
export function choosesClass(type: FieldType & { schema?: unknown; data?: { schema?: unknown } }): boolean {
  return !type.schema && !type.data?.schema
}

/** The step to a field or a map key. */
export function stepTo(node: TreeNode, key: Key): PathStep {
  if (!(node instanceof StoreNode)) return key as string
  const { name, jsonName } = node.fieldAt(key)
  return node.schema.byJsonName.has(name) ? jsonName : [jsonName, name]
}

/** The ids that the nodes in live lists have in one document. Primary keys take no room here. */
export class NodeIds {
  /** The lists that have had an item which could not be stored. Their positions differ from the document's. */
  readonly withUnsaved = new WeakSet<ListNode>()
  /** The items of arrays inside plain values have no nodes, but their ids outlive a removal here. */
  readonly removed = new RemovedIds()
  private readonly ids = new WeakMap<TreeNode, string>()

  get(node: TreeNode): string | undefined {
    return this.ids.get(node) ?? primaryKeyOf(node)
  }

  set(node: TreeNode, id: string): void {
    if (id !== this.get(node)) this.ids.set(node, id)
  }

  /** Gives the nodes that a stored list has become their ids. Collections keep it for the records that they build later. */
  readonly noteListed = (input: readonly unknown[], values: readonly Value[]): void => {
    let ids
    for (let index = 0; index < values.length; index++) {
      const value = values[index]
      if (!(value instanceof TreeNode)) continue
      ids ??= idsOf(input)
      this.set(value, ids[index])
    }
  }

  /** Lets a store whose primary key has changed go on under the old one. */
  rekeyed(node: TreeNode, oldKey: unknown): void {
    if (!this.ids.has(node)) this.ids.set(node, keyText(oldKey))
  }

  /** The path from `top` down to a node, with the node at each step, if nodes are where `placeOf` says. */
  route(
    top: TreeNode,
    node: TreeNode,
    placeOf: (node: TreeNode) => { parent?: TreeNode; key: Key } | undefined = (each) => each,
  ): { path: PathStep[]; nodes: TreeNode[] } {
    const path = []
    const nodes = []
    while (node !== top) {
      const place = defined(placeOf(node), 'a node below the top')
      const parent = defined(place.parent, 'a node below the top')
      path.push(parent instanceof ListNode ? (this.get(node) ?? '') : stepTo(parent, place.key))
      nodes.push(node)
      node = parent
    }
    return { path: path.reverse(), nodes: nodes.reverse() }
  }
}

/** Whether a node is a tuple. Its items count by position, so no change may add or take out one alone. */
export function isTuple(node: TreeNode | undefined): boolean {
  return node instanceof ListNode && node.shape.kind === 'tuple'
}
