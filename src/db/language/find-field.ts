import type { Field } from '../../store/field.js'
import type { Schema } from '../../store/schema.js'
import { traitsOf } from '../../types/core/data-type.js'

/** Whether a class or one of its bases declares a getter with this name. */
export function hasGetter({ Class }: Schema, name: string): boolean {
  let prototype: unknown = Class.prototype
  while (prototype !== Object.prototype) {
    if (Object.getOwnPropertyDescriptor(prototype, name)?.get) return true
    prototype = Object.getPrototypeOf(prototype)
  }
  return false
}

/** A field by its name, or a link by the name of its ids: `authorId`, `author_id`, `tagIds`. */
export function findField(schema: Schema, name: string): Field | undefined {
  const field = schema.byName.get(name)
  const stem = /^(.+?)(?:Id|_id)(s?)$/.exec(name)
  if (field || !stem || hasGetter(schema, name)) return field
  const [, singular, plural] = stem
  const names = plural
    ? [`${singular}s`, `${singular}es`, singular.replace(/y$/, 'ies'), singular]
    : [singular]
  return schema.fields.find(
    ({ name, jsonName, type }) => traitsOf(type).link && (names.includes(name) || names.includes(jsonName)),
  )
}
