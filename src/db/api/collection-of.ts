import { DuplicateKeyError, kindOf, StatekeepError } from '../../store/errors.js'
import type { FieldSource, FieldType } from '../../store/field.js'
import type { ClassRef, Input, InstanceOf, Snapshot } from '../../store/infer.js'
import { equalEntries } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import type { ListShape } from '../../store/list-node.js'
import { readItems } from '../../store/list-type.js'
import { everyTree } from '../../store/plugin.js'
import type { Reading } from '../../store/reading.js'
import { refType } from '../../store/ref-type.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { linkProviders, type LinkProvider } from '../../types/core/links.js'
import { withLinkSteps } from '../../types/link-steps.js'
import { CollectionNode } from '../indexes/collection-node.js'
import { indexDefinitions, type IndexDefinition } from '../indexes/index-definitions.js'
import { deleteDropped } from '../links/delete-rules.js'
import { findCollection } from '../links/find-collection.js'
import { linkType } from '../links/link-type.js'
import { primaryOf } from '../table/primary.js'
import { Row, type AnyRecord } from '../table/row.js'
import { buildRecord } from '../table/raw-store.js'
import { Collection, requireId } from './collection.js'
import { startExpiry } from './expiry.js'
import {
  haveOwnKeys,
  mayStayRaw,
  placeRecords,
  readRecords,
  takeOverStaged,
  type Placed,
} from './read-records.js'

/** The field that `collectionOf` gives. */
export interface CollectionField<G> extends FieldSource {
  /** For inference only; absent at run time. */
  readonly '~types'?: {
    value: Collection<InstanceOf<G>>
    input: readonly (InstanceOf<G> | Input<InstanceOf<G>>)[]
    snapshot: readonly Snapshot<InstanceOf<G>>[]
  }
}

const linkProvider: LinkProvider = { linkType: (field) => withLinkSteps(field, linkType(field)), findRecord }

/**
 * A field that holds records of a class by their primary keys, with queries, indexes and links.
 * The class needs a primary key: `types.id`, or a field with `.primary`. In JSON the field is a list.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types } from 'statekeep'
 *
 * class Book extends Store.with({ id: types.id, title: types.str }) {}
 * class Library extends Store.with({ books: collectionOf(Book) }) {}
 *
 * const library = Library.create({ books: [{ id: 'dune', title: 'Dune' }] })
 * library.books.get('dune')?.title // => 'Dune'
 * ```
 */
export function collectionOf<G extends ClassRef>(Class: G): CollectionField<G> {
  linkProviders.attach(everyTree, linkProvider)
  const type = collectionType(Class)
  return { '~field': () => type }
}

/** The first record of a class, in the tree of `from`, whose field `key` has a value. */
function findRecord(from: StoreNode, schema: Schema, key: string, value: unknown): object | undefined {
  const collection = findCollection(from, schema)?.view as Collection<object> | undefined
  return value == null ? undefined : collection?.find({ [key]: { $eq: value } }).first()
}

function collectionType(Class: unknown): FieldType {
  const item = refType(Class, 'error')
  const shape: ListShape = {
    itemAt: () => item,
    createAdapter: (node) => ({ node, view: new Collection(node as CollectionNode), spliced() {} }),
  }
  let definitions: IndexDefinition[] | undefined
  return {
    item,
    kind: 'keyedList',
    read(input, current, reading) {
      const { name, primary } = item.schema()
      if (!primary) {
        throw new StatekeepError(
          'declaration',
          `collectionOf(${name}) needs a primary key: types.id, or a field with .primary`,
        )
      }
      definitions ??= indexDefinitions(item)
      const list = input instanceof Collection ? [...input] : (input ?? [])
      if (!Array.isArray(list)) return reading.fail('type', `must be a list, not ${kindOf(input)}`)
      const present = current instanceof CollectionNode && current.shape === shape ? current : undefined
      return readCollection(shape, definitions, list, present, reading)
    },
    issues(value) {
      const collection = value as CollectionNode
      return [...collection.clashes()].flatMap(([record, issues]) =>
        issues.map((issue) => ({ ...issue, path: [collection.keyOf(record), ...issue.path] })),
      )
    },
  }
}

/** Reads records into the collection that a field has already, or else into a new one. */
function readCollection(
  shape: ListShape,
  definitions: readonly IndexDefinition[],
  inputs: unknown[],
  present: CollectionNode | undefined,
  reading: Reading,
): CollectionNode {
  const issueCount = reading.issues.length
  // A user's edit answers only for the clashes that it makes, and for the records that it drops.
  const isEdit = !!present && reading.mode === 'input'
  const before = isEdit ? present.slice() : []
  const refuseNewClashes = present?.clashCheck(isEdit)

  const wasEmpty = !present?.length
  const collection = present ?? new CollectionNode(shape, definitions)
  // These are the records that have yet to be put in place. A load may have placed them all.
  const unplaced = mayStayRaw(reading)
    ? loadRecords(collection, !present, inputs, reading)
    : readAll(collection, inputs, reading)
  const isDone = !unplaced || (!wasEmpty && equalEntries(unplaced, collection.slice()))
  if (!isDone) {
    const records = withOwnKeys(unplaced, reading, reading.issues.length === issueCount)
    if (present || collection.length > 0) collection.replace(records)
    else collection.fill(records)
  }
  if (!present) startExpiry(collection)
  if (!isDone) deleteDropped(before, collection, reading)

  const refuseClashes = refuseNewClashes ?? collection.clashCheck(false)
  if (reading.checks) {
    reading.later(() => {
      if (reading.issues.length === 0) refuseClashes()
    })
  }
  return collection
}

/** Reads every record as a store. */
function readAll(collection: CollectionNode, inputs: unknown[], reading: Reading): StoreNode[] {
  return readItems(collection.shape, inputs, collection, reading) as StoreNode[]
}

/**
 * Loads JSON into a collection, and leaves records raw where it can. If their keys are not in order, it gives
 * them as stores instead, for the caller to sort out and put in place.
 */
function loadRecords(
  collection: CollectionNode,
  isNew: boolean,
  inputs: unknown[],
  reading: Reading,
): StoreNode[] | undefined {
  const { staged } = collection
  const former = takeOverStaged(collection, inputs, reading)
  const isAllStaged = staged?.inputs === inputs && staged.rows.length === inputs.length
  if (former?.size === 0 && isAllStaged && collection.rawCount === inputs.length) return undefined
  const wasEmpty = collection.length === 0
  const placed = readRecords(collection, inputs, reading, former)
  if (!placed) {
    // That reader looks for the present instances in the collection itself.
    if (former) collection.splice(collection.length, 0, [...former.values()])
    return readAll(collection, inputs, reading)
  }
  if (!wasEmpty && !haveOwnKeys(collection, placed)) return placed.map((each) => asStore(collection, each))
  if (isNew) collection.fill(placed as AnyRecord[])
  else placeRecords(collection, placed)
  // Filling an empty collection has looked at every key already.
  const lacksKeys = wasEmpty && (collection.sharedIds.size > 0 || collection.mayLackIds)
  return lacksKeys ? collection.slice() : undefined
}

function asStore({ schema, listed }: CollectionNode, placed: Placed): StoreNode {
  if (placed instanceof Row) return placed.presentNode
  return placed instanceof StoreNode ? placed : buildRecord(schema, placed, listed)
}

/**
 * The records that have a primary key of their own. Stored data is reported and passed over; other input
 * throws. Unless the records were read without issues (`isClean`), a missing key may be reported already.
 */
function withOwnKeys(values: StoreNode[], reading: Reading, isClean: boolean): StoreNode[] {
  const ids = new Set<string>()
  const last = reading.path.length
  reading.path.push(0)
  const records = values.filter((record, index) => {
    reading.path[last] = index
    if (record.id == null) {
      if (isClean || reading.source) requireId(record, reading)
      return false
    }
    const id = keyText(record.id)
    if (!ids.has(id)) {
      ids.add(id)
      return true
    }
    const message = `has the ${primaryOf(record.schema).name} "${id}" of an earlier record. Give each its own`
    if (!reading.source)
      throw new DuplicateKeyError(`${reading.node.className}.${reading.field.name}[${index}] ${message}`)
    reading.fail('unique', message)
    return false
  })
  reading.path.pop()
  return records
}
