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
  NumberChecks,
  NumberSteps,
  SequenceSteps,
  SizeChecks,
  TextSteps,
  TimeSteps,
} from './step-types.js'
import type { CustomStep, StepContext } from './step.js'

// A chain's type has three parts: `K`, which steps it offers; `V`, what it holds, as the markers of
// store/infer.ts; and `F`, a union of flags such as 'required'.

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

type Kind = keyof Chains<unknown, never>
type Next<K extends Kind, V, F> = Chains<V, F>[K]
type Has<F, Flag> = [F & Flag] extends [never] ? false : true
type Linked<V> = V extends Ref<infer G> ? LinkTo<G> : V extends ListOf<Ref<infer G>> ? ListOf<LinkTo<G>> : V
type Empty<F> =
  Has<F, 'nullable'> extends true
    ? null
    : Has<F, 'filled' | 'container' | 'required'> extends true
      ? never
      : null
type Accepted<V, F> =
  Has<F, 'loose'> extends true ? unknown : V | (Has<F, 'named'> extends true ? string : never)
type Item<V> = V extends ListOf<infer Each> | SetOf<infer Each> ? Each : never
type JsonForm<V, F> =
  Has<F, 'formatted'> extends true ? unknown : (Has<F, 'spelled'> extends true ? string : V) | Empty<F>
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

  readonly required: Next<K, V, F | 'required'>
  readonly present: Next<K, V, F | 'required'>
  readonly nullable: Next<K, V, F | 'nullable'>
  readonly nonNull: Next<K, V, F | 'filled'>
  readonly primary: Next<K, V, F | 'required'>
  presentWith(field: string): this
  presentWithout(fields: string | readonly string[]): this
  // Without this form, `default([])` would ask for the item's class while that is being declared.
  default(empty: K extends 'list' ? readonly never[] : never): Next<K, V, F | 'filled'>
  default<Self = Fields>(
    value:
      (unknown extends V ? {} : InputValue<V>) | Callback<null, InputValue<V> | null, Self> | AnyChain | null,
  ): Next<K, V, F | 'filled'>
  readonly strict: this
  alias<const Name extends string>(jsonName: Name): Next<K, V, F | `alias:${Name}`>
  describe(text: string): this

  readonly readOnly: Next<K, V, F | 'supplied'>
  readonly internal: Next<K, V, F | 'supplied' | 'secret'>
  readonly writeOnly: Next<K, V, F | 'secret'>
  readonly writeOnce: this
  readonly writeNonNull: this
  readonly readWrite: Next<K, V, Exclude<F, 'secret'>>
  readonly temp: Next<K, V, F | 'unstored'>
  canCreate<Self = Fields>(rule: Permission<V, Self>): this
  canUpdate<Self = Fields>(rule: Permission<V, Self>): this
  canWrite<Self = Fields>(rule: Permission<V, Self>): this
  canRead<Self = Fields>(rule: Permission<V, Self>): Next<K, V, F | 'guarded'>
  readonly fromOperator: Next<K, V, F | 'supplied'> &
    (<Who = Operator & Fields>(pick?: ((operator: Who) => unknown) | AnyChain) => Next<K, V, F | 'supplied'>)

  getter<Self = Fields>(
    compute: ((self: Self, context: StepContext<Self>) => unknown) | AnyChain,
  ): Next<K, V, F | 'unstored'>
  setter<Self = Fields>(store: Callback<V, unknown, Self> | AnyChain): this
  transform<Self = Fields>(
    change: Callback<V, HeldValue<V> | null, Self> | AnyChain,
  ): K extends 'open' ? OpenChain<F | 'loose'> : this
  pipe<Self = Fields>(
    step: CustomStep<HeldValue<V>, Self> | Callback<V, HeldValue<V> | null, Self> | AnyChain,
  ): this
  format<Self = Fields>(shape: Callback<V, unknown, Self> | AnyChain): Next<K, V, F | 'formatted'>
  uploader<File = Blob, Self = Fields>(
    send: (file: File, context: StepContext<Self>) => InputValue<V> | Promise<InputValue<V>>,
  ): this

  validate<Self = Fields>(check: Callback<V, Answer, Self> | AnyChain, message?: string): this
  anyOf<Self = Fields>(checks: readonly (Callback<V, Answer, Self> | AnyChain)[]): this
  compare<Self = Fields>(
    check: (before: HeldValue<V>, after: HeldValue<V>, context: StepContext<Self>) => Answer,
  ): this
  readonly invalid: this
  eq<Self = Fields>(value: Arg<HeldValue<V> | null, V, Self>): this
  neq<Self = Fields>(value: Arg<HeldValue<V> | null, V, Self>): this
  oneOf<Self = Fields>(values: Arg<readonly HeldValue<V>[], V, Self>): this

  setOnSave<Self = Fields>(value: Arg<InputValue<V> | null, V | Empty<F>, Self>): this
  forceSetOnSave<Self = Fields>(value: Arg<InputValue<V> | null, V | Empty<F>, Self>): this
  onSave<Self = Fields>(listener: Listener<V | Empty<F>, Self>): this
  onUpdate<Self = Fields>(listener: Listener<V | Empty<F>, Self>): this
  onWrite<Self = Fields>(listener: Listener<V, Self>): this

  readonly index: this
  readonly unique: this
  compoundIndex(name: string): this
  compoundUnique(name: string): this
  readonly queryable: this
  readonly unqueryable: this
  readonly authIdentity: this
  readonly authByPassword: this
  authBy<Self = Fields>(check: Callback<V | null, unknown, Self> | AnyChain): this
}

interface LinkSteps<K extends Kind, V, F> {
  readonly linkTo: Next<K, Linked<V>, F>
  linkedBy(field: string): Next<K, Linked<V>, F | 'unstored' | 'inverse'>
  linkedThru(field: string): Next<K, Linked<V>, F | 'through'>
  readonly embedded: this
  in(collection: string): this
  readonly nullify: this
  readonly cascade: this
  readonly deny: this
}

interface RecordChecks {
  readonly isSelf: this
  is<Self = Fields>(record: Arg<object | string | number | null, unknown, Self>): this
  instanceOf(Class: ClassRef): this
}

interface ItemSteps<Each> {
  filter<Self = Fields>(test: Callback<Each, unknown, Self> | AnyChain): this
  map<Self = Fields>(change: Callback<Each, HeldValue<Each>, Self> | AnyChain): this
}

/** `str` and `id`. */
export interface TextChain<V, F> extends Chain<'text', V, F>, TextSteps, SequenceSteps<string, string> {
  randomString(length: Arg<number>): Next<'text', V, F | 'filled'>
  randomDigits(length: Arg<number>): Next<'text', V, F | 'filled'>
}

/** `int` and `float`. */
export interface NumberChain<V, F> extends Chain<'number', V, F>, NumberSteps, NumberChecks<number> {
  randomInt(min: Arg<number>, max: Arg<number>): Next<'number', V, F | 'filled'>
  randomFloat(min: Arg<number>, max: Arg<number>): Next<'number', V, F | 'filled'>
}

/** `bigint` and `decimal`. */
export interface ExactChain<V, F> extends Chain<'exact', V, F>, NumberChecks<HeldValue<V>> {}

/** `bool`. */
export interface BoolChain<V, F> extends Chain<'bool', V, F> {
  readonly inverse: this
}

/** `datetime` and `date`. */
export interface TimeChain<V, F> extends Chain<'time', V, F>, TimeSteps<HeldValue<V>> {
  readonly createdAt: Next<'time', V, F | 'filled'>
  readonly updatedAt: Next<'time', V, F | 'filled'>
}

/** `enum`. */
export interface EnumChain<V, F> extends Chain<'enum', V, F> {
  readonly inputName: EnumChain<V, F | 'named'>
  readonly inputLowerName: EnumChain<V, F | 'named'>
  readonly inputAll: EnumChain<V, F | 'named'>
  readonly inputValue: this
  readonly outputName: EnumChain<V, F | 'spelled'>
  readonly outputLowerName: EnumChain<V, F | 'spelled'>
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
  readonly str: TextChain<string, F>
  readonly id: TextChain<Coded<string, string | number, string>, F | 'filled'>
  readonly int: NumberChain<number, F>
  readonly float: NumberChain<number, F>
  readonly bool: BoolChain<boolean, F>
  readonly datetime: TimeChain<Date, F>
  readonly date: TimeChain<Coded<string, string | Date, string>, F>
  readonly bigint: ExactChain<bigint, F>
  readonly decimal: ExactChain<string, F>
  readonly bytes: SizedChain<Uint8Array, F>
  readonly regexp: ValueChain<RegExp, F>
  readonly any: ValueChain<unknown, F>
  enum<const Value extends Primitive>(values: readonly Value[]): EnumChain<Value, F>
  enum<const Members extends Record<string, Primitive>>(
    members: Members,
  ): EnumChain<Members[keyof Members & string], F>
  literal<const Value extends Primitive | null>(value: Value): ValueChain<Value, F>
  listOf<T extends Part>(item: T): ListChain<ListOf<PartOf<T>>, F | 'container' | Reshaped<T>>
  setOf<T extends Part>(item: T): ListChain<SetOf<PartOf<T>>, F | 'container' | Reshaped<T>>
  dictOf<T extends Part>(item: T): SizedChain<MapOf<PartOf<T>>, F | 'container' | Reshaped<T>>
  tuple<const T extends readonly Part[]>(
    members: T,
  ): ValueChain<TupleOf<{ [I in keyof T]: PartOf<T[I]> }>, F | Reshaped<T[number]>>
  union<const T extends readonly Part[]>(members: T): ValueChain<PartOf<T[number]>, F | Reshaped<T[number]>>
  objOf<G extends ClassRef>(Class: G): ObjectChain<Ref<G>, F>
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

  split(separator: Arg<string>): OpenChain<F | 'loose'>
  join(separator: Arg<string>): OpenChain<F | 'loose'>
  readonly toStr: OpenChain<F | 'loose'>
  readonly toInt: OpenChain<F | 'loose'>
  readonly toFloat: OpenChain<F | 'loose'>
  readonly toBool: OpenChain<F | 'loose'>
  readonly toList: OpenChain<F | 'loose'>
  readonly wrapIntoList: OpenChain<F | 'loose'>
  readonly len: OpenChain<F | 'loose'>
  readonly inverse: this

  readonly self: this
  readonly input: this
  readonly operator: this
  field(name: Arg<string>): OpenChain<F | 'loose'>
  at(key: Arg<number | string>): OpenChain<F | 'loose'>
  assign(name: string, value: Arg<Json | object>): this
  crossFetch(Class: ClassRef, key: string, ownKey?: string): this
  randomString(length: Arg<number>): this
  randomDigits(length: Arg<number>): this
  randomInt(min: Arg<number>, max: Arg<number>): this
  randomFloat(min: Arg<number>, max: Arg<number>): this
}

/** The type of `types`. */
export type Types = OpenChain<never>
