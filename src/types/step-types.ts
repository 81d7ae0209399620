import type { HeldValue } from '../store/infer.js'
import type { Definition, StepContext } from './step.js'
import type { TimeUnit } from './steps/time.js'

/** Any chain, as the argument of a step. */
export interface AnyChain {
  readonly '~chain': Definition
}

/** What a callback knows of its store, unless it names a type: `(value, { self }: StepContext<Trip>)`. */
export type Fields = Record<string, unknown>

/** A callback of a step. `V` stays a marker until one is written, so that a class can mention itself. */
export type Callback<V, Result, Self> = (value: HeldValue<V>, context: StepContext<Self>) => Result

/** An argument: a value, or a callback or chain that gives one. */
export type Arg<Result, Value = unknown, Self = Fields> =
  (unknown extends Result ? {} | null : Result) | Callback<Value, Result | null, Self> | AnyChain

/** The steps for text. */
export interface TextSteps {
  readonly trim: this
  readonly toLower: this
  readonly toUpper: this
  readonly toTitle: this
  readonly capitalize: this
  replace<Self = Fields>(search: Arg<string | RegExp, string, Self>, text: Arg<string, string, Self>): this
  padStart<Self = Fields>(character: Arg<string, string, Self>, length: Arg<number, string, Self>): this
  padEnd<Self = Fields>(character: Arg<string, string, Self>, length: Arg<number, string, Self>): this
  match<Self = Fields>(pattern: Arg<string | RegExp, string, Self>): this
  readonly url: this
  readonly email: this
  readonly hexColor: this
  readonly securePassword: this
  readonly digit: this
  readonly alpha: this
  readonly numeric: this
  readonly alnum: this
}

/** The checks for whatever has a length. */
export interface SizeChecks<Value> {
  length<Self = Fields>(exactOrMin: Arg<number, Value, Self>, max?: Arg<number, Value, Self>): this
  minLength<Self = Fields>(limit: Arg<number, Value, Self>): this
  maxLength<Self = Fields>(limit: Arg<number, Value, Self>): this
}

type Part<Item, Value> = Value extends string ? string : readonly HeldValue<Item>[]

/** The steps for both text and lists. */
export interface SequenceSteps<Value, Item> extends SizeChecks<Value> {
  truncate<Self = Fields>(length: Arg<number, Value, Self>): this
  readonly reverse: this
  append<Self = Fields>(item: Arg<HeldValue<Item>, Value, Self>): this
  prepend<Self = Fields>(item: Arg<HeldValue<Item>, Value, Self>): this
  insertAt<Self = Fields>(item: Arg<HeldValue<Item>, Value, Self>, index: Arg<number, Value, Self>): this
  hasPrefix<Self = Fields>(prefix: Arg<Part<Item, Value>, Value, Self>): this
  hasSuffix<Self = Fields>(suffix: Arg<Part<Item, Value>, Value, Self>): this
  isPrefixOf<Self = Fields>(whole: Arg<Part<Item, Value>, Value, Self>): this
  isSuffixOf<Self = Fields>(whole: Arg<Part<Item, Value>, Value, Self>): this
}

/** The transformers of numbers. */
export interface NumberSteps {
  upperBound<Self = Fields>(limit: Arg<number, number, Self>): this
  lowerBound<Self = Fields>(limit: Arg<number, number, Self>): this
  add<Self = Fields>(operand: Arg<number, number, Self>): this
  sub<Self = Fields>(operand: Arg<number, number, Self>): this
  mul<Self = Fields>(operand: Arg<number, number, Self>): this
  div<Self = Fields>(divisor: Arg<number, number, Self>): this
  mod<Self = Fields>(divisor: Arg<number, number, Self>): this
  pow<Self = Fields>(exponent: Arg<number, number, Self>): this
  readonly sqrt: this
  readonly abs: this
  readonly floor: this
  readonly ceil: this
  readonly round: this & (<Self = Fields>(decimals?: Arg<number, number, Self>) => this)
}

/** The checks of numbers, bigints and decimals. */
export interface NumberChecks<Value> {
  min<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  max<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  gte<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  lte<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  gt<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  lt<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  range<Self = Fields>(min: Arg<Value | number, Value, Self>, max: Arg<Value | number, Value, Self>): this
  multipleOf<Self = Fields>(divisor: Arg<Value | number, Value, Self>): this
  readonly positive: this
  readonly negative: this
  readonly nonNegative: this
  readonly nonPositive: this
  readonly odd: this
  readonly even: this
}

/** The steps for dates and times. */
export interface TimeSteps<Value> {
  startOf(unit: Arg<TimeUnit>): this
  startOfNext(unit: Arg<TimeUnit>): this
  formatDate<Self = Fields>(pattern: Arg<string, Value, Self>): this
  before<Self = Fields>(limit: Arg<Date | string, Value, Self>): this
  after<Self = Fields>(limit: Arg<Date | string, Value, Self>): this
  epoch(unit: 's' | 'ms'): this
}
