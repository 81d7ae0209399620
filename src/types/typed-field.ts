import type { StoreConfig } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import type { Value } from '../store/field.js'
import { defined } from '../store/invariant.js'
import { StoreNode } from '../store/store-node.js'
import { expose } from '../store/tree-node.js'
import { asIsTest, firstFailure, lastingChecks, mismatch, withoutSecret } from './checking.js'
import { jsonOf, report, snapshotOf } from './data/codec.js'
import { hasLatePart, type DataName, type DataType, type TypedField } from './core/data-type.js'
import { anyType } from './data/open-types.js'
import { isMandatory } from './presence.js'
import { compileReader, contextOf, writingContext } from './read-steps.js'
import { definitionOf, Failure, required, type Definition, type Step, type StepContext } from './core/step.js'
import type { FieldWrapper, Traits } from './core/traits.js'

const ANY: Step = { name: 'any', data: anyType }

/** Turns a chain into a field type, for a class with these options. `isItem`: it is part of another type. */
export function typedField(definition: Definition, config: StoreConfig, isItem = false): TypedField {
  if (isItem && definition.fieldOnly) {
    throw new StatekeepError(
      'declaration',
      `${definition.fieldOnly} is a step of a field, not of its items. Put it after the closing bracket, or make the items stores with such a field`,
    )
  }
  const type = storedType(definition, config, isItem)
  const { data, steps, traits } = type
  type.read = compileReader(type, isItem)
  wrap(type, traits.readerWrappers)
  const shallowTypes: DataName[] = isItem ? ['objOf'] : ['objOf', 'listOf', 'dictOf']
  const takesLittleStack = !!steps[0].data && shallowTypes.includes(data.name)
  if (isItem) return takesLittleStack ? type : countedAsLevel(type)

  wrap(type, traits.valueWrappers)
  // oxlint-disable-next-line typescript/unbound-method -- it is only compared
  const readWithoutRules = type.read
  wrap(type, traits.ruleWrappers)
  const isShallow = takesLittleStack && type.read === readWithoutRules
  return isShallow || traits.link ? type : countedAsLevel(type)
}

/** Lets each wrapper replace members of the type. One that several modifiers share runs once. */
function wrap(type: TypedField, wrappers?: readonly FieldWrapper[]): void {
  for (const wrapper of new Set(wrappers)) {
    Object.defineProperties(type, Object.getOwnPropertyDescriptors(wrapper(type) ?? {}))
  }
}

/** The first rule that a held value breaks. `checks` are the type's lasting ones. */
function inspectValue(
  type: TypedField,
  checks: readonly Step[],
  value: Value,
  context: StepContext,
): Failure | undefined {
  const { data, traits } = type
  if (value == null) return type.mandatory ? required(traits) : firstFailure(checks, null, context)
  // A calculated list is a plain one, outside the tree.
  const isOutsideTree = traits.getter && data.hasNodes
  let failure: Failure | undefined
  if (!isOutsideTree) failure = data.holds(value) ? data.inspect?.(value, context) : mismatch(data, value)
  failure ??= firstFailure(checks, value, context)
  return failure && withoutSecret(type, failure, value)
}

/** Makes a chain's `toJSON`. Its format steps go before the class's encoder for the data type. */
function jsonWriter(
  data: DataType,
  traits: Traits,
  formats: readonly Step[],
  config: StoreConfig,
): TypedField['toJSON'] {
  const encoder = config.encoders?.[data.name]
  return (value, writing) => {
    if (value == null) return null
    if (formats.length === 0) {
      return encoder && data.holds(value) ? encoder(expose(value)) : jsonOf(data, value, writing)
    }
    const context = writingContext(writing)
    let formatted: unknown = expose(value)
    for (const { transform } of formats) {
      if (transform && formatted != null) formatted = transform(formatted, context, traits)
    }
    const isUnformatted = formatted instanceof Failure || formatted === expose(value)
    return isUnformatted ? jsonOf(data, value, writing) : writing.json(formatted)
  }
}

function snapshotWriter(data: DataType): TypedField['snapshot'] {
  return (value, writing, previous) => {
    if (value == null) return null
    // Nodes that need no telling apart are asked directly, which spares a deep tree's stack.
    const isPlain = data.item || (value instanceof StoreNode && value.schema === data.schema?.())
    return isPlain ? writing.snapshot(value) : snapshotOf(data, value, writing, previous)
  }
}

/** The type of a chain's value, still without a reader and without what only fields have: links, getters and access rules. */
function storedType({ steps: given, traits }: Definition, config: StoreConfig, isItem: boolean): TypedField {
  const dataStep = given.find((step) => step.data) ?? ANY
  const buildData = defined(dataStep.data, 'a data type')
  const data = buildData(traits, config)
  const formats = given.filter((step, index) => step.formats && index > given.indexOf(dataStep))
  const steps = arrange(
    given.filter((step) => !formats.includes(step)),
    dataStep,
  )
  const parts = data.members ?? []
  const checks = lastingChecks(steps, data)
  const inspect: TypedField['inspect'] = (value, context) => inspectValue(type, checks, value, context)
  let lenientData: DataType | undefined

  const type: TypedField = {
    data,
    traits,
    steps,
    mandatory: isMandatory(data, traits, isItem),
    dynamic: checks.some((step) => step.dynamic) || parts.some((part) => part.dynamic),
    lenient() {
      lenientData ??= traits.strict ? buildData({ ...traits, strict: false }, config) : data
      return lenientData
    },
    leaf: !data.hasNodes,
    item: data.item,
    classChoice: data.classChoice,
    alias: traits.alias,
    hidden: !!(traits.writeOnly || traits.internal || traits.canRead),
    transient: traits.temp,
    generates: !!data.generate || steps.some((step) => step.generates),
    late: steps.some((step) => step.transform && step.args?.some(readsOtherFields)) || hasLatePart(data),
    read: () => null,
    takesAsIs: asIsTest(data, steps, traits),
    inspect,
    check(value, reading) {
      const context = contextOf(reading)
      if (traits.internal) return
      reading.later(() => {
        const failure = inspect(value, context)
        if (failure) report(reading, failure)
      })
    },
    snapshot: snapshotWriter(data),
    toJSON: jsonWriter(data, traits, formats, config),
    toInput: data.name === 'custom' ? (value) => (value == null ? null : data.encode?.(value)) : undefined,
  }
  return type
}

/** A union, a set or a list in a list takes as much stack as a store, so it counts towards the nesting limit. */
function countedAsLevel(type: TypedField): TypedField {
  // oxlint-disable-next-line typescript/unbound-method -- readers are closures
  const { read, data } = type
  if (!data.hasNodes) return type
  type.read = (input, current, reading) => {
    reading.depth++
    const value = read(input, current, reading)
    reading.depth--
    return value
  }
  return type
}

/** A chain has a data type, and a default always comes after it, so that it is placed as a value. */
function arrange(steps: readonly Step[], dataStep: Step): Step[] {
  const at = steps.indexOf(dataStep)
  const early = steps.filter((step, index) => index < at && step.isDefault)
  const before = steps.slice(0, Math.max(at, 0))
  // A transformer after an early default expects the default's own form.
  const stays = early.length > 0 && before.slice(before.indexOf(early[0]) + 1).some((step) => step.transform)
  const moved = stays ? [] : early
  return [...before.filter((step) => !moved.includes(step)), dataStep, ...moved, ...steps.slice(at + 1)]
}

/** Whether an argument may read the store's other fields. */
function readsOtherFields(argument: unknown): boolean {
  return !!definitionOf(argument) || (typeof argument === 'function' && argument.length > 1)
}
