import type { Json } from '../store/json.js'
import type { StoreNode } from '../store/store-node.js'

const snapshots = new WeakMap<StoreNode, Json>()
const stores = new Set<WeakRef<StoreNode>>()

/**
 * Notes what a store held just before its stored state was loaded. That is what the server rendered,
 * so React needs it to hydrate. Both are held weakly, and a server keeps nothing.
 */
export function rememberFirstState(node: StoreNode, snapshot: Json): void {
  if (typeof document === 'undefined' || snapshots.has(node)) return
  for (const store of stores) if (!store.deref()) stores.delete(store)
  snapshots.set(node, snapshot)
  stores.add(new WeakRef(node))
}

/** The stores that have been loaded, each with the snapshot that it had before. */
export function firstStates(): [StoreNode, Json][] {
  const states: [StoreNode, Json][] = []
  for (const store of stores) {
    const node = store.deref()
    const snapshot = node && snapshots.get(node)
    if (node && snapshot !== undefined) states.push([node, snapshot])
  }
  return states
}
