import type { Operator } from '../store/config.js'
import type { FieldSource } from '../store/field.js'
import type {
  ClassRef,
  Coded,
  HeldValue,
  InputValue,
  LinkTo,
  ListOf,
  MapOf,
  Ref,
  SetOf,
  TupleOf,
} from '../store/infer.js'
import type { Json } from '../store/json.js'
import type { Codec } from './data/open-types.js'
import type { StandardSchema } from './standard-schema.js'
import type {
  AnyChain,
  Arg,
  Callback,
  Fields,
  ItemSteps,
  NumberChecks,
  NumberSteps,
  RecordChecks,
  SequenceSteps,
  SizeChecks,
  TextSteps,
  TimeSteps,
} from './step-types.js'
import type { CustomStep, StepContext } from './core/step.js'

// A chain's type has three parts: `K`, which steps it offers; `V`, what it holds, as the markers of
// store/infer.ts; and `F`, a union of flags such as 'required'.
//
// The chains stay in one file because their steps lead to each other, through helper types that must not be
// exported: a project that emits declarations can spell out only those that are not. The groups of steps that
// give the same chain back are in step-types.ts.

interface Chains<V, F> {
  open: OpenChain<F>
  text: TextChain<V, F>
  number: NumberChain<V, F>
  exact: ExactChain<V, F>
  bool: BoolChain<V, F>
  time: TimeChain<V, F>
  enum: EnumChain<V, F>
  list: ListChain<V, F>
  sized: SizedChain<V, F>
  object: ObjectChain<V, F>
  other: ValueChain<V, F>
}

/** Which steps a chain offers. */
type Kind = keyof Chains<unknown, never>
type Next<K extends Kind, V, F> = Chains<V, F>[K]
/** Whether the flags `F` include any of `Flag`. */
type Has<F, Flag> = [F & Flag] extends [never] ? false : true
type Linked<V> = V extends Ref<infer G> ? LinkTo<G> : V extends ListOf<Ref<infer G>> ? ListOf<LinkTo<G>> : V
/** `null` if the field may hold it, else `never`. */
type Empty<F> =
  Has<F, 'nullable'> extends true
    ? null
    : Has<F, 'filled' | 'container' | 'required'> extends true
      ? never
      : null
/** What input may be. After a conversion it is anything, and an enum may be read by name. */
type Accepted<V, F> =
  Has<F, 'loose'> extends true ? unknown : V | (Has<F, 'named'> extends true ? string : never)
type Item<V> = V extends ListOf<infer Each> | SetOf<infer Each> ? Each : never
type JsonForm<V, F> =
  Has<F, 'formatted'> extends true ? unknown : (Has<F, 'spelled'> extends true ? string : V) | Empty<F>
/** Whether a field is left out: for everyone, depending on the operator, or not at all. */
type Hides<F, Always, Sometimes> =
  Has<F, Always> extends true ? 'yes' : Has<F, Sometimes> extends true ? 'maybe' : 'no'
type Answer = boolean | string | null | undefined | void

/** What a `can…` callback is told. It is not called without an operator. */
type Permission<V, Self> =
  | ((
      value: HeldValue<V> | null,
      context: StepContext<Self> & { readonly operator: Operator & Fields },
    ) => unknown)
  | AnyChain
  | boolean
type Listener<V, Self> = (
  value: HeldValue<V>,
  context: StepContext<Self> & { readonly before: HeldValue<V> | null },
) => unknown

/** The steps of every chain. docs/modifiers.md has a row for each. */
export interface Chain<K extends Kind, V, F> extends FieldSource, AnyChain {
  /** For inference only; absent at run time. */
  readonly '~types'?: {
    value: V | Empty<F> | (V extends LinkTo<unknown> ? null : never)
    input:
      | Accepted<V, F>
      | (Has<F, 'required'> extends true
          ? Has<F, 'filled' | 'container'> extends true
            ? null
            : never
          : null)
    snapshot: V | Empty<F>
    json: JsonForm<V, F>
    reshaped: Has<F, 'formatted' | 'spelled'>
    hidden: Hides<F, 'secret' | 'inverse', 'guarded' | 'through'>
    refused: Hides<F, 'secret', 'guarded'>
    item: V | (Has<F, 'nullable'> extends true ? null : never)
    needed: Has<F, 'filled' | 'container' | 'supplied' | 'unstored'> extends true ? false : Has<F, 'required'>
    unstored: Has<F, 'unstored'>
    alias: F extends `alias:${infer Name}` ? Name : never
  }

  /**
   * Null or a missing value is an issue. Empty text passes.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Todo extends Store.with({ title: types.str.required }) {}
   * Todo.create({ title: 'Milk' }).title // => 'Milk'
   * ```
   */
  readonly required: Next<K, V, F | 'required'>
  /** As `required`. A link must also lead to a record, and a list of links to at least one. */
  readonly present: Next<K, V, F | 'required'>
  /** A list, set or dict starts as null instead of empty. On an item, it lets the item be null. */
  readonly nullable: Next<K, V, F | 'nullable'>
  /** Null becomes `''`, `0`, `false`, an empty list or an empty store. A type with no empty value is required. */
  readonly nonNull: Next<K, V, F | 'filled'>
  /** Makes the field the primary key, by which a collection knows the record. It needs a value. */
  readonly primary: Next<K, V, F | 'required'>
  /** The field is required while the other field has a value. */
  presentWith(field: string): this
  /** The field is required while none of the other fields has a value. */
  presentWithout(fields: string | readonly string[]): this
  // Without this form, `default([])` would ask for the item's class while that is being declared.
  /** Fills a missing or null value. A function is called each time. Later steps apply to the default too. */
  default(empty: K extends 'list' ? readonly never[] : never): Next<K, V, F | 'filled'>
  /**
   * Fills a missing or null value. A function is called each time. Later steps apply to the default too.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Todo extends Store.with({ done: types.bool.default(false) }) {}
   * Todo.create({}).done // => false
   * ```
   */
  default<Self = Fields>(
    value:
      (unknown extends V ? {} : InputValue<V>) | Callback<null, InputValue<V> | null, Self> | AnyChain | null,
  ): Next<K, V, F | 'filled'>
  /** Accepts only the data type's own form, so that `'1'` is no longer read as a number. */
  readonly strict: this
  /**
   * Gives the field another name in JSON.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class User extends Store.with({ firstName: types.str.alias('first_name') }) {}
   * User.create({ firstName: 'Ada' }).toJSON() // => { first_name: 'Ada' }
   * ```
   */
  alias<const Name extends string>(jsonName: Name): Next<K, V, F | `alias:${Name}`>
  /** Sets the field's description in JSON Schema. */
  describe(text: string): this

  /** `create` and `assign` may not change the field. */
  readonly readOnly: Next<K, V, F | 'supplied'>
  /** `toJSON` hides the field, `fromJSON` ignores it, and `create` and `assign` may not change it. */
  readonly internal: Next<K, V, F | 'supplied' | 'secret'>
  /** `toJSON` hides the field, and no message quotes its value. */
  readonly writeOnly: Next<K, V, F | 'secret'>
  /** `assign` may not change the field once it has a value. */
  readonly writeOnce: this
  /** `assign` may not clear the field once it has a value. */
  readonly writeNonNull: this
  /** Takes back `readOnly`, `writeOnly`, `writeOnce`, `writeNonNull` and `internal`. */
  readonly readWrite: Next<K, V, Exclude<F, 'secret'>>
  /** The field is in `toJSON`, but in no snapshot, change set or storage. */
  readonly temp: Next<K, V, F | 'unstored'>
  /** Says which operators may give the field a value in `create`. Without an operator, the answer is no. */
  canCreate<Self = Fields>(rule: Permission<V, Self>): this
  /** Says which operators may change the field in `assign`. Without an operator, the answer is no. */
  canUpdate<Self = Fields>(rule: Permission<V, Self>): this
  /** Sets one rule for both `canCreate` and `canUpdate`. */
  canWrite<Self = Fields>(rule: Permission<V, Self>): this
  /** Says which operators see the field in `toJSON`. Without an operator, it is hidden. */
  canRead<Self = Fields>(rule: Permission<V, Self>): Next<K, V, F | 'guarded'>
  /** `create` fills the field with the operator's id, a link to the operator, or what a function picks from it. */
  readonly fromOperator: Next<K, V, F | 'supplied'> &
    (<Who = Operator & Fields>(pick?: ((operator: Who) => unknown) | AnyChain) => Next<K, V, F | 'supplied'>)

  /**
   * Calculates the value from the store. It is cached while observed, and is in `toJSON` but is never stored.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class User extends Store.with({
   *   name: types.str,
   *   loudName: types.str.getter(types.self.field('name').toUpper),
   * }) {}
   * User.create({ name: 'Ada' }).loudName // => 'ADA'
   * ```
   */
  getter<Self = Fields>(
    compute: ((self: Self, context: StepContext<Self>) => unknown) | AnyChain,
  ): Next<K, V, F | 'unstored'>
  /** Receives what is written to a field that has a `getter`. */
  setter<Self = Fields>(store: Callback<V, unknown, Self> | AnyChain): this
  /**
   * Replaces the value with the callback's answer. It passes over null.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Post extends Store.with({ slug: types.str.transform((text) => text.replaceAll(' ', '-')) }) {}
   * Post.create({ slug: 'first post' }).slug // => 'first-post'
   * ```
   */
  transform<Self = Fields>(
    change: Callback<V, HeldValue<V> | null, Self> | AnyChain,
  ): K extends 'open' ? OpenChain<F | 'loose'> : this
  /** Adds a step of your own, or runs another chain. */
  pipe<Self = Fields>(
    step: CustomStep<HeldValue<V>, Self> | Callback<V, HeldValue<V> | null, Self> | AnyChain,
  ): this
  /** Shapes the value in `toJSON`. The field and its snapshots keep the value as it is. */
  format<Self = Fields>(shape: Callback<V, unknown, Self> | AnyChain): Next<K, V, F | 'formatted'>
  /** Sends a file for `upload(store, name, file)`, which assigns the answer to the field. */
  uploader<File = Blob, Self = Fields>(
    send: (file: File, context: StepContext<Self>) => InputValue<V> | Promise<InputValue<V>>,
  ): this

  /**
   * Adds a check of your own: `true` or nothing passes, `false` fails, and a string is the message.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class User extends Store.with({ name: types.str.validate((name) => name !== 'admin', 'is reserved') }) {}
   * User.create({ name: 'admin' }) // throws a ValidationError
   * ```
   */
  validate<Self = Fields>(check: Callback<V, Answer, Self> | AnyChain, message?: string): this
  /** Checks that at least one of these checks passes. */
  anyOf<Self = Fields>(checks: readonly (Callback<V, Answer, Self> | AnyChain)[]): this
  /**
   * Checks a change from one value to another, in `assign` and a draft's `commit`. It answers as in
   * `validate`.
   */
  compare<Self = Fields>(
    check: (before: HeldValue<V>, after: HeldValue<V>, context: StepContext<Self>) => Answer,
  ): this
  /** Always fails, on null too. */
  readonly invalid: this
  /** Checks that the value has the same content as this one. */
  eq<Self = Fields>(value: Arg<HeldValue<V> | null, V, Self>): this
  /** Checks that the value's content differs from this one's. */
  neq<Self = Fields>(value: Arg<HeldValue<V> | null, V, Self>): this
  /** Checks that the value equals one of these. */
  oneOf<Self = Fields>(values: Arg<readonly HeldValue<V>[], V, Self>): this

  /** Sets the field to this value, or to the callback's answer, on each save of its store. */
  setOnSave<Self = Fields>(value: Arg<InputValue<V> | null, V | Empty<F>, Self>): this
  /** As `setOnSave`, and also on `touch(store)`. */
  forceSetOnSave<Self = Fields>(value: Arg<InputValue<V> | null, V | Empty<F>, Self>): this
  /** Calls the listener after each save of the store. */
  onSave<Self = Fields>(listener: Listener<V | Empty<F>, Self>): this
  /** Calls the listener after a save that changed the field. */
  onUpdate<Self = Fields>(listener: Listener<V | Empty<F>, Self>): this
  /** Calls the listener after a save that gave the field a new value other than null. */
  onWrite<Self = Fields>(listener: Listener<V, Self>): this

  /** Has collections keep an index of the field, for queries that filter or sort by it. */
  readonly index: this
  /** As `index`, and no two records of a collection may have the same value. */
  readonly unique: this
  /** Has collections keep one index over all the fields that give this name. */
  compoundIndex(name: string): this
  /** As `compoundIndex`, and no two records may have the same values in all of those fields. */
  compoundUnique(name: string): this
  /** Lets query strings use the field, which is the default. */
  readonly queryable: this
  /** Keeps query strings from using the field. */
  readonly unqueryable: this
  /** `authenticate` finds the user's record by this field. */
  readonly authIdentity: this
  /** `authenticate` checks the credential against the bcrypt hash in this field. */
  readonly authByPassword: this
  /** `authenticate` checks the credential with this rule, which gets it as `input`. */
  authBy<Self = Fields>(check: Callback<V | null, unknown, Self> | AnyChain): this
}

interface LinkSteps<K extends Kind, V, F> {
  /** Makes the field a link: it stores ids, and reads as the records of a collection. */
  readonly linkTo: Next<K, Linked<V>, F>
  /** The field reads as the records whose `field` links to this one. It stores nothing itself. */
  linkedBy(field: string): Next<K, Linked<V>, F | 'unstored' | 'inverse'>
  /** Makes a many-to-many link, whose other side is `field` of the other class. */
  linkedThru(field: string): Next<K, Linked<V>, F | 'through'>
  /** The store lives in the field and is no link, which is the default. */
  readonly embedded: this
  /** Names the root's collection that the link points into, where several hold its class. */
  in(collection: string): this
  /** Deleting this record clears the links to it, which is the default. */
  readonly nullify: this
  /** Deleting this record deletes the linked records too. */
  readonly cascade: this
  /** Deleting this record is refused while any are linked. */
  readonly deny: this
}

/** `str` and `id`. */
export interface TextChain<V, F> extends Chain<'text', V, F>, TextSteps, SequenceSteps<string, string> {
  /** Replaces any value with random letters, digits and punctuation. To fill null only, put it in `default`. */
  randomString(length: Arg<number>): Next<'text', V, F | 'filled'>
  /** Replaces any value with random digits. To fill null only, put it in `default`. */
  randomDigits(length: Arg<number>): Next<'text', V, F | 'filled'>
}

/** `int` and `float`. */
export interface NumberChain<V, F> extends Chain<'number', V, F>, NumberSteps, NumberChecks<number> {
  /** Replaces any value with a random integer, both ends included. To fill null only, put it in `default`. */
  randomInt(min: Arg<number>, max: Arg<number>): Next<'number', V, F | 'filled'>
  /** Replaces any value with a random number from `min` up to `max`. To fill null only, put it in `default`. */
  randomFloat(min: Arg<number>, max: Arg<number>): Next<'number', V, F | 'filled'>
}

/** `bigint` and `decimal`. */
export interface ExactChain<V, F> extends Chain<'exact', V, F>, NumberChecks<HeldValue<V>> {}

/** `bool`. */
export interface BoolChain<V, F> extends Chain<'bool', V, F> {
  /** Gives the opposite boolean. */
  readonly inverse: this
}

/** `datetime` and `date`. */
export interface TimeChain<V, F> extends Chain<'time', V, F>, TimeSteps<HeldValue<V>> {
  /** Defaults to now. */
  readonly createdAt: Next<'time', V, F | 'filled'>
  /** Defaults to now, and is set to now again on each save of the store. */
  readonly updatedAt: Next<'time', V, F | 'filled'>
}

/** `enum`. */
export interface EnumChain<V, F> extends Chain<'enum', V, F> {
  /** Reads the names of the enum's members instead of their values. The input steps add up. */
  readonly inputName: EnumChain<V, F | 'named'>
  /** Reads the names of the enum's members in lower case. The input steps add up. */
  readonly inputLowerName: EnumChain<V, F | 'named'>
  /** Reads the enum's values, its names, and its names in lower case. */
  readonly inputAll: EnumChain<V, F | 'named'>
  /** Reads the enum's values, which is the default. The input steps add up. */
  readonly inputValue: this
  /** `toJSON` gives the member's name, which is read back unless an input step says otherwise. */
  readonly outputName: EnumChain<V, F | 'spelled'>
  /** `toJSON` gives the member's name in lower case, which is read back unless an input step says otherwise. */
  readonly outputLowerName: EnumChain<V, F | 'spelled'>
  /** `toJSON` gives the member's value, which is the default. */
  readonly outputValue: EnumChain<V, Exclude<F, 'spelled'>>
}

/** `listOf` and `setOf`. */
export interface ListChain<V, F>
  extends Chain<'list', V, F>, LinkSteps<'list', V, F>, SequenceSteps<V, Item<V>>, ItemSteps<Item<V>> {}

/** `dictOf` and `bytes`. */
export interface SizedChain<V, F> extends Chain<'sized', V, F>, SizeChecks<V> {}

/** `objOf`. */
export interface ObjectChain<V, F> extends Chain<'object', V, F>, LinkSteps<'object', V, F>, RecordChecks {}

/** A data type that has no steps of its own. */
export interface ValueChain<V, F> extends Chain<'other', V, F> {}

type Part = AnyChain | ClassRef
type PartOf<T> = T extends AnyChain & { readonly '~types'?: { item: infer Each } } ? Each : Ref<T>
/** A part with an output form of its own makes the JSON of the whole unknown. */
type Reshaped<T> = T extends AnyChain & { readonly '~types'?: { reshaped: true } } ? 'formatted' : never
type Primitive = string | number | boolean

/** A chain with no data type yet. As an argument it is a pipeline, so it offers every step. */
export interface OpenChain<F>
  extends
    Chain<'open', unknown, F>,
    TextSteps,
    NumberSteps,
    NumberChecks<number>,
    TimeSteps<Date | string>,
    RecordChecks,
    SequenceSteps<string | readonly unknown[], unknown>,
    ItemSteps<unknown> {
  /**
   * Holds text. A number is converted.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class User extends Store.with({ name: types.str.trim.maxLength(40) }) {}
   * User.create({ name: ' Ada ' }).name // => 'Ada'
   * ```
   */
  readonly str: TextChain<string, F>
  /**
   * Holds a text primary key that is written once. A random one is generated if none is given.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Todo extends Store.with({ id: types.id }) {}
   * Todo.create({ id: 'milk' }).id // => 'milk'
   * ```
   */
  readonly id: TextChain<Coded<string, string | number, string>, F | 'filled'>
  /**
   * Holds a safe integer. Number text is converted.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Item extends Store.with({ count: types.int.min(1) }) {}
   * Item.create({ count: 3 }).count // => 3
   * ```
   */
  readonly int: NumberChain<number, F>
  /** Holds a finite number. Number text is converted. */
  readonly float: NumberChain<number, F>
  /** Holds a boolean. `'true'`, `'yes'`, `1` and their opposites are converted. */
  readonly bool: BoolChain<boolean, F>
  /**
   * Holds a `Date`, which is ISO text in JSON. Text without an offset is read as UTC.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Post extends Store.with({ sentAt: types.datetime }) {}
   * Post.create({ sentAt: new Date(0) }).toJSON() // => { sentAt: '1970-01-01T00:00:00.000Z' }
   * ```
   */
  readonly datetime: TimeChain<Date, F>
  /** Holds a calendar day, as `YYYY-MM-DD`. */
  readonly date: TimeChain<Coded<string, string | Date, string>, F>
  /** Holds a bigint, which is text in JSON. */
  readonly bigint: ExactChain<bigint, F>
  /** Holds an exact decimal number as text, such as `'12.50'`. */
  readonly decimal: ExactChain<string, F>
  /** Holds a `Uint8Array`, which is base64 in JSON. */
  readonly bytes: SizedChain<Uint8Array, F>
  /** Holds a `RegExp`, which is `/source/flags` in JSON. */
  readonly regexp: ValueChain<RegExp, F>
  /** Holds any plain data. */
  readonly any: ValueChain<unknown, F>
  /**
   * Holds one of a list of values, or a member of a TypeScript enum.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Shirt extends Store.with({ size: types.enum(['S', 'M', 'L']) }) {}
   * Shirt.create({ size: 'M' }).size // => 'M'
   * ```
   */
  enum<const Value extends Primitive>(values: readonly Value[]): EnumChain<Value, F>
  /** Holds one of a list of values, or a member of a TypeScript enum. */
  enum<const Members extends Record<string, Primitive>>(
    members: Members,
  ): EnumChain<Members[keyof Members & string], F>
  /** Holds exactly this value. A union tells its classes apart by such a field. */
  literal<const Value extends Primitive | null>(value: Value): ValueChain<Value, F>
  /**
   * Holds an observable array, whose items are given as a chain or a class. It starts empty.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Post extends Store.with({ tags: types.listOf(types.str.toLower) }) {}
   * Post.create({ tags: ['News'] }).tags[0] // => 'news'
   * ```
   */
  listOf<T extends Part>(item: T): ListChain<ListOf<PartOf<T>>, F | 'container' | Reshaped<T>>
  /** Holds an observable set, which is a list in JSON. It starts empty. */
  setOf<T extends Part>(item: T): ListChain<SetOf<PartOf<T>>, F | 'container' | Reshaped<T>>
  /** Holds an observable map with text keys, which is an object in JSON. It starts empty. */
  dictOf<T extends Part>(item: T): SizedChain<MapOf<PartOf<T>>, F | 'container' | Reshaped<T>>
  /** Holds a list of fixed length, with a type for each position. */
  tuple<const T extends readonly Part[]>(
    members: T,
  ): ValueChain<TupleOf<{ [I in keyof T]: PartOf<T[I]> }>, F | Reshaped<T[number]>>
  /**
   * Holds a value of one of these types: the one that the input fits best.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Cell extends Store.with({ value: types.union([types.int, types.str]) }) {}
   * Cell.create({ value: 3 }).value // => 3
   * ```
   */
  union<const T extends readonly Part[]>(members: T): ValueChain<PartOf<T[number]>, F | Reshaped<T[number]>>
  /**
   * Holds a nested store. Give `() => Class` for a class that is declared later.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   *
   * class Address extends Store.with({ city: types.str }) {}
   * class User extends Store.with({ address: types.objOf(Address) }) {}
   * User.create({ address: { city: 'Oslo' } }).address?.city // => 'Oslo'
   * ```
   */
  objOf<G extends ClassRef>(Class: G): ObjectChain<Ref<G>, F>
  /** Holds a value of your own, which `parse` makes from JSON and `serialize` turns back. */
  custom<Value, Serialized>(
    codec: Codec<Value, Serialized>,
  ): ValueChain<
    Coded<Value, Serialized | (Value & object), unknown extends Serialized ? Json : Serialized>,
    F
  >
  /** Holds the output of a Standard Schema. For one that converts, `outputSchema` checks the held value. */
  schema<In, Output>(
    schema: StandardSchema<In, Output>,
    outputSchema?: StandardSchema,
  ): ValueChain<Coded<Exclude<Output, undefined>, In, Json>, F>

  /** Splits text into a list. It goes before the data type: `types.split(',').listOf(types.str)`. */
  split(separator: Arg<string>): OpenChain<F | 'loose'>
  /** Joins a list into text. It goes before the data type. */
  join(separator: Arg<string>): OpenChain<F | 'loose'>
  /** Turns a primitive into text. It goes before the data type. */
  readonly toStr: OpenChain<F | 'loose'>
  /** Turns number text or a boolean into a number, and drops the fraction. It goes before the data type. */
  readonly toInt: OpenChain<F | 'loose'>
  /** Turns number text or a boolean into a number. It goes before the data type. */
  readonly toFloat: OpenChain<F | 'loose'>
  /** Converts as `Boolean` does, except that `'false'` is false. It goes before the data type. */
  readonly toBool: OpenChain<F | 'loose'>
  /**
   * Turns text into its characters, and a set or another iterable into its items. It goes before the data
   * type.
   */
  readonly toList: OpenChain<F | 'loose'>
  /** Turns anything but a list into a list of one. It goes before the data type. */
  readonly wrapIntoList: OpenChain<F | 'loose'>
  /** Gives the length of text or of a list. It goes before the data type. */
  readonly len: OpenChain<F | 'loose'>
  /** Gives the opposite boolean. */
  readonly inverse: this

  /** Gives the store that has the field, in a chain that is an argument: `types.self.field('name')`. */
  readonly self: this
  /** Gives what was handed in: the field's raw input, a setter's value or a credential. */
  readonly input: this
  /** Gives the acting user, in a chain that is an argument. */
  readonly operator: this
  /** Gives a field of a store, or a key of an object or a map. */
  field(name: Arg<string>): OpenChain<F | 'loose'>
  /** Gives an item, a character or a key of the value. A negative index counts from the end. */
  at(key: Arg<number | string>): OpenChain<F | 'loose'>
  /** Writes one of the value's fields, and passes the value on. */
  assign(name: string, value: Arg<Json | object>): this
  /**
   * Gives the record in the root's collection whose `key` equals this store's `ownKey`, which defaults to
   * `key`.
   */
  crossFetch(Class: ClassRef, key: string, ownKey?: string): this
  /** Replaces any value with random letters, digits and punctuation. To fill null only, put it in `default`. */
  randomString(length: Arg<number>): this
  /** Replaces any value with random digits. To fill null only, put it in `default`. */
  randomDigits(length: Arg<number>): this
  /** Replaces any value with a random integer, both ends included. To fill null only, put it in `default`. */
  randomInt(min: Arg<number>, max: Arg<number>): this
  /** Replaces any value with a random number from `min` up to `max`. To fill null only, put it in `default`. */
  randomFloat(min: Arg<number>, max: Arg<number>): this
}

/** The type of `types`. */
export type Types = OpenChain<never>
