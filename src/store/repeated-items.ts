import type { Operator } from './config.js'
import type { Value } from './field.js'
import { isPlainObject, isRecord } from './json.js'
import { ListNode } from './list-node.js'
import { StoreNode } from './store-node.js'
import { TreeNode } from './tree-node.js'
import { Writing } from './writing.js'

/** For each item of an edit's input, a store that it only repeats. Nothing else shows that an unkeyed one is meant. */
export function repeatedItems(
  input: readonly unknown[],
  current: readonly Value[],
  operator: Operator | null | undefined,
): Value[] {
  if (!input.some(isPlainObject)) return []
  const writing = new Writing({ operator })
  const stores = new Map<string | undefined, Value[]>()
  for (const store of current.toReversed()) {
    const text = store instanceof StoreNode ? textOf(asInput(store, writing)) : undefined
    if (!text) continue
    const alike = stores.get(text) ?? []
    alike.push(store)
    stores.set(text, alike)
  }
  return input.map((item) => (isPlainObject(item) ? stores.get(textOf(item))?.pop() : undefined))
}

/** What `toJSON` gives, under the property names that input has. */
function asInput(node: TreeNode, writing: Writing): unknown {
  const entries = Array.from(node.entries(), ([key, value]) => {
    const isOpen = value instanceof TreeNode && !node.typeAt(key).hidden
    return [node.stepAt(key), isOpen ? asInput(value, writing) : writing.jsonAt(node, key, value)] as const
  })
  return node instanceof ListNode ? entries.map(([, value]) => value) : Object.fromEntries(entries)
}

/** Text that ignores the order of keys, and whether an empty value is spelled out. */
function textOf(json: unknown): string | undefined {
  try {
    return JSON.stringify(json, (_key, value: unknown) => {
      if (value === null || (Array.isArray(value) && value.length === 0)) return undefined
      if (typeof value === 'bigint') return String(value)
      return isRecord(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value
    })
  } catch {
    // Reading the item reports a cycle.
    return undefined
  }
}
