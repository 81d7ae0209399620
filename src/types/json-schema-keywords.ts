import type { DataType } from './data/data-type.js'
import { DECIMAL_TEXT, INTEGER_TEXT, MAX_DIGITS } from './data/scalars.js'
import { attempt, Failure, type Step } from './step.js'
import { PATTERNS } from './steps/text.js'

/** A JSON Schema. */
export type JsonSchema = Record<string, unknown>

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

function numberKeywords(a: unknown, b: unknown): Record<string, JsonSchema> {
  return {
    min: { minimum: a },
    gte: { minimum: a },
    max: { maximum: a },
    lte: { maximum: a },
    gt: { exclusiveMinimum: a },
    lt: { exclusiveMaximum: a },
    range: { minimum: a, maximum: b },
    positive: { exclusiveMinimum: 0 },
    negative: { exclusiveMaximum: 0 },
    nonNegative: { minimum: 0 },
    nonPositive: { maximum: 0 },
    multipleOf: multipleKeywords(Math.abs(Number(a))),
    even: { multipleOf: 2 },
    odd: { multipleOf: 1, not: { multipleOf: 2 } },
  }
}

function lengthKeywords(unit: string, a: unknown, b: unknown): Record<string, JsonSchema> {
  const [min, max] = [`min${unit}`, `max${unit}`]
  return { minLength: { [min]: a }, maxLength: { [max]: a }, length: { [min]: a, [max]: b ?? a } }
}

function textKeywords(name: string, argument: unknown): JsonSchema | undefined {
  const escaped = String(argument).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
  if (name === 'hasPrefix' || name === 'hasSuffix')
    return { pattern: name === 'hasPrefix' ? `^${escaped}` : `${escaped}$` }
  const pattern =
    name === 'match' ? new RegExp(argument as string) : (PATTERNS as Record<string, RegExp | undefined>)[name]
  // A schema's pattern has no flags, and is read as Unicode.
  if (
    !pattern ||
    /[imsy]/.test(pattern.flags) ||
    attempt('', () => new RegExp(pattern, 'u')) instanceof Failure
  )
    return undefined
  const format = { email: 'email', url: 'uri' }[name]
  return { pattern: pattern.source, ...(format && { format }) }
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

/** The keywords of a check with fixed arguments, if JSON Schema has any for it. */
export function keywordsOfCheck({ name, args = [] }: Step, data: DataType): JsonSchema | undefined {
  const [a, b] = args
  const isNumber = data.name === 'int' || data.name === 'float'
  const isText = data.name === 'str' || data.name === 'id'
  if (name === 'invalid') return { not: {} }
  if (name === 'schema') return foreignKeywords(a)
  if (isNumber || isText || data.name === 'bool' || data.name === 'date') {
    if (name === 'eq' || name === 'neq') return name === 'eq' ? { const: a } : { not: { const: a } }
    if (name === 'oneOf') return { enum: [...new Set(a as unknown[])] }
  }
  const unit = isText ? 'Length' : data.name === 'dictOf' ? 'Properties' : data.item && 'Items'
  const keywords = isNumber ? numberKeywords(a, b)[name] : unit && lengthKeywords(unit, a, b)[name]
  // JSON has no Infinity, and a limit that large rules nothing out.
  if (keywords)
    return Object.fromEntries(
      Object.entries(keywords).filter(([, limit]) => Math.abs(limit as number) !== Infinity),
    )
  return isText ? textKeywords(name, a) : undefined
}
