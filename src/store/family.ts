import { requireNode } from './instance.js'
import { ownerOf } from './store-node.js'
import type { Store } from './store.js'

/** The store that owns this one, through a field, list or map; `undefined` for a root. */
export function getParent<T extends object = Store>(store: object): T | undefined {
  return ownerOf(requireNode(store).parent)?.instance as T | undefined
}

/** The topmost store above this one, or the store itself. */
export function getRoot<T extends object = Store>(store: object): T {
  let node = requireNode(store)
  for (let owner; (owner = ownerOf(node.parent));) node = owner
  return node.instance as T
}
