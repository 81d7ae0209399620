import type { Field, Value } from '../store/field.js'
import { ListNode } from '../store/list-node.js'
import { Reading } from '../store/reading.js'
import { keyText } from '../store/ref-type.js'
import type { StoreNode } from '../store/store-node.js'
import { compareKeys, toKey } from '../query/keys.js'
import type { CollectionNode } from './collection-node.js'
import { collectionFor } from './homes.js'
import { linkOf, type Link } from './link.js'

/** The ids in the slot of a link field. */
export function idsIn(value: Value): unknown[] {
  return value instanceof ListNode ? value.slice() : value == null ? [] : [value]
}

/** Puts ids in a link field's slot, and does nothing else. */
export function storeIds(owner: StoreNode, { field, many, stores }: Link, ids: readonly unknown[]): void {
  const held = owner.value(field.index)
  if (!many) owner.write(field.index, ids.at(-1) ?? null)
  else if (!stores && ids.length === 0) owner.write(field.index, undefined)
  else if (held instanceof ListNode) held.replace(ids)
  else {
    const reading = Object.assign(new Reading('snapshot', owner), { node: owner, field })
    const list = field.type.read([], undefined, reading) as ListNode
    owner.write(field.index, list)
    list.replace(ids)
  }
}

/** Adds an id to a record's link field, or takes it out. */
export function setLinked(record: StoreNode, field: Field, id: unknown, isLinked: boolean): void {
  const ids = idsIn(record.value(field.index))
  const others = ids.filter((each) => keyText(each) !== keyText(id))
  if (isLinked === others.length < ids.length) return
  storeIds(record, linkOf(record.schema, field)!, isLinked ? [...ids, id] : others)
}

/** Whether the other side of a link can point at this store: it is in the collection that they look in. */
export function isReachable(owner: StoreNode, link: Link, collection: CollectionNode): boolean {
  const back = linkOf(link.target, link.other!)!
  const sample = collection.at(0)
  const place = (owner.extras?.original ?? owner).parent
  return !!place && (!sample || collectionFor(sample, back) === place)
}

/** The records whose own side of a link has this store's id, in their collection's order. Observable. */
export function linkingTo(owner: StoreNode, link: Link, collection: CollectionNode): StoreNode[] {
  const index = collection.linkIndex(link.other!)
  const key = toKey(owner.id)
  index.observeKey(key)
  const entries = index.entries.slice(...index.range([(other) => compareKeys(other, key)]))
  return entries.length > 0 && isReachable(owner, link, collection) ? entries.map(({ row }) => row.node!) : []
}
