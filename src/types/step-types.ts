import type { ClassRef, HeldValue } from '../store/infer.js'
import type { Definition, StepContext } from './core/step.js'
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
  /** Drops white space at both ends. */
  readonly trim: this
  /** Turns text into lower case. */
  readonly toLower: this
  /** Turns text into upper case. */
  readonly toUpper: this
  /** Starts every run of letters with a capital, and puts the rest in lower case. */
  readonly toTitle: this
  /** Starts the text with a capital, and puts the rest in lower case. */
  readonly capitalize: this
  /** Replaces every match of some text or of a `RegExp`. */
  replace<Self = Fields>(search: Arg<string | RegExp, string, Self>, text: Arg<string, string, Self>): this
  /** Pads text at the start, up to a length in characters. */
  padStart<Self = Fields>(character: Arg<string, string, Self>, length: Arg<number, string, Self>): this
  /** Pads text at the end, up to a length in characters. */
  padEnd<Self = Fields>(character: Arg<string, string, Self>, length: Arg<number, string, Self>): this
  /** Checks that the pattern is found in the text. Use `^` and `$` to match all of it. */
  match<Self = Fields>(pattern: Arg<string | RegExp, string, Self>): this
  /** Checks for an http or https URL. */
  readonly url: this
  /** Checks for an email address with a dotted domain. */
  readonly email: this
  /** Checks for 3, 4, 6 or 8 hex digits, and drops the `#`. */
  readonly hexColor: this
  /** Checks for an upper-case letter, a lower-case one, a digit and punctuation. */
  readonly securePassword: this
  /** Checks that the text has only the digits 0 to 9. */
  readonly digit: this
  /** Checks that the text has only letters, of any script. */
  readonly alpha: this
  /** Checks that the text is a decimal number. */
  readonly numeric: this
  /** Checks that the text has only letters and digits, of any script. */
  readonly alnum: this
}

/** The checks for whatever has a length. */
export interface SizeChecks<Value> {
  /** Checks for exactly this length or, with `max`, for a length in that range. */
  length<Self = Fields>(exactOrMin: Arg<number, Value, Self>, max?: Arg<number, Value, Self>): this
  /** Checks for at least this length. Text is counted in characters as a reader sees them. */
  minLength<Self = Fields>(limit: Arg<number, Value, Self>): this
  /** Checks for at most this length. Text is counted in characters as a reader sees them. */
  maxLength<Self = Fields>(limit: Arg<number, Value, Self>): this
}

type Part<Item, Value> = Value extends string ? string : readonly HeldValue<Item>[]

/** The steps for both text and lists. */
export interface SequenceSteps<Value, Item> extends SizeChecks<Value> {
  /** Keeps the first characters or items, up to this length. */
  truncate<Self = Fields>(length: Arg<number, Value, Self>): this
  /** Reverses the characters or items. */
  readonly reverse: this
  /** Adds text or an item at the end. */
  append<Self = Fields>(item: Arg<HeldValue<Item>, Value, Self>): this
  /** Adds text or an item at the start. */
  prepend<Self = Fields>(item: Arg<HeldValue<Item>, Value, Self>): this
  /** Adds text or an item at a position. */
  insertAt<Self = Fields>(item: Arg<HeldValue<Item>, Value, Self>, index: Arg<number, Value, Self>): this
  /** Checks that the value starts with `prefix`. */
  hasPrefix<Self = Fields>(prefix: Arg<Part<Item, Value>, Value, Self>): this
  /** Checks that the value ends with `suffix`. */
  hasSuffix<Self = Fields>(suffix: Arg<Part<Item, Value>, Value, Self>): this
  /** Checks that `whole` starts with the value. */
  isPrefixOf<Self = Fields>(whole: Arg<Part<Item, Value>, Value, Self>): this
  /** Checks that `whole` ends with the value. */
  isSuffixOf<Self = Fields>(whole: Arg<Part<Item, Value>, Value, Self>): this
}

/** The transformers of numbers. */
export interface NumberSteps {
  /** Lowers a greater value to the limit. To refuse it instead, use `max`. */
  upperBound<Self = Fields>(limit: Arg<number, number, Self>): this
  /** Raises a smaller value to the limit. To refuse it instead, use `min`. */
  lowerBound<Self = Fields>(limit: Arg<number, number, Self>): this
  /** Adds a number to the value. */
  add<Self = Fields>(operand: Arg<number, number, Self>): this
  /** Subtracts a number from the value. */
  sub<Self = Fields>(operand: Arg<number, number, Self>): this
  /** Multiplies the value by a number. */
  mul<Self = Fields>(operand: Arg<number, number, Self>): this
  /** Divides the value by a number. */
  div<Self = Fields>(divisor: Arg<number, number, Self>): this
  /** Gives the remainder of a division, with the sign of the divisor. */
  mod<Self = Fields>(divisor: Arg<number, number, Self>): this
  /** Raises the value to a power. */
  pow<Self = Fields>(exponent: Arg<number, number, Self>): this
  /** Gives the square root. */
  readonly sqrt: this
  /** Drops the sign. */
  readonly abs: this
  /** Rounds down to an integer. */
  readonly floor: this
  /** Rounds up to an integer. */
  readonly ceil: this
  /** Rounds to an integer or, as `round(2)`, to that many decimals. A half goes up. */
  readonly round: this & (<Self = Fields>(decimals?: Arg<number, number, Self>) => this)
}

/** The checks of numbers, bigints and decimals. */
export interface NumberChecks<Value> {
  /** Checks that the value is at least the limit. */
  min<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  /** Checks that the value is at most the limit. */
  max<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  /** Checks that the value is at least the limit, as `min` does. */
  gte<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  /** Checks that the value is at most the limit, as `max` does. */
  lte<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  /** Checks that the value is greater than the limit. */
  gt<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  /** Checks that the value is less than the limit. */
  lt<Self = Fields>(limit: Arg<Value | number, Value, Self>): this
  /** Checks that the value is from `min` to `max`, both included. */
  range<Self = Fields>(min: Arg<Value | number, Value, Self>, max: Arg<Value | number, Value, Self>): this
  /** Checks for a multiple of the divisor. It divides in decimal, so 0.3 is a multiple of 0.1. */
  multipleOf<Self = Fields>(divisor: Arg<Value | number, Value, Self>): this
  /** Checks that the value is greater than 0. */
  readonly positive: this
  /** Checks that the value is less than 0. */
  readonly negative: this
  /** Checks that the value is 0 or more. */
  readonly nonNegative: this
  /** Checks that the value is 0 or less. */
  readonly nonPositive: this
  /** Checks for an odd integer. */
  readonly odd: this
  /** Checks for an even integer. */
  readonly even: this
}

/** The steps for dates and times. */
export interface TimeSteps<Value> {
  /** Moves to the start of the second, minute, hour, day, month or year, in UTC. */
  startOf(unit: Arg<TimeUnit>): this
  /** Moves to the start of the next second, minute, hour, day, month or year, in UTC. */
  startOfNext(unit: Arg<TimeUnit>): this
  /** Shapes the value in `toJSON` with strftime codes such as `%Y-%m-%d`, in UTC and in English. */
  formatDate<Self = Fields>(pattern: Arg<string, Value, Self>): this
  /** Checks that the value is strictly earlier than the limit. A `date` is compared with the limit's day. */
  before<Self = Fields>(limit: Arg<Date | string, Value, Self>): this
  /** Checks that the value is strictly later than the limit. A `date` is compared with the limit's day. */
  after<Self = Fields>(limit: Arg<Date | string, Value, Self>): this
  /** Reads a number in a `datetime` as seconds (`'s'`) or milliseconds (`'ms'`) since 1970. */
  epoch(unit: 's' | 'ms'): this
}

/** The checks of a value that is a store. */
export interface RecordChecks {
  /** Checks that the value is the store that has the field, or has its id. */
  readonly isSelf: this
  /** Checks that the value is this record, or has its id. */
  is<Self = Fields>(record: Arg<object | string | number | null, unknown, Self>): this
  /** Checks that the value is an instance of this class. */
  instanceOf(Class: ClassRef): this
}

/** The steps that ask a callback about each item of a list. */
export interface ItemSteps<Each> {
  /** Keeps the items of a list that pass the test. */
  filter<Self = Fields>(test: Callback<Each, unknown, Self> | AnyChain): this
  /** Replaces each item of a list with the callback's answer. */
  map<Self = Fields>(change: Callback<Each, HeldValue<Each>, Self> | AnyChain): this
}
