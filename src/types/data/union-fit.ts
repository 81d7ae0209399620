// Scores how well input fits each member of a union. The member with the highest score reads it.
import { findNode } from '../../store/instance.js'
import { getKey } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { Failure } from '../core/step.js'
import { typedParts } from './containers.js'
import { isTyped, type TypedField } from '../core/data-type.js'

const NO_FIT = -1
/** The score of a matching literal. It outweighs any number of ordinary fields. */
const DECISIVE = 1e6
/** The score of a class that claims none of the input's keys. */
export const BARE_CLASS_FIT = 0.5
/** Of two classes that claim the same keys, the one with fewer fields fits better. */
const MISSING_FIELD_COST = 1e-4

/** How well input fits a type without conversion; negative if it does not. */
export function fitOf({ data }: TypedField, input: unknown): number {
  const { name, item, members } = data
  if (input == null) return 0
  if (name === 'union' && members) return Math.max(...members.map((member) => fitOf(member, input)))
  if (!item && !members && !data.schema) {
    const fits = data.fits
      ? data.fits(input)
      : data.holds(input) || (data.decode && data.holds(data.decode(input)))
    return fits ? 0 : NO_FIT
  }
  const converted = data.convert(input, true)
  if (converted instanceof Failure) return NO_FIT
  if (data.schema) return classFit(data.schema(), input as Record<string, unknown>)
  for (const [, part, type] of typedParts(data, converted)) {
    if (fitOf(type, part) < 0) return NO_FIT
  }
  return 0
}

/** A literal field decides; without one, the class that claims most of the input's keys fits best. */
function classFit(schema: Schema, input: Record<string, unknown>): number {
  const node = findNode(input)
  if (node?.schema === schema) return DECISIVE
  if (node) return node.instance instanceof schema.Class ? 0 : NO_FIT
  let fit = 0
  for (const { name, jsonName, type } of schema.fields) {
    const given = [getKey(input, jsonName), getKey(input, name)].find((each) => each !== undefined)
    if (given === undefined) fit -= type.transient ? 0 : MISSING_FIELD_COST
    else if (given === null || !isTyped(type) || type.data.hasNodes) fit += 2
    else if (type.data.name !== 'literal') fit += fitOf(type, given) < 0 ? 1 : 2
    else if (type.data.holds(given)) fit += DECISIVE
    else return NO_FIT
  }
  return fit + BARE_CLASS_FIT
}
