import { StatekeepError } from '../store/errors.js'
import type { FieldSource } from '../store/field.js'
import type { Coded } from '../store/infer.js'
import type { Json } from '../store/json.js'
import type { ValueChain } from './chain-types.js'
import { extend, types } from './chain.js'
import { schemaOutputType } from './data/open-types.js'
import { showsTransform } from './schema-conversion.js'
import { runSchema, schemaStep, type StandardSchema } from './standard-schema.js'
import { Failure } from './core/step.js'
import { dataStep } from './steps/data-types.js'

/** The parts of Zod's and Valibot's schemas that say what they hold. */
interface Layout extends StandardSchema {
  readonly type?: string
  readonly kind?: string
  readonly pipe?: unknown
  readonly def?: { readonly innerType?: Layout; readonly coerce?: boolean }
  readonly wrapped?: Layout
  readonly element?: Layout
  readonly item?: Layout
  readonly shape?: Record<string, Layout>
  readonly entries?: Record<string, Layout>
}

type Absent = null | undefined
type Flags<In, Output> = [Extract<Output, Absent>] extends [never]
  ? undefined extends In
    ? 'filled'
    : 'required'
  : never
type Stored<Value> = Value extends string | number | boolean ? Value : Value extends Date ? string : Json

/** The fields that `fieldsFrom` gives for a schema's input and output. */
export type SchemaFields<In, Output> = {
  [K in keyof Output & keyof In]-?: ValueChain<
    Coded<Exclude<Output[K], Absent>, Exclude<In[K], undefined>, Stored<Exclude<Output[K], Absent>>>,
    Flags<In[K], Output[K]>
  >
}

/** Valibot's transformations that give the kind of value that they take. */
const KEEPS_KIND = /^(trim.*|to_.*_(case|value)|normalize|brand|flavor|readonly|(filter|map|sort)_items)$/

/** The actions of a Valibot pipe, whose `type` is that of its input alone. */
function actionsOf({ pipe }: Layout): Layout[] {
  return Array.isArray(pipe) ? (pipe as Layout[]).flatMap((action) => [action, ...actionsOf(action)]) : []
}

/** The data type that a schema's values have, so that lists are observable and forms can convert text. */
function dataTypeFor(schema: Layout): object | undefined {
  const actions = actionsOf(schema)
  if (actions.some(({ kind, type = '' }) => kind === 'transformation' && !KEEPS_KIND.test(type)))
    return undefined
  const inner = schema.def?.innerType ?? schema.wrapped
  if (inner) return schema.type === 'catch' ? undefined : dataTypeFor(inner)
  // JSON has no Date, so this one reads ISO text where the schema would not.
  if (schema.type === 'date') return types.datetime
  if (schema.def?.coerce) return undefined
  if (schema.type === 'array') {
    // The list's own schema checks its items.
    const isMapped = actions.some(({ type }) => type === 'map_items')
    const itemSchema = schema.element ?? schema.item
    const known = itemSchema && !isMapped ? dataTypeFor(itemSchema) : undefined
    const item = known ?? extend(types, 'schema', dataStep(schemaOutputType))
    return types.listOf((item as ValueChain<unknown, never>).nullable).nullable
  }
  if (schema.type === 'string') return types.str.strict
  if (schema.type === 'number') return types.float.strict
  return schema.type === 'boolean' ? types.bool.strict : undefined
}

function fieldFor(schema: Layout): FieldSource {
  const data = showsTransform(schema) ? undefined : dataTypeFor(schema)
  const chain = (data ? extend(data, 'schema', schemaStep(schema)) : types.schema(schema)) as ValueChain<
    unknown,
    never
  >
  const allowsEmpty = [undefined, null].some((empty) => !(runSchema(schema, empty) instanceof Failure))
  return allowsEmpty ? chain : chain.required
}

/**
 * The fields for `Store.with` from a Zod or Valibot object schema. Each is checked by its own schema.
 *
 * @example
 * ```ts
 * import { fieldsFrom, Store } from 'statekeep'
 * import { z } from 'zod'
 *
 * class User extends Store.with(fieldsFrom(z.object({ name: z.string().min(1) }))) {}
 * User.create({ name: 'Ada' }).name // => 'Ada'
 * ```
 */
export function fieldsFrom<In, Output>(schema: StandardSchema<In, Output>): SchemaFields<In, Output> {
  const parts = (schema as Layout | undefined)?.shape ?? (schema as Layout | undefined)?.entries
  if (typeof parts !== 'object') {
    throw new StatekeepError(
      'argument',
      'fieldsFrom needs an object schema, such as z.object({ … }). For others, use types.schema',
    )
  }
  const fields = Object.entries(parts).map(([name, part]): [string, FieldSource] => [name, fieldFor(part)])
  return Object.fromEntries(fields) as SchemaFields<In, Output>
}
