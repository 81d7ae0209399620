import { requireNode } from './instance.js'
import { ownerOf, type StoreNode } from './store-node.js'
import type { Store } from './store.js'

/** The store that owns this one, through a field, list or map; `undefined` for a root. */
export function getParent<T extends object = Store>(store: object): T | undefined {
  return ownerOf(requireNode(store).parent)?.instance as T | undefined
}

/** The topmost store above this one, or the store itself. */
export function getRoot<T extends object = Store>(store: object): T {
  return topStoreOf(requireNode(store)).instance as T
}

function topStoreOf(node: StoreNode): StoreNode {
  for (let owner; (owner = ownerOf(node.parent));) node = owner
  return node
}

/** The root whose collections a node's links point into. A draft of a nested store uses the original's. */
export function rootStoreOf(node: StoreNode): StoreNode {
  const top = topStoreOf(node)
  const host = ownerOf(top.extras?.original?.parent)
  return host ? rootStoreOf(host) : top
}
