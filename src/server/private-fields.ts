import { StatekeepError } from '../store/errors.js'
import type { FieldType } from '../store/field.js'
import { construct } from '../store/instance.js'
import { Container } from '../store/container.js'
import type { RefType } from '../store/ref-type.js'
import type { Schema } from '../store/schema.js'
import { isTyped } from '../types/typed-field.js'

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
    const holder = isTyped(type) ? type.data : (type as Partial<RefType>)
    if (holder.schema) schemas.add(holder.schema())
    if (isTyped(type)) for (const part of type.data.members ?? [type.data.item ?? []].flat()) visit(part)
  }
  for (const schema of schemas) {
    const problem = privateFieldOf(schema)
    if (problem) throw new StatekeepError('privateField', problem)
    const blank = construct(schema)
    for (const { type, index } of schema.fields) {
      // Only an actual list, map or collection tells what a field that is not a chain has for items.
      const value = !isTyped(type) && blank.value(index)
      visit(value instanceof Container ? value.typeAt(0) : type)
    }
  }
}
