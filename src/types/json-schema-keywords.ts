import type { JsonSchema, KeywordWriter } from './core/keywords.js'
import type { DataType } from './core/data-type.js'
import { DECIMAL_TEXT, INTEGER_TEXT, MAX_DIGITS } from './data/scalars.js'
import { attempt, Failure } from './core/step.js'

export type { JsonSchema }

/** The keywords of a data type that has no parts. */
export function scalarKeywords({ name, spellings }: DataType): JsonSchema {
  if (spellings) {
    const [kind, other] = new Set(spellings.map((each) => (each === null ? 'null' : typeof each)))
    return {
      ...(other ? {} : { type: kind }),
      ...(name === 'literal' ? { const: spellings[0] } : { enum: [...spellings] }),
    }
  }
  const text = (more?: JsonSchema) => ({ type: 'string', ...more })
  const keywords: Record<string, JsonSchema> = {
    str: text(),
    id: text(),
    int: { type: 'integer' },
    float: { type: 'number' },
    bool: { type: 'boolean' },
    datetime: text({ format: 'date-time' }),
    date: text({ format: 'date' }),
    bigint: text({ pattern: INTEGER_TEXT.source, maxLength: MAX_DIGITS }),
    decimal: text({ pattern: DECIMAL_TEXT.source, maxLength: MAX_DIGITS }),
    bytes: text({
      contentEncoding: 'base64',
      pattern: '^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}(==)?|[A-Za-z0-9+/]{3}=?)?$',
    }),
    regexp: text(),
    file: {
      type: 'object',
      properties: { id: text(), name: text(), type: text(), size: { type: 'integer', minimum: 0 } },
      required: ['id', 'name', 'type', 'size'],
    },
  }
  return keywords[name] ?? {}
}

/** Validators divide in binary, where 0.07 is no multiple of 0.01. They are right for divisors such as 5 and 0.25. */
function isExactInBinary(divisor: number): boolean {
  return Number.isInteger(divisor * 2 ** 16)
}

function multipleKeywords(divisor: number): JsonSchema {
  // JSON Schema forbids a divisor of zero, which no value passes.
  if (divisor === 0) return { not: {} }
  return isExactInBinary(divisor) ? { multipleOf: divisor } : {}
}

/** JSON has no Infinity, and a limit that large rules nothing out. */
function withoutInfinite(keywords: JsonSchema): JsonSchema {
  return Object.fromEntries(
    Object.entries(keywords).filter(([, limit]) => Math.abs(limit as number) !== Infinity),
  )
}

function escapePattern(text: unknown): string {
  return String(text).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
}

/** A schema's pattern has no flags, and is read as Unicode, so not every pattern can be written. */
function patternKeywords(pattern: RegExp, format?: string): JsonSchema | undefined {
  if (/[imsy]/.test(pattern.flags)) return undefined
  if (attempt('', () => new RegExp(pattern, 'u')) instanceof Failure) return undefined
  return { pattern: pattern.source, ...(format && { format }) }
}

/** The ending of the `min…` and `max…` keywords for a data type's length, if it has one. */
function lengthUnit({ name, item }: DataType): string | undefined {
  if (name === 'str' || name === 'id') return 'Length'
  if (name === 'dictOf') return 'Properties'
  return item && 'Items'
}

/** What a Standard Schema says of its own input, if it speaks JSON Schema and needs no definitions. */
function foreignKeywords(schema: unknown): JsonSchema | undefined {
  type Converter = { '~standard': { jsonSchema: { input(options: object): JsonSchema } } }
  const described = attempt('', () =>
    (schema as Converter)['~standard'].jsonSchema.input({ target: 'draft-2020-12' }),
  )
  if (described instanceof Failure || JSON.stringify(described).includes('"$ref"')) return undefined
  const { $schema: _dialect, ...keywords } = described
  const withoutInexact = (key: string, value: unknown) =>
    key === 'multipleOf' && typeof value === 'number' && !isExactInBinary(value) ? undefined : value
  return JSON.parse(JSON.stringify(keywords, withoutInexact)) as JsonSchema
}

/** The writer with which the checks of a field of this data type describe themselves. */
export function keywordWriter(data: DataType): KeywordWriter {
  const isNumber = data.name === 'int' || data.name === 'float'
  const isText = data.name === 'str' || data.name === 'id'
  const isPrimitive = isNumber || isText || data.name === 'bool' || data.name === 'date'
  const unit = lengthUnit(data)
  return {
    number: (keywords) => (isNumber ? withoutInfinite(keywords) : undefined),
    multipleOf: (divisor) => (isNumber ? multipleKeywords(Math.abs(Number(divisor))) : undefined),
    primitive: (keywords) => (isPrimitive ? keywords : undefined),
    oneOf: (values) => (isPrimitive ? { enum: [...new Set(values as unknown[])] } : undefined),
    length(limits) {
      if (!unit) return undefined
      const entries = Object.entries(limits).map(([end, limit]) => [end + unit, limit])
      return withoutInfinite(Object.fromEntries(entries) as JsonSchema)
    },
    pattern: (pattern, format) => (isText ? patternKeywords(new RegExp(pattern), format) : undefined),
    prefix: (text) => (isText ? { pattern: `^${escapePattern(text)}` } : undefined),
    suffix: (text) => (isText ? { pattern: `${escapePattern(text)}$` } : undefined),
    standardSchema: foreignKeywords,
  }
}
