import type { Table } from '../../db/table/table.js'
import { tagsOf } from '../../changes/item-tags.js'
import { defined } from '../../store/invariant.js'
import { equalEntries, getKey, setKey, type Json } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import type { Anchors } from '../../document/change.js'
import { anchorsFor } from '../../document/diff.js'
import { idsOf, isComposite, isList, naturalId, uniqueIds, withIds } from '../../document/identity.js'
import { copyOf } from '../../document/hidden-ids.js'
import { storedForm } from '../../document/stored-form.js'
import { isCollection, isTuple, primaryKeyOf, type NodeIds } from './node-ids.js'
import { isUnsavable } from './unsaved-items.js'

/** Tells a capture which nodes the document has elsewhere. Those are left out, to be moved in afterwards. */
export interface CaptureGuide {
  /** Called for each node whose whole state is captured, so its own edits need no change. */
  covers(node: TreeNode): void
  /** For a node that is to be left out, and moved in afterwards: the id that it wants in a list. */
  movedId(node: TreeNode): string | undefined
  /** Called for a node that was left out, with its place if that is in a list. */
  leftOut(node: TreeNode, anchors?: Anchors): void
  /** The value to store for a node, which may hold more than its snapshot does. */
  complete(node: TreeNode, json: Json): Json
}

/** The snapshot of a value with the ids of its lists, which `nodeIds` notes for its nodes. */
export function capture<T extends Json | undefined>(
  value: unknown,
  json: T,
  nodeIds: NodeIds,
  guide?: CaptureGuide,
): T {
  if (!(value instanceof TreeNode)) return json
  guide?.covers(value)
  if (!isComposite(json) || (value instanceof ListNode && !isList(json))) return json
  const captured =
    value instanceof ListNode
      ? captureList(value, json as readonly Json[], nodeIds, guide)
      : captureSlots(value, json, nodeIds, guide)
  const complete = guide ? guide.complete(value, captured) : captured
  const wrapped = value instanceof StoreNode && storedForm()?.wrap(value, value.schema, complete)
  return (wrapped || complete) as T
}

function captureSlots(value: TreeNode, json: Json & object, nodeIds: NodeIds, guide?: CaptureGuide): Json {
  let result = json
  for (const [key, child] of value instanceof StoreNode ? value.values.entries() : value.entries()) {
    if (!(child instanceof TreeNode)) continue
    const name = value.stepAt(key, true)
    const snapshot = getKey(json, name) as Json | undefined
    const stays = guide?.movedId(child) === undefined
    const captured = stays ? capture(child, snapshot, nodeIds, guide) : undefined
    if (!stays) guide?.leftOut(child)
    if (captured === snapshot) continue
    if (result === json) result = copyOf(json)
    if (stays) setKey(result, name, captured)
    else Reflect.deleteProperty(result, name)
  }
  return result
}

/** Whether a collection's raw records need no ids but their keys. The nodes in a list have to be built to get theirs. */
function mayStayRaw(table: Table): boolean {
  if (table.rawCount === 0 || table.sharedIds.size > 0) return false
  return !table.rawClass.hasField((field) => field.hasListsOfNodes)
}

/** Like `captureList`, for a collection whose raw records stay raw. */
function captureRecords(table: Table, snapshot: readonly Json[], nodeIds: NodeIds): readonly Json[] {
  const records = table.rows.slice().map(({ record }) => defined(record, 'a row in its table'))
  const ids = records.map((record) => table.keyOfRecord(record))
  const form = storedForm()
  const items = records.map((record, index) => {
    const json = snapshot[index]
    if (!(record instanceof TreeNode)) return form?.wrap(table, table.schema, json) ?? json
    nodeIds.set(record, ids[index])
    return capture(record, json, nodeIds)
  })
  return withIds(items, ids)
}

function captureList(
  list: ListNode,
  snapshot: readonly Json[],
  nodeIds: NodeIds,
  guide?: CaptureGuide,
): readonly Json[] {
  const isWhole = !guide && !snapshot.includes(null)
  if (isWhole && isCollection(list) && mayStayRaw(list)) return captureRecords(list, snapshot, nodeIds)
  let items = list.slice()
  let json = snapshot
  let tags = tagsOf(list)
  // A snapshot has null in place of an item that could not be written. Only a tuple needs that place kept.
  if (!isTuple(list) && snapshot.includes(null)) {
    const isSaved = items.map((item, index) => snapshot[index] !== null || !isUnsavable(list, index, item))
    if (isSaved.includes(false)) {
      nodeIds.withUnsaved.add(list)
      items = items.filter((_, index) => isSaved[index])
      json = snapshot.filter((_, index) => isSaved[index])
      tags = tags.filter((_, index) => isSaved[index])
    }
  }
  const hasNodes = items.some((item) => item instanceof TreeNode)
  if (tags.length === 0 && !hasNodes) return json
  const unique = uniqueIds()
  const stays: boolean[] = []
  const ids = items.map((item, index) => {
    const isNode = item instanceof TreeNode
    const movedId = isNode ? guide?.movedId(item) : undefined
    stays.push(movedId === undefined)
    // A fingerprint, not a random id: every tab must call the items of a default list by the same names.
    const knownId = isNode ? (primaryKeyOf(item) ?? nodeIds.get(item)) : tags[index]?.id
    const id = unique(movedId ?? knownId ?? naturalId(json[index]))
    if (isNode) nodeIds.set(item, id)
    else if (tags[index]) tags[index].id = id
    return id
  })
  // Ids that follow from the data need not be stored.
  if (!hasNodes && equalEntries(ids, idsOf(json))) return json
  const anchors = stays.includes(false) ? anchorsFor(ids, stays) : []
  const kept: Json[] = []
  items.forEach((item, index) => {
    if (stays[index]) kept.push(capture(item, json[index], nodeIds, guide))
    else guide?.leftOut(item as TreeNode, anchors[index])
  })
  return withIds(
    kept,
    ids.filter((_, index) => stays[index]),
  )
}
