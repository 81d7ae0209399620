// The modifiers that say whether a value may be null, and what they mean together.

import type { DataType } from './core/data-type.js'
import type { Traits } from './core/traits.js'
import { mark, type Modifiers } from './steps/define.js'

/** These are no steps, since they hold wherever they stand in a chain, and depend on each other. */
export function presenceModifiers(): Modifiers {
  return {
    required: mark({ required: true }),
    present: mark({ present: true }),
    nullable: mark({ nullable: true }),
    nonNull: mark({ nonNull: true }),
  }
}

/** Whether null is an issue. For an item it is, unless the chain asks for null. */
export function isMandatory(data: DataType, traits: Traits, isItem: boolean): boolean {
  if (traits.required || traits.present) return true
  if (traits.nonNull && data.empty === undefined) return true
  return isItem && !asksForNull(data, traits)
}

/** Whether a chain names null as one of its values. */
export function asksForNull(data: DataType, traits: Traits): boolean {
  const hasOptionalMember = data.name === 'union' && data.members?.some((member) => !member.mandatory)
  return !!(traits.nullable || hasOptionalMember || data.values?.includes(null))
}

/** Whether a chain is a list, set or dict that holds an empty one in place of null, however it is written. */
export function startsEmpty(data: DataType, traits: Traits): boolean {
  return !!data.item && !traits.nullable
}

/** Whether null input becomes the data type's empty value. */
export function replacesNullWithEmpty(data: DataType, traits: Traits): boolean {
  return startsEmpty(data, traits) || (!!traits.nonNull && data.empty !== undefined)
}

/** Whether a link breaks `required` or `present`. The first asks that something is `held`, the second for `targets`. */
export function isLinkAbsent(traits: Traits, held: unknown, targets: unknown): boolean {
  if (traits.present) return targets == null || (targets as unknown[]).length === 0
  return !!traits.required && held == null
}
