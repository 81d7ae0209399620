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

const RESERVED_NAMES = ['fromJSON', 'toJSON', 'constructor', '__proto__']

// Keyed by prototype, or by the metadata object that standard decorators are given instead.
const declarations = new WeakMap<object, Map<string, Declaration>>()
const schemas = new WeakMap<object, Schema>()

/** Finds or starts a class's declaration of a property. */
export function declare(holder: object, name: string): Declaration {
  const own = declarations.get(holder) ?? new Map<string, Declaration>()
  declarations.set(holder, own)
  const declaration = own.get(name) ?? { name, index: -1 }
  own.set(name, declaration)
  return declaration
}

/** The declarations that a class makes itself. */
export function ownDeclarations(Class: AnyClass): Declaration[] {
  const metadata = Object.hasOwn(Class, Symbol.metadata) ? Class[Symbol.metadata] : undefined
  const holders: object[] = metadata ? [Class.prototype, metadata] : [Class.prototype]
  return holders.flatMap((holder) => [...(declarations.get(holder)?.values() ?? [])])
}

/** Whether a value is a class of stores, in any of the three forms. */
export function isStoreClass(value: unknown): value is AnyClass {
  return typeof value === 'function' && '~standard' in value
}

/** The class behind a `Class` or `() => Class` argument. */
export function resolveClass(ref: unknown): AnyClass {
  // A class that is no store must not be called, so it is told from a function by its source text.
  const isThunk = typeof ref === 'function' && !isStoreClass(ref) && !/^class\b/.test(String(ref))
  const Class: unknown = isThunk ? ref() : ref
  if (isStoreClass(Class)) return Class
  throw new StatekeepError(
    'declaration',
    `${(Class as AnyClass | undefined)?.name ?? String(Class)} is not a store class. Extend Store or add @Store; for a class defined later, pass () => Class`,
  )
}

/** Resolves a class's fields, inherited ones first. `prepare` is called for each class not met before. */
export function resolveSchema(Class: AnyClass, prepare: (Class: AnyClass) => void): Schema {
  const known = schemas.get(Class)
  if (known) return known
  const Base: unknown = Object.getPrototypeOf(Class)
  const base = Base && Base !== Function.prototype ? resolveSchema(Base as AnyClass, prepare) : undefined
  const name = Class.name || (base?.name ?? 'Store')
  const config = resolveConfig(Class, name, base)
  const fields = resolveFields(allDeclarations(Class, base), name, config)
  const [primary, second] = fields.filter((field) => field.type.primary)
  if (second) throw declarationError(name, second.name, 'is a second primary key')

  const schema: Schema = {
    Class,
    name,
    config,
    fields,
    readingOrder: [...fields.filter(({ type }) => !type.late), ...fields.filter(({ type }) => type.late)],
    byName: new Map(fields.map((field) => [field.name, field])),
    byJsonName: new Map(fields.map((field) => [field.jsonName, field])),
    primary,
    rest: { name: '', jsonName: '', index: fields.length, type: { read: (input) => input } },
    // These are filled in later. Naming them here gives all schemas one hidden class.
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

function declarationError(className: string, member: string, problem: string): StatekeepError {
  return new StatekeepError('declaration', `${className}.${member} ${problem}`)
}

/** A class's own options laid over those of its base. It throws for an option of the wrong form. */
function resolveConfig(Class: AnyClass, className: string, base: Schema | undefined): StoreConfig {
  const refuse = (option: string, problem: string) => declarationError(className, `config.${option}`, problem)
  const own = Object.hasOwn(Class, 'config') ? (Class as { config?: StoreConfig }).config : undefined
  if (own) classWarnings?.checkConfig(className, own)
  for (const list of ['indexes', 'validators'] as const) {
    if (!Array.isArray(own?.[list] ?? [])) throw refuse(list, 'must be a list')
  }
  const config = extendConfig(base?.config ?? {}, own ?? {})
  if (!['ignore', 'forbid', 'allow'].includes(config.extra ?? 'ignore')) {
    throw refuse('extra', "must be 'ignore', 'forbid' or 'allow'")
  }
  if (typeof config.keys === 'string' && config.keys !== 'snake_case') {
    throw refuse('keys', "must be 'snake_case' or a function")
  }
  for (const rule of ['canCreate', 'canUpdate', 'canDelete'] as const) {
    if (typeof config[rule] === 'object')
      throw refuse(rule, 'must be a function (store, operator) => boolean')
  }
  return config
}

/** The declaration for each slot of a class. One of its own takes the slot of the inherited one that it replaces. */
function allDeclarations(Class: AnyClass, base: Schema | undefined): Declaration[] {
  const declared = base?.fields.flatMap((field) => field.declaration ?? []) ?? []
  for (const declaration of ownDeclarations(Class)) {
    const inherited = base?.byName.get(declaration.name)
    declaration.index = inherited?.index ?? declared.length
    declaration.replaces = inherited?.declaration
    declaration.source ??= declaration.replaces?.source
    declared[declaration.index] = declaration
  }
  return declared
}

function resolveFields(declared: readonly Declaration[], className: string, config: StoreConfig): Field[] {
  const jsonNames = new Set<string>()
  return declared.map((declaration, index) => {
    const { name } = declaration
    const refuse = (problem: string) => declarationError(className, name, problem)
    const type = declaration.source?.['~field']?.(config)
    if (!type) throw refuse('has no field type. Use State.by… or types.…')
    if (RESERVED_NAMES.includes(name))
      throw refuse('is a reserved name. Rename the field and give it an alias')
    const jsonName = declaration.alias ?? type.alias ?? jsonNameOf(name, config)
    if (jsonNames.has(jsonName)) throw refuse(`shares the JSON name "${jsonName}" with another field`)
    jsonNames.add(jsonName)
    return { name, jsonName, index, type, declaration, wasUnset: false }
  })
}
