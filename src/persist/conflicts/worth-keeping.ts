// A document knows no classes, so it finds losses that nobody would miss. The store's schema tells which.

import type { FieldType } from '../../store/field.js'
import { equalPlain, getKey, isRecord } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { isTyped, traitsOf } from '../../types/data/data-type.js'
import { isComposite, isList } from '../document/identity.js'
import type { Loss } from '../document/losses.js'

/** What a field type or a data type says of what it holds. */
interface Holder {
  readonly name?: string
  schema?(): Schema
  readonly item?: FieldType
  readonly members?: readonly FieldType[]
}

/** Whether the library writes a field on every save, as it does `updatedAt`. */
export function isStamp(type: FieldType): boolean {
  return traitsOf(type).setOnSave !== undefined
}

/** Whether a loss in a document of this class is of a value that somebody wrote. */
export function isWorthKeeping(schema: Schema, { path, value, change, isStray }: Loss): boolean {
  let parents: FieldType[] = []
  let types = [{ schema: () => schema } as Holder as FieldType]
  for (const step of path) {
    parents = types
    types = typesBelow(parents, step)
  }
  if (types.length > 0 && types.every(isStamp)) return false
  // In a map the key is simply there again. In a store of another class, no field reads it.
  if (isStray) return parents.some(holdsSeveralClasses)
  if (change.op === 'insert' && path.length === change.path.length && value !== change.value) {
    return differs(value, change.value, types)
  }
  // Loading stores the first value of a new field, which a deleter need not have seen.
  const isInsideDeleted = change.seen !== undefined && change.outline !== undefined
  return !(isInsideDeleted && types.length > 0 && types.every(isCreationTime))
}

function holderOf(type: FieldType): Holder {
  return isTyped(type) ? type.data : type
}

/** The types that a key may have in a value of one of these types. */
function typesBelow(types: readonly FieldType[], key: string): FieldType[] {
  return types.flatMap((type) => {
    const { name, schema, item, members } = holderOf(type)
    if (members) return name === 'union' ? typesBelow(members, key) : members
    const { byJsonName, byName } = schema?.() ?? {}
    return item ?? (byJsonName?.get(key) ?? byName?.get(key))?.type ?? []
  })
}

function holdsSeveralClasses(type: FieldType): boolean {
  const { name, schema, item, members = [] } = holderOf(type)
  if (name === 'union') return members.filter((member) => holderOf(member).schema).length > 1
  const isCustomRef = !isTyped(type) && !type.leaf && !schema && !item
  return isCustomRef
}

function isCreationTime(type: FieldType): boolean {
  return isTyped(type) && type.steps.some((step) => step.generates && step.tidies)
}

/** Whether two versions of a record differ in more than the times and ids that were generated for them. */
function differs(one: unknown, other: unknown, types: readonly FieldType[]): boolean {
  const isGenerated = (type: FieldType) =>
    isStamp(type) || isCreationTime(type) || (isTyped(type) && !!type.data.generate)
  if (types.length === 0) return !equalPlain(one, other)
  if (types.every(isGenerated)) return false
  const areAlike = isList(one) ? isList(other) && one.length === other.length : isRecord(other)
  if (!isComposite(one) || !areAlike) return !equalPlain(one, other)
  const keys = new Set([...Object.keys(one), ...Object.keys(other as object)])
  return [...keys].some((key) => differs(getKey(one, key), getKey(other, key), typesBelow(types, key)))
}
