import type { FieldSource } from './field.js'
import type { Json, JsonObject } from './json.js'

/** A field source that also tells TypeScript what the field holds, takes and stores. */
export interface FieldSpec<Value = unknown, In = Value, Snap = Value> extends FieldSource {
  /** For inference only; absent at run time. */
  readonly '~types'?: { value: Value; input: In; snapshot: Snap }
}

/** A class, or `() => Class`. It is left this loose so that a class can mention itself. */
// oxlint-disable-next-line typescript/no-unsafe-function-type
export type ClassRef = Function

/** The instance type behind a `ClassRef`. */
export type InstanceOf<G> = G extends abstract new (...args: never) => infer T
  ? T
  : G extends (...args: never) => infer C
    ? C extends abstract new (...args: never) => infer T
      ? T
      : C extends object
        ? C
        : never
    : never

/** Stands for a store until the class's fields are looked at, which lets a class contain itself. */
export interface Ref<G> {
  readonly '~ref': G
}

/** Stands for a list. */
export interface ListOf<Item> {
  readonly '~list': Item
}

/** Stands for an observable map. */
export interface MapOf<Item> {
  readonly '~map': Item
}

/** Stands for a plain object used as a map. */
export interface RecordOf<Item> {
  readonly '~record': Item
}

/** Stands for an observable set. */
export interface SetOf<Item> {
  readonly '~set': Item
}

/** Stands for a tuple. */
export interface TupleOf<Items> {
  readonly '~tuple': Items
}

/** Stands for a record that a field links to. */
export interface LinkTo<G> {
  readonly '~link': G
}

/** Stands for a value whose input or snapshot has another type. */
export interface Coded<Value, In, Snap> {
  readonly '~coded': { value: Value; input: In; snapshot: Snap }
}

/** What a property holds, for a marker or a plain type. */
export type HeldValue<V> = V extends Ref<infer G> | LinkTo<infer G>
  ? InstanceOf<G>
  : V extends ListOf<infer Item>
    ? HeldValue<Item>[]
    : V extends SetOf<infer Item>
      ? Set<HeldValue<Item>>
      : V extends MapOf<infer Item>
        ? Map<string, HeldValue<Item>>
        : V extends RecordOf<infer Item>
          ? Record<string, HeldValue<Item>>
          : V extends TupleOf<infer Items>
            ? { -readonly [I in keyof Items]: HeldValue<Items[I]> }
            : V extends Coded<infer Value, unknown, unknown>
              ? Value
              : V

/** Any store, told by its two methods. */
export type AnyStore = { fromJSON: unknown; toJSON: unknown }

type Id = string | number
type StoreInput<T, Merges> = T | (Merges extends true ? PartialInput<T> : Input<T>)

/** What input may be given, for a marker or a plain type. `Merges`: nested stores may be partial. */
export type InputValue<V, Merges = false> =
  V extends Ref<infer G>
    ? StoreInput<InstanceOf<G>, Merges>
    : V extends LinkTo<infer G>
      ? StoreInput<InstanceOf<G>, false> | Id
      : V extends Coded<unknown, infer In, unknown>
        ? In
        : V extends Date | Uint8Array | RegExp | bigint
          ? V | string | (V extends Date ? number : never)
          : V extends AnyStore | { addAll: unknown; upsert: unknown }
            ? V extends Iterable<infer Record>
              ? readonly StoreInput<Record, Merges>[]
              : StoreInput<V, Merges>
            : V extends TupleOf<infer Items>
              ? { readonly [I in keyof Items]: InputValue<Items[I], Merges> }
              : V extends ListOf<infer Item> | readonly (infer Item)[]
                ? readonly InputValue<Item, Merges>[]
                : V extends MapOf<infer Item> | RecordOf<infer Item> | Map<string, infer Item>
                  ? | ReadonlyMap<string, InputValue<Item, Merges>>
                    | { readonly [key: string]: InputValue<Item, Merges> }
                  : V extends SetOf<infer Item> | Set<infer Item>
                    ? ReadonlySet<InputValue<Item, Merges>> | readonly InputValue<Item, Merges>[]
                    : V

type SnapshotValue<V> = unknown extends V
  ? Json
  : V extends Ref<infer G>
    ? Snapshot<InstanceOf<G>>
    : V extends LinkTo<unknown>
      ? Id
      : V extends Coded<unknown, unknown, infer Snap>
        ? Snap
        : V extends Date | Uint8Array | RegExp | bigint
          ? string
          : V extends TupleOf<infer Items>
            ? { readonly [I in keyof Items]: SnapshotValue<Items[I]> }
            : V extends MapOf<infer Item> | RecordOf<infer Item> | Map<string, infer Item>
              ? { readonly [key: string]: SnapshotValue<Item> }
              : V extends ListOf<infer Item> | SetOf<infer Item> | (object & Iterable<infer Item>)
                ? readonly SnapshotValue<Item>[]
                : V extends AnyStore
                  ? Snapshot<V>
                  : V extends ClassRef
                    ? never
                    : V extends object
                      ? [Extract<V[keyof V], ClassRef>] extends [never]
                        ? { readonly [K in keyof V]: SnapshotValue<V[K]> }
                        : Json
                      : V

/** The properties that `Store.with` gives an instance. */
export type Properties<Specs> = {
  -readonly [Name in keyof Specs]: Specs[Name] extends { readonly '~types'?: { value: infer V } }
    ? HeldValue<V>
    : never
} & Described<{
  [Name in keyof Specs]: Specs[Name] extends { readonly '~types'?: infer Info } ? Info : never
}>

/** Carries what the fields say of their input and snapshots. */
export interface Described<Fields> {
  /** For inference only; absent at run time. */
  readonly '~fields'?: Fields
}

/** What `Store.with` recorded about a class's fields. */
export type Descriptions<T> = T extends Described<infer Fields> ? Fields : unknown

/** One thing that a field says of itself; `Else` if it was declared by a decorator, or does not say. */
export type FieldFact<T, Name, Topic extends string, Else> = Name extends keyof Descriptions<T>
  ? Descriptions<T>[Name] extends { [_ in Topic]: infer Answer }
    ? Answer
    : Else
  : Else

/** The names of a store's properties, without its methods. */
export type FieldName<T> = Extract<
  { [K in keyof T]: K extends '~fields' ? never : T[K] extends ClassRef ? never : K }[keyof T],
  string
>

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false
type IsGetter<T, K extends keyof T> = Same<Pick<T, K>, Readonly<Pick<T, K>>>

/** The properties that are fields: no methods, and no getters. */
type DataName<T, K extends keyof T> = K extends keyof Descriptions<T>
  ? K
  : T[K] extends ClassRef
    ? never
    : IsGetter<T, K> extends true
      ? never
      : K

type Flat<T> = { [K in keyof T]: T[K] } & {}

/** What input may be given for one field. */
export type InputAt<T, K extends keyof T, Merges> = InputValue<FieldFact<T, K, 'input', T[K]>, Merges>

/** What `create` takes for a store. A `required` field with no default must be given. */
export type Input<T> = T extends unknown
  ? Flat<
      {
        -readonly [K in keyof T as FieldFact<T, K, 'needed', false> extends true ? K : never]: InputAt<
          T,
          K,
          false
        >
      } & {
        -readonly [K in keyof T as FieldFact<T, K, 'needed', false> extends true ? never : DataName<T, K>]?:
          InputAt<T, K, false> | undefined
      }
    >
  : never

/** What `assign` takes for a store: any of its fields, at every level. */
export type PartialInput<T> = {
  -readonly [K in keyof T as DataName<T, K>]?: InputAt<T, K, true> | undefined
} & {}

type SnapshotName<T, K extends keyof T> =
  FieldFact<T, K, 'unstored', false> extends true
    ? never
    : [FieldFact<T, K, 'alias', never>] extends [never]
      ? DataName<T, K>
      : FieldFact<T, K, 'alias', never> & string

/** The frozen JSON of a store's exact state. */
export type Snapshot<T> = T extends unknown
  ? [FieldName<T>] extends [never]
    ? JsonObject
    : { readonly [K in keyof T as SnapshotName<T, K>]: SnapshotValue<FieldFact<T, K, 'snapshot', T[K]>> }
  : never
