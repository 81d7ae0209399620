import { StatekeepError } from '../store/errors.js'
import { KEEP, type FieldType } from '../store/field.js'
import { nodeOf } from '../store/instance.js'
import { everyTree, PluginKind, type Plugin } from '../store/plugin.js'
import type { Schema } from '../store/schema.js'
import type { StoreNode } from '../store/store-node.js'
import { firstFailure, plainOf } from './checking.js'
import { report } from './data/codec.js'
import type { TypedField } from './data/data-type.js'
import { contextOf } from './read-steps.js'
import { required, type StepContext } from './step.js'

/** What collections lend to the steps that need them. */
export interface LinkProvider extends Plugin {
  /** The storage and behaviour of a link field. */
  linkType(field: TypedField): FieldType
  /** The record of a class, in the root of `from`, whose `key` holds `value`. */
  findRecord(from: StoreNode, schema: Schema, key: string, value: unknown): object | undefined
}

/** `collectionOf` attaches one to `everyTree`, so that an app without collections ships no code for links. */
export const linkProviders = /* @__PURE__ */ new PluginKind<LinkProvider>()

/** The provider, once there is one. */
export function links(): LinkProvider {
  const provider = linkProviders.find(everyTree)
  if (provider) return provider
  throw new StatekeepError(
    'declaration',
    'Links and crossFetch look in a collection. Declare a root store with collectionOf(Class) first',
  )
}

/** Makes a link of a field. `field` gives the finished one, with all its rules. */
export function linked({ traits, steps }: TypedField, field: () => TypedField): Partial<TypedField> {
  let made: FieldType | undefined
  const inner = () => (made ??= links().linkType(field()))
  const fallback = steps.find((step) => step.name === 'default')
  const isEmpty = (value: unknown) => value == null || (value as unknown[]).length === 0
  const resolve = ({ self }: StepContext) => {
    const node = nodeOf(self as object)
    const slot = node.schema.fields.find(({ type }) => (type as TypedField).steps === steps)!
    return node.get(slot.index)
  }

  return {
    leaf: false,
    dynamic: true,
    check: undefined,
    get transient() {
      return inner().transient
    },
    get: (node, slot) => inner().get!(node, slot),
    set: (node, slot, input) => inner().set!(node, slot, input),
    toInput: (value, writing) => inner().toInput!(value, writing),
    issues: (value) => inner().issues?.(value) ?? [],
    snapshot: (value, writing, previous) =>
      inner().snapshot ? inner().snapshot!(value, writing, previous) : writing.snapshot(value, previous),
    toJSON: (value, writing) => (inner().toJSON ? inner().toJSON!(value, writing) : writing.json(value)),
    read(input, current, reading) {
      const context = contextOf(reading, input)
      const isExact = reading.mode === 'value' || (reading.mode === 'snapshot' && input !== undefined)
      if (input == null && !isExact) input = fallback?.transform!(null, context, traits) ?? input
      const value = inner().read(input, current, reading)
      // The records may arrive later, so input answers for its ids only.
      if (reading.checks && traits.link === 'linkTo' && value !== KEEP) {
        const ids = plainOf(value)
        const isAbsent = traits.present ? isEmpty(ids) : traits.required && ids == null
        const counts = steps.filter((step) => !step.dynamic && Array.isArray(ids))
        const failure = isAbsent ? required(traits) : firstFailure(counts, ids, context)
        if (failure) report(reading, failure)
      }
      return value
    },
    inspect(value, context) {
      const records = resolve(context)
      const isAbsent = traits.present
        ? isEmpty(records)
        : traits.required && (traits.link === 'linkTo' ? value : records) == null
      return isAbsent ? required(traits) : firstFailure(steps, records, context)
    },
  }
}
