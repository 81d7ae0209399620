import { KEEP, type FieldType, type Value } from '../store/field.js'
import { nodeOf } from '../store/instance.js'
import { defined } from '../store/invariant.js'
import type { Reading } from '../store/reading.js'
import { firstFailure, plainOf } from './checking.js'
import { report } from './data/codec.js'
import type { TypedField } from './core/data-type.js'
import { links } from './core/links.js'
import { contextOf } from './read-steps.js'
import { required, type Definition, type Failure, type StepContext } from './core/step.js'
import type { Traits } from './core/traits.js'
import { fieldMark, type Modifiers } from './steps/define.js'

/** The modifiers that make a link of a field, and the one that takes that back. */
export function linkModifiers(): Modifiers {
  const linkOf = (link: Traits['link'], more?: Traits) =>
    fieldMark({ link, ...more, valueWrappers: [linked] }, link)
  return {
    linkTo: linkOf('linkTo'),
    linkedBy: (linkKey: string) => linkOf('linkedBy', { linkKey }),
    linkedThru: (linkKey: string) => linkOf('linkedThru', { linkKey }),
    embedded: fieldMark({ link: undefined }, 'embedded'),
  }
}

const isEmpty = (value: unknown) => value == null || (value as unknown[]).length === 0

/** Checks the ids that were read into a `linkTo`. The records may arrive later, so input answers for its ids only. */
function checkIds({ traits, steps }: Definition, value: Value, context: StepContext, reading: Reading): void {
  const ids = plainOf(value)
  const isAbsent = traits.present ? isEmpty(ids) : traits.required && ids == null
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
  const isAbsent = traits.present ? isEmpty(records) : traits.required && held == null
  return isAbsent ? required(traits) : firstFailure(steps, records, context)
}

/** The members that make a link of a field. They hand over to the link type that collections provide. */
function linked(field: TypedField): Partial<TypedField> | undefined {
  const { traits, steps } = field
  if (!traits.link) return undefined
  let linkType: FieldType | undefined
  // It is made on first use: by then a collection has been declared, and `field` has all its rules.
  const inner = () => {
    linkType ??= links().linkType(field)
    return linkType
  }
  const fallback = steps.find((step) => step.isDefault)

  return {
    leaf: false,
    dynamic: true,
    check: undefined,
    get transient() {
      return inner().transient
    },
    get: (node, slot) => inner().get?.(node, slot),
    set: (node, slot, input) => inner().set?.(node, slot, input),
    toInput: (value, writing) => inner().toInput?.(value, writing),
    issues: (value) => inner().issues?.(value) ?? [],
    snapshot(value, writing, previous) {
      const link = inner()
      return link.snapshot ? link.snapshot(value, writing, previous) : writing.snapshot(value, previous)
    },
    toJSON(value, writing) {
      const link = inner()
      return link.toJSON ? link.toJSON(value, writing) : writing.json(value)
    },
    read(input, current, reading) {
      const context = contextOf(reading, input)
      const isExact = reading.mode === 'value' || (reading.mode === 'snapshot' && input !== undefined)
      if (input == null && !isExact) input = fallback?.transform?.(null, context, traits) ?? input
      const value = inner().read(input, current, reading)
      if (reading.checks && traits.link === 'linkTo' && value !== KEEP)
        checkIds(field, value, context, reading)
      return value
    },
    inspect: (value, context) => inspectLink(field, value, context),
  }
}
