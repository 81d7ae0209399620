import { kindOf, messageOf, StatekeepError } from '../../store/errors.js'
import type { FieldType } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { equalPlain, isPlainObject } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { isOneOf, itemIn, recordSchema } from '../values/field-kinds.js'
import { comparerFor, type Collation } from '../values/keys.js'
import { collatedPath, EVERYTHING, type Clause, type OrderTerm, type QuerySpec } from './clause.js'
import { queryError } from './query-error.js'
import { FilterReader } from './filter-reader.js'
import { numberFrom, optionsFrom } from './operands.js'
import { isParsed, parseQuery } from './parse-query.js'

/** What a query can be told besides filters. */
export type Instruction = Exclude<keyof QuerySpec, 'clauses' | 'summed'>

/** The key under which a `Query` shows its class and its data, so that `include` can take one. */
export const PARTS: unique symbol = Symbol()

const INSTRUCTION = /^_(order|skip|limit|page_?(number|no|size)|pick|omit|includes?|collation)$/i
const SPELLINGS: Record<string, Instruction> = {
  pagenumber: 'pageNumber',
  pageno: 'pageNumber',
  pagesize: 'pageSize',
  include: 'includes',
}

/** Adds filters to a query, in any of their spellings. */
export function withFilters(spec: QuerySpec, type: FieldType, filters: readonly unknown[]): QuerySpec {
  /** The clauses of the query string that chose the collation, if one did. */
  let collated: Set<Clause> | undefined
  for (let filter of filters) {
    if (typeof filter === 'string' || filter instanceof URLSearchParams) filter = parseQuery(filter)
    const reader = new FilterReader(isParsed(filter))
    const { clauses, collation } = spec
    if (filter !== undefined) spec = readFilter(spec, type, filter, reader)
    reader.finish()
    if (spec.collation === collation) continue
    if (!isParsed(filter)) collated = undefined
    else if (!equalPlain(spec.collation, collation)) collated = new Set(spec.clauses.slice(clauses.length))
  }
  const loosened = collated && collatedPath(spec.clauses.filter((clause) => !collated.has(clause)))
  if (!loosened) return spec
  throw new StatekeepError(
    'forbidden',
    `_collation in a query string would change what another filter asks of ${loosened.place}. Call collation() on the query instead`,
  )
}

function readFilter(spec: QuerySpec, type: FieldType, filter: unknown, reader: FilterReader): QuerySpec {
  if (isPlainObject(filter)) {
    const conditions: [string, unknown][] = []
    for (const [key, value] of Object.entries(filter)) {
      // A field may have the name of an instruction, and then the key means the field.
      if (!INSTRUCTION.test(key) || recordSchema(type).byName.has(key)) {
        conditions.push([key, value])
        continue
      }
      const name = key.replaceAll('_', '').toLowerCase()
      reader.external = true
      if (value !== undefined) spec = withInstruction(spec, type, SPELLINGS[name] ?? name, value, reader)
    }
    filter = Object.fromEntries(conditions)
  }
  const clauses = reader.filter(type, filter)
  if (clauses.some(({ op }) => op === 'text')) {
    // A text index searches all of its fields at once, so the reader has to see each, in case it is hidden.
    for (const index of recordSchema(type).config.indexes as { type?: string; fields: string[] }[]) {
      if (index.type !== 'text') continue
      for (const field of index.fields) reader.path(type, field)
    }
  }
  return { ...spec, clauses: spec.clauses.concat(clauses) }
}

/** Gives a query one more instruction. Orders and includes add up; the others replace. */
export function withInstruction(
  spec: QuerySpec,
  type: FieldType,
  name: Instruction,
  value: unknown,
  reader = new FilterReader(),
): QuerySpec {
  const schema = recordSchema(type)
  const place = `${schema.name} ${name}`
  const listed = [value].flat(2).flatMap((item) => (typeof item === 'string' ? item.split(',') : [item]))
  const items = listed.filter((item) => item !== '')
  switch (name) {
    case 'order':
      return { ...spec, order: [...spec.order, ...items.flatMap((item) => orderTerms(type, item, reader))] }
    case 'collation':
      return { ...spec, collation: collationFrom(place, value) }
    case 'pick':
    case 'omit': {
      const names = items.map((item) => reader.path(type, item).toJSON())
      const stray = names.find((each) => !schema.byName.has(each))
      if (stray) throw queryError(place, `takes the record's own fields, not "${stray}"`)
      return { ...spec, [name]: names }
    }
    case 'includes': {
      const entries = items.flatMap((item) => (isPlainObject(item) ? Object.entries(item) : [[item]]))
      const includes = entries.map(([link, query]) =>
        reader.nested(() => included(type, link, query, reader)),
      )
      return { ...spec, includes: [...new Map([...(spec.includes ?? []), ...includes])] }
    }
    default:
      return { ...spec, [name]: numberFrom(place, value, name.startsWith('page') ? 1 : 0) }
  }
}

function orderTerms(type: FieldType, item: unknown, reader: FilterReader): OrderTerm[] {
  const term = (name: unknown, way: unknown): OrderTerm => {
    const path = reader.path(type, name)
    const direction = directionFrom(path.place, way)
    if (isOneOf(path.kind, 'objOf', 'dictOf')) {
      throw queryError(path.place, 'has no order. Name one of its fields or keys')
    }
    return { path, direction }
  }
  if (isPlainObject(item)) return Object.entries(item).map(([name, way]) => term(name, way))
  const isDescending = typeof item === 'string' && item[0] === '-'
  return [isDescending ? term(item.slice(1), -1) : term(item, 1)]
}

/** Reads the direction of an order. */
export function directionFrom(place: string, way: unknown): 1 | -1 {
  const text = String(way).toLowerCase()
  if (text === '1' || text === 'asc') return 1
  if (text === '-1' || text === 'desc') return -1
  throw queryError(place, "an order's direction is 1, -1, 'ASC' or 'DESC'")
}

/** The name of an included link, and the query for its records, which is a `Query` or a filter. */
function included(type: FieldType, name: unknown, query: unknown, reader: FilterReader): [string, QuerySpec] {
  const path = reader.path(type, name)
  if (!path.link || path.steps.length > 1)
    throw queryError(path.place, 'only a link of the record can be included')
  const target = defined(itemIn(path.type) ?? path.type, 'the type of a link')
  const parts = (query as { [PARTS]?(): readonly [Schema, QuerySpec] } | undefined)?.[PARTS]?.()
  if (parts) {
    const [schema, spec] = parts
    if (schema.Class !== path.link.target.Class) {
      throw queryError(path.place, `links to ${path.link.target.name}, but the query is for ${schema.name}`)
    }
    refuseDeepIncludes(spec, reader)
    return [path.toJSON(), spec]
  }
  if (query == null || query === '') return [path.toJSON(), EVERYTHING]
  const spec =
    isPlainObject(query) && !isParsed(query)
      ? readFilter(EVERYTHING, target, query, reader)
      : withFilters(EVERYTHING, target, [query])
  return [path.toJSON(), spec]
}

/** A query that is handed in whole has not been walked by this reader, which counts the levels. */
function refuseDeepIncludes({ includes = [] }: QuerySpec, reader: FilterReader): void {
  for (const [, query] of includes) reader.nested(() => refuseDeepIncludes(query, reader))
}

/** Checks a collation. */
export function collationFrom(place: string, input: unknown): Collation {
  const { locale, strength = 3 } = optionsFrom(place, input, ['locale', 'strength'])
  if (typeof locale !== 'string') throw queryError(place, `the locale must be text, not ${kindOf(locale)}`)
  const collation = {
    locale: locale.replaceAll('_', '-'),
    strength: Math.min(numberFrom(place, strength, 1), 3),
  }
  try {
    comparerFor(collation)
  } catch (error) {
    throw queryError(place, messageOf(error))
  }
  return collation
}
