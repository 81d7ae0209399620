import { StatekeepError } from '../../store/errors.js'
import { findNode, nodeOf, schemaOf } from '../../store/instance.js'
import { equalPlain } from '../../store/json.js'
import { entriesOf } from '../../store/map-view.js'
import { resolveClass } from '../../store/schema.js'
import { isSequence, partsOf } from '../core/characters.js'
import { unwrapSet } from '../data/containers.js'
import { links } from '../links.js'
import { PRINTABLE, randomFraction, randomText } from '../random.js'
import {
  definitionOf,
  evaluate,
  Failure,
  isDynamic,
  passes,
  verdict,
  type Argument,
  type CustomStep,
  type StepContext,
} from '../step.js'
import { checker, isAnything, transformer, type Addition, type Modifiers } from './define.js'

/** A step whose result comes from the context, so that it runs on null too. */
function source(transform: (value: unknown, context: StepContext) => unknown, more?: Addition): Addition {
  return { dynamic: true, takesNull: true, transform, ...more }
}

function random(make: (a: number, b: number) => unknown) {
  return (a: Argument, b?: Argument) =>
    source(
      (value, context) => make(evaluate(a, value, context) as number, evaluate(b, value, context) as number),
      { generates: true },
    )
}

/** Reads a field of a store, or a key of an object or a map. */
function valueAt(holder: unknown, key: string | number): unknown {
  if (holder == null) return null
  const node = findNode(holder)
  if (node && !(key in node.instance))
    throw new StatekeepError('argument', `${node.className} has no field "${key}"`)
  const isMap = !node && typeof (holder as Map<unknown, unknown>).get === 'function' && entriesOf(holder)
  return (
    (isMap ? (holder as Map<unknown, unknown>).get(key) : (holder as Record<string, unknown>)[key]) ?? null
  )
}

/** Whether two values stand for one record: the same object, or the same id. */
function isSame(a: unknown, b: unknown): boolean {
  const [first, second] = [findNode(a), findNode(b)]
  if (first && second && !(a instanceof second.schema.Class || b instanceof first.schema.Class)) return false
  const idOf = (value: unknown, node = findNode(value)) =>
    node?.schema.primary
      ? node.id
      : typeof value === 'object'
        ? (value as { id?: unknown } | null)?.id
        : value
  const [id, other] = [idOf(a), idOf(b)] as (string | undefined)[]
  return (
    a != null &&
    (a === b || (id != null && other != null && typeof id !== 'object' && String(id) === String(other)))
  )
}

/** The failure of a validator, which is a callback or a chain. */
function judge(rule: Argument, value: unknown, context: StepContext, message?: string): Failure | undefined {
  const answer = evaluate(rule, value, context)
  if (!definitionOf(rule)) return verdict('validate', answer, message)
  if (!(answer instanceof Failure))
    return verdict('validate', answer !== false || value === false || passes(rule, value, context), message)
  return new Failure('validate', message ?? answer.message, answer.context)
}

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

/** The steps that fit every data type, and those of pipelines. */
export function generalSteps(): Modifiers {
  const custom = (argument: Argument): Addition => ({
    args: [argument],
    dynamic: true,
    transform: (value, context) => evaluate(argument, value, context),
  })
  const isEqual = (a: unknown, b: unknown) => equalPlain(a, b ?? null)
  const is = checker(isSame, 'must be the expected record')
  return {
    default: (fallback: Argument) =>
      source((value, context) => value ?? evaluate(fallback, null, context), {
        args: [fallback],
        dynamic: isDynamic(fallback),
        generates: isDynamic(fallback),
        tidies: true,
      }),
    transform: custom,
    format: (argument: Argument) => ({ ...custom(argument), formats: true }),
    pipe(step: CustomStep) {
      if (isDynamic(step)) return custom(step)
      const { name = 'pipe', message, writeOnly } = step
      return {
        name,
        dynamic: true,
        transform: step.transform?.bind(step),
        check: step.check && ((value, context) => verdict(name, step.check!(value, context), message)),
        traits: writeOnly ? { writeOnly } : {},
      }
    },

    validate: (rule: Argument, message?: string) => ({
      dynamic: true,
      check: (value, context) => judge(rule, value, context, message),
    }),
    anyOf: (rules: Argument[]) => ({
      args: [rules],
      dynamic: true,
      check: (value, context, demanding) =>
        rules.some((rule) =>
          demanding || definitionOf(rule) ? passes(rule, value, context) : !judge(rule, value, context),
        )
          ? undefined
          : new Failure('', 'must pass one of its checks'),
    }),
    invalid: { takesNull: true, check: () => new Failure('', 'is invalid') },
    eq: checker(isEqual, 'must be {expected}', 'expected'),
    neq: checker((value, other) => !isEqual(value, other), 'must not be {other}', 'other'),
    oneOf: checker(
      (value, values?: unknown[]) =>
        (unwrapSet(values) as unknown[] | undefined)?.some((each) => isEqual(value, each)),
      'must be one of {values}',
      'values',
    ),
    presentWith: presence((present) => present.includes(true), 'is required with {field}'),
    presentWithout: presence((present) => !present.includes(true), 'is required without {field}'),
    is,
    isSelf: is((_value: unknown, { self }: StepContext) => self),
    instanceOf: (ref: object) =>
      checker((value) => {
        // An arrow function has no prototype, and stands for the class that it returns.
        const Class = ('prototype' in ref ? ref : (ref as () => unknown)()) as new () => unknown
        return (value as unknown) instanceof Class
      }, 'must be an instance of the expected class')(),

    self: source((_value, context) => context.self),
    input: source((_value, context) => context.input),
    operator: source((_value, context) => context.operator),
    field: transformer(isAnything, valueAt),
    at: transformer(isAnything, (value, key: number) =>
      isSequence(value) ? partsOf(value).at(key) : valueAt(value, key),
    ),
    assign: (name: string, argument: Argument) => ({
      dynamic: true,
      transform(store, context) {
        const value = evaluate(argument, store, context)
        if (value instanceof Failure) return value
        valueAt(store, name)
        return Object.assign(store as object, { [name]: value })
      },
    }),
    crossFetch: (Class: unknown, key: string, ownKey = key) =>
      source((_value, { self }) => {
        const value = valueAt(self, ownKey)
        return value === null
          ? null
          : links().findRecord(nodeOf(self as object), schemaOf(resolveClass(Class)), key, value)
      }),
    randomString: random((length) => randomText(length, PRINTABLE)),
    randomDigits: random((length) => randomText(length, '0123456789')),
    randomInt: random(
      (min, max) => Math.ceil(min) + Math.floor(randomFraction() * (Math.floor(max) - Math.ceil(min) + 1)),
    ),
    randomFloat: random((min, max) => min + randomFraction() * (max - min)),
  }
}
