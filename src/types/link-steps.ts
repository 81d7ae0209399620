import { KEEP, type FieldType, type Value } from '../store/field.js'
import { nodeOf } from '../store/instance.js'
import { defined } from '../store/invariant.js'
import type { Reading } from '../store/reading.js'
import { firstFailure, plainOf } from './checking.js'
import type { TypedField } from './core/data-type.js'
import type { LinkType } from './core/links.js'
import { required, type Definition, type Failure, type StepContext } from './core/step.js'
import { report } from './data/codec.js'
import { isLinkAbsent } from './presence.js'
import { contextOf } from './read-steps.js'

/** Checks the ids that were read into a `linkTo`. The records may arrive later, so input answers for its ids only. */
function checkIds({ traits, steps }: Definition, value: Value, context: StepContext, reading: Reading): void {
  const ids = plainOf(value)
  const isAbsent = isLinkAbsent(traits, ids, ids)
  const listChecks = Array.isArray(ids) ? steps.filter((step) => !step.dynamic) : []
  const failure = isAbsent ? required(traits) : firstFailure(listChecks, ids, context)
  if (failure) report(reading, failure)
}

/** The first rule that a link breaks, given the records that it leads to now. */
function inspectLink({ traits, steps }: Definition, value: Value, context: StepContext): Failure | undefined {
  const node = nodeOf(context.self as object)
  const field = node.schema.fields.find(({ type }) => (type as TypedField).steps === steps)
  const records = node.get(defined(field, 'the field of a link').index)
  // For `required`, an id is enough, even if its record is not there.
  const held = traits.link === 'linkTo' ? value : records
  const isAbsent = isLinkAbsent(traits, held, records)
  return isAbsent ? required(traits) : firstFailure(steps, records, context)
}

/** Adds the default and the checks of a field's chain to the type that stores its link. */
export function withLinkSteps(field: TypedField, type: FieldType): LinkType {
  const { traits, steps } = field
  const fallback = steps.find((step) => step.isDefault)
  return {
    ...type,
    read(input, current, reading) {
      const context = contextOf(reading, input)
      const isExact = reading.mode === 'value' || (reading.mode === 'snapshot' && input !== undefined)
      if (input == null && !isExact) input = fallback?.transform?.(null, context, traits) ?? input
      const value = type.read(input, current, reading)
      if (reading.checks && traits.link === 'linkTo' && value !== KEEP)
        checkIds(field, value, context, reading)
      return value
    },
    inspect: (value, context) => inspectLink(field, value, context),
  }
}
