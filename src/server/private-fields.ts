import { itemIn, membersIn, schemaIn } from '../db/values/field-kinds.js'
import { StatekeepError } from '../store/errors.js'
import type { FieldType } from '../store/field.js'
import type { Schema } from '../store/schema.js'
import { isTyped } from '../types/core/data-type.js'

const PRIVATE = ['canRead', 'writeOnly', 'internal'] as const

/** Why a class cannot be synced, if one of its own fields looks private. */
export function privateFieldOf(schema: Schema): string | undefined {
  for (const { name, type } of schema.fields) {
    const trait = isTyped(type) && PRIVATE.find((each) => type.traits[each])
    if (trait) {
      return `${schema.name}.${name} is ${trait}, but whoever may read a synced document is sent all of it. Keep the field in another document, which \`authorize\` opens to fewer users, or in a store that is not synced`
    }
  }
  return undefined
}

/** Throws if a class, or any that it can hold, has a field that looks private. */
export function refusePrivateFields(top: Schema): void {
  const schemas = new Set([top])
  const visit = (type: FieldType): void => {
    // A link stores an id, so its class is not part of the document for that.
    if (isTyped(type) && type.traits.link) return
    const schema = schemaIn(type)
    const item = itemIn(type)
    if (schema) schemas.add(schema)
    if (item) visit(item)
    membersIn(type)?.forEach(visit)
  }
  // The set grows as it is read.
  for (const schema of schemas) {
    const problem = privateFieldOf(schema)
    if (problem) throw new StatekeepError('privateField', problem)
    for (const { type } of schema.fields) visit(type)
  }
}
