import type { FieldType } from '../../store/field.js'
import type { Schema } from '../../store/schema.js'
import { traitsOf } from '../../types/core/data-type.js'
import { isCollectionType, itemIn, membersIn, recordSchema, schemaIn } from '../values/field-kinds.js'

/** A collection that a class declares, at any depth. */
export interface DeclaredCollection {
  readonly records: Schema
  /** It lies in the items of a list, map or collection, so there may be many like it. */
  readonly isRepeated: boolean
}

const found = new WeakMap<Schema, DeclaredCollection[]>()

/** The collections that a class declares, at any depth. */
export function declaredCollections(schema: Schema): DeclaredCollection[] {
  const known = found.get(schema)
  if (known) return known
  const collections: DeclaredCollection[] = []
  // A Map's loop reaches what is added on the way, and nothing twice, so a class may contain itself.
  const types = new Map<FieldType, boolean>(schema.fields.map(({ type }) => [type, false]))
  for (const [type, isRepeated] of types) {
    if (traitsOf(type).link || traitsOf(type).getter) continue
    const item = itemIn(type)
    if (isCollectionType(type)) collections.push({ records: recordSchema(item), isRepeated })
    const parts = item ? [item] : (membersIn(type) ?? schemaIn(type)?.fields.map((field) => field.type))
    for (const part of parts ?? []) {
      if (!types.has(part)) types.set(part, isRepeated || !!item)
    }
  }
  found.set(schema, collections)
  return collections
}
