import { booleanType, numberType } from '../../state/value-types.js'
import type { FieldType } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { RefType } from '../../store/ref-type.js'
import type { Schema } from '../../store/schema.js'
import { isTyped, type DataName } from '../../types/core/data-type.js'

/** The class of a type that holds one store. */
export function schemaIn(type: FieldType | undefined): Schema | undefined {
  return type && (isTyped(type) ? type.data : (type as Partial<RefType>)).schema?.()
}

/** Like `schemaIn`, for the type of a collection's records, which always has a class. */
export function recordSchema(type: FieldType | undefined): Schema {
  return defined(schemaIn(type), 'a class of records')
}

/** The types that a union or a tuple is made of. */
export function membersIn(type: FieldType | undefined): readonly FieldType[] | undefined {
  return type && isTyped(type) ? type.data.members : undefined
}

/** Whether a data type is one of those listed. */
export function isOneOf(kind: DataName | undefined, ...kinds: DataName[]): boolean {
  return kind !== undefined && kinds.includes(kind)
}

/** The type of the items of a list or map. */
export function itemIn(type: FieldType | undefined): FieldType | undefined {
  return type && (isTyped(type) ? type.data : type).item
}

/** The name of a type's data type; undefined if it may hold anything. */
export function kindIn(type: FieldType | undefined): DataName | undefined {
  if (!type) return undefined
  if (isTyped(type)) {
    const { name } = type.data
    // A file is an object with properties, as a custom value may be.
    if (name === 'file') return 'custom'
    return name === 'any' || name === 'schema' ? undefined : name
  }
  if (type.item) return type.kind === 'map' ? 'dictOf' : 'listOf'
  if (schemaIn(type)) return 'objOf'
  if (type.read === numberType.read) return 'float'
  return type.read === booleanType.read ? 'bool' : undefined
}

/** Whether a type is one that `collectionOf` made. */
export function isCollectionType(type: FieldType): boolean {
  return type.kind === 'keyedList'
}

/** Whether a type is a list or a set. */
export function isListType(type: FieldType | undefined): boolean {
  const kind = kindIn(type)
  return kind === 'listOf' || kind === 'setOf'
}

/** Whether `null` in a query string means null for a data type. Where text can be held, it is a word. */
export function spellsNull(kind: DataName | undefined): boolean {
  return !!kind && !isOneOf(kind, 'str', 'id', 'enum', 'literal', 'union')
}
