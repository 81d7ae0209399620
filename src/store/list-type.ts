import { kindOf } from './errors.js'
import { KEEP, type Field, type FieldType, type Value } from './field.js'
import { defined } from './invariant.js'
import { isRecord } from './json.js'
import { ListNode, takeFrom, type ListShape } from './list-node.js'
import { originalsOf } from './originals.js'
import type { Reading } from './reading.js'
import { keyIn } from './ref-type.js'
import { keyText } from './key-text.js'
import { StoreNode } from './store-node.js'

/** A list. A missing or null input gives an empty one. */
export function listType(shape: ListShape): FieldType {
  return {
    item: shape.itemAt(0),
    read(input, current, reading) {
      input ??= []
      if (!Array.isArray(input)) return reading.fail('type', `must be a list, not ${kindOf(input)}`)
      const list = current instanceof ListNode && current.shape === shape ? current : undefined
      const isSound = holdsSoundPrimitives(shape, input)
      if (isSound && list?.equals(input)) return list
      const items = isSound ? [...(input as Value[])] : readItems(shape, input, list, reading)
      if (!list) return new ListNode(shape, items)
      list.replace(items)
      return list
    },
  }
}

function holdsSoundPrimitives(shape: ListShape, input: readonly unknown[]): boolean {
  for (let index = 0; index < input.length; index++)
    if (!shape.itemAt(index).takesAsIs?.(input[index])) return false
  return true
}

/** Reads the items of a list, updating in place those that `list` already has. */
export function readItems(
  shape: ListShape,
  input: readonly unknown[],
  list: ListNode | undefined,
  reading: Reading,
): Value[] {
  const { path, source, mode } = reading
  const current = list?.slice()
  let matches: readonly Value[] | undefined
  if (source) matches = source.match(input, current ?? [])
  else if (current?.length) matches = match(input, current, reading)
  const reusable = mode === 'value' ? list?.nestedViews(0, list.length) : undefined
  const last = path.length
  path.push(0)
  const values = new Array<Value>(input.length)
  let isComplete = true
  for (let index = 0; index < values.length; index++) {
    path[last] = index
    const item = input[index]
    values[index] = takeFrom(reusable, item) ?? reading.value(shape.itemAt(index), item, matches?.[index])
    if (values[index] === KEEP) isComplete = false
  }
  path.pop()
  source?.listed(input, values)
  return isComplete ? values : values.filter((value) => value !== KEEP)
}

/** Pairs input with present items: by primary key, or else by position. */
function match(input: readonly unknown[], current: Value[], reading: Reading): Value[] {
  if (reading.mode === 'value') return originalsOf(input, current)
  const keyed = current.find((item): item is StoreNode => item instanceof StoreNode && !!item.schema.primary)
  const primary = keyed?.schema.primary
  if (primary) return matchByKey(input, current, primary, reading)
  if (!reading.merge) return current
  return defined(reading.edit, 'edit rules in a merge').match(input, current, reading)
}

function idOf(item: Value): string | undefined {
  return item instanceof StoreNode && item.id != null ? keyText(item.id) : undefined
}

function matchByKey(input: readonly unknown[], current: Value[], primary: Field, reading: Reading): Value[] {
  let presentIds: Set<string | undefined> | undefined
  const isPresent = (id: string) => {
    presentIds ??= new Set(current.map(idOf))
    return presentIds.has(id)
  }
  const ids = input.map((item) => (isRecord(item) ? keyIn(item, primary, reading, isPresent) : undefined))
  const moved = current.filter((item, index) => {
    const id = idOf(item)
    return id !== undefined && id !== ids[index]
  })
  if (moved.length === 0) return current

  const byId = new Map(moved.map((item) => [idOf(item), item]))
  const matches = ids.map((id, index) => {
    if (id === undefined) return undefined
    return id === idOf(current[index]) ? current[index] : takeFrom(byId, id)
  })
  if (reading.merge) return matches
  // Input without a key goes to the item at its position, unless another has claimed that.
  const taken = new Set(matches)
  return matches.map((item, index) =>
    ids[index] === undefined && !taken.has(current[index]) ? current[index] : item,
  )
}
