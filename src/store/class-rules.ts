import type { Operator } from './config.js'
import { messageOf } from './errors.js'
import type { StoreNode } from './store-node.js'

/** Reads the answer of a user's check: `true` or nothing passes, `false` fails, a string is the message. */
export function failureMessage(answer: unknown, message = 'is invalid'): string | undefined {
  if (answer instanceof Promise) return 'has a check that is async. Checks answer at once'
  if (answer === false || answer === '') return message
  return typeof answer === 'string' ? answer : undefined
}

/** The messages of the whole-store validators that fail. If the store `hasBadFields`, one that throws is passed over. */
export function failedValidators({ schema, instance }: StoreNode, hasBadFields?: boolean): string[] {
  return (schema.config.validators ?? []).flatMap((validator) => {
    try {
      return failureMessage(validator(instance)) ?? []
    } catch (error) {
      return hasBadFields ? [] : messageOf(error)
    }
  })
}

/** Whether a class's rule for whole records lets the operator act. Without an operator, a rule refuses. */
export function isPermitted(
  { schema, instance }: StoreNode,
  rule: 'canCreate' | 'canUpdate' | 'canDelete',
  operator: Operator | null | undefined,
): boolean {
  const permits = schema.config[rule]
  if (!permits) return true
  if (!operator) return false
  const answer: unknown = permits(instance, operator)
  // An async rule would otherwise permit everything.
  return !!answer && !(answer instanceof Promise)
}
