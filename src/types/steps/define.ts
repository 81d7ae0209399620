import { evaluate, Failure, isDynamic, type Argument, type Step, type StepContext } from '../step.js'
import type { Traits } from '../traits.js'

/** What one modifier adds to a chain: a step, traits, or both. */
export type Addition = Partial<Step> & { readonly traits?: Traits }

/** A modifier with arguments. With `bare`, it also works as a property. */
export type Modifier = ((...args: never[]) => Addition) & { readonly bare?: boolean }

/** Modifiers by name. One without arguments is its addition. */
export type Modifiers = Record<string, Addition | Modifier>

/** Lets a modifier be used with or without a call. */
export function bareToo(modifier: (...args: never[]) => Addition): Modifier {
  return Object.assign(modifier, { bare: true })
}

type Run<Result> = (value: unknown, context: StepContext) => Result | Failure

/** Binds a step's arguments, working out callbacks and chains for each value. */
function bind<Result>(args: Argument[], run: (value: never, a: never, b: never) => Result): Run<Result> {
  const [a, b] = args as never[]
  if (!args.some(isDynamic)) return (value) => run(value as never, a, b)
  return (value, context) => {
    const given = args.map((argument) => evaluate(argument, value, context)) as never[]
    return (
      (given as unknown[]).find((each) => each instanceof Failure) ?? run(value as never, given[0], given[1])
    )
  }
}

/** A transformer of the values that it `accepts`. It passes over others, and when an argument comes out null. */
export function transformer<Value>(
  accepts: (value: unknown) => value is Value,
  change: (value: Value, a: never, b: never) => unknown,
  more?: Addition,
): (...args: Argument[]) => Addition {
  return (...args) => {
    const run = bind(args, (value: Value, a, b) =>
      (args.length > 0 && a == null) || (b == null && args[1] !== undefined) ? value : change(value, a, b),
    )
    const transform: Step['transform'] = (value, context) => (accepts(value) ? run(value, context) : value)
    return { args, dynamic: args.some(isDynamic), transform, ...more }
  }
}

/**
 * A check. `names` are the keys of its arguments in an issue's context. It has nothing to hold
 * against a value when a `limit` comes out null.
 */
export function checker(
  test: (value: never, a: never, b: never) => unknown,
  message: string,
  ...names: string[]
): (...args: Argument[]) => Addition {
  const isLimit = (name: string) => /^(limit|min|max)$/.test(name)
  return (...args) => {
    // Another field may be a secret, so only a limit that was worked out is quoted.
    const quote = (given: unknown[]) =>
      names.map((name, at) => [
        name,
        isDynamic(args[at]) && !isLimit(name) ? 'the expected value' : shown(given[at]),
      ])
    const check = bind(args, (value, a, b) =>
      test(value, a, b) ||
      (names.length > 0 && (a == null || (names.length > 1 && b == null)) && isLimit(names[0]))
        ? undefined
        : new Failure('', message, names.length > 0 ? Object.fromEntries(quote([a, b])) : undefined),
    )
    return { args, dynamic: args.some(isDynamic), check }
  }
}

function shown(value: unknown): unknown {
  return value instanceof Date ? value.toJSON() : value instanceof RegExp ? String(value) : value
}

/** Accepts every value. */
export const isAnything = (_value: unknown): _value is unknown => true
