import type { StoreConfig } from '../../store/config.js'
import { StatekeepError } from '../../store/errors.js'
import { entriesOf } from '../../store/map-view.js'
import { choiceType } from '../data/choices.js'
import { dictData, listData, objectData, tupleData } from '../data/containers.js'
import type { DataType, TypedField } from '../data/data-type.js'
import { anyType, customType, type Codec } from '../data/open-types.js'
import {
  bigintType,
  boolType,
  bytesType,
  decimalType,
  numberType,
  regexpType,
  textType,
} from '../data/scalars.js'
import { datetimeType, dayType } from '../data/time.js'
import { unionData } from '../data/union.js'
import { randomId } from '../random.js'
import { definitionOf, Failure, runSteps, type Step } from '../step.js'
import type { Traits } from '../traits.js'
import { typedField } from '../typed-field.js'
import type { Addition, Modifiers } from './define.js'

/** The step of a data type. Its `transform` serves a chain that is an argument, and so has no field. */
export function dataStep(build: NonNullable<Step['data']>, traits?: Traits): Addition {
  const built = new WeakMap<Traits, DataType>()
  return {
    data: build,
    traits,
    transform(input, context, all) {
      if (!built.has(all)) built.set(all, build(all, {}))
      const data = built.get(all)!
      const value = data.convert(input, true)
      const { item, members, name } = data
      if (name === 'union' || (!item && !members) || value instanceof Failure) return value
      const entries = Array.from(
        Array.isArray(value) ? value.entries() : entriesOf(value)!,
        ([key, part]) => {
          const type = item ?? members![key as number]
          return [
            key,
            runSteps(
              { steps: type.steps, traits: { ...type.traits, required: type.mandatory } },
              part,
              context,
            ),
          ]
        },
      )
      const parts = entries.map(([, part]) => part)
      return (
        parts.find((part) => part instanceof Failure) ??
        (Array.isArray(value) ? parts : Object.fromEntries(entries))
      )
    },
  }
}

/** The type of a part of a list, dict, tuple or union: a chain, or a class. */
function partType(part: unknown, config: StoreConfig): TypedField {
  const definition = definitionOf(part)
  if (definition) return typedField(definition, config, true)
  if (typeof part !== 'function' || '~field' in part) {
    throw new StatekeepError('declaration', 'An item or member must be a types chain, a class or () => Class')
  }
  return typedField(
    { steps: [{ name: 'objOf', ...dataStep(() => objectData(part)) }], traits: {} },
    config,
    true,
  )
}

/** The data types but `schema`, which is two steps. */
export function dataSteps(): Modifiers {
  const holding = (build: (item: TypedField) => DataType) => (item: unknown) =>
    dataStep((_, config) => build(partType(item, config)))
  const madeOf = (build: (members: TypedField[]) => DataType) => (parts: unknown[]) =>
    dataStep((_, config) => build(parts.map((part) => partType(part, config))))
  return {
    str: dataStep((traits, config) => textType('str', traits, config.trim)),
    int: dataStep((traits) => numberType('int', traits)),
    float: dataStep((traits) => numberType('float', traits)),
    bool: dataStep(boolType),
    datetime: dataStep(datetimeType),
    date: dataStep(dayType),
    id: dataStep((traits) => ({ ...textType('id', traits), generate: randomId }), {
      primary: true,
      writeOnce: true,
    }),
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
