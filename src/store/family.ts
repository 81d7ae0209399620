import { requireNode } from './instance.js'
import { ownerOf } from './store-node.js'
import type { Store } from './store.js'

/**
 * The store that owns this one, through a field, list or map; `undefined` for a root.
 *
 * @example
 * ```ts
 * import { getParent, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 * class List extends Store.with({ todos: types.listOf(Todo) }) {}
 *
 * const list = List.create({ todos: [{ title: 'Milk' }] })
 * getParent<List>(list.todos[0]) === list // => true
 * ```
 */
export function getParent<T extends object = Store>(store: object): T | undefined {
  return ownerOf(requireNode(store).parent)?.instance as T | undefined
}

/**
 * The topmost store above this one, or the store itself.
 *
 * @example
 * ```ts
 * import { getRoot, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 * class List extends Store.with({ todos: types.listOf(Todo) }) {}
 *
 * const list = List.create({ todos: [{ title: 'Milk' }] })
 * getRoot<List>(list.todos[0]) === list // => true
 * ```
 */
export function getRoot<T extends object = Store>(store: object): T {
  let node = requireNode(store)
  for (let owner = ownerOf(node.parent); owner; owner = ownerOf(owner.parent)) node = owner
  return node.instance as T
}
