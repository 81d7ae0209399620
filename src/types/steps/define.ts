// The helpers that modifiers are written with.
import type { JsonSchema, KeywordWriter } from '../core/keywords.js'
import { evaluate, Failure, isDynamic, type Argument, type Step, type StepContext } from '../core/step.js'
import type { Traits } from '../core/traits.js'

/** What one modifier adds to a chain: a step, traits, or both. */
export interface Addition extends Partial<Step> {
  readonly traits?: Traits
  /** Set if it makes no sense on the items of a list or the like: the name that the error gives it. */
  readonly fieldOnly?: string
}

/** A modifier with arguments. With `callIsOptional`, it also works as a property. */
export type Modifier = ((...args: never[]) => Addition) & { readonly callIsOptional?: boolean }

/** Modifiers by name. One without arguments is its addition. */
export type Modifiers = Record<string, Addition | Modifier>

/** Gives a field or an item these traits. */
export function mark(traits: Traits): Addition {
  return { traits }
}

/** Like `mark`, but items refuse it. The error names its first trait, unless it is given another name. */
export function fieldMark(traits: Traits, name = Object.keys(traits)[0]): Addition {
  return { traits, fieldOnly: name }
}

/** Lets a modifier be used with or without a call, as `round` and `round(2)`. */
export function optionalCall(modifier: (...args: never[]) => Addition): Modifier {
  return Object.assign(modifier, { callIsOptional: true })
}

/** Binds a step's arguments, of which there are at most two. Callbacks and chains are evaluated for each value. */
function bindArguments<Result>(
  args: Argument[],
  run: (value: never, first: never, second: never) => Result,
): (value: unknown, context: StepContext) => Result | Failure {
  const [first, second] = args as never[]
  if (!args.some(isDynamic)) return (value) => run(value as never, first, second)
  return (value, context) => {
    const evaluated = args.map((argument) => evaluate(argument, value, context))
    const failure = evaluated.find((each) => each instanceof Failure)
    return failure ?? run(value as never, evaluated[0] as never, evaluated[1] as never)
  }
}

/** A transformer of the values that it `accepts`. It passes over others, and when an argument comes out null. */
export function transformer<Value>(
  accepts: (value: unknown) => value is Value,
  change: (value: Value, first: never, second: never) => unknown,
  more?: Addition,
): (...args: Argument[]) => Addition {
  return (...args) => {
    const run = bindArguments(args, (value: Value, first, second) => {
      const lacksFirst = args.length > 0 && first == null
      const lacksSecond = args[1] !== undefined && second == null
      return lacksFirst || lacksSecond ? value : change(value, first, second)
    })
    const transform: Step['transform'] = (value, context) => (accepts(value) ? run(value, context) : value)
    return { args, dynamic: args.some(isDynamic), transform, ...more }
  }
}

/** What a check says of its arguments, and of itself in JSON Schema. */
export interface CheckOptions {
  /** The names of the arguments in the message, if they are limits. A limit that comes out null lets all pass. */
  readonly limits?: readonly string[]
  /** The name of any other argument. One that was evaluated is never quoted, as it may be another field's secret. */
  readonly argument?: string
  /** The check in JSON Schema. It is asked only if the arguments are plain values. */
  readonly keywords?: (write: KeywordWriter, first: never, second: never) => JsonSchema | undefined
}

/** A check that fails with `message` unless `test` gives a truthy answer. Its issues have the modifier's name as code. */
export function checker(
  test: (value: never, first: never, second: never) => unknown,
  message: string,
  { limits, argument, keywords }: CheckOptions = {},
): (...args: Argument[]) => Addition {
  return (...args) => {
    const issueContext = (given: unknown[]) => {
      if (limits) return Object.fromEntries(limits.map((name, index) => [name, quoted(given[index])]))
      if (!argument) return undefined
      return { [argument]: isDynamic(args[0]) ? 'the expected value' : quoted(given[0]) }
    }
    const check = bindArguments(args, (value, first, second) => {
      if (test(value, first, second)) return undefined
      const lacksLimit = limits && (first == null || (limits.length > 1 && second == null))
      return lacksLimit ? undefined : new Failure('', message, issueContext([first, second]))
    })
    return {
      args,
      dynamic: args.some(isDynamic),
      check,
      keywords: (write) => keywords?.(write, args[0] as never, args[1] as never),
    }
  }
}

/** An argument as an issue's context has it. */
function quoted(value: unknown): unknown {
  if (value instanceof Date) return value.toJSON()
  return value instanceof RegExp ? String(value) : value
}

/** Accepts every value. */
export const isAnything = (_value: unknown): _value is unknown => true
