import type { StoreConfig } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import type { Value } from '../store/field.js'
import { ownerOf, StoreNode } from '../store/store-node.js'
import { expose } from '../store/tree-node.js'
import type { Writing } from '../store/writing.js'
import { permits, withWriteRules } from './access.js'
import { calculated } from './calculated.js'
import { firstFailure, lastingChecks, mismatch } from './checking.js'
import { jsonOf, report, snapshotOf } from './data/codec.js'
import type { DataType, TypedField } from './data/data-type.js'
import { anyType } from './data/open-types.js'
import { linked } from './links.js'
import { keyReader } from './primary-key.js'
import { asIsTest, compileReader, contextOf, withoutSecret } from './read-steps.js'
import { takesPartInSaves, watchSaves } from './save.js'
import { definitionOf, Failure, required, type Definition, type Step, type StepContext } from './step.js'

export { isTyped, type TypedField } from './data/data-type.js'

const ANY: Step = { name: 'any', data: anyType }
const FIELD_ONLY =
  /^(readOnly|writeOnly|writeNonNull|internal|temp|getter|can[A-Z].*|compare|fromOperator|link|setOnSave|on(Save|Update|Write))$/

/** Turns a chain into a field type, for a class with these options. `isItem`: it is part of another type. */
export function typedField(
  { steps: given, traits }: Definition,
  config: StoreConfig,
  isItem = false,
): TypedField {
  const misplaced = isItem && Object.keys(traits).find((name) => FIELD_ONLY.test(name))
  if (misplaced) {
    const name = misplaced === 'link' ? traits.link : misplaced
    throw new StatekeepError(
      'declaration',
      `${name} is a step of a field, not of its items. Put it after the closing bracket`,
    )
  }
  const dataStep = given.find((step) => step.data) ?? ANY
  const data = dataStep.data!(traits, config)
  const formats = given.filter((step, index) => step.formats && index > given.indexOf(dataStep))
  const steps = arrange(
    given.filter((step) => !formats.includes(step)),
    dataStep,
  )
  const parts = data.members ?? []
  const allowsNull =
    traits.nullable ||
    (data.name === 'union' && parts.some((part) => !part.mandatory)) ||
    data.values?.includes(null)
  const needsValue = traits.required || traits.present || (traits.nonNull && data.empty === undefined)
  const mandatory = !!(needsValue || ((isItem || traits.primary) && !allowsNull))
  const checks = lastingChecks(steps, data)
  const encoder = config.encoders?.[data.name]
  let lenient: DataType | undefined

  const inspect: TypedField['inspect'] = (value, context) => {
    if (value == null) {
      return mandatory ? required(traits) : firstFailure(checks, null, context)
    }
    // A calculated list is a plain one, outside the tree.
    const isLoose = traits.getter && data.hasNodes
    const failure =
      (isLoose ? undefined : data.holds(value) ? data.inspect?.(value, context) : mismatch(data, value)) ??
      firstFailure(checks, value, context)
    return failure && withoutSecret(type, failure, value)
  }

  const toJSON = (value: Value, writing: Writing): unknown => {
    if (value == null) return null
    if (formats.length === 0)
      return encoder && data.holds(value) ? encoder(expose(value)) : jsonOf(data, value, writing)
    const context = writingContext(writing)
    const formatted = formats.reduce(
      (each, step) => (each == null ? each : step.transform!(each, context, traits)),
      expose(value),
    )
    return formatted instanceof Failure || formatted === expose(value)
      ? jsonOf(data, value, writing)
      : writing.json(formatted)
  }

  const type: TypedField = {
    data,
    traits,
    steps,
    mandatory,
    dynamic: checks.some((step) => step.dynamic) || parts.some((part) => part.dynamic),
    lenient: () => (lenient ??= traits.strict ? dataStep.data!({ ...traits, strict: false }, config) : data),
    leaf: !data.hasNodes,
    item: data.item,
    classChoice: data.classChoice,
    alias: traits.alias,
    primary: traits.primary,
    hidden: !!(traits.writeOnly || traits.internal || traits.canRead),
    transient: traits.temp,
    generates: !!data.generate || steps.some((step) => step.generates),
    late:
      (!traits.primary && steps.some((step) => step.transform && step.args?.some(looksAround))) ||
      [data.item, ...parts].some((part) => part?.late),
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
    snapshot(value, writing, previous) {
      if (value == null) return null
      // Nodes that need no telling apart are asked directly, which spares a deep tree's stack.
      const isPlain = data.item || (value instanceof StoreNode && value.schema === data.schema?.())
      return isPlain ? writing.snapshot(value) : snapshotOf(data, value, writing, previous)
    },
    toJSON,
    toInput: data.name === 'custom' ? (value) => (value == null ? null : data.encode!(value)) : undefined,
  }
  type.read = compileReader(type, isItem)
  if (traits.primary) type.toKey = keyReader({ ...type })
  const isLean = !!steps[0].data && (data.name === 'objOf' || (!isItem && /^(list|dict)Of$/.test(data.name)))
  if (isItem) return isLean ? type : countedAsLevel(type)

  const override = (members: Partial<TypedField> = {}) =>
    Object.defineProperties(type, Object.getOwnPropertyDescriptors(members))
  if (traits.link) override(linked(type, () => type))
  else if (traits.getter) override(calculated({ ...type }))
  const writeRules = withWriteRules(type)
  override(writeRules)
  if (type.hidden) override(withReadRules(type))
  if (takesPartInSaves(traits)) watchSaves()
  return (isLean && !writeRules) || traits.link ? type : countedAsLevel(type)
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
  const early = steps.filter((step, index) => index < at && step.name === 'default')
  const before = steps.slice(0, Math.max(at, 0))
  // A transformer after an early default expects the default's own form.
  const stays = early.length > 0 && before.slice(before.indexOf(early[0]) + 1).some((step) => step.transform)
  const moved = stays ? [] : early
  return [...before.filter((step) => !moved.includes(step)), dataStep, ...moved, ...steps.slice(at + 1)]
}

/** Whether an argument may read the store's other fields. */
function looksAround(argument: unknown): boolean {
  return !!definitionOf(argument) || (typeof argument === 'function' && argument.length > 1)
}

function writingContext({ node, options }: Writing): StepContext {
  return { self: ownerOf(node)?.instance, operator: options.operator }
}

function withReadRules(type: TypedField): Partial<TypedField> {
  // oxlint-disable-next-line typescript/unbound-method -- it is a closure
  const { traits, toJSON } = type
  return {
    toJSON(value, writing) {
      if (traits.writeOnly || traits.internal) return undefined
      const shown = (writing.node as StoreNode).get(writing.key as number)
      return permits(traits.canRead, shown, writingContext(writing)) ? toJSON!(value, writing) : undefined
    },
  }
}
