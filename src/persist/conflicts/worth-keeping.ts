// A document knows no classes, so it finds losses that nobody would miss. The store's schema tells which.

import type { FieldType } from '../../store/field.js'
import { equalPlain, getKey, isRecord } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { isTyped, traitsOf } from '../../types/core/data-type.js'
import { isComposite, isList } from '../../document/identity.js'
import type { Loss } from '../../document/losses.js'

/** What a field type or a data type says of what it holds. */
interface Holder {
  readonly name?: string
  readonly schema?: () => Schema
  readonly item?: FieldType
  readonly members?: readonly FieldType[]
}

/** Whether the library writes a field on every save, as it does `updatedAt`. */
export function isStamp(type: FieldType): boolean {
  return traitsOf(type).setOnSave !== undefined
}

/** Whether a loss in a document of this class is of a value that somebody wrote. */
export function isWorthKeeping(schema: Schema, { path, value, change, isKeyMissing }: Loss): boolean {
  let parents: FieldType[] = []
  let types = typesInStore(schema, path[0])
  for (const step of path.slice(1)) {
    parents = types
    types = typesBelow(parents, step)
  }
  if (areGenerated(types)) return false
  // In a map the key is simply there again. In a store of another class, no field reads it.
  if (isKeyMissing) return parents.some(holdsSeveralClasses)
  const isSecondAdd = change.op === 'insert' && value !== change.value
  return !isSecondAdd || differs(value, change.value, types)
}

function holderOf(type: FieldType): Holder {
  return isTyped(type) ? type.data : type
}

/** The type of the field that a stored key stands for, if there is one. */
function typesInStore({ byJsonName, byName }: Schema, key: string): FieldType[] {
  const field = byJsonName.get(key) ?? byName.get(key)
  return field ? [field.type] : []
}

/** The types that a key may have in a value of one of these types. */
function typesBelow(types: readonly FieldType[], key: string): FieldType[] {
  return types.flatMap((type) => {
    const { name, schema, item, members } = holderOf(type)
    if (members) return name === 'union' ? typesBelow(members, key) : members
    if (schema) return typesInStore(schema(), key)
    return item ? [item] : []
  })
}

function holdsSeveralClasses(type: FieldType): boolean {
  const { name, schema, item, members = [] } = holderOf(type)
  if (name === 'union') return members.filter((member) => holderOf(member).schema).length > 1
  const isCustomRef = !isTyped(type) && !type.leaf && !schema && !item
  return isCustomRef
}

/** Whether a spot that has one of these types holds a stamp, a `createdAt` or an id. */
function areGenerated(types: readonly FieldType[]): boolean {
  const isGenerated = (type: FieldType) =>
    isTyped(type) &&
    (isStamp(type) || 'generate' in type.data || type.steps.some((step) => step.generates && step.tidies))
  return types.length > 0 && types.every(isGenerated)
}

/** Whether two versions of a record differ in more than what was generated for them. */
function differs(one: unknown, other: unknown, types: readonly FieldType[]): boolean {
  if (types.length === 0) return !equalPlain(one, other)
  if (areGenerated(types)) return false
  const areAlike = isList(one) ? isList(other) && one.length === other.length : isRecord(other)
  if (!isComposite(one) || !areAlike) return !equalPlain(one, other)
  const keys = new Set([...Object.keys(one), ...Object.keys(other as object)])
  return [...keys].some((key) => differs(getKey(one, key), getKey(other, key), typesBelow(types, key)))
}
