import type { Value } from '../store/field.js'
import { equalEntries } from '../store/json.js'
import type { ListNode, UnbuiltItems } from '../store/list-node.js'
import type { MapNode } from '../store/map-node.js'
import { everyTree } from '../store/plugin.js'
import { splicedRange } from '../store/splices.js'
import type { StoreNode } from '../store/store-node.js'
import { TreeNode, type Key } from '../store/tree-node.js'
import type { SlotWrite, SpliceWrite, Write } from '../store/write.js'
import { tagsOf, tagTime, tagTrackers, type RangeTags } from './item-tags.js'
import { writeAsMade } from './removed-values.js'

/** What a batch did to one field or map key. A key that a map does not have holds `ABSENT`. */
export interface SlotEdit {
  readonly kind: 'slot'
  readonly node: StoreNode | MapNode
  readonly key: Key
  readonly before: Value
  readonly after: Value
  /** Only `update()` wrote it, so the keys inside the plain value count one by one. */
  readonly isUpdate: boolean
}

/** What a batch did to one list: the range that starts at `index`, before and after. */
export interface ListEdit {
  readonly kind: 'list'
  readonly node: ListNode
  readonly index: number
  readonly before: readonly Value[]
  readonly after: readonly Value[]
  /** Only `list[index] = value` wrote it. */
  readonly assigned: boolean
  /** The items that some write took out, whether or not they came back. */
  readonly lifted: ReadonlySet<Value>
  /** What tells equal plain items apart, if the list has tags. */
  readonly tags?: RangeTags | undefined
  /** Set if reading `before` or `after` builds records: the same edit, with a handle for each of those. */
  readonly unbuilt?: ListEdit
}

/** The net effect of a batch on one slot or list. */
export type Edit = SlotEdit | ListEdit

/** The values that an edit replaced. */
export function beforeValues(edit: Edit): readonly Value[] {
  return edit.kind === 'slot' ? [edit.before] : edit.before
}

/** The values that an edit put there. */
export function afterValues(edit: Edit): readonly Value[] {
  return edit.kind === 'slot' ? [edit.after] : edit.after
}

/**
 * Nets the latest writes into edits, leaving out those that cancel. With `counts`, only slots and
 * lists with a write that it accepts are given.
 */
export function netEdits(writes: readonly Write[], counts?: (write: Write) => boolean): Edit[] {
  const writesByNode = new Map<TreeNode, Map<Key | undefined, Write[]>>()
  for (const write of writes) {
    const key = write.kind === 'slot' ? write.key : undefined
    let keys = writesByNode.get(write.node)
    if (!keys) {
      keys = new Map()
      writesByNode.set(write.node, keys)
    }
    const earlier = keys.get(key)
    if (earlier) earlier.push(write)
    else keys.set(key, [write])
  }
  const edits: Edit[] = []
  for (const keys of writesByNode.values()) {
    for (const [key, group] of keys) {
      if (counts && !group.some(counts)) continue
      const edit = key === undefined ? netList(group as SpliceWrite[]) : netSlot(group as SlotWrite[])
      if (edit) edits.push(edit)
    }
  }
  return edits
}

function netSlot(writes: SlotWrite[]): SlotEdit | undefined {
  const { key, before } = writeAsMade(writes[0])
  const node = writes[0].node as StoreNode | MapNode
  const after = node.value(key as never)
  if (Object.is(before, after)) return undefined
  return { kind: 'slot', node, key, before, after, isUpdate: writes.every((write) => write.isUpdate) }
}

function netList(writes: SpliceWrite[]): ListEdit | undefined {
  const node = writes[0].node as ListNode
  const made = writes.map(writeAsMade)
  const unbuiltItems = node.unbuiltItems?.()
  const range = splicedRange(unbuiltItems ?? node, made)
  const { before, after } = range
  const allTags = tagTrackers.find(everyTree)?.netTags(writes, range)
  if (equalEntries(before, after)) return undefined

  const isSame = (at: number) =>
    Object.is(before.at(at), after.at(at)) && allTags?.before.at(at) === allTags?.after.at(at)
  const most = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < most && isSame(head)) head++
  while (head + tail < most && isSame(-1 - tail)) tail++
  const trim = <T>(items: readonly T[]) => items.slice(head, items.length - tail)

  const index = range.index + head
  const end = range.index + after.length - tail
  const tags = allTags && {
    before: trim(allTags.before),
    after: trim(allTags.after),
    left: index > 0 ? tagsOf(node, index - 1, index)[0] : undefined,
    right: tagsOf(node, end, end + 1)[0],
    time: tagTime(),
  }
  const assigned = writes.every((write) => write.assigned)
  const lifted = new Set(made.flatMap((write) => write.removed))
  const edit: ListEdit = {
    kind: 'list',
    node,
    index,
    before: trim(before),
    after: trim(after),
    assigned,
    lifted,
    tags,
  }
  const hasHandles = unbuiltItems && edit.after.some((item) => !(item instanceof TreeNode))
  return hasHandles ? buildingOnDemand(edit, unbuiltItems) : edit
}

/** An edit whose records are built only if a listener asks for them. Most pass over a load. */
function buildingOnDemand(unbuilt: ListEdit, { build }: UnbuiltItems): ListEdit {
  let before: Value[] | undefined
  let after: Value[] | undefined
  return {
    ...unbuilt,
    unbuilt,
    get before() {
      before ??= unbuilt.before.map(build)
      return before
    },
    get after() {
      after ??= unbuilt.after.map(build)
      return after
    },
  }
}

/** An edit in the form that builds no record. */
export function withoutBuilding(edit: Edit): Edit {
  return (edit.kind === 'list' && edit.unbuilt) || edit
}

/** All the items that a list had before an edit. */
export function itemsBefore({ node, index, before, after }: ListEdit): Value[] {
  return [...node.slice(0, index), ...before, ...node.slice(index + after.length)]
}
