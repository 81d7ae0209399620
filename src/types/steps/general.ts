import { equalPlain } from '../../store/json.js'
import { unwrapSet } from '../data/containers.js'
import {
  definitionOf,
  evaluate,
  Failure,
  isDynamic,
  passes,
  failureFor,
  type Argument,
  type StepContext,
} from '../core/step.js'
import { checker, type Addition, type Modifiers } from './define.js'
import { valueAt } from './pipeline.js'

/** The failure of a validator, which is a callback or a chain. */
function runValidator(
  rule: Argument,
  value: unknown,
  context: StepContext,
  message?: string,
): Failure | undefined {
  const answer = evaluate(rule, value, context)
  if (!definitionOf(rule)) return failureFor('validate', answer, message)
  if (answer instanceof Failure) return new Failure('validate', message ?? answer.message, answer.context)
  // A chain gives a value, not an answer. Its `false` is a no only if the chain made it and has no check for it.
  const hasPassed = answer !== false || value === false || passes(rule, value, context)
  return failureFor('validate', hasPassed, message)
}

/** A check that a field has a value, depending on which of some other fields have one. */
function presence(isNeeded: (present: boolean[]) => boolean, message: string) {
  return (names: string | string[]): Addition => ({
    args: [names],
    dynamic: true,
    takesNull: true,
    check(value, { self }) {
      const fields = [names].flat()
      const isMissing = value === null && isNeeded(fields.map((name) => valueAt(self, name) !== null))
      return isMissing ? new Failure('', message, { field: fields.join(' or ') }) : undefined
    },
  })
}

/** A transformer that is the user's callback or chain. */
export function userTransform(argument: Argument): Addition {
  return {
    args: [argument],
    dynamic: true,
    transform: (value, context) => evaluate(argument, value, context),
  }
}

function anyOf(rules: Argument[]): Addition {
  return {
    args: [rules],
    dynamic: true,
    checksNullInPermission: true,
    check(value, context, isPermission) {
      const accepts = (rule: Argument) =>
        isPermission || definitionOf(rule)
          ? passes(rule, value, context)
          : !runValidator(rule, value, context)
      return rules.some(accepts) ? undefined : new Failure('', 'must pass one of its checks')
    },
  }
}

const isEqual = (a: unknown, b: unknown) => equalPlain(a, b ?? null)

function isOneOf(value: unknown, values: unknown): boolean | undefined {
  return (unwrapSet(values) as unknown[] | undefined)?.some((each) => isEqual(value, each))
}

/** The steps that fit every data type. */
export function generalSteps(): Modifiers {
  const eq = checker(isEqual, 'must be {expected}', {
    argument: 'expected',
    keywords: (write, expected) => write.primitive({ const: expected }),
  })
  return {
    default: (fallback: Argument) => ({
      args: [fallback],
      isDefault: true,
      takesNull: true,
      tidies: true,
      dynamic: isDynamic(fallback),
      generates: isDynamic(fallback),
      transform: (value, context) => value ?? evaluate(fallback, null, context),
    }),
    transform: userTransform,
    format: (argument: Argument) => ({ ...userTransform(argument), formats: true }),

    validate: (rule: Argument, message?: string) => ({
      dynamic: true,
      check: (value, context) => runValidator(rule, value, context, message),
    }),
    anyOf,
    invalid: { takesNull: true, check: () => new Failure('', 'is invalid'), keywords: () => ({ not: {} }) },
    eq: (...args: Argument[]) => ({ ...eq(...args), checksNullInPermission: args[0] === null }),
    neq: checker((value, other) => !isEqual(value, other), 'must not be {other}', {
      argument: 'other',
      keywords: (write, other) => write.primitive({ not: { const: other } }),
    }),
    oneOf: checker(isOneOf, 'must be one of {values}', {
      argument: 'values',
      keywords: (write, values) => write.oneOf(values),
    }),
    presentWith: presence((present) => present.includes(true), 'is required with {field}'),
    presentWithout: presence((present) => !present.includes(true), 'is required without {field}'),
  }
}
