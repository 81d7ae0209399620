import { asLoading, quietly } from './batch.js'
import { classWarnings } from './class-warnings.js'
import type { OperatorOptions, StoreConfig } from './config.js'
import { decodeJson, type JsonBytes } from './decode.js'
import { kindOf, StatekeepError, ValidationError, type Issue } from './errors.js'
import type { Field, FieldSource } from './field.js'
import type { Castable, Concrete, HasToJSON, JsonOf, UnlessOverridden, WithFields } from './infer-json.js'
import type { Described, Descriptions, Input, Properties } from './infer.js'
import { inspectionMembers } from './inspection.js'
import {
  attach,
  construct,
  findNode,
  isForeignCopy,
  retainInstance,
  nodeOf,
  prepareClass,
  requireNode,
  schemaOf,
} from './instance.js'
import { equalPlain, isRecord } from './json.js'
import { readNewStore, readStore } from './read-store.js'
import { Reading, type Mode } from './reading.js'
import { declare, type AnyClass, type Schema } from './schema.js'
import type { StoreNode } from './store-node.js'
import { Writing, type ToJSONOptions } from './writing.js'

/** Options of `fromJSON`. */
export interface FromJSONOptions {
  /** `false` skips constraints; data types are still checked. */
  validate?: boolean
}

/** An instance of a store class. Everything but these two methods is a function that takes the store. */
export interface Store {
  /** Hydrates the whole store in place from an object, JSON text or bytes, all or nothing. */
  fromJSON(json: object | string | JsonBytes, options?: FromJSONOptions): this
  /** Fresh plain data with every field that is not `undefined`, typed from the fields. */
  toJSON<T, Method, const Options extends ToJSONOptions = {}, Wanted = unknown>(
    this: T & Concrete<T, HasToJSON<Method>>,
    options?: Options,
  ): Castable<UnlessOverridden<JsonOf<T, Options>, Method, Store['toJSON']>, Wanted>
  /** In a method or a generic function, the data is typed from the fields of `Store.with`. */
  toJSON<Fields, Method, const Options extends ToJSONOptions = {}, Wanted = unknown>(
    this: Described<Fields> & HasToJSON<Method>,
    options?: Options,
  ): Castable<UnlessOverridden<JsonOf<WithFields<Fields>, Options>, Method, Store['toJSON']>, Wanted>
  /** The form that `JSON.stringify` calls, and that an override has to match. */
  toJSON(options?: ToJSONOptions | string): Record<string, unknown>
}

/** A store class as a Standard Schema, which form and RPC libraries accept. */
export interface StandardProps<T> {
  readonly version: 1
  readonly vendor: string
  readonly validate: (value: unknown) => { value: T; issues?: undefined } | { issues: readonly Issue[] }
  readonly types?: { input: Input<T>; output: T }
}

/** A store class. */
export interface StoreClass<T = Store, Args extends unknown[] = []> {
  new (...args: Args): T
  /** The class's options. */
  config?: StoreConfig
  /** A new instance from typed input, with transformers, checks and write rules. */
  create<Instance>(
    this: new () => Instance,
    input?: NoInfer<Input<Instance>>,
    options?: OperatorOptions,
  ): Instance
  /** A subclass with more fields, whose types are inferred. */
  with<Base, BaseArgs extends unknown[], Specs extends Record<string, FieldSource>>(
    this: new (...args: BaseArgs) => Base,
    fields: Specs,
  ): StoreClass<Without<Base, keyof Specs> & Properties<Specs>, BaseArgs>
  readonly '~standard': StandardProps<T>
}

// Omit would turn methods into properties and lose `this`, so it is used only for a real override.
type Without<Base, Names> = [Names & keyof Base] extends [never]
  ? Base
  : Omit<Base, (Names & keyof Base) | keyof Store | '~fields'> &
      Described<Omit<Descriptions<Base>, Names & PropertyKey>> &
      Store

/** `Store` is a base class, and a decorator for classes that have another base or none. */
export interface StoreConstructor extends StoreClass {
  <Class extends abstract new (...args: never) => object>(
    target: Class,
    context?: ClassDecoratorContext,
  ): Class
}

/** Checks that a call was given an object at the top. */
export function requireObject(input: unknown, className: string): object {
  if (isRecord(input) && !(Symbol.toStringTag in input && !findNode(input))) return input
  throw new ValidationError(className, [
    { path: [], code: 'type', message: `must be an object, not ${kindOf(input)}` },
  ])
}

/** Builds a new store from input, all or nothing. */
export function buildStore(schema: Schema, input: unknown, mode: Mode, options?: OperatorOptions): StoreNode {
  return quietly(() => {
    const reading = new Reading(mode, schema.name)
    reading.operator = options?.operator
    const node = readNewStore(schema, requireObject(input, schema.name), reading)
    reading.finish()
    return node
  })
}

/** Replaces the whole state of a store, all or nothing. */
export function loadStore(node: StoreNode, input: unknown, reading: Reading): void {
  asLoading(() => {
    readStore(node, requireObject(input, node.className), reading)
    reading.finish()
  })
}

/** A test for "holds what a new instance holds", with one new instance for each class. */
function defaultTest(): (node: StoreNode, field: Field) => boolean {
  const blanks = new Map<Schema, StoreNode>()
  const snapshotOf = (node: StoreNode, index: number) =>
    new Writing().snapshotAt(node, index, node.value(index))
  return (node, { index, type }) => {
    if (type.generates || type.get) return false
    if (!blanks.has(node.schema)) blanks.set(node.schema, construct(node.schema))
    return equalPlain(snapshotOf(node, index), snapshotOf(blanks.get(node.schema)!, index))
  }
}

const methods: Store = {
  fromJSON(json, options) {
    const node = requireNode(this)
    const reading = new Reading('json', node.className)
    reading.checks = options?.validate !== false
    const input = decodeJson(json, node.className)
    reading.ownsInput = input !== json
    loadStore(node, input, reading)
    return this
  },

  toJSON(given?: ToJSONOptions | string) {
    // Test runners print their own copies of a store in the diff of a failure.
    if (isForeignCopy(this)) return { ...this }
    const node = requireNode(this)
    // JSON.stringify passes the key under which it found the store.
    const options = isRecord(given) ? (given as ToJSONOptions) : {}
    for (const name of [options.pick ?? [], options.omit ?? []].flat()) {
      if (!node.schema.byName.has(name))
        throw new StatekeepError('argument', `${node.className} has no field "${name}"`)
    }
    const writing = new Writing(options)
    if (options.omitDefaults) writing.isDefault = defaultTest()
    return node.toJSON(writing) as Record<string, unknown>
  },
}

const statics = {
  create(this: AnyClass, input: unknown = {}, options?: OperatorOptions): object {
    return buildStore(schemaOf(this), input, 'input', options).instance
  },

  with(this: AnyClass, fields: Record<string, FieldSource>): AnyClass {
    const Class = extendsStore(this) ? (() => class extends this {})() : withEagerNode(this, '')
    for (const [name, source] of Object.entries(fields)) declare(Class.prototype, name).source = source
    return Class
  },

  get '~standard'(): StandardProps<object> {
    const validate = (input: unknown) => {
      try {
        return { value: buildStore(schemaOf(this as unknown as AnyClass), input, 'json').instance }
      } catch (error) {
        if (error instanceof ValidationError) return { issues: error.issues }
        if (error instanceof StatekeepError)
          return { issues: [{ path: [], code: error.code, message: error.message }] }
        throw error
      }
    }
    return { version: 1, vendor: 'statekeep', validate }
  },
}

function copyMembers(source: object, target: object): void {
  for (const name of Reflect.ownKeys(source)) {
    const member = Object.getOwnPropertyDescriptor(source, name)
    if (!Object.hasOwn(target, name)) Object.defineProperty(target, name, { ...member, enumerable: false })
  }
}

function makeStoreClass(Class: AnyClass): void {
  if (!('~standard' in Class)) {
    copyMembers(methods, Class.prototype as object)
    copyMembers(inspectionMembers(), Class.prototype as object)
    copyMembers(statics, Class)
  }
}

/** Whether a class's instances go through the constructor of `Store`, which gives them their fields. */
function extendsStore(Class: AnyClass): boolean {
  return Class === Store || Object.prototype.isPrototypeOf.call(Store, Class)
}

/** A subclass whose instances get their fields during `new`, for a class where nothing else would see to it. */
function withEagerNode(Class: AnyClass, name = Class.name): AnyClass {
  const Eager = class extends Class {
    constructor(...args: []) {
      super(...args)
      nodeOf(this)
    }
  }
  return Object.defineProperty(Eager, 'name', { value: name })
}

/** `Store({ … })` is a slip for `Store.with({ … })`, or Twist's decorator with options. */
function storeForObject(object: Record<string, unknown>): AnyClass {
  classWarnings?.calledWithObject()
  const fields = Object.entries(object).filter(([, value]) => '~field' in Object(value))
  return fields.length > 0 ? Store.with(Object.fromEntries(fields) as Record<string, FieldSource>) : Store
}

function createStore(): StoreConstructor {
  // Standard decorators hand their fields to a class through this symbol, which tsc does not supply.
  ;(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata')

  function Store(this: object, target: AnyClass, context?: ClassDecoratorContext): AnyClass | undefined {
    if (new.target) {
      const { schema } = attach(this, true)
      classWarnings?.checkArgument(schema.Class, target)
      if (schema.retainedInstance === undefined) retainInstance(schema, Store)
      return undefined
    }
    if (isRecord(target)) return storeForObject(target)
    makeStoreClass(target)
    // The class gets its metadata only after its decorators have run.
    if (context) context.addInitializer(() => prepareClass(target))
    else prepareClass(target)
    return context || extendsStore(target) ? target : withEagerNode(target)
  }
  makeStoreClass(Store as unknown as AnyClass)
  Object.defineProperty(Store, Symbol.hasInstance, {
    value(this: unknown, value: unknown) {
      return this === Store ? !!findNode(value) : Function.prototype[Symbol.hasInstance].call(this, value)
    },
  })
  return Store as unknown as StoreConstructor
}

/** The base of a store class: extend it, extend `Store.with({ … })`, or decorate a class with `@Store`. */
export const Store: StoreConstructor = /* @__PURE__ */ createStore()
