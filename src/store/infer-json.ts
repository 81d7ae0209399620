import type {
  AnyStore,
  ClassRef,
  Coded,
  Described,
  Descriptions,
  HeldValue,
  InstanceOf,
  LinkTo,
  ListOf,
  MapOf,
  RecordOf,
  Ref,
  FieldFact,
  SetOf,
  TupleOf,
} from './infer.js'

// The helpers here are not exported, so that a project that emits declarations can spell them out.

/** What `toJSON` gives where the fields are not known. Typed JSON has its other keys too. */
type Loose = Record<string, unknown>

/** Nothing is assignable to this while `T` depends on a type parameter. Otherwise all is. */
type Resolved<T, Probe> = T extends unknown ? ([T] extends [never] ? Probe : unknown) : never

/**
 * Passes only a store whose JSON is known at the call; in a method or a generic function it may not be.
 * The compiler infers from `Probe` without checking it. A check would read the type of every getter,
 * which may itself come from this call.
 */
export type Concrete<T, Probe = never> = Resolved<JsonOf<NoInfer<T>>, Probe>

/** Gives way to loose JSON where the caller wants another type, so that a cast to any type compiles. */
export type Castable<Json, Wanted, Else = Loose> = [Json] extends [Wanted]
  ? Json
  : // This branch is never taken. Naming `Wanted` in it lets the compiler infer that from the cast.
    [Json] extends [never]
    ? Wanted
    : Else

type Encoded = Date | Uint8Array | RegExp | bigint

/** `Leaves`: a chain writes a date as text, while a plain `State` field hands it on as it is. */
type JsonValue<V, Options, Leaves> = unknown extends V
  ? unknown
  : V extends Ref<infer G>
    ? JsonOf<InstanceOf<G>, Options>
    : V extends LinkTo<unknown>
      ? string | number
      : V extends Coded<unknown, unknown, infer Json>
        ? Json
        : V extends TupleOf<infer Items>
          ? { -readonly [I in keyof Items]: JsonValue<Items[I], Options, Leaves> }
          : V extends MapOf<infer Item> | RecordOf<infer Item> | Map<string, infer Item>
            ? { [key: string]: JsonValue<Item, Options, Leaves> }
            : V extends ListOf<infer Item> | SetOf<infer Item>
              ? JsonValue<Item, Options, Leaves>[]
              : Leaves extends 'kept'
                ? V
                : HeldJson<V, Options>

/** The JSON of a value that no marker stands for. */
type HeldJson<V, Options> = V extends Encoded
  ? string
  : V extends readonly unknown[]
    ? { -readonly [I in keyof V]: JsonValue<V[I], Options, 'encoded'> }
    : V extends object & Iterable<infer Item>
      ? JsonValue<Item, Options, 'encoded'>[]
      : V extends AnyStore
        ? JsonOf<V, Options>
        : V extends object
          ? [Extract<V[keyof V], ClassRef>] extends [never]
            ? { -readonly [K in keyof V]: JsonValue<V[K], Options, 'encoded'> }
            : unknown
          : V

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false
type Modifiers<T, K extends keyof T> = { [_ in K]: 0 }

/** A getter is told by its modifier alone, since its type may itself come from a `toJSON` call. */
type IsField<T, K extends keyof T> = K extends keyof Descriptions<T>
  ? true
  : Same<Modifiers<T, K>, Readonly<Modifiers<T, K>>> extends true
    ? false
    : [T[K]] extends [ClassRef]
      ? unknown extends T[K]
        ? true
        : false
      : true

/** Whether a list of names has one: 'maybe' unless the list is written out at the call. */
type Lists<Names, K> = Names extends readonly (infer Name)[]
  ? K extends Name
    ? true extends { [I in keyof Names]: Same<Names[I], K> }[number & keyof Names]
      ? number extends Names['length']
        ? 'maybe'
        : 'yes'
      : 'maybe'
    : 'no'
  : never

type Option<Options, Name> = Name extends keyof Options ? Options[Name] : undefined
type IsOn<Value> = Value extends true ? 'yes' : 'no'
type IsListed<Names, K, Unset> = Names extends undefined ? Unset : Lists<Names, K>

/** All the reasons for which a field is left out: 'yes' where it surely is, and 'maybe'. */
type LeftOut<T, K extends keyof T, Options> =
  | (IsField<T, K> extends true
      ? FieldFact<T, K, 'hidden', 'no'> | (undefined extends ValueAt<T, K, Options> ? 'maybe' : 'no')
      : 'yes')
  | Surely<IsListed<Option<Options, 'omit'>, K, 'no'>, 'yes', 'no'>
  | Surely<IsListed<Option<Options, 'pick'>, K, 'yes'>, 'no', 'yes'>
  | (true extends Option<Options, 'omitDefaults'> ? 'maybe' : 'no')
  | (true extends Option<Options, 'omitNull'> ? MayBeNull<T, K> : 'no')

type MayBeNull<T, K extends keyof T> =
  IsField<T, K> extends true ? (null extends T[K] ? 'maybe' : 'no') : 'no'
type Surely<Answers, Out, In> = [Answers] extends [Out] ? 'yes' : [Answers] extends [In] ? 'no' : 'maybe'

type Presence<T, K extends keyof T, Options> = K extends keyof Option<Options, 'included'>
  ? IncludedPresence<T, K, Options>
  : 'yes' extends LeftOut<T, K, Options>
    ? 'never'
    : 'maybe' extends LeftOut<T, K, Options>
      ? 'maybe'
      : 'always'

/** A query's `include` shows a link that is not picked or not stored, but obeys `omit` and read rules. */
type IncludedPresence<T, K extends keyof T, Options> =
  | Surely<IsListed<Option<Options, 'omit'>, K, 'no'>, 'yes', 'no'>
  | FieldFact<T, K, 'refused', 'no'> extends infer Out
  ? 'yes' extends Out
    ? 'never'
    : 'maybe' extends Out
      ? 'maybe'
      : 'always'
  : never

type JsonName<T, K> = [FieldFact<T, K, 'alias', never>] extends [never]
  ? K
  : FieldFact<T, K, 'alias', never> & string
type NameIf<T, K extends keyof T, Options, Wanted> = K extends string
  ? Presence<T, K, Options> extends Wanted
    ? JsonName<T, K>
    : never
  : never

/** Only these options reach nested stores. */
type Nested<Options> = [keyof Options & ('pick' | 'omit' | 'included')] extends [never]
  ? Options
  : Pick<Options, keyof Options & ('omitNull' | 'omitDefaults')>

/** Only chains say whether they are hidden. What a decorator declares is taken for a chain. */
type Leaves<T, K extends keyof T> = K extends keyof Descriptions<T>
  ? FieldFact<T, K, 'hidden', 'plain'> extends 'plain'
    ? T[K] extends { addAll: unknown; upsert: unknown }
      ? 'encoded'
      : 'kept'
    : 'encoded'
  : 'encoded'

type ValueAt<T, K extends keyof T, Options> = K extends keyof Option<Options, 'included'>
  ? Option<Options, 'included'>[K]
  : JsonValue<FieldFact<T, K, 'json', FieldFact<T, K, 'value', T[K]>>, Nested<Options>, Leaves<T, K>>

type Shown<V, Options> = [IsOn<Option<Options, 'omitNull'>>] extends ['yes'] ? Exclude<V, null> : V

/** What `toJSON` gives for a store, with these options. Any other key is `unknown`. */
export type JsonOf<T, Options = {}> = T extends unknown
  ? unknown extends T
    ? Loose
    : {
        -readonly [K in keyof T as NameIf<T, K, Options, 'always'>]: Shown<ValueAt<T, K, Options>, Options>
      } & {
        -readonly [K in keyof T as NameIf<T, K, Options, 'maybe'>]?: Shown<ValueAt<T, K, Options>, Options>
      } & Loose
  : never

type HeldFields<Fields> = {
  -readonly [K in keyof Fields]: Fields[K] extends { value: infer V } ? HeldValue<V> : never
}

/** A store of which only the fields of `Store.with` are known. */
export type WithFields<Fields> = HeldFields<Fields> & Described<Fields>

/** Finds the `toJSON` of the class that makes a call. In a `super` call, only `fromJSON` still names that class. */
export type HasToJSON<Method> = { fromJSON(...args: never): { toJSON: Method } }

/** An override reshapes what `super.toJSON()` gives, so that stays loose. */
export type UnlessOverridden<Json, Method, Inherited> = Same<Method, Inherited> extends true ? Json : Loose
