import { complaint } from '../store/class-rules.js'
import type { Operator, StoreConfig } from '../store/config.js'
import { messageOf, type Issue, type Path } from '../store/errors.js'
import type { DataType } from './data/data-type.js'
import type { Traits } from './traits.js'

/** What a callback is told beside the value. */
export interface StepContext<Self = unknown> {
  /** The store that has the field. */
  readonly self: Self
  /** The acting user, if the call named one. */
  readonly operator?: Operator | null
  /** What was handed in: the field's raw input, a setter's value or a credential. */
  readonly input?: unknown
}

/** A broken rule. Steps return it, as throwing would slow every failing value down. */
export class Failure {
  /** `below` leads from the value to the part of it that failed. */
  constructor(
    readonly code: string,
    readonly message: string,
    readonly context?: Issue['context'],
    readonly below: Path = [],
  ) {}
}

/** One link of a chain. A step that both transforms and checks does so in that order. */
export interface Step {
  readonly name: string
  readonly args?: readonly unknown[]
  /** Gives the next value, or a `Failure`. */
  readonly transform?: (value: unknown, context: StepContext, traits: Traits) => unknown
  readonly check?: (value: unknown, context: StepContext, demanding?: boolean) => Failure | undefined
  /** Builds the data type that the step stands for. */
  readonly data?: (traits: Traits, config: StoreConfig) => DataType
  /** It runs on null too; other steps pass over it. */
  readonly takesNull?: boolean
  /** It calls the user's code or looks beyond its own value. */
  readonly dynamic?: boolean
  /** It only tidies the value, so the checks before it hold for its result as well. */
  readonly tidies?: boolean
  /** Its result may differ from one run to the next. */
  readonly generates?: boolean
  /** After the data type, it shapes `toJSON`'s output and leaves the value alone. */
  readonly formats?: boolean
}

/** A step of your own, for `pipe`. */
export interface CustomStep<Value = unknown, Self = unknown> {
  /** The code of its issues. */
  readonly name?: string
  /** Gives the next value. It never sees null. */
  transform?(value: Value, context: StepContext<Self>): Value | null
  /** `true` or nothing passes, `false` fails, and a string is the message. */
  check?(value: Value, context: StepContext<Self>): unknown
  /** The message for `false`. */
  readonly message?: string
  /** Hides the field from `toJSON`. */
  readonly writeOnly?: boolean
}

/** All that a chain has been told. */
export interface Definition {
  readonly steps: readonly Step[]
  readonly traits: Traits
}

/** A value, a callback `(value, context)` or a chain. */
export type Argument = unknown

type Callback = (value: unknown, context: StepContext) => unknown

/** The definition behind a value, if it is a chain. */
export function definitionOf(value: unknown): Definition | undefined {
  return (value as { '~chain'?: Definition } | undefined)?.['~chain']
}

/** Whether an argument has to be worked out for each value. */
export function isDynamic(argument: Argument): boolean {
  return typeof argument === 'function' || !!definitionOf(argument)
}

/** Works out an argument. A chain that fails gives its `Failure`. */
export function evaluate(argument: Argument, value: unknown, context: StepContext): unknown {
  const definition = definitionOf(argument)
  if (definition) return runSteps(definition, value, context)
  return typeof argument === 'function' ? (argument as Callback)(value, context) : argument
}

/** Runs a chain as a pipeline. With `demanding`, a check that meets null fails, as a permission must. */
export function runSteps(
  { steps, traits }: Definition,
  value: unknown,
  context: StepContext,
  demanding = false,
): unknown {
  for (const { transform, check, takesNull, name, args } of steps) {
    if (transform && (value != null || takesNull)) value = transform(value, context, traits)
    if (value instanceof Failure) return value
    if (!check) continue
    const asksOfNull = takesNull || (demanding && (name === 'anyOf' || (name === 'eq' && args![0] === null)))
    const failure =
      value != null || asksOfNull ? check(value ?? null, context, demanding) : demanding && required()
    if (failure) return failure
  }
  return value ?? (traits.required ? required() : null)
}

/** The failure of an empty value. */
export function required({ present }: Traits = {}): Failure {
  return new Failure(present ? 'present' : 'required', 'is required')
}

/** Whether a permission, filter or `authBy` argument says yes. */
export function passes(argument: Argument, value: unknown, context: StepContext): boolean {
  const definition = definitionOf(argument)
  const answer = definition ? runSteps(definition, value, context, true) : evaluate(argument, value, context)
  // A promise is no yes: the rule has not answered yet.
  if (answer instanceof Failure || answer instanceof Promise) return false
  const last = definition?.steps.at(-1)
  return !!(answer || last?.check || (last?.data && answer !== null))
}

/** The failure that the answer of a user's check stands for. */
export function verdict(code: string, answer: unknown, message?: string): Failure | undefined {
  const text = complaint(answer, message)
  return text ? new Failure(code, text) : undefined
}

/** Runs the user's code, and turns what it throws into a failure. */
export function attempt<T>(code: string, run: () => T): T | Failure {
  try {
    return run()
  } catch (error) {
    return new Failure(code, messageOf(error))
  }
}
