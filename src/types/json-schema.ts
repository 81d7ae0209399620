import { booleanType, numberType } from '../state/value-types.js'
import { Container } from '../store/container.js'
import type { Field, FieldType } from '../store/field.js'
import type { ClassRef } from '../store/infer.js'
import { construct, schemaOf } from '../store/instance.js'
import { setKey } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import { MapNode } from '../store/map-node.js'
import { isRefType } from '../store/ref-type.js'
import { resolveClass, type Schema } from '../store/schema.js'
import { Writing } from '../store/writing.js'
import { firstFailure, lastingChecks } from './checking.js'
import { isTyped, type DataType, type TypedField } from './core/data-type.js'
import { keywordWriter, scalarKeywords, type JsonSchema } from './json-schema-keywords.js'
import { attempt, Failure, isDynamic } from './core/step.js'
import { replacesNullWithEmpty } from './presence.js'

const RECORD_ID = { anyOf: [{ type: 'string' }, { type: 'number' }] }

function linkSchema({ item }: DataType): JsonSchema {
  return item ? { type: 'array', items: RECORD_ID } : RECORD_ID
}

/** Adds keywords to a schema. Those that it has already go under `allOf`, so that both hold. */
function combine(schema: JsonSchema, more: JsonSchema = {}): JsonSchema {
  const clashes = Object.keys(more).some((keyword) => keyword in schema && schema[keyword] !== more[keyword])
  return clashes
    ? { ...schema, allOf: [...((schema.allOf as object[]) ?? []), more] }
    : { ...schema, ...more }
}

function orNull(schema: JsonSchema): JsonSchema {
  const { type, enum: values, ...rest } = schema
  const isSimple = !['const', 'allOf', 'anyOf', 'oneOf', 'not', '$ref'].some((keyword) => keyword in rest)
  if (!isSimple) return { anyOf: [schema, { type: 'null' }] }
  const withNull = (list: unknown, empty: unknown) => [...new Set([list, empty].flat())]
  return {
    ...(!!type && { type: withNull(type, 'null') }),
    ...(!!values && { enum: withNull(values, null) }),
    ...rest,
  }
}

/** Whether a chain puts a value in place of null. */
function fillsNull({ data, steps, traits }: TypedField): boolean {
  // An empty list that its own checks refuse is no way out.
  if (replacesNullWithEmpty(data, traits) && !steps.some((step) => step.isDefault)) {
    const checks = steps.filter((step) => !step.dynamic)
    return !firstFailure(checks, data.name === 'dictOf' ? new Map() : data.empty, { self: undefined })
  }
  const fills = steps.some((step) => step.transform && step.takesNull && !step.mayLeaveNull)
  return fills || !!data.generate || replacesNullWithEmpty(data, traits)
}

/** Whether a chain takes null, which is as good as a missing key. */
function takesNull(type: TypedField): boolean {
  return fillsNull(type) || !(type.mandatory || replacesNullWithEmpty(type.data, type.traits))
}

/** One JSON Schema document, in which each class is described once. */
class SchemaDocument {
  readonly definitions: JsonSchema = {}
  private readonly pointers: Map<Schema, string>

  constructor(root: Schema) {
    this.pointers = new Map([[root, '#']])
  }

  ofClass(schema: Schema): JsonSchema {
    const { config } = schema
    const fields = schema.fields.filter(
      ({ type }) => !(isTyped(type) && (type.traits.internal || type.traits.link === 'linkedBy')),
    )
    const required = fields
      .filter(
        (field) =>
          isTyped(field.type) &&
          !takesNull(field.type) &&
          !field.type.traits.getter &&
          initialValue(schema, field) == null,
      )
      .map((field) => field.jsonName)
    const described: JsonSchema = {
      title: config.title ?? schema.name,
      type: 'object',
      properties: Object.fromEntries(fields.map((field) => [field.jsonName, this.ofField(schema, field)])),
      ...(required.length > 0 && { required }),
      ...(config.extra === 'forbid' && { additionalProperties: false }),
    }
    const extra: unknown =
      typeof config.schemaExtra === 'function' ? config.schemaExtra(described) : config.schemaExtra
    return { ...described, ...(typeof extra === 'object' && extra) }
  }

  private ofField(schema: Schema, field: Field): JsonSchema {
    const { type } = field
    if (isTyped(type)) return this.ofChain(type)
    const start = initialValue(schema, field)
    if (start instanceof ListNode) return { type: 'array', items: this.ofStateField(start.typeAt(0)) }
    if (start instanceof MapNode)
      return { type: 'object', additionalProperties: this.ofStateField(start.typeAt()) }
    return isRefType(type) ? orNull(this.ofStateField(type)) : this.ofStateField(type)
  }

  private ofStateField(type: FieldType): JsonSchema {
    if (type.read === booleanType.read) return { type: 'boolean' }
    if (type.read === numberType.read) return { type: ['number', 'null'] }
    return isRefType(type) ? this.reference(type.schema()) : {}
  }

  private ofChain(type: TypedField): JsonSchema {
    const { traits, data, steps } = type
    let schema = traits.link ? linkSchema(data) : this.ofData(type)
    const writer = keywordWriter(data)
    for (const step of lastingChecks(steps, data)) {
      if (!step.dynamic) schema = combine(schema, step.keywords?.(writer))
    }
    if (data.name === 'int')
      schema = { minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER, ...schema }
    if (takesNull(type)) schema = orNull(schema)
    else if (!['type', 'enum', 'const', 'anyOf', '$ref'].some((keyword) => keyword in schema))
      schema = combine(schema, { not: { type: 'null' } })
    return {
      ...schema,
      ...defaultOf(type),
      ...(traits.describe && { description: traits.describe }),
      ...((traits.readOnly || (!!traits.getter && !traits.setter)) && { readOnly: true }),
      ...(traits.writeOnly && { writeOnly: true }),
    }
  }

  private ofData({ data }: TypedField): JsonSchema {
    const item = data.item && this.ofChain(data.item)
    const members = data.members?.map((member) => this.ofChain(member))
    if (data.schema) return this.reference(data.schema())
    if (data.name === 'dictOf') return { type: 'object', additionalProperties: item }
    if (item)
      return {
        type: 'array',
        items: item,
        ...(data.name === 'setOf' && data.item?.leaf && { uniqueItems: true }),
      }
    if (data.name === 'union') return { anyOf: members }
    if (members)
      return {
        type: 'array',
        prefixItems: members,
        items: false,
        minItems: members.length,
        maxItems: members.length,
      }
    return scalarKeywords(data)
  }

  private reference(schema: Schema): JsonSchema {
    if (!this.pointers.has(schema)) {
      // Two classes may share a name, and after minifying they often do.
      const base = schema.name.replace(/\W/g, '_')
      let name = base
      for (let count = 2; Object.hasOwn(this.definitions, name); count++) name = base + count
      this.pointers.set(schema, `#/$defs/${name}`)
      setKey(this.definitions, name, {})
      setKey(this.definitions, name, this.ofClass(schema))
    }
    return { $ref: this.pointers.get(schema) }
  }
}

/** What a new instance holds in a field, as far as its constructor can be called. */
function initialValue(schema: Schema, { index, type, declaration }: Field): unknown {
  if (isTyped(type) && !declaration?.initializesItself && !declaration?.initializer) return undefined
  const value = attempt('', () => construct(schema).value(index))
  return value instanceof Failure || (isTyped(type) && value instanceof Container) ? undefined : value
}

function defaultOf(type: TypedField): JsonSchema {
  const { data, steps, traits } = type
  const fallback = steps.find((step) => step.isDefault)?.args?.[0]
  if (fallback === undefined || isDynamic(fallback) || traits.writeOnly) return {}
  const spelling = data.values && data.spellings?.[data.values.indexOf(fallback)]
  const json = attempt(
    '',
    () =>
      spelling ??
      (data.encode ? data.encode(data.convert(fallback, true)) : new Writing().snapshot(fallback)),
  )
  return json instanceof Failure ? {} : { default: json }
}

/**
 * The JSON Schema (draft 2020-12) of the JSON that a class reads, in its canonical form.
 *
 * @example
 * ```ts
 * import { Store, toJSONSchema, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str.maxLength(80).required }) {}
 * toJSONSchema(Todo).required // => ['title']
 * ```
 */
export function toJSONSchema(Class: ClassRef): JsonSchema {
  const schema = schemaOf(resolveClass(Class))
  const document = new SchemaDocument(schema)
  const root = document.ofClass(schema)
  const $defs = document.definitions
  return {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    ...root,
    ...(Object.keys($defs).length > 0 && { $defs }),
  }
}
