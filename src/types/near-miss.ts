import type { Field } from '../store/field.js'
import type { Reading } from '../store/reading.js'
import { Failure, required } from './core/step.js'
import type { Traits } from './core/traits.js'

const normalized = (name: string) => name.toLowerCase().replace(/[\s_-]/g, '')

/** A key of the input that no field claims, and that differs from this field's only in case or separators. */
function nearMiss({ input, field, node, mode }: Reading): string | undefined {
  const claimed = mode === 'json' ? node.schema.byJsonName : node.schema.byName
  const names = [normalized(field.name), normalized(field.jsonName)]
  return Object.keys(input ?? {}).find((key) => !claimed.has(key) && names.includes(normalized(key)))
}

/** The failure of a required field whose key is missing, if the input has a near miss to name. */
export function missingKey(reading: Reading, traits: Traits): Failure | undefined {
  const found = nearMiss(reading)
  const message = 'is required; the input has "{found}". Rename that key, or set `keys` or `alias`'
  return found ? new Failure(required(traits).code, message, { found }) : undefined
}

const warned = new WeakSet<Field>()

function warnOnce(reading: Reading): void {
  const { field, node } = reading
  if (warned.has(field) || node.schema.config.extra) return
  const found = nearMiss(reading)
  if (!found) return
  warned.add(field)
  console.warn(
    `[statekeep] ${node.className}.${field.name} is missing from the input, whose key "${found}" was ignored. Rename that key, or set \`keys\`, \`alias\` or \`extra\`.`,
  )
}

/** In development, says that an optional field's key was probably meant. Unknown keys are no error. */
export const warnOfNearMiss = process.env.NODE_ENV === 'production' ? undefined : warnOnce
