import { KEEP, type Value } from '../../store/field.js'
import { copyPlain, getKey, type Json } from '../../store/json.js'
import { everyTree } from '../../store/plugin.js'
import type { Reading } from '../../store/reading.js'
import { storedForms } from '../../store/stored-forms.js'
import type { Writing } from '../../store/writing.js'
import { Failure } from '../core/step.js'
import { wrongType, type DataName, type DataType } from '../core/data-type.js'

/** The data types of which any object may be a value, so that `$invalid` is no wrapper in their snapshots. */
const NEVER_WRAPPED: readonly DataName[] = ['any', 'custom', 'schema', 'listOf', 'setOf', 'dictOf', 'objOf']

/** Records a failure at the reading's present place. */
export function report(reading: Reading, { code, message, context, below }: Failure): typeof KEEP {
  const { length } = reading.path
  reading.path.push(...below)
  reading.fail(code, message, context)
  reading.path.length = length
  return KEEP
}

/**
 * The snapshot of a value other than null. An assigned value of the wrong kind is wrapped, so that
 * it reloads, while the same thing bare is still refused as the wrong shape.
 */
export function snapshotOf(
  data: DataType,
  value: Value,
  writing: Writing,
  previous: unknown,
): Json | undefined {
  if (data.holds(value) || (data.name === 'tuple' && Array.isArray(value))) {
    if (data.snapshot) return data.snapshot(value, writing, previous)
    return writing.snapshot(data.encode ? data.encode(value) : value, previous)
  }
  const isNonFinite = typeof value === 'number' && !isFinite(value)
  if (typeof value === data.kind && !isNonFinite) return value as Json
  return writing.snapshot(wrapInvalid(value), previous)
}

/** JSON has no dates, NaN or infinities, so those are wrapped as number text, with `as` to say what they were. */
function wrapInvalid(value: unknown): object {
  if (typeof value === 'number' && !isFinite(value)) return { $invalid: String(value), as: 'number' }
  if (value instanceof Date) return { $invalid: String(+value), as: 'date' }
  return { $invalid: value, as: undefined }
}

/** The way back from `snapshotOf`. */
export function restore(data: DataType, json: unknown, current: Value, reading: Reading): Value {
  if (typeof json === data.kind) return json
  const invalid = getKey(json, '$invalid')
  if (invalid !== undefined && !NEVER_WRAPPED.includes(data.name)) {
    const as = getKey(json, 'as')
    if (as === 'date') return new Date(Number(invalid))
    return as ? Number(invalid) : copyPlain(invalid, reading)
  }
  if (data.read) return data.read(json, current, reading)
  if (!data.decode && data.holds(json)) return json
  // A field that had a stored form of its own may be a plain one now.
  const shown = data.kind && storedForms.find(everyTree)?.show(json)
  if (typeof shown === data.kind) return shown
  const value = data.decode ? data.decode(copyPlain(json, reading)) : wrongType(data.expected, json)
  return value instanceof Failure ? report(reading, value) : value
}

/** The `toJSON` form of a value other than null. */
export function jsonOf(data: DataType, value: Value, writing: Writing): unknown {
  if (data.toJSON) return data.toJSON(value, writing)
  return writing.json(data.encode && data.holds(value) ? data.encode(value) : value)
}
