import { draftOriginalOf } from '../../changes/draft-copy.js'
import type { Field } from '../../store/field.js'
import { keyText } from '../../store/key-text.js'
import { ListNode } from '../../store/list-node.js'
import { fieldReading } from '../../store/reading.js'
import type { StoreNode } from '../../store/store-node.js'
import type { Row } from '../table/row.js'
import { Table } from '../table/table.js'
import { collectionFor } from './find-collection.js'
import { backLinkOf, knownLink, otherFieldOf, type Link } from './link.js'
import { idsIn, ReverseIndex } from './reverse-index.js'

/** Puts ids in a link field's slot, and does nothing else. */
export function storeIds(owner: StoreNode, { field, many, stores }: Link, ids: readonly unknown[]): void {
  const held = owner.value(field.index)
  if (!many) owner.write(field.index, ids.at(-1) ?? null)
  // A draft's copy keeps its empty list, which is how its commit learns of the edit.
  else if (!stores && ids.length === 0 && !draftOriginalOf(owner)) owner.write(field.index, undefined)
  else if (held instanceof ListNode) held.replace(ids)
  else {
    const reading = fieldReading('snapshot', owner, field)
    const list = field.type.read([], undefined, reading) as ListNode
    owner.write(field.index, list)
    list.replace(ids)
  }
}

/** Adds an id to the link field of a record in a collection, or takes it out. */
export function setLinked(record: StoreNode, field: Field, id: unknown, isLinked: boolean): void {
  const index = ReverseIndex.of(record.parent as Table, field)
  if (index.has(record, id) === isLinked) return
  const held = record.value(field.index)
  const key = keyText(id)
  if (!(held instanceof ListNode) || (!isLinked && held.length === 1)) {
    storeIds(record, knownLink(record.schema, field), isLinked ? [id] : [])
  } else if (isLinked) {
    held.splice(held.length, 0, [id])
  } else {
    // The id may be there several times. The index tells when the last is gone, which ends the search early.
    let at = 0
    while (index.has(record, id)) {
      while (keyText(held.at(at)) !== key) at++
      held.splice(at, 1, [])
    }
  }
}

/** Takes ids out of the link field of a record in a collection. Many go in one pass over its list. */
export function unlinkAll(record: StoreNode, field: Field, ids: readonly unknown[]): void {
  const held = record.value(field.index)
  if (ids.length > 1 && held instanceof ListNode) {
    const keys = new Set(ids.map(keyText))
    const kept = held.slice().filter((id) => !keys.has(keyText(id)))
    if (kept.length < held.length) storeIds(record, knownLink(record.schema, field), kept)
  } else {
    for (const id of ids) setLinked(record, field, id, false)
  }
}

/** The records whose own side of a link has this store's id, in their collection's order. */
export function linkingTo(owner: StoreNode, link: Link, collection: Table): StoreNode[] {
  return rowsLinkingTo(owner, link, collection, true).map((row) => row.presentNode)
}

function rowsLinkingTo(owner: StoreNode, link: Link, collection: Table, observes: boolean): Row[] {
  const index = ReverseIndex.of(collection, otherFieldOf(link))
  if (observes) index.atoms.observe(keyText(owner.id))
  const rows = index.rowsWith(owner.id)
  // Another collection may have a record of the same class with the same id.
  const place = (draftOriginalOf(owner) ?? owner).parent
  const isMeant = rows.length > 0 && collectionFor(rows[0].presentNode, backLinkOf(link)) === place
  return isMeant ? rows : []
}

/**
 * The ids of a record's links, whichever side stores them. From now on a change on the other side counts
 * as a change to the record, so a query or index needs no tracking to follow it.
 */
export function idsOnBothSides(record: StoreNode, link: Link): unknown[] {
  const own = idsIn(record.value(link.field.index))
  const collection = collectionFor(record, link)
  if (!collection || !(record.parent instanceof Table)) return own
  ReverseIndex.of(collection, otherFieldOf(link)).dependents.add(record.parent)
  return own.concat(rowsLinkingTo(record, link, collection, false).map(({ id }) => id))
}
