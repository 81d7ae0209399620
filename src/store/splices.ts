import { MAX_SHIFT, spliceArray } from './arrays.js'
import { ChunkedList } from './chunked-list.js'
import type { Value } from './field.js'
import type { SpliceWrite } from './write.js'

/** An array, until a splice would shift too many items. */
export type Items = Value[] | ChunkedList<Value>

/** Replaces a range of items, and gives what holds them from then on. */
export function spliceItems(items: Items, index: number, count: number, added: readonly Value[]): Items {
  if (Array.isArray(items)) {
    if (count === added.length || items.length - index - count <= MAX_SHIFT) {
      spliceArray(items, index, count, added)
      return items
    }
    items = new ChunkedList(items)
  }
  items.splice(index, count, added)
  return items
}

/** The range of a list that its latest splices touched: where it starts, and its items before and after. */
export function splicedRange(
  list: Pick<Items, 'length' | 'slice'>,
  splices: readonly SpliceWrite[],
): { index: number; before: Value[]; after: Value[] } {
  let index = Infinity
  let tail = Infinity
  for (const splice of splices) {
    index = Math.min(index, splice.index)
    tail = Math.min(tail, splice.tail)
  }
  const after = list.slice(index, list.length - tail)
  if (splices.length === 1) return { index, before: splices[0].removed.slice(), after }
  let before: Items = after.slice()
  for (const splice of splices.toReversed())
    before = spliceItems(before, splice.index - index, splice.added.length, splice.removed)
  return { index, before: Array.isArray(before) ? before : before.slice(), after }
}
