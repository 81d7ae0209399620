import { failureMessage } from '../../store/class-rules.js'
import type { Operator, StoreConfig } from '../../store/config.js'
import { messageOf, type Issue, type Path } from '../../store/errors.js'
import type { JsonSchema, KeywordWriter } from './keywords.js'
import type { DataType } from './data-type.js'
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
  /** The modifier's name, which is the code of its issues. */
  readonly name: string
  /** The modifier's arguments, as they were given. */
  readonly args?: readonly unknown[]
  /** Gives the next value, or a `Failure`. */
  readonly transform?: (value: unknown, context: StepContext, traits: Traits) => unknown
  /** Gives a `Failure` for a value that breaks the rule. `isPermission` is as in `runSteps`. */
  readonly check?: (value: unknown, context: StepContext, isPermission?: boolean) => Failure | undefined
  /** The check in JSON Schema, as far as that can say it. A dynamic step is not asked. */
  readonly keywords?: (write: KeywordWriter) => JsonSchema | undefined
  /** Builds the data type that the step stands for. */
  readonly data?: (traits: Traits, config: StoreConfig) => DataType
  /** It runs on null too; other steps pass over it. */
  readonly takesNull?: boolean
  /** Although it runs on null, it may well give null back, so JSON Schema cannot count on it for a value. */
  readonly mayLeaveNull?: boolean
  /** In a permission, where other checks fail on null, this one is asked. */
  readonly checksNullInPermission?: boolean
  /** It fills null and leaves other values alone. */
  readonly isDefault?: boolean
  /** It calls the user's code or looks beyond its own value. */
  readonly dynamic?: boolean
  /** It gives the store, the input or a fetched record, whatever the value is. */
  readonly looksElsewhere?: boolean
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
  /** The first of its modifiers that only a field may have, and an item may not. */
  readonly fieldOnly?: string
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

/** Runs a chain as a pipeline. With `isPermission`, a check that meets null fails instead of passing over it. */
export function runSteps(
  { steps, traits }: Definition,
  value: unknown,
  context: StepContext,
  isPermission = false,
): unknown {
  for (const { transform, check, takesNull, checksNullInPermission } of steps) {
    if (transform && (value != null || takesNull)) value = transform(value, context, traits)
    if (value instanceof Failure) return value
    if (!check) continue
    if (value != null || takesNull || (isPermission && checksNullInPermission)) {
      const failure = check(value ?? null, context, isPermission)
      if (failure) return failure
    } else if (isPermission) return required()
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
  // A chain that ends in a check or a data type says yes by passing, even with a falsy value.
  const last = definition?.steps.at(-1)
  return !!(answer || last?.check || (last?.data && answer !== null))
}

/** The failure that the answer of a user's check stands for. */
export function failureFor(code: string, answer: unknown, message?: string): Failure | undefined {
  const text = failureMessage(answer, message)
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
