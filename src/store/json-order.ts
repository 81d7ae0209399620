import { equalEntries } from './json.js'

// An object lists keys such as "2" first and ascending, whatever order they were added in.
// So the order of the map that it stands for is kept beside it.
const orders = new WeakMap<object, readonly string[]>()

/** Notes the order of a new object's keys, unless the object has that order by itself. */
export function noteOrder(object: object, keys: readonly string[]): void {
  orders.delete(object)
  const mayHaveIndexKeys = keys.some((key) => key[0] >= '0' && key[0] <= '9')
  if (!mayHaveIndexKeys) return
  const ordered = inOrder(Object.keys(object), keys)
  if (!equalEntries(ordered, Object.keys(object))) orders.set(object, ordered)
}

/** The order that was noted for an object, if any. */
export function notedOrder(object: object): readonly string[] | undefined {
  return orders.get(object)
}

/** An object's keys, or these of them, in the order that was noted. */
export function orderedKeys(object: object, keys = Object.keys(object)): string[] {
  const order = orders.get(object)
  return order ? inOrder(keys, order) : keys
}

/** Whether two objects have the same keys in the same order. */
export function haveSameKeys(a: object, b: unknown): boolean {
  return typeof b === 'object' && b !== null && equalEntries(orderedKeys(a), orderedKeys(b))
}

/** The keys that `order` names, in that order, and then the others. */
export function inOrder(keys: Iterable<string>, order: Iterable<string>): string[] {
  const rest = new Set(keys)
  const named = Array.from(order).filter((key) => rest.delete(key))
  return [...named, ...rest]
}
