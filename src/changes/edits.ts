import type { Value } from '../store/field.js'
import type { ListNode } from '../store/list-node.js'
import type { MapNode } from '../store/map-node.js'
import { splicedRange } from '../store/splices.js'
import type { StoreNode } from '../store/store-node.js'
import type { Key, SlotWrite, SpliceWrite, TreeNode, Write } from '../store/tree-node.js'
import { writeAsMade } from './removed-values.js'

/** What a batch did to one field or map key. A key that a map does not have holds `ABSENT`. */
export interface SlotEdit {
  readonly node: StoreNode | MapNode
  readonly key: Key
  readonly before: Value
  readonly after: Value
  /** Only `update()` wrote it, so the keys inside the plain value count one by one. */
  readonly fine: boolean
}

/** What a batch did to one list: the range that starts at `index`, before and after. */
export interface ListEdit {
  readonly node: ListNode
  readonly index: number
  readonly before: readonly Value[]
  readonly after: readonly Value[]
  /** Only `list[index] = value` wrote it. */
  readonly assigned: boolean
  /** The items that some write took out, whether or not they came back. */
  readonly lifted: ReadonlySet<Value>
}

/** The net effect of a batch on one slot or list. */
export type Edit = SlotEdit | ListEdit

/** The values that an edit replaced. */
export function beforeValues(edit: Edit): readonly Value[] {
  return 'key' in edit ? [edit.before] : edit.before
}

/** The values that an edit put there. */
export function afterValues(edit: Edit): readonly Value[] {
  return 'key' in edit ? [edit.after] : edit.after
}

/**
 * Nets the latest writes into edits, leaving out those that cancel. With `counts`, only slots and
 * lists with a write that it accepts are given.
 */
export function netEdits(writes: readonly Write[], counts?: (write: Write) => boolean): Edit[] {
  const spots = new Map<TreeNode, Map<Key | undefined, Write[]>>()
  for (const write of writes) {
    const key = 'key' in write ? write.key : undefined
    let keys = spots.get(write.node)
    if (!keys) spots.set(write.node, (keys = new Map()))
    const earlier = keys.get(key)
    if (earlier) earlier.push(write)
    else keys.set(key, [write])
  }
  const edits: Edit[] = []
  for (const keys of spots.values()) {
    for (const [key, group] of keys) {
      if (counts && !group.some(counts)) continue
      const made = group.map(writeAsMade)
      const edit = key === undefined ? netList(made as SpliceWrite[]) : netSlot(made as SlotWrite[])
      if (edit) edits.push(edit)
    }
  }
  return edits
}

function netSlot(writes: SlotWrite[]): SlotEdit | undefined {
  const { key, before } = writes[0]
  const node = writes[0].node as StoreNode | MapNode
  const after = node.value(key as never)
  return Object.is(before, after)
    ? undefined
    : { node, key, before, after, fine: writes.every((write) => write.fine) }
}

function netList(writes: SpliceWrite[]): ListEdit | undefined {
  const node = writes[0].node as ListNode
  const { index, before, after } = splicedRange(node, writes)
  let head = 0
  while (head < before.length && head < after.length && Object.is(before[head], after[head])) head++
  while (head < before.length && head < after.length && Object.is(before.at(-1), after.at(-1))) {
    before.pop()
    after.pop()
  }
  if (head === before.length && head === after.length) return undefined
  const assigned = writes.every((write) => write.assigned)
  const lifted = new Set(writes.flatMap((write) => write.removed))
  return { node, index: index + head, before: before.slice(head), after: after.slice(head), assigned, lifted }
}

/** All the items that a list had before an edit. */
export function itemsBefore({ node, index, before, after }: ListEdit): Value[] {
  return [...node.slice(0, index), ...before, ...node.slice(index + after.length)]
}
