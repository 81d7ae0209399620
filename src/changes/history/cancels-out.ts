import type { Value } from '../../store/field.js'
import { equalEntries, equalPlain } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import type { KeyDeparture } from '../../store/key-order.js'
import type { MapNode } from '../../store/map-node.js'
import type { Key, TreeNode } from '../../store/tree-node.js'
import { isBelow, type ListEdit, type SlotEdit } from '../change-set.js'
import { editAsMade } from './earlier-values.js'
import { setTags, tagsOf, type ItemTag } from '../item-tags.js'
import { isOrderRestored } from '../reorders.js'
import type { Revertible } from './revert.js'

/** Whether the latest change sets, taken together, left all below `top` as they found it. */
export function cancelsOut(step: readonly Revertible[], top: TreeNode): boolean {
  const slots = new Map<TreeNode, Map<Key, SlotEdit[]>>()
  const lists = new Map<ListNode, ListEdit[]>()
  for (const edit of step.flatMap(({ edits }) => edits.map(editAsMade))) {
    // If a node is gone, either the step also added it, or its removal is an edit that remains.
    if (!isBelow(edit.node, top)) continue
    if (edit.kind === 'slot') {
      const keys = slots.get(edit.node) ?? new Map<Key, SlotEdit[]>()
      slots.set(edit.node, keys)
      append(keys, edit.key, edit)
    } else {
      append(lists, edit.node, edit)
    }
  }
  const maps = new Map<MapNode, KeyDeparture[]>()
  for (const { node, departures } of step.flatMap(({ reorders }) => reorders)) {
    if (isBelow(node, top)) for (const departure of departures) append(maps, node, departure)
  }
  return (
    [...slots.values()].every((keys) => [...keys.values()].every(isSlotRestored)) &&
    [...lists].every(([list, edits]) => isListRestored(list, edits)) &&
    [...maps].every(([map, departures]) => isOrderRestored(map, departures))
  )
}

/** Gives the items that a step took out and put back their old tags, by which earlier steps know them. */
export function restoreTags(step: readonly Revertible[]): void {
  const lists = new Map<ListNode, ItemTag[]>()
  for (const edit of step.flatMap(({ edits }) => edits).toReversed()) {
    if (edit.kind === 'slot' || !edit.tags) continue
    const { node, index, tags } = edit
    const later = lists.get(node) ?? tagsOf(node)
    lists.set(node, later.slice(0, index).concat(tags.before, later.slice(index + tags.after.length)))
  }
  for (const [list, tags] of lists) {
    if (tags.length !== list.length) continue
    const ids = tagsOf(list).map(({ id }) => id)
    for (const [at, tag] of tags.entries()) tag.id = ids[at]
    setTags(list, tags)
  }
}

function append<Name, Item>(groups: Map<Name, Item[]>, name: Name, item: Item): void {
  const group = groups.get(name)
  if (group) group.push(item)
  else groups.set(name, [item])
}

/** Each edit must start from the one before it, and the first from the last. A gap is someone else's write. */
function isSlotRestored(edits: readonly SlotEdit[]): boolean {
  return edits.every((edit, index) => equalPlain(edit.before, edits.at(index - 1)?.after))
}

/** Takes the edits back on a copy. One that no longer fits means that someone else has shifted the items. */
function isListRestored(list: ListNode, edits: readonly ListEdit[]): boolean {
  const now = list.slice()
  let items: readonly Value[] = now
  for (const { index, before, after } of edits.toReversed()) {
    const end = index + after.length
    if (!equalEntries(items.slice(index, end), after)) return false
    items = items.slice(0, index).concat(before, items.slice(end))
  }
  return equalEntries(items, now, equalPlain)
}
