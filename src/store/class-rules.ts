import type { Operator } from './config.js'
import type { StoreNode } from './store-node.js'

/** The messages of the whole-store validators that fail. */
export function failedValidators({ schema, instance }: StoreNode): string[] {
  return (schema.config.validators ?? []).flatMap((validator) => {
    const answer = validator(instance)
    return typeof answer === 'string' ? [answer] : answer === false ? ['is invalid'] : []
  })
}

/** Whether a class's rule for whole records lets the operator act. Without an operator, a rule refuses. */
export function isPermitted(
  { schema, instance }: StoreNode,
  rule: 'canCreate' | 'canUpdate' | 'canDelete',
  operator: Operator | null | undefined,
): boolean {
  const permits = schema.config[rule]
  return !permits || (!!operator && permits(instance, operator))
}
