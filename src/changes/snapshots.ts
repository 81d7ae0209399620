import type { Snapshot } from '../store/infer.js'
import { requireNode } from '../store/instance.js'
import { Reading } from '../store/reading.js'
import { buildStore, loadStore } from '../store/load-store.js'
import { lenientWriting, Writing } from '../store/writing.js'
import { subscribe } from './stream.js'

/**
 * Frozen JSON of a store's exact state. Unchanged parts are the same objects as last time. Observable.
 *
 * @example
 * ```ts
 * import { getSnapshot, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 *
 * const todo = Todo.create({ title: 'Milk' })
 * getSnapshot(todo) // => { title: 'Milk' }
 * ```
 */
export function getSnapshot<T extends object>(store: T): Snapshot<T> {
  const node = requireNode(store)
  node.observeDeeply()
  return node.snapshot(new Writing()) as Snapshot<T>
}

/**
 * Restores exact state in place, all or nothing. Only the shape is checked, and no transformer runs.
 *
 * @example
 * ```ts
 * import { applySnapshot, getSnapshot, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 *
 * const todo = Todo.create({ title: 'Milk' })
 * const saved = getSnapshot(todo)
 * todo.title = 'Eggs'
 * applySnapshot(todo, saved)
 * todo.title // => 'Milk'
 * ```
 */
export function applySnapshot<T extends object>(store: T, snapshot: NoInfer<Snapshot<T>> | object): void {
  const node = requireNode(store)
  loadStore(node, snapshot, new Reading('snapshot', node.className))
}

/**
 * A deep copy of a store, with the same ids and no parent.
 *
 * @example
 * ```ts
 * import { clone, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 *
 * const todo = Todo.create({ title: 'Milk' })
 * clone(todo).title = 'Eggs'
 * todo.title // => 'Milk'
 * ```
 */
export function clone<T extends object>(store: T): T {
  const node = requireNode(store)
  const copy = buildStore(node.schema, node.snapshot(new Writing()), 'snapshot')
  // The keys that chose a custom ref's class belong to the copy too.
  const { index } = node.schema.rest
  if (node.values[index]) copy.values[index] = node.values[index]
  return copy.instance as T
}

/**
 * Calls `listener` with the new snapshot once per change set. Returns a disposer.
 *
 * @example
 * ```ts
 * import { onSnapshot, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 *
 * const todo = Todo.create({ title: 'Milk' })
 * const stop = onSnapshot(todo, (snapshot) => console.log(snapshot.title))
 * todo.title = 'Eggs' // logs 'Eggs'
 * stop()
 * ```
 */
export function onSnapshot<T extends object>(
  store: T,
  listener: (snapshot: Snapshot<T>) => void,
): () => void {
  const node = requireNode(store)
  let last = node.snapshot(lenientWriting())
  return subscribe(node, () => {
    const snapshot = node.snapshot(new Writing())
    if (snapshot === last) return undefined
    last = snapshot
    return () => listener(snapshot as Snapshot<T>)
  })
}
