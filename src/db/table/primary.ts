import type { Field } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { Schema } from '../../store/schema.js'

/** The primary key of a class of records. Collections and links refuse a class that has none. */
export function primaryOf(schema: Schema): Field {
  return defined(schema.primary, 'a primary key')
}
