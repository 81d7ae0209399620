import type { ListEdit } from '../../changes/change-set.js'
import type { ItemTag } from '../../changes/item-tags.js'
import type { Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { Json } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import { TreeNode } from '../../store/tree-node.js'
import type { PathStep } from '../../document/change.js'
import { anchorsFor } from '../../document/diff.js'
import { hash, naturalId, shortId } from '../../document/identity.js'
import type { Part } from '../../document/part.js'
import { pairListItems, type ListPairing, type SavableItems } from './list-pairing.js'
import { hiddenDuplicates, type ListWindow } from './list-window.js'
import type { MoveWriter } from './move-writer.js'
import { isCollection, primaryKeyOf } from './node-ids.js'
import { isUnsavable } from './unsaved-items.js'

/** Records the removals, inserts and moves that an edit of the list at `base` amounts to. */
export function encodeList(writer: MoveWriter, edit: ListEdit, window: ListWindow, base: PathStep[]): void {
  const container = defined(writer.partAt(base), 'the part of an edited list')
  const items = savableItems(writer, edit, window.before)
  const pairing = pairListItems(edit, window, items)
  encodeRemovals(writer, edit, window, pairing, container, base)
  const ids = assignIds(writer, edit.node, window, items, pairing, container)

  const { sources, stays, overwrites } = pairing
  // An overwritten item keeps its place only if nothing moves around it.
  const isOrderKept = sources.every((source, at) => source === at || overwrites(at))
  anchorsFor(ids, stays, window.previous, window.next).forEach((anchors, at) => {
    const path = [...base, ids[at]]
    const item = items.after[at]
    const leaf = items.leaves[at]
    if (overwrites(at)) writer.record({ op: 'set', path, value: leaf })
    if (sources[at] >= 0 || overwrites(at)) {
      if (!stays[at] && !isOrderKept) writer.record({ op: 'move', path, ...anchors })
    } else if (writer.sources.has(item)) writer.moveIn(item as TreeNode, anchors)
    else {
      const packed = item instanceof TreeNode && writer.packed(edit.node, items.positions[at], item, writer)
      writer.write({ op: 'insert', path, ...(packed || { value: leaf ?? null }), ...anchors }, item)
    }
  })
}

/** Removes the old items of a window that neither stay, nor are overwritten, nor move elsewhere. */
function encodeRemovals(
  writer: MoveWriter,
  edit: ListEdit,
  window: ListWindow,
  pairing: ListPairing,
  container: Part,
  base: PathStep[],
): void {
  const { before, parts } = window
  for (const { key } of hiddenDuplicates({ ...edit, before }, parts, container)) {
    writer.record({ op: 'remove', path: [...base, key] })
  }
  parts.forEach((part, at) => {
    if (pairing.kept.has(at) || pairing.overwrites(at) || writer.sources.has(before[at])) return
    writer.record({ op: 'remove', path: [...base, part.key], ...writer.seen(before[at], part) })
  })
}

/** The id of each item that an edit leaves in its window. The nodes and tags remember theirs. */
function assignIds(
  writer: MoveWriter,
  list: ListNode,
  { parts }: ListWindow,
  items: SavableItems,
  pairing: ListPairing,
  container: Part,
): string[] {
  const { sources, tags } = pairing
  const taken = new Set<string>()
  const ids = items.after.map((item, at) => {
    if (sources[at] >= 0) return parts[sources[at]].key
    if (pairing.overwrites(at)) return parts[at].key
    let id = wantedId(writer, list, item, items.leaves[at], tags[at])
    // A record that a migration gave another key has kept this one as its id.
    if (id !== undefined && isCollection(list) && container.get(id)) id = `#${hash(id)}`
    if (id === undefined || container.get(id) || taken.has(id)) id = shortId()
    if (item instanceof TreeNode) writer.tree.nodeIds.set(item, id)
    taken.add(id)
    return id
  })
  for (const [at, tag] of tags.entries()) tag.id = ids[at]
  return ids
}

/**
 * The items that an edit leaves in its range, with their positions and the JSON of the plain ones.
 * Those that cannot be stored are reported and left out. `saved` are the ones that the document has.
 */
function savableItems(
  writer: MoveWriter,
  { node, index, after: all }: ListEdit,
  saved: readonly Value[],
): SavableItems {
  const known = new Set(saved)
  const after: Value[] = []
  const positions: number[] = []
  const leaves: (Json | undefined)[] = []
  for (const [offset, item] of all.entries()) {
    const isNode = item instanceof TreeNode
    // A new store that can be written is reported on, if need be, when it is packed.
    const isSound =
      isNode && (known.has(item) || writer.sources.has(item) || !isUnsavable(node, index + offset, item))
    const snapshot = isSound ? { json: undefined } : writer.snapshot(node, index + offset, item)
    if (!snapshot) {
      writer.tree.nodeIds.withUnsaved.add(node)
      continue
    }
    after.push(item)
    positions.push(index + offset)
    leaves.push(isNode ? undefined : (snapshot.json ?? null))
  }
  return { after, positions, leaves }
}

/** The id by which others may know an item that is new in its list. One that undo puts back has its old id. */
function wantedId(
  writer: MoveWriter,
  list: ListNode,
  item: Value,
  json: Json | undefined,
  tag?: ItemTag,
): string | undefined {
  if (!(item instanceof TreeNode)) return list.shape.kind ? naturalId(json) : tag?.id
  const restored = writer.set.origin === 'history' ? writer.tree.nodeIds.get(item) : undefined
  const returning = restored === undefined && writer.putBack.has(item) ? writer.idInNewList(item) : undefined
  return writer.movedId(item) ?? restored ?? returning ?? primaryKeyOf(item)
}
