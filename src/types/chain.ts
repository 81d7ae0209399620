import type { StoreConfig } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import { accessModifiers } from './access.js'
import { calculatedModifiers } from './calculated.js'
import type { Types } from './chain-types.js'
import { schemaOutputType } from './data/open-types.js'
import { linkModifiers } from './link-field.js'
import { pipe } from './pipe.js'
import { presenceModifiers } from './presence.js'
import { keyModifiers } from './primary-key.js'
import { saveModifiers } from './save.js'
import { schemaStep, type StandardSchema } from './standard-schema.js'
import { Failure, type Definition, type Step } from './core/step.js'
import { dataStep, dataSteps } from './steps/data-types.js'
import type { Addition, Modifier, Modifiers } from './steps/define.js'
import { generalSteps } from './steps/general.js'
import { collectionMarks, loginMarks, valueMarks } from './steps/marks.js'
import { conversionSteps, numberChecks, numberTransformers } from './steps/number.js'
import { pipelineSteps } from './steps/pipeline.js'
import { sequenceChecks, sequenceTransformers } from './steps/sequence.js'
import { textChecks, textTransformers } from './steps/text.js'
import { timeSteps } from './steps/time.js'
import { addTraits } from './core/traits.js'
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
    check(value, context, isPermission) {
      const failure = check(value, context, isPermission)
      return failure && new Failure(failure.code || name, failure.message, failure.context, failure.below)
    },
  }
}

/** A new chain with one more modifier. `base` is what becomes the chain: a function, if it can be called. */
export function extend(chain: object, name: string, addition: Addition, base: object = {}): Chain {
  const { steps, traits, fieldOnly } = (chain as Chain)['~chain']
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
    fieldOnly: fieldOnly ?? addition.fieldOnly,
  }
  Object.setPrototypeOf(base, Object.getPrototypeOf(chain) as object)
  return Object.freeze(Object.assign(base, { '~chain': definition }))
}

/** What reading a modifier's property gives: the longer chain, a function that makes it, or one that is both. */
function applyModifier(chain: Chain, name: string, modifier: Addition | Modifier): object {
  if (typeof modifier !== 'function') return extend(chain, name, modifier)
  const call = (...args: never[]) => extend(chain, name, modifier(...args))
  if (!modifier.callIsOptional) return call
  // A function's own `length` would hide the step of that name.
  Reflect.deleteProperty(call, 'length')
  return extend(chain, name, modifier(), call)
}

/** Every modifier. The tables are made by functions, so that a bundler can drop them along with `types`. */
function allModifiers(): Modifiers {
  return {
    ...dataSteps((definition, config) => typedField(definition, config, true)),
    pipe,
    ...keyModifiers(),
    ...presenceModifiers(),
    ...valueMarks(),
    ...loginMarks(),
    ...collectionMarks(),
    ...accessModifiers(),
    ...calculatedModifiers(),
    ...linkModifiers(),
    ...saveModifiers(),
    ...generalSteps(),
    ...pipelineSteps(),
    ...textTransformers(),
    ...textChecks(),
    ...sequenceTransformers(),
    ...sequenceChecks(),
    ...numberTransformers(),
    ...numberChecks(),
    ...conversionSteps(),
    ...timeSteps(),
  }
}

function createTypes(): Types {
  const prototype = {
    '~field'(this: Chain, config: StoreConfig) {
      return typedField(this['~chain'], config)
    },
    schema(this: Chain, schema: StandardSchema, outputSchema?: StandardSchema) {
      const withDataType = extend(this, 'schema', dataStep(schemaOutputType))
      return extend(withDataType, 'schema', schemaStep(schema, outputSchema))
    },
  }
  for (const [name, modifier] of Object.entries(allModifiers())) {
    Object.defineProperty(prototype, name, {
      get(this: Chain) {
        return applyModifier(this, name, modifier)
      },
    })
  }
  const emptyChain = Object.assign(Object.create(prototype) as object, {
    '~chain': { steps: [], traits: {} },
  })
  return Object.freeze(emptyChain) as unknown as Types
}

/**
 * The start of every chain. A chain declares a field: its data type, and the steps that input goes through, in
 * order. A chain is immutable, so it can be shared and extended.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 *
 * class User extends Store.with({
 *   name: types.str.trim.required,
 *   age: types.int.min(0),
 * }) {}
 * User.create({ name: ' Ada ' }).name // => 'Ada'
 * ```
 */
export const types: Types = /* @__PURE__ */ createTypes()
