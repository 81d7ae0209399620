import { isPermitted } from '../../store/class-rules.js'
import type { OperatorOptions } from '../../store/config.js'
import { StatekeepError, ValidationError } from '../../store/errors.js'
import type { Field } from '../../store/field.js'
import { keyText } from '../../store/key-text.js'
import type { Reading } from '../../store/reading.js'
import type { StoreNode } from '../../store/store-node.js'
import { nodesFrom, placeOf, rootOf } from '../../store/tree-node.js'
import { Table } from '../table/table.js'
import { declaredCollections } from './declared-collections.js'
import { linkOf, otherFieldOf, type Link } from './link.js'
import { linkedRecords } from './pending-links.js'
import { unlinkAll } from './stored-links.js'

/** Deletes records from a collection. One that was only on its way there is just taken out again. */
export function deleteFrom(collection: Table, records: readonly StoreNode[], acting?: OperatorOptions): void {
  for (const record of records) if (record.parent !== collection) collection.remove(record)
  deleteRecords(
    records.filter((record) => record.parent === collection),
    acting,
  )
}

/**
 * Deletes records from their collections, by the delete rules of their links. With `acting`, each
 * record that goes must allow it in `canDelete`. Call it inside `atomically`.
 */
export function deleteRecords(records: readonly StoreNode[], acting?: OperatorOptions): void {
  const { deleted, nested, remainingLinks } = planDeletion(records, acting)
  unlinkSurvivors(remainingLinks, deleted)
  for (const record of nested) deleted.delete(record)
  remove(deleted)
}

/** A link of a deleted record that does not cascade, with the records that it leads to. */
type RemainingLink = readonly [record: StoreNode, link: Link, linked: StoreNode[]]

/** Finds every record that goes with these, and changes nothing. */
function planDeletion(records: readonly StoreNode[], acting: OperatorOptions | undefined) {
  const deleted = new Set(records)
  /** The records that go with their owner, and stay in it. */
  const nested = new Set<StoreNode>()
  const remainingLinks: RemainingLink[] = []
  // A Set's loop reaches what is added on the way, and reaches nothing twice, so cycles end.
  for (const record of deleted) {
    if (acting && !isPermitted(record, 'canDelete', acting.operator)) {
      const message = `this operator may not delete the record "${keyText(record.id)}"`
      throw new ValidationError(record.className, [{ path: [], code: 'forbidden', message }])
    }
    for (const inner of nested.has(record) ? [] : recordsInside(record)) {
      nested.add(inner)
      deleted.add(inner)
    }
    for (const field of record.schema.fields) {
      const link = linkOf(record.schema, field)
      const rule = link?.traits.onDelete ?? 'nullify'
      if (!link || (rule === 'nullify' && !link.other)) continue
      const linked = linkedRecords(record, link)
      // Inside a draft, a link may lead to the live tree, which is not the draft's to change.
      if (rule === 'cascade') {
        for (const each of inSameTree(record, linked)) deleted.add(each)
      } else {
        remainingLinks.push([record, link, rule === 'deny' ? linked : inSameTree(record, linked)])
      }
    }
  }
  return { deleted, nested, remainingLinks }
}

/** Takes the deleted records' ids out of the records that stay. A `deny` rule throws before any write. */
function unlinkSurvivors(links: readonly RemainingLink[], deleted: ReadonlySet<StoreNode>): void {
  const unlinked = new Map<Field, Map<StoreNode, unknown[]>>()
  for (const [record, link, linked] of links) {
    const { traits, field } = link
    for (const survivor of linked) {
      if (deleted.has(survivor)) continue
      if (traits.onDelete === 'deny') {
        throw new StatekeepError(
          'denied',
          `${placeOf(record)}: the ${record.className} "${keyText(record.id)}" cannot be deleted while its ${field.name} has a record, such as "${keyText(survivor.id)}". Delete or unlink those first`,
        )
      }
      const other = otherFieldOf(link)
      const survivors = unlinked.get(other) ?? new Map<StoreNode, unknown[]>()
      unlinked.set(other, survivors)
      const ids = survivors.get(survivor) ?? []
      survivors.set(survivor, ids)
      ids.push(record.id)
    }
  }
  for (const [field, survivors] of unlinked) {
    for (const [survivor, ids] of survivors) unlinkAll(survivor, field, ids)
  }
}

const droppedBy = new WeakMap<Reading, Map<StoreNode, Table>>()

/**
 * Treats the records that an edit has left out of a collection as deleted. The rules run once all its
 * input is in the tree, since that may unlink the records, drop others or put these somewhere else.
 */
export function deleteDropped(before: readonly StoreNode[], collection: Table, reading: Reading): void {
  if (before.length === 0) return
  const dropped = droppedBy.get(reading) ?? new Map<StoreNode, Table>()
  droppedBy.set(reading, dropped)
  for (const record of before) if (!record.parent) dropped.set(record, collection)
  reading.later(() => {
    const gone = [...dropped].filter(([record, table]) => !record.parent && !table.rowWith(record.id))
    dropped.clear()
    if (reading.issues.length > 0) return
    // A record's links resolve only while it is in its collection.
    for (const [record, table] of gone) table.splice(table.length, 0, [record])
    deleteRecords(
      gone.map(([record]) => record),
      { operator: reading.operator },
    )
  })
}

function recordsInside(record: StoreNode): StoreNode[] {
  if (declaredCollections(record.schema).length === 0) return []
  return [...nodesFrom(record)].filter(
    (node) => node !== record && node.parent instanceof Table,
  ) as StoreNode[]
}

function inSameTree(record: StoreNode, linked: StoreNode[]): StoreNode[] {
  const root = rootOf(record)
  return linked.filter((each) => rootOf(each) === root)
}

/** Takes records out in as few splices as there are runs of neighbours. */
function remove(records: Set<StoreNode>): void {
  const isRemoved = (record: StoreNode | undefined) => !!record && records.has(record)
  // A record that is being moved has its next parent as soon as its run is taken out.
  const parents = Array.from(records, (record) => [record, record.parent as Table | undefined] as const)
  for (const [record, collection] of parents) {
    if (!collection || record.parent !== collection) continue
    let start = collection.keyOf(record)
    let end = start + 1
    while (isRemoved(collection.at(start - 1))) start--
    while (isRemoved(collection.at(end))) end++
    collection.splice(start, end - start, [])
  }
}
