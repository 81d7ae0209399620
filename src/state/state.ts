import type { FieldSource, FieldType } from '../store/field.js'
import type { ClassRef, FieldSpec, ListOf, MapOf, RecordOf, Ref } from '../store/infer.js'
import { isPlainObject } from '../store/json.js'
import { listType } from '../store/list-type.js'
import { mapType } from '../store/map-type.js'
import { entriesOf } from '../store/map-view.js'
import { refType } from '../store/ref-type.js'
import { customRefType, type GetType } from './custom-ref-type.js'
import { declarationFor, decorate, type DecoratorArgs, type FieldDecorator } from './decorator.js'
import {
  booleanType,
  serializedType,
  emptyUnless,
  numberType,
  plainType,
  staticType,
  type Serializer,
} from './value-types.js'

/** A field that works as a decorator and in `Store.with`. */
export interface StateField<Value> extends FieldDecorator, FieldSpec<Value> {}

/** `Spec`, with more facts for type inference. */
type WithTypes<Spec, More> = Spec & { readonly '~types'?: More }
type Aliased<Spec, Name> = Spec extends { readonly '~types'?: infer Info }
  ? WithTypes<Pick<Spec, keyof Spec & keyof FieldSource>, Omit<Info, 'alias'> & { alias: Name }>
  : never

// Declared as a method, so that a `getType` may annotate its parameters as it likes.
type TypeChooser<Answer> = { choose(json: Record<string, unknown>, owner: object): Answer }['choose']
type Chosen<Answer> = Ref<() => Answer>

/** The field declarations of `State`. */
export interface StateFields {
  /**
   * Plain data; `fromJSON` makes a shallow copy. Call it to give a type: `byVal<string>()`.
   *
   * @example
   * ```ts
   * import { State, Store } from 'statekeep'
   *
   * class Todo extends Store.with({ title: State.byVal<string>() }) {}
   * new Todo().fromJSON({ title: 'Milk' })
   * ```
   */
  readonly byVal: StateField<unknown> & (<T>() => StateField<T>)
  /** Plain data; `fromJSON` keeps the same reference. */
  readonly bySimpleVal: StateField<unknown> & (<T>() => StateField<T>)
  /** A boolean, converted with `Boolean`; the text `'false'` is false. */
  readonly byBooleanVal: StateField<boolean>
  /** A number, converted with `Number`; null stays null. */
  readonly byNumberVal: StateField<number | null | undefined>
  /** A value with its own serializer. A missing key gives `parse(defaultValue)`. */
  byCustomVal<T, Serialized>(
    serializer: Serializer<T, Serialized>,
    defaultValue?: Serialized,
  ): WithTypes<StateField<T>, { json: Serialized }>
  /**
   * A nested store; an empty one when missing.
   *
   * @example
   * ```ts
   * import { State, Store } from 'statekeep'
   *
   * class Address extends Store.with({ city: State.byVal<string>() }) {}
   * class User extends Store.with({ address: State.byRef(Address) }) {}
   * new User().address instanceof Address // => true
   * ```
   */
  byRef<G extends ClassRef>(type: G): StateField<Ref<G>>
  /** A nested store, or null. */
  byOptionalRef<G extends ClassRef>(type: G): StateField<Ref<G> | null>
  /** A nested store whose class, or instance, `getType` gives for its JSON; or null. */
  byCustomRef<Answer>(getType: TypeChooser<Answer>): StateField<Chosen<Answer> | null>
  /** An observable array of plain values, or with `isStatic` a plain array. */
  readonly byArray: StateField<unknown[]> & (<T = unknown>(isStatic?: boolean) => StateField<T[]>)
  /**
   * An observable array of stores, or with `isStatic` a plain array.
   *
   * @example
   * ```ts
   * import { State, Store } from 'statekeep'
   *
   * class Todo extends Store.with({ title: State.byVal<string>() }) {}
   * class Board extends Store.with({ todos: State.byRefArray(Todo) }) {}
   * new Board().fromJSON({ todos: [{ title: 'Milk' }] })
   * ```
   */
  byRefArray<G extends ClassRef>(type: G, isStatic?: boolean): StateField<ListOf<Ref<G>>>
  /** An array of stores whose classes `getType` gives. */
  byCustomRefArray<Answer>(
    getType: TypeChooser<Answer>,
    isStatic?: boolean,
  ): StateField<ListOf<Chosen<Answer>>>
  /** An observable map of plain values, or with `isStatic` a plain object. */
  readonly byMap: StateField<Map<string, unknown>> & {
    /** An observable map of plain values. */
    <T = unknown>(isStatic?: false): StateField<Map<string, T>>
    /** A plain object of plain values. */
    <T = unknown>(isStatic: true): StateField<Record<string, T>>
  }
  /** An observable map of stores, with text keys. */
  byRefMap<G extends ClassRef>(type: G, isStatic?: false): StateField<MapOf<Ref<G>>>
  /** A plain object of stores. */
  byRefMap<G extends ClassRef>(type: G, isStatic: true): StateField<RecordOf<Ref<G>>>
  /** A field of a `types` chain or `collectionOf`. */
  byType<Spec extends FieldSource>(type: Spec): FieldDecorator & Pick<Spec, keyof Spec & keyof FieldSpec>
  /** Gives a field another name in JSON. This form is a decorator, which goes beside the field's own. */
  alias(jsonName: string): FieldDecorator
  /** Gives a field another name in JSON. This form wraps the field, in `Store.with`. */
  alias<Spec extends FieldSource, const Name extends string = string>(
    jsonName: Name,
    field: Spec,
  ): string extends Name ? Pick<Spec, keyof Spec & keyof FieldSpec> : Aliased<Spec, Name>
}

/** A field that is used as it is, or called first with `isStatic` or with nothing but a type. */
function field(typeFor: FieldSource['~field'], staticTypeFor = typeFor): FieldSource {
  const source = { '~field': typeFor }
  const use = (...args: unknown[]) => {
    // A compiler passes a decorator at least two arguments.
    if (args.length > 1) return decorate(source, args as DecoratorArgs)
    const [isStatic] = args
    return field(isStatic ? staticTypeFor : typeFor)
  }
  return Object.assign(use, source)
}

function list(item: FieldType, isStatic?: boolean): FieldType {
  return emptyUnless(
    Array.isArray,
    listType({ itemAt: () => item, createAdapter: isStatic ? () => undefined : undefined }),
  )
}

function map(item: FieldType, isStatic?: boolean): FieldType {
  return emptyUnless(entriesOf, mapType({ item, isStatic }))
}

function asArray(input: unknown): object | undefined {
  return Array.isArray(input) ? input : undefined
}

function asObject(input: unknown): object | undefined {
  const entries = entriesOf(input)
  return isPlainObject(input) ? input : entries && (Object.fromEntries(entries) as object)
}

/** `State.alias`: a field with another JSON name or, without a field, a decorator that gives one. */
function alias(jsonName: string, inner?: FieldSource): object {
  if (inner) {
    return field((config) =>
      Object.assign(Object.create(inner['~field'](config)) as FieldType, { alias: jsonName }),
    )
  }
  return (...args: DecoratorArgs) => {
    declarationFor(args).alias = jsonName
  }
}

function createState(): StateFields {
  const copied = plainType(true)
  const state = {
    byVal: field(() => copied),
    bySimpleVal: field(() => plainType(false)),
    byBooleanVal: field(() => booleanType),
    byNumberVal: field(() => numberType),
    byCustomVal: (serializer: Serializer, fallback: unknown) =>
      field(() => serializedType(serializer, fallback)),
    byRef: (type: unknown) => field(() => refType(type, 'instance')),
    byOptionalRef: (type: unknown) => field(() => refType(type, 'null')),
    byCustomRef: (getType: GetType) => field(() => customRefType(getType)),
    byArray: field(
      () => list(copied),
      () => emptyUnless(asArray, staticType(asArray, [])),
    ),
    byRefArray: (type: unknown, isStatic?: boolean) => field(() => list(refType(type, 'item'), isStatic)),
    byCustomRefArray: (getType: GetType, isStatic?: boolean) =>
      field(() => list(customRefType(getType), isStatic)),
    byMap: field(
      () => map(copied),
      () => emptyUnless(asObject, staticType(asObject, {})),
    ),
    byRefMap: (type: unknown, isStatic?: boolean) => field(() => map(refType(type, 'item'), isStatic)),
    byType: (type: FieldSource) => field((config) => type?.['~field']?.(config)),
    alias,
  }
  return state as unknown as StateFields
}

/**
 * Declares the fields of a store, as decorators or in `Store.with`.
 *
 * @example
 * ```ts
 * import { State, Store } from 'statekeep'
 *
 * class Todo extends Store.with({
 *   title: State.byVal<string>(),
 *   done: State.byBooleanVal,
 * }) {}
 * new Todo().fromJSON({ title: 'Milk', done: true })
 * ```
 */
export const State: StateFields = /* @__PURE__ */ createState()
