import type { FieldSource } from './field.js'
import type { Json } from './json.js'

/** A field source that also tells TypeScript what the field holds, takes and stores. */
export interface FieldSpec<Value = unknown, In = Value, Snap = Json> extends FieldSource {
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

type HeldValue<V> =
  V extends Ref<infer G>
    ? InstanceOf<G>
    : V extends ListOf<infer Item>
      ? HeldValue<Item>[]
      : V extends MapOf<infer Item>
        ? Map<string, HeldValue<Item>>
        : V extends RecordOf<infer Item>
          ? Record<string, HeldValue<Item>>
          : V

type InputValue<V> = V extends Date | Uint8Array | RegExp
  ? V
  : V extends { fromJSON: unknown; toJSON: unknown }
    ? V | Input<V>
    : V extends readonly (infer Item)[]
      ? readonly InputValue<Item>[]
      : V extends Map<string, infer Item>
        ? ReadonlyMap<string, InputValue<Item>> | Readonly<Record<string, InputValue<Item>>>
        : V

/** The properties that `Store.with` gives an instance. */
export type Properties<Specs> = {
  -readonly [Name in keyof Specs]: Specs[Name] extends { readonly '~types'?: { value: infer V } }
    ? HeldValue<V>
    : never
}

/** The names of a store's properties, without its methods. */
export type FieldName<T> = Extract<{ [K in keyof T]: T[K] extends ClassRef ? never : K }[keyof T], string>

/** What `create` and `assign` take for a store. */
export type Input<T> = { [K in keyof T as T[K] extends ClassRef ? never : K]?: InputValue<T[K]> }

/** The frozen JSON of a store's exact state. */
export type Snapshot<_T> = { readonly [key: string]: Json }
