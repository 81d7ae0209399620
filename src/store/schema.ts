import { classWarnings } from './class-warnings.js'
import { extendConfig, jsonNameOf, type StoreConfig } from './config.js'
import { StatekeepError } from './errors.js'
import type { Declaration, Field } from './field.js'
import type { OwnField } from './own-fields.js'

/** A store class, as the internals see it. */
export type AnyClass = new () => object

/** All that is known about a store class. It is resolved once, when the class is first used. */
export interface Schema {
  readonly Class: AnyClass
  readonly name: string
  readonly config: StoreConfig
  readonly fields: readonly Field[]
  /** The fields, with those that look at the others last. */
  readonly readingOrder: readonly Field[]
  readonly byName: ReadonlyMap<string, Field>
  readonly byJsonName: ReadonlyMap<string, Field>
  readonly primary: Field | undefined
  /** A slot after the fields, for keys that no field claims but the store keeps. */
  readonly rest: Field
  /** The fields that are own properties of each instance. Read it through `ownFieldsOf`. */
  ownFields?: readonly OwnField[]
  /** The slots of an instance before anything has run. */
  unset?: readonly unknown[]
  /** The slots of a new instance before any default is filled in; null if `new Class()` throws. */
  blank?: readonly unknown[] | null
  /** An instance was seen to have no own property that hides a field. */
  verified?: boolean
  /** An empty instance that keeps the code for this class optimized, as `Reading.retainedInstance` does. */
  retainedInstance?: object | null
}

// Keyed by prototype, or by the metadata object that standard decorators are given instead.
const declarations = new WeakMap<object, Map<string, Declaration>>()
const schemas = new WeakMap<object, Schema>()

/** Finds or starts a class's declaration of a property. */
export function declare(holder: object, name: string): Declaration {
  const own = declarations.get(holder) ?? new Map<string, Declaration>()
  declarations.set(holder, own)
  if (!own.has(name)) own.set(name, { name, index: -1 })
  return own.get(name)!
}

/** The declarations that a class makes itself. */
export function ownDeclarations(Class: AnyClass): Declaration[] {
  const metadata = Object.hasOwn(Class, Symbol.metadata) ? Class[Symbol.metadata] : undefined
  return [Class.prototype as object, metadata].flatMap((holder) => [
    ...(declarations.get(holder!)?.values() ?? []),
  ])
}

/** Whether a value is a class of stores, in any of the three forms. */
export function isStoreClass(value: unknown): value is AnyClass {
  return typeof value === 'function' && '~standard' in value
}

/** The class behind a `Class` or `() => Class` argument. */
export function resolveClass(ref: unknown): AnyClass {
  const Class: unknown =
    typeof ref === 'function' && !isStoreClass(ref) && !/^class\b/.test(String(ref)) ? ref() : ref
  if (isStoreClass(Class)) return Class
  throw new StatekeepError(
    'declaration',
    `${(Class as AnyClass | undefined)?.name ?? String(Class)} is not a store class. Extend Store or add @Store; for a class defined later, pass () => Class`,
  )
}

/** Resolves a class's fields, inherited ones first. `prepare` is called for each class not met before. */
export function resolveSchema(Class: AnyClass, prepare: (Class: AnyClass) => void): Schema {
  let schema = schemas.get(Class)
  if (schema) return schema
  const Base: unknown = Object.getPrototypeOf(Class)
  const base = Base && Base !== Function.prototype ? resolveSchema(Base as AnyClass, prepare) : undefined
  const name = Class.name || (base?.name ?? 'Store')
  const refuse = (place: string, problem: string) =>
    new StatekeepError('declaration', `${name}.${place} ${problem}`)

  const ownConfig = Object.hasOwn(Class, 'config') ? (Class as { config?: StoreConfig }).config : undefined
  if (ownConfig) classWarnings?.checkConfig(name, ownConfig)
  for (const list of ['indexes', 'validators'] as const) {
    if (!Array.isArray(ownConfig?.[list] ?? [])) throw refuse(`config.${list}`, 'must be a list')
  }
  const config = extendConfig(base?.config ?? {}, ownConfig ?? {})
  if (!/^(ignore|forbid|allow)$/.test(config.extra ?? 'ignore')) {
    throw refuse('config.extra', "must be 'ignore', 'forbid' or 'allow'")
  }
  if (typeof config.keys === 'string' && config.keys !== 'snake_case') {
    throw refuse('config.keys', "must be 'snake_case' or a function")
  }

  for (const rule of ['canCreate', 'canUpdate', 'canDelete'] as const) {
    if (typeof config[rule] === 'object')
      throw refuse(`config.${rule}`, 'must be a function (store, operator) => boolean')
  }

  const declared = base?.fields.map((field) => field.declaration!) ?? []
  for (const declaration of ownDeclarations(Class)) {
    const inherited = base?.byName.get(declaration.name)
    declaration.index = inherited?.index ?? declared.length
    declaration.replaces = inherited?.declaration
    declaration.source ??= declaration.replaces?.source
    declared[declaration.index] = declaration
  }

  const byJsonName = new Map<string, Field>()
  const fields = declared.map((declaration, index): Field => {
    const type = declaration.source?.['~field']?.(config)
    if (!type) throw refuse(declaration.name, 'has no field type. Use State.by… or types.…')
    if (/^(fromJSON|toJSON|constructor|__proto__)$/.test(declaration.name)) {
      throw refuse(declaration.name, 'is a reserved name. Rename the field and give it an alias')
    }
    const jsonName = declaration.alias ?? type.alias ?? jsonNameOf(declaration.name, config)
    if (byJsonName.has(jsonName))
      throw refuse(declaration.name, `shares the JSON name "${jsonName}" with another field`)
    const field = { name: declaration.name, jsonName, index, type, declaration, wasUnset: false }
    byJsonName.set(jsonName, field)
    return field
  })
  const [primary, second] = fields.filter((field) => field.type.primary)
  if (second) throw refuse(second.name, 'is a second primary key')

  const byName = new Map(fields.map((field) => [field.name, field]))
  const rest = { name: '', jsonName: '', index: fields.length, type: { read: (input: unknown) => input } }
  schema = {
    Class,
    name,
    config,
    fields,
    readingOrder: fields.toSorted((a, b) => +!!a.type.late - +!!b.type.late),
    byName,
    byJsonName,
    primary,
    rest,
    ownFields: undefined,
    unset: undefined,
    blank: undefined,
    verified: undefined,
    retainedInstance: undefined,
  }
  schemas.set(Class, schema)
  prepare(Class)
  return schema
}
