import type { StoreConfig } from '../../store/config.js'
import { StatekeepError } from '../../store/errors.js'
import { choiceType } from '../data/choices.js'
import { dictData, listData, objectData, tupleData, typedParts } from '../data/containers.js'
import type { DataType, TypedField } from '../core/data-type.js'
import { anyType, customType, type Codec } from '../data/open-types.js'
import {
  bigintType,
  boolType,
  bytesType,
  decimalType,
  numericType,
  regexpType,
  textType,
} from '../data/scalars.js'
import { datetimeType, dayType } from '../data/time.js'
import { unionData } from '../data/union.js'
import {
  definitionOf,
  Failure,
  runSteps,
  type Definition,
  type Step,
  type StepContext,
} from '../core/step.js'
import type { Traits } from '../core/traits.js'
import type { Addition, Modifiers } from './define.js'

/** Turns the chain of an item or member into its field type. */
type CompilePart = (definition: Definition, config: StoreConfig) => TypedField

/** The step of a data type. Its `transform` serves a chain that is an argument, and so has no field. */
export function dataStep(build: NonNullable<Step['data']>, traits?: Traits): Addition {
  const built = new WeakMap<Traits, DataType>()
  return {
    data: build,
    traits,
    transform(input, context, chainTraits) {
      let data = built.get(chainTraits)
      if (!data) {
        data = build(chainTraits, {})
        built.set(chainTraits, data)
      }
      const value = data.convert(input, true)
      const hasParts = data.name !== 'union' && (data.item ?? data.members)
      return hasParts && !(value instanceof Failure) ? runParts(data, value, context) : value
    },
  }
}

/** Runs each part of a list, dict or tuple through its own chain. Gives the results, or the first failure. */
function runParts(data: DataType, whole: unknown, context: StepContext): unknown {
  const entries = Array.from(typedParts(data, whole), ([key, part, { steps, traits, mandatory }]) => {
    const result = runSteps({ steps, traits: { ...traits, required: mandatory } }, part, context)
    return [key, result]
  })
  const results = entries.map(([, result]) => result)
  const failure = results.find((result) => result instanceof Failure)
  return failure ?? (Array.isArray(whole) ? results : Object.fromEntries(entries))
}

/** The chain of a part of a list, dict, tuple or union, which is given as a chain or as a class. */
function partDefinition(part: unknown): Definition {
  const definition = definitionOf(part)
  if (definition) return definition
  if (typeof part !== 'function' || '~field' in part) {
    throw new StatekeepError('declaration', 'An item or member must be a types chain, a class or () => Class')
  }
  return { steps: [{ name: 'objOf', ...dataStep(() => objectData(part)) }], traits: {} }
}

/** The data types but `schema`, which is two steps, and `id`, which has an access rule. */
export function dataSteps(compilePart: CompilePart): Modifiers {
  const holding = (build: (item: TypedField) => DataType) => (item: unknown) =>
    dataStep((_, config) => build(compilePart(partDefinition(item), config)))
  const madeOf = (build: (members: TypedField[]) => DataType) => (parts: unknown[]) =>
    dataStep((_, config) => build(parts.map((part) => compilePart(partDefinition(part), config))))
  return {
    str: dataStep((traits, config) => textType('str', traits, config.trim)),
    int: dataStep((traits) => numericType('int', traits)),
    float: dataStep((traits) => numericType('float', traits)),
    bool: dataStep(boolType),
    datetime: dataStep(datetimeType),
    date: dataStep(dayType),
    bigint: dataStep(bigintType),
    decimal: dataStep(decimalType),
    bytes: dataStep(bytesType),
    regexp: dataStep(regexpType),
    any: dataStep(anyType),
    enum: (source: object) => dataStep((traits) => choiceType('enum', source, traits)),
    literal: (value: unknown) => dataStep((traits) => choiceType('literal', [value], traits)),
    custom: (codec: Codec) => dataStep(() => customType(codec)),
    objOf: (Class: unknown) => dataStep(() => objectData(Class)),
    listOf: holding((item) => listData('listOf', item)),
    setOf: holding((item) => listData('setOf', item)),
    dictOf: holding(dictData),
    tuple: madeOf(tupleData),
    union: madeOf(unionData),
  }
}
