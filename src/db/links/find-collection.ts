import { draftOriginalOf } from '../../changes/draft-copy.js'
import { StatekeepError } from '../../store/errors.js'
import type { Field } from '../../store/field.js'
import type { Schema } from '../../store/schema.js'
import { ownerOf, StoreNode } from '../../store/store-node.js'
import { rootOf } from '../../store/tree-node.js'
import { Table } from '../table/table.js'
import { isCollectionType, recordSchema } from '../values/field-kinds.js'
import { declaredCollections } from './declared-collections.js'
import { isKindOf, type Link } from './link.js'

const collectionFields = new WeakMap<Schema, Field[]>()

/** The collection that a store's link points into; undefined while the store is in no tree that has one. */
export function collectionFor(from: StoreNode, { field, target, traits, other }: Link): Table | undefined {
  const collection = findCollection(from, target, traits.in)
  if (collection || !other || !(from.parent instanceof Table)) return collection
  // Those records can link here, and this side would pass over them in silence, its delete rule too.
  const { schema } = rootOf(from) as StoreNode
  const declared = schema && !traits.in ? declaredCollections(schema) : []
  if (!declared.some(({ records, isRepeated }) => isRepeated && isKindOf(records, target))) return undefined
  throw new StatekeepError(
    'declaration',
    `${from.className}.${field.name}: ${traits.link} needs one collection of ${target.name}, but ${schema.name} has them only inside its records, lists or maps. Keep them in one collection of ${schema.name}`,
  )
}

/**
 * The root's collection of a class. If the root has none, it is that of the topmost store on the way down
 * to `from`, or else that of a store nested in the root's own fields.
 */
export function findCollection(from: StoreNode, target: Schema, name?: string): Table | undefined {
  const stores = storesDownTo(from)
  for (const store of stores) {
    const found = collectionIn(store, target, name)
    if (found) return found
  }
  // The loop reaches the stores that it appends, so the search is breadth first.
  const queue = [stores[0]]
  for (const store of queue) {
    const found = collectionIn(store, target, name)
    if (found) return found
    for (const { index } of store.schema.fields) {
      if (store.value(index) instanceof StoreNode) queue.push(store.observe(index) as StoreNode)
    }
  }
  return undefined
}

/** The stores from the root down to this one. */
function storesDownTo(from: StoreNode): StoreNode[] {
  const stores = []
  let node: StoreNode | undefined = from
  while (node) {
    stores.push(node)
    // The copy in a draft has no parent, and looks where its original does.
    node = ownerOf(node.parent ?? draftOriginalOf(node)?.parent)
  }
  return stores.reverse()
}

/** The one collection among a store's own fields that a link can mean. It throws if several fit. */
function collectionIn(store: StoreNode, target: Schema, name: string | undefined): Table | undefined {
  const { schema } = store
  let fields = collectionFields.get(schema)
  if (!fields) {
    fields = schema.fields.filter(({ type }) => isCollectionType(type))
    collectionFields.set(schema, fields)
  }
  if (fields.length === 0) return undefined
  const classOf = ({ type }: Field) => recordSchema(type.item)
  const fitting = fields.filter((field) => isKindOf(classOf(field), target))
  const exact = fitting.filter((field) => (name ? field.name === name : classOf(field) === target))
  const [field, second] = exact.length > 0 || name ? exact : fitting
  if (second || (!field && fitting.length > 0 && !store.parent)) {
    const names = fitting.map((each) => `.in('${each.name}')`).join(' or ')
    throw new StatekeepError(
      'declaration',
      `A link to ${target.name} must choose a collection of ${schema.name}: ${names}`,
    )
  }
  const value = field && store.value(field.index)
  return value instanceof Table ? value : undefined
}
