import type { StoreConfig } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import type { Types } from './chain-types.js'
import { schemaOutputType } from './data/open-types.js'
import { schemaStep, type StandardSchema } from './standard-schema.js'
import { Failure, type Definition, type Step } from './step.js'
import { dataStep, dataSteps } from './steps/data-types.js'
import type { Addition } from './steps/define.js'
import { generalSteps } from './steps/general.js'
import { markSteps } from './steps/marks.js'
import { numberSteps } from './steps/number.js'
import { sequenceSteps } from './steps/sequence.js'
import { textSteps } from './steps/text.js'
import { timeSteps } from './steps/time.js'
import { addTraits } from './traits.js'
import { typedField } from './typed-field.js'

interface Chain {
  readonly '~chain': Definition
}

/** Gives a step its name, which is the code of its issues. */
function named(name: string, addition: Addition): Step {
  const { check } = addition
  const step = { name, ...addition }
  if (!check) return step
  return {
    ...step,
    check(value, context, demanding) {
      const failure = check(value, context, demanding)
      return failure && new Failure(failure.code || name, failure.message, failure.context, failure.below)
    },
  }
}

/** A new chain with one more modifier. `base` is what becomes the chain: a function, if it can be called. */
export function extend(chain: object, name: string, addition: Addition, base: object = {}): Chain {
  const { steps, traits } = (chain as Chain)['~chain']
  const other = addition.data && steps.find((step) => step.data)
  if (other)
    throw new StatekeepError(
      'declaration',
      `types.${other.name}.${name}: a chain has one data type. Use union for a choice`,
    )
  const isStep = addition.transform ?? addition.check
  const definition = {
    steps: isStep ? [...steps, named(name, addition)] : steps,
    traits: addTraits(traits, addition.traits),
  }
  Object.setPrototypeOf(base, Object.getPrototypeOf(chain) as object)
  return Object.freeze(Object.assign(base, { '~chain': definition }))
}

function createTypes(): Types {
  const prototype = {
    '~field'(this: Chain, config: StoreConfig) {
      return typedField(this['~chain'], config)
    },
    schema(this: Chain, schema: StandardSchema, outputSchema?: StandardSchema) {
      return extend(
        extend(this, 'schema', dataStep(schemaOutputType)),
        'schema',
        schemaStep(schema, outputSchema),
      )
    },
  }
  const tables = [dataSteps, markSteps, generalSteps, textSteps, sequenceSteps, numberSteps, timeSteps]
  for (const [name, modifier] of tables.flatMap((table) => Object.entries(table()))) {
    Object.defineProperty(prototype, name, {
      get(this: Chain) {
        if (typeof modifier !== 'function') return extend(this, name, modifier)
        const call = (...args: never[]) => extend(this, name, modifier(...args))
        if (!modifier.bare) return call
        // A function's own `length` would hide the step of that name.
        Reflect.deleteProperty(call, 'length')
        return extend(this, name, modifier(), call)
      },
    })
  }
  return Object.freeze(
    Object.assign(Object.create(prototype) as object, { '~chain': { steps: [], traits: {} } }),
  ) as unknown as Types
}

/** The start of every chain, such as `types.str.trim.required`. A chain is immutable. */
export const types: Types = /* @__PURE__ */ createTypes()
