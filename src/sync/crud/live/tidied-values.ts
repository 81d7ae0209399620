// A backend may answer with a tidied form of the value that it was sent. That is still the user's own edit, so
// undo must not keep off it as it does from the work of others. The stored change says what was sent.
import { isTagged, itemsOf, setTags, type Item } from '../../../changes/item-tags.js'
import { asKeyChange } from '../../../changes/stream.js'
import { nameOf, type ChangeList } from '../../../document/change.js'
import type { Document } from '../../../document/document.js'
import type { Part } from '../../../document/part.js'
import { asLoading } from '../../../store/batch.js'
import { getKey, isRecord, type Json } from '../../../store/json.js'
import { ListNode } from '../../../store/list-node.js'
import type { StoreNode } from '../../../store/store-node.js'
import { nodesFrom, TreeNode } from '../../../store/tree-node.js'
import { Writing } from '../../../store/writing.js'
import { isAlike } from '../json/likeness.js'
import type { Model } from '../model/model.js'
import { recordAt, type RecordRef } from '../state/queue.js'

/** A field that the backend has rewritten, and the value that it was sent. */
interface Rewrite {
  readonly record: RecordRef
  readonly name: string
  readonly sent: Json
}

/** The rewrites in some change sets that no later change has touched. */
function rewritesIn(model: Model, changeSets: Iterable<ChangeList>): Rewrite[] {
  const found = new Map<string, Rewrite>()
  for (const changes of changeSets) {
    for (const { path, rewrites: sent } of changes) {
      if (sent === undefined && found.size === 0) continue
      const record = recordAt(model, path)
      if (!record || path.length < 3) continue
      const name = nameOf(path[2])
      const fullId = JSON.stringify([record.resource.name, record.id, name])
      if (sent === undefined) found.delete(fullId)
      else found.set(fullId, { record, name, sent })
    }
  }
  return [...found.values()]
}

/** Has the store `read` the rewritten fields as nobody's edit, before it reads the rest of the news. */
export function readRewrites(
  model: Model,
  document: Document,
  changeSets: Iterable<ChangeList>,
  read: (node: StoreNode, part: Part) => void,
): void {
  const slots: (readonly [StoreNode, Part])[] = []
  for (const { record, name, sent } of rewritesIn(model, changeSets)) {
    const { resource, id } = record
    const stored = document.at([resource.step, id])
    const json = stored?.json()
    const part = stored?.get(name)
    const node = isRecord(json) ? resource.table.rowWith(resource.keyIn(json))?.node : undefined
    // If this tab has not shown what was sent, the news brings another tab's edit too.
    if (node && part && isAlike(getKey(node.snapshot(new Writing()), name), sent)) slots.push([node, part])
  }
  if (slots.length === 0) return
  const lists = slots.flatMap(([node, part]) => taggedListsIn(node, part.key))
  const earlier = new Map(lists.map((list) => [list, itemsOf(list)]))
  asKeyChange(() =>
    asLoading(() => {
      for (const [node, part] of slots) read(node, part)
    }),
  )
  for (const [list, items] of earlier) passOnTags(list, items)
}

function taggedListsIn(node: StoreNode, name: string): ListNode[] {
  const field = node.schema.byJsonName.get(name)
  const value = field && node.values[field.index]
  const nodes = value instanceof TreeNode ? nodesFrom(value, 'built') : []
  return nodes.filter((each) => each instanceof ListNode).filter(isTagged)
}

/** Undo knows a plain item by its tag, so a tidied item takes that of the one that it was made from. */
function passOnTags(list: ListNode, earlier: readonly Item[]): void {
  const items = itemsOf(list)
  const oldTags = new Set(earlier.map(({ tag }) => tag))
  const newTags = new Set(items.map(({ tag }) => tag))
  const gone = earlier.filter(({ tag }) => !newTags.has(tag))
  const come = items.filter(({ tag }) => !oldTags.has(tag))
  const pairsInOrder = gone.length === come.length
  for (const item of come) {
    const alike = gone.findIndex(({ value }) => isAlike(value, item.value))
    if (alike < 0 && !pairsInOrder) continue
    const [{ tag }] = gone.splice(Math.max(alike, 0), 1)
    if (!tag) continue
    tag.id = item.tag?.id
    setTags(list, [tag], items.indexOf(item))
  }
}
