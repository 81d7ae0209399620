import type { FieldType, Value } from '../store/field.js'
import { ListNode } from '../store/list-node.js'
import { expose } from '../store/tree-node.js'
import { wrongType, type DataType, type TypedField } from './core/data-type.js'
import { attempt, Failure, type Step, type StepContext } from './core/step.js'
import type { Traits } from './core/traits.js'

/** The context for steps that never look at it, which spares making one for each value. */
export const NO_CONTEXT: StepContext = { self: undefined }

/** A list's items as a plain array, which spares it an observable view; anything else as users see it. */
export function plainOf(value: Value): unknown {
  return value instanceof ListNode ? value.slice().map(expose) : expose(value)
}

/** Runs one step's check, if it has one for this value. */
export function runCheck(step: Step, value: Value, context: StepContext): Failure | undefined {
  const { check } = step
  if (!check || (value == null && !step.takesNull)) return undefined
  if (step.dynamic) return attempt(step.name, () => check(expose(value) ?? null, context))
  return check(typeof value === 'object' ? plainOf(value) : value, context)
}

/** The failure of the first of these checks that fails. */
export function firstFailure(
  checks: readonly Step[],
  value: Value,
  context: StepContext,
): Failure | undefined {
  for (const step of checks) {
    const failure = runCheck(step, value, context)
    if (failure) return failure
  }
  return undefined
}

/** The checks that speak of the held value. One before `mul(100)` or `salt()` speaks of input only. */
export function lastingChecks(steps: readonly Step[], data: DataType): Step[] {
  const keepsInput = data.name === 'str' || data.name === 'any'
  const last = steps.findLastIndex((step) => (step.data ? !keepsInput : step.transform && !step.tidies))
  return steps.filter((step, index) => step.check && (index >= last || step.takesNull))
}

/** Why a value is not one of a data type's. */
export function mismatch(data: DataType, value: Value): Failure {
  const converted = data.convert(plainOf(value), true)
  return converted instanceof Failure ? converted : wrongType(data.expected, plainOf(value))
}

/** `takesAsIs` for a chain that only checks, and whose field no rule keeps input from. */
export function asIsTest({ asIs }: DataType, steps: readonly Step[], traits: Traits): FieldType['takesAsIs'] {
  const leavesValue = (step: Step) => step.data ?? (step.isDefault || !(step.transform || step.dynamic))
  const isStoredElsewhere = traits.link || traits.getter || traits.temp
  const mayRefuseInput = traits.readOnly || traits.internal || traits.canCreate || traits.fromOperator
  if (!asIs || !steps.every(leavesValue) || isStoredElsewhere || mayRefuseInput) return undefined
  const checks = steps.flatMap((step) => step.check ?? [])
  if (checks.length === 0) return asIs
  return (input) => {
    let isValid = asIs(input)
    for (let at = 0; isValid && at < checks.length; at++) isValid = !checks[at](input, NO_CONTEXT)
    return isValid
  }
}

/** Replaces a message from other code that quotes the value of a `writeOnly` field. */
export function withoutSecret({ traits, data }: TypedField, failure: Failure, value: Value): Failure {
  if (!traits.writeOnly || failure.context) return failure
  const text = typeof value === 'object' ? '' : String(value as string)
  const mayQuote =
    data.name === 'custom' || failure.code === 'schema' || (text.length > 2 && failure.message.includes(text))
  return mayQuote ? new Failure(failure.code, 'is invalid', undefined, failure.below) : failure
}
