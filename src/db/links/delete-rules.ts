import { isPermitted } from '../../store/class-rules.js'
import type { OperatorOptions } from '../../store/config.js'
import { StatekeepError, ValidationError } from '../../store/errors.js'
import type { Field } from '../../store/field.js'
import type { Reading } from '../../store/reading.js'
import { keyText } from '../../store/ref-type.js'
import type { StoreNode } from '../../store/store-node.js'
import { nodesFrom, placeOf, rootOf } from '../../store/tree-node.js'
import type { CollectionNode } from '../indexes/collection-node.js'
import { declaredCollections } from './declared-collections.js'
import { linkOf, type Link } from './link.js'
import { linkedRecords } from './pending-links.js'
import { unlinkAll } from './stored-links.js'
import { Table } from '../table/table.js'

/** Deletes records from a collection. One that was only on its way there is just taken out again. */
export function deleteFrom(
  collection: CollectionNode,
  records: readonly StoreNode[],
  acting?: OperatorOptions,
): void {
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
  const doomed = new Set(records)
  /** The records that go with their owner, and stay in it. */
  const nested = new Set<StoreNode>()
  const others: [record: StoreNode, link: Link, linked: StoreNode[]][] = []
  // A Set's loop reaches what is added on the way, and reaches nothing twice, so cycles end.
  for (const record of doomed) {
    if (acting && !isPermitted(record, 'canDelete', acting.operator)) {
      const message = `this operator may not delete the record "${keyText(record.id)}"`
      throw new ValidationError(record.className, [{ path: [], code: 'forbidden', message }])
    }
    for (const inner of nested.has(record) ? [] : recordsInside(record)) {
      nested.add(inner)
      doomed.add(inner)
    }
    for (const field of record.schema.fields) {
      const link = linkOf(record.schema, field)
      const rule = link?.traits.onDelete ?? 'nullify'
      if (!link || (rule === 'nullify' && !link.other)) continue
      const linked = linkedRecords(record, link)
      // Inside a draft, a link may lead to the live tree, which is not the draft's to change.
      if (rule === 'cascade') for (const each of own(record, linked)) doomed.add(each)
      else others.push([record, link, rule === 'deny' ? linked : own(record, linked)])
    }
  }
  const unlinked = new Map<Field, Map<StoreNode, unknown[]>>()
  for (const [record, { traits, field, other }, linked] of others) {
    for (const survivor of linked) {
      if (doomed.has(survivor)) continue
      if (traits.onDelete === 'deny') {
        throw new StatekeepError(
          'denied',
          `${placeOf(record)}: the ${record.className} "${keyText(record.id)}" cannot be deleted while its ${field.name} has a record, such as "${keyText(survivor.id)}". Delete or unlink those first`,
        )
      }
      const ids = unlinked.get(other!) ?? new Map<StoreNode, unknown[]>()
      unlinked.set(other!, ids)
      if (!ids.get(survivor)?.push(record.id)) ids.set(survivor, [record.id])
    }
  }
  for (const [field, survivors] of unlinked)
    for (const [survivor, ids] of survivors) unlinkAll(survivor, field, ids)
  for (const record of nested) doomed.delete(record)
  remove(doomed)
}

const droppedBy = new WeakMap<Reading, Map<StoreNode, CollectionNode>>()

/**
 * Treats the records that an edit has left out of a collection as deleted. The rules run once all its
 * input is in the tree, since that may unlink the records, drop others or put these somewhere else.
 */
export function deleteDropped(
  before: readonly StoreNode[],
  collection: CollectionNode,
  reading: Reading,
): void {
  if (before.length === 0) return
  const dropped = droppedBy.get(reading) ?? new Map<StoreNode, CollectionNode>()
  droppedBy.set(reading, dropped)
  for (const record of before) if (!record.parent) dropped.set(record, collection)
  reading.later(() => {
    const gone = [...dropped].filter(([record, home]) => !record.parent && !home.rowWith(record.id))
    dropped.clear()
    if (reading.issues.length > 0) return
    // A record's links resolve only while it is in its collection.
    for (const [record, home] of gone) home.splice(home.length, 0, [record])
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

function own(record: StoreNode, linked: StoreNode[]): StoreNode[] {
  const root = rootOf(record)
  return linked.filter((each) => rootOf(each) === root)
}

/** Takes records out in as few splices as there are runs of neighbours. */
function remove(records: Set<StoreNode>): void {
  // A record that is being moved has its next parent as soon as its run is taken out.
  const homes = Array.from(
    records,
    (record) => [record, record.parent as CollectionNode | undefined] as const,
  )
  for (const [record, collection] of homes) {
    if (!collection || record.parent !== collection) continue
    let start = collection.keyOf(record)
    let end = start + 1
    while (records.has(collection.at(start - 1)!)) start--
    while (records.has(collection.at(end)!)) end++
    collection.splice(start, end - start, [])
  }
}
