import { KEEP, type FieldType } from '../store/field.js'
import { Reading } from '../store/reading.js'
import { accessRule } from './access.js'
import { randomId } from './core/random.js'
import { textType } from './data/scalars.js'
import { dataStep } from './steps/data-types.js'
import type { Addition } from './steps/define.js'

/** The data type `id`: a primary key of text, which is generated if it is missing and cannot change. */
export function idStep(): Addition {
  return dataStep((traits) => ({ ...textType('id', traits), generate: randomId }), {
    primary: true,
    ...accessRule({ writeOnce: true }),
  })
}

/** `toKey` for a primary key's type. Give it the type before any write rules, which need a store. */
export function keyReader(type: FieldType): FieldType['toKey'] {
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
