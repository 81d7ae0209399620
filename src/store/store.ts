import { classWarnings } from './class-warnings.js'
import type { OperatorOptions, StoreConfig } from './config.js'
import type { JsonBytes } from './decode.js'
import { StatekeepError, ValidationError, type Issue } from './errors.js'
import type { FieldSource } from './field.js'
import type { Castable, Concrete, HasToJSON, JsonOf, UnlessOverridden, WithFields } from './infer-json.js'
import type { Described, Descriptions, Input, Properties } from './infer.js'
import { inspectionMembers } from './inspection.js'
import { attach, findNode, nodeOf, prepareClass, retainInstance, schemaOf } from './instance.js'
import { jsonMethods, type FromJSONOptions } from './json-methods.js'
import { isRecord } from './json.js'
import { buildStore } from './load-store.js'
import { declare, type AnyClass } from './schema.js'
import type { ToJSONOptions } from './writing.js'

export type { FromJSONOptions }

/** An instance of a store class. Everything but these two methods is a function that takes the store. */
export interface Store {
  /**
   * Hydrates the whole store in place from an object, JSON text or bytes, all or nothing. A missing key
   * gives its field the default. Data that breaks a rule throws a `ValidationError`.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Todo extends Store.with({ title: types.str, done: types.bool }) {}
   * const todo = new Todo().fromJSON('{"title":"Milk"}')
   * todo.title // => 'Milk'
   * ```
   */
  fromJSON(json: object | string | JsonBytes, options?: FromJSONOptions): this
  /**
   * Fresh plain data with every field that is not `undefined`, typed from the fields.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Todo extends Store.with({ title: types.str, done: types.bool }) {}
   * const todo = Todo.create({ title: 'Milk', done: true })
   * todo.toJSON({ pick: ['title'] }) // => { title: 'Milk' }
   * ```
   */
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
  /**
   * A new instance from typed input, with transformers, checks and write rules.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Todo extends Store.with({ title: types.str.trim }) {}
   * Todo.create({ title: ' Milk ' }).title // => 'Milk'
   * ```
   */
  create<Instance>(
    this: new () => Instance,
    input?: NoInfer<Input<Instance>>,
    options?: OperatorOptions,
  ): Instance
  /**
   * A subclass with more fields, whose types are inferred.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Todo extends Store.with({ title: types.str }) {}
   * class Chore extends Todo.with({ room: types.str }) {}
   * Chore.create({ title: 'Sweep', room: 'Hall' }).room // => 'Hall'
   * ```
   */
  with<Base, BaseArgs extends unknown[], Specs extends Record<string, FieldSource>>(
    this: new (...args: BaseArgs) => Base,
    fields: Specs,
  ): StoreClass<Without<Base, keyof Specs> & Properties<Specs>, BaseArgs>
  /** Makes the class a Standard Schema, which validates JSON and gives an instance. */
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

const statics = {
  create(this: AnyClass, input: unknown = {}, options?: OperatorOptions): object {
    return buildStore(schemaOf(this), input, 'input', options).instance
  },

  with(this: AnyClass, fields: Record<string, FieldSource>): AnyClass {
    const Class = extendsStore(this) ? anonymousSubclass(this) : withEagerNode(this, '')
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

/** Copies members as a class would declare them, not enumerable. The target's own ones win. */
function copyMembers(source: object, target: object): void {
  for (const name of Reflect.ownKeys(source)) {
    const member = Object.getOwnPropertyDescriptor(source, name)
    if (!Object.hasOwn(target, name)) Object.defineProperty(target, name, { ...member, enumerable: false })
  }
}

/** Gives a class the methods and statics of a store, unless it inherits them. */
function makeStoreClass(Class: AnyClass): void {
  if (!('~standard' in Class)) {
    copyMembers(jsonMethods, Class.prototype as object)
    copyMembers(inspectionMembers(), Class.prototype as object)
    copyMembers(statics, Class)
  }
}

/** Whether a class's instances go through the constructor of `Store`, which gives them their fields. */
function extendsStore(Class: AnyClass): boolean {
  return Class === Store || Object.prototype.isPrototypeOf.call(Store, Class)
}

/** A class that is assigned to a variable would take that variable's name, and messages would show it. */
function anonymousSubclass(Class: AnyClass): AnyClass {
  return class extends Class {}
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
  const symbols: { metadata?: symbol } = Symbol
  symbols.metadata ??= Symbol.for('Symbol.metadata')

  // One function serves as the base class, with `new`, and as the class decorator, without.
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

/**
 * The base of a store class: extend it, extend `Store.with({ … })`, or decorate a class with `@Store`.
 * Fields are observable, getters are cached while observed, and each method is one batch.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 *
 * class Counter extends Store.with({ count: types.int.default(0) }) {
 *   get isEven() {
 *     return this.count % 2 === 0
 *   }
 *
 *   increment() {
 *     this.count++
 *   }
 * }
 *
 * const counter = new Counter()
 * counter.increment()
 * counter.isEven // => false
 * ```
 */
export const Store: StoreConstructor = /* @__PURE__ */ createStore()
