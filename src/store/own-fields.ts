import type { Field } from './field.js'
import type { Schema } from './schema.js'
import { noteFieldRead } from './spreads.js'

/** A field as a property of each instance. All instances share its descriptor, so it takes no heap. */
export interface OwnField {
  readonly field: Field
  readonly descriptor: PropertyDescriptor
}

/** Whether spreads, loggers and matchers see a field. Hidden and derived ones stay on the prototype. */
function isVisible({ type }: Field): boolean {
  const isDerived = type.get !== undefined && type.transient === true
  return !type.hidden && !isDerived
}

/** Whether a class has fields that a spread leaves out although they are stored. */
export function hasHiddenFields(schema: Schema): boolean {
  return schema.fields.some(({ type }) => type.hidden && !type.get)
}

/** The fields that are own properties of a class's instances, in the order of their declaration. */
export function ownFieldsOf(schema: Schema): readonly OwnField[] {
  schema.ownFields ??= findOwnFields(schema)
  return schema.ownFields
}

function findOwnFields(schema: Schema): OwnField[] {
  const ownFields: OwnField[] = []
  for (const field of schema.fields.filter(isVisible)) {
    // A subclass or another decorator may have wrapped the field's accessors, and must stay in charge.
    const inherited = inheritedDescriptor(schema.Class.prototype as object | null, field.name)
    if (!inherited?.get) continue
    const descriptor = { ...inherited, enumerable: true }
    if (hasHiddenFields(schema)) descriptor.get = notingReads(inherited, schema, field)
    ownFields.push({ field, descriptor })
  }
  return ownFields
}

/** Wraps a field's getter, so that `findSpread` can tell which instance a spread copy came from. */
function notingReads(inherited: PropertyDescriptor, schema: Schema, field: Field): () => unknown {
  return function (this: object) {
    const value: unknown = inherited.get?.call(this)
    noteFieldRead(this, schema, field.name, value)
    return value
  }
}

function inheritedDescriptor(prototype: object | null, name: string): PropertyDescriptor | undefined {
  if (prototype === null) return undefined
  const descriptor = Object.getOwnPropertyDescriptor(prototype, name)
  return descriptor ?? inheritedDescriptor(Object.getPrototypeOf(prototype) as object | null, name)
}

/** Whether an instance has a plain property in the place of a field, as a class field puts there. */
export function hasPlainProperty(instance: object, name: string): boolean {
  const descriptor = Object.getOwnPropertyDescriptor(instance, name)
  return descriptor !== undefined && 'value' in descriptor
}

/** Gives an instance its own fields. Unless it `isBlank`, a plain property may be in the way, and is left. */
export function defineOwnFields(instance: object, schema: Schema, isBlank: boolean): void {
  for (const { field, descriptor } of ownFieldsOf(schema)) {
    if (isBlank || !Object.hasOwn(instance, field.name))
      Object.defineProperty(instance, field.name, descriptor)
  }
}

/** Puts a field back in the place of the plain property that a class field has made. */
export function restoreField(instance: object, schema: Schema, name: string): void {
  const own = ownFieldsOf(schema).find(({ field }) => field.name === name)
  if (own) Object.defineProperty(instance, name, own.descriptor)
  else Reflect.deleteProperty(instance, name)
}
