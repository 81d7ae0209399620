import { requireNode } from './instance.js'
import { ownerOf, type StoreNode } from './store-node.js'
import type { Store } from './store.js'

/** The store that owns this one, through a field, list or map; `undefined` for a root. */
export function getParent<T extends object = Store>(store: object): T | undefined {
  return ownerOf(requireNode(store).parent)?.instance as T | undefined
}

/** The topmost store above this one, or the store itself. */
export function getRoot<T extends object = Store>(store: object): T {
  return rootStoreOf(requireNode(store)).instance as T
}

/** The node of the topmost store above a node. */
export function rootStoreOf(node: StoreNode): StoreNode {
  for (let owner; (owner = ownerOf(node.parent));) node = owner
  return node
}
