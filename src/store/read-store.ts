import { failedValidators, isPermitted } from './class-rules.js'
import { guardKeys } from './container.js'
import { messageOf, StatekeepError } from './errors.js'
import { KEEP, type Field, type Value } from './field.js'
import { construct, findNode } from './instance.js'
import { copyPlain, equalPlain, getKey, isMarkedUnset, MAX_DEPTH, TOO_DEEP } from './json.js'
import type { Reading } from './reading.js'
import type { Schema } from './schema.js'
import { UNSET, type StoreNode } from './store-node.js'
import { TreeNode } from './tree-node.js'
import { Writing } from './writing.js'

/** What an input object has for a field, under the name that the mode uses. */
export function inputFor(input: object, field: Field, reading: Reading): unknown {
  const { name, jsonName } = field
  const { mode } = reading
  const first = mode === 'json' || mode === 'snapshot' ? jsonName : name
  const value = propertyOf(input, first)
  if (value !== undefined || name === jsonName) return value
  if (mode === 'value') return propertyOf(input, jsonName)
  // Data stored before the field had an alias, and other stores, go by property names.
  const byName = findNode(input) ?? (reading.source && !reading.node.schema.byJsonName.has(name))
  return byName && !Object.hasOwn(input, jsonName) ? propertyOf(input, name) : undefined
}

/** Reads getters and inherited properties too, but none of what every object has, such as `toString`. */
function propertyOf(input: object, name: string): unknown {
  const value = (input as Record<string, unknown>)[name]
  return typeof value === 'function' || name === '__proto__' ? getKey(input, name) : value
}

/** Builds a new store from an object. */
export function readNewStore(schema: Schema, input: object, reading: Reading): StoreNode {
  const node = construct(schema)
  readStore(node, input, reading)
  return node
}

// `readStore` and `readField` are on the stack once for each level, and 500 levels only just fit.
// So they have few variables, and leave the rest to functions that return before the walk goes on.

/** Brings an object into a store, field by field and in place. `kept` names unclaimed keys that it keeps. */
export function readStore(node: StoreNode, input: object, reading: Reading, kept?: string[]): void {
  const { node: outerNode, field: outerField, input: outerInput, merge } = reading
  const askValidators = enterStore(node, input, reading)
  const fields = node.schema.readingOrder
  let at = copyAsIs(node, 0, input, reading)
  while (at < fields.length) {
    readField(node, fields[at], input, reading)
    at = copyAsIs(node, at + 1, input, reading)
  }
  leaveStore(node, input, reading, kept)
  askValidators?.()
  reading.node = outerNode
  reading.field = outerField
  reading.input = outerInput
  reading.merge = merge
}

/** Points the reading at a store and asks its guards. The result, if any, schedules its validators. */
function enterStore(node: StoreNode, input: object, reading: Reading): (() => void) | undefined {
  reading.depth++
  if (reading.depth > MAX_DEPTH) reading.abort('limit', TOO_DEEP)
  reading.node = node
  reading.input = input
  if (node.fresh) reading.merge = false
  else {
    if (reading.depth === 1 && reading.checks) guardKeys(node, reading)
    if (reading.mode === 'input') reading.edit?.guard(node, input, reading)
  }
  if (!reading.checks || !node.schema.config.validators?.length) return undefined
  return prepareValidators(node, reading)
}

function leaveStore(node: StoreNode, input: object, reading: Reading, kept?: string[]): void {
  const { config } = node.schema
  if (kept || (config.extra && config.extra !== 'ignore')) readRest(node, input, reading, kept)
  if (config.canCreate && reading.mode === 'input' && node.fresh) guardCreate(node, reading)
  if (node.fresh) node.finishBuilding()
  reading.depth--
}

/** Call it before the fields are read, and its result after. Validators run only if those are sound. */
function prepareValidators(node: StoreNode, reading: Reading): () => void {
  const { issues } = reading
  // An edit answers only for the rules that it breaks itself.
  const alreadyFailing = reading.merge ? failedValidators(node) : []
  const countBeforeFields = issues.length
  let countBeforeLateChecks = 0
  reading.later(() => {
    countBeforeLateChecks = issues.length
  })
  const check = () => {
    if (issues.length > countBeforeLateChecks) return
    for (const message of failedValidators(node)) {
      if (!alreadyFailing.includes(message)) reading.fail('validate', message)
    }
  }
  return () => {
    if (issues.length === countBeforeFields) reading.later(check)
  }
}

function guardCreate(node: StoreNode, reading: Reading): void {
  reading.later(() => {
    if (isPermitted(node, 'canCreate', reading.operator)) return
    reading.fail('forbidden', 'this operator may not create the record')
  })
}

/**
 * Most values need no conversion and break no rule. This writes them without `readField`'s bookkeeping,
 * from a position in the reading order on, and gives the position of the first one that is not so simple.
 */
function copyAsIs(node: StoreNode, at: number, input: object, { mode }: Reading): number {
  const isJson = mode === 'json' || mode === 'snapshot'
  // An edit has write rules to answer to, and an instance may have getters that throw.
  if (!(isJson || node.fresh) || input.constructor !== Object) return at
  const fields = node.schema.readingOrder
  for (; at < fields.length; at++) {
    const { name, jsonName, index, type } = fields[at]
    if (!type.takesAsIs) break
    const given = (input as Record<string, unknown>)[isJson ? jsonName : name]
    if (!type.takesAsIs(given)) break
    node.write(index, given)
  }
  return at
}

/** Brings one field of an object into a store. */
export function readField(node: StoreNode, field: Field, input: object, reading: Reading): void {
  if (field.type.transient && reading.mode === 'snapshot') return
  const { depth } = reading
  const length = reading.path.push(
    reading.mode === 'json' || reading.mode === 'snapshot' ? field.jsonName : field.name,
  )
  reading.node = node
  reading.field = field
  let given: unknown
  let value = node.fresh ? undefined : node.value(field.index)
  try {
    given = inputFor(input, field, reading)
    value =
      given === undefined ? readMissing(node, field, input, reading) : reading.value(field.type, given, value)
  } catch (error) {
    if (error instanceof StatekeepError && !reading.source) throw error
    reading.path.length = length
    Object.assign(reading, { depth, node, field, input, cause: reading.cause ?? error })
    value = reading.fail('type', messageOf(error))
  }
  // A stored value that cannot be read leaves the default, here as after a reload.
  if (value === KEEP && reading.source && given !== undefined && !field.type.primary) {
    value = readInitial(node, field, reading)
  }
  if (value !== KEEP) node.write(field.index, value, reading.edit?.isUpdate?.(node, field.index))
  // Asking for the value fills in the default.
  else if (node.fresh) node.value(field.index)
  reading.path.pop()
}

/** The value for a field that the input does not have. */
function readMissing(node: StoreNode, field: Field, input: object, reading: Reading): Value {
  const { type } = field
  if (reading.merge) return KEEP
  if (reading.mode === 'snapshot' && isMarkedUnset(input, field.jsonName)) {
    field.wasUnset = true
    return undefined
  }
  const keepsValue = !node.fresh && (type.primary || (type.hidden && reading.mode === 'json'))
  if (keepsValue && reading.checks) type.check?.(node.value(field.index), reading)
  const value = keepsValue ? KEEP : readInitial(node, field, reading)
  reading.source?.missing(node, field, value === KEEP || hasInitializer(node, field))
  return value
}

/** Gives a field what a new instance holds. */
function readInitial(node: StoreNode, field: Field, reading: Reading): Value {
  const { index, type } = field
  const current = node.fresh ? undefined : node.value(index)
  if (!hasInitializer(node, field)) {
    const read = () => reading.value(type, undefined, current)
    return reading.mode === 'value' ? reading.inMode('default', read) : read()
  }
  let value = (node.fresh ? node : construct(node.schema)).value(index)
  if (!node.fresh && value instanceof TreeNode) {
    const snapshot = value.snapshot(new Writing())
    value = reading.inMode('snapshot', () => type.read(snapshot, current, reading))
  }
  if (reading.checks) type.check?.(value, reading)
  if (node.fresh) return KEEP
  return equalPlain(current, value) ? current : value
}

/** Whether an initializer or the constructor gives the field a value. */
function hasInitializer(node: StoreNode, { index, declaration }: Field): boolean {
  const { schema } = node
  if (node.fresh) return node.values[index] !== UNSET || !!declaration?.initializer
  if (schema.blank === undefined) {
    try {
      schema.blank = construct(schema).values
    } catch {
      // The constructor needs arguments, so only the field types know a default.
      schema.blank = null
    }
  }
  return !!schema.blank && (schema.blank[index] !== UNSET || !!declaration?.initializer)
}

/** Keeps or refuses the keys that no field claims. */
export function readRest(node: StoreNode, input: object, reading: Reading, kept: string[] = []): void {
  const { byName, byJsonName, config, rest } = node.schema
  const { mode } = reading
  const isJson = mode === 'json' || mode === 'snapshot'
  const current = node.values[rest.index] as object | undefined
  const entries = reading.merge ? Object.entries(current ?? {}) : []
  // A store's own fields are read by their names, and are no unknown keys.
  const sourceFields = findNode(input)?.schema.byName
  const keys = Object.keys(input).filter((key) => !sourceFields?.has(key))
  for (const key of new Set([...keys, ...kept])) {
    const value = propertyOf(input, key)
    if (value === undefined || (isJson ? byJsonName : byName).has(key)) continue
    if (byName.has(key) && reading.source) continue
    reading.path.push(key)
    if (kept.includes(key) || config.extra === 'allow') {
      if (!byJsonName.has(key)) entries.push([key, copyPlain(value, reading)])
    } else if (config.extra === 'forbid' && (mode === 'json' || mode === 'input')) {
      reading.fail('extra', 'is not a field of this class')
    }
    reading.path.pop()
  }
  const value = entries.length > 0 ? Object.fromEntries(entries) : undefined
  if (!equalPlain(current, value)) node.write(rest.index, value, true)
}
