import { KEEP, type FieldType } from '../store/field.js'
import { Reading } from '../store/reading.js'
import { accessRule } from './access.js'
import { hasLatePart, type TypedField } from './core/data-type.js'
import { randomId } from './core/random.js'
import type { Traits } from './core/traits.js'
import { textType } from './data/scalars.js'
import { asksForNull } from './presence.js'
import { dataStep } from './steps/data-types.js'
import { mark, type Modifiers } from './steps/define.js'

/** `primary`, and the data type `id`: a primary key of text, which is generated if it is missing and cannot change. */
export function keyModifiers(): Modifiers {
  const primary: Traits = { primary: true, readerWrappers: [asPrimaryKey] }
  const idType = (traits: Traits) => ({ ...textType('id', traits), generate: randomId })
  return {
    primary: mark(primary),
    id: dataStep(idType, { ...primary, ...accessRule({ writeOnce: true }) }),
  }
}

/** The members that make a field its store's primary key. */
function asPrimaryKey(type: TypedField): Partial<TypedField> {
  // The copy keeps the reader as it is before any write rules, which need a store.
  const plain = { ...type }
  const { data, traits } = type
  return {
    primary: true,
    mandatory: type.mandatory || !asksForNull(data, traits),
    // Other fields may ask for the key, so its own transformers do not make it wait for them.
    late: hasLatePart(data),
    toKey: keyReader(plain),
    read(input, current, reading) {
      const keepsKey = input === null && current != null && reading.mode === 'json'
      return keepsKey ? current : plain.read(input, current, reading)
    },
  }
}

/** Converts and transforms input as the field would, apart from any store. */
function keyReader(type: FieldType): FieldType['toKey'] {
  return (input, mode) => {
    if ((mode !== 'json' && mode !== 'input') || type.takesAsIs?.(input)) return input
    try {
      const key = type.read(input, undefined, Object.assign(new Reading(mode, ''), { checks: false }))
      return key === KEEP ? undefined : key
    } catch {
      // The reading proper meets the same error, and knows its place.
      return undefined
    }
  }
}
