import { kindOf, messageOf, StatekeepError } from '../../store/errors.js'
import type { FieldType } from '../../store/field.js'
import { equalPlain, isPlainObject } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { collatedPath, EVERYTHING, type Clause, type OrderTerm, type QuerySpec } from './clause.js'
import { itemIn, schemaIn } from '../values/field-kinds.js'
import { queryError } from './field-path.js'
import { FilterReader } from './filter-reader.js'
import { comparerFor, type Collation } from '../values/keys.js'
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
    const conditions = Object.entries(filter).filter(([key, value]) => {
      if (!INSTRUCTION.test(key) || schemaIn(type)!.byName.has(key)) return true
      const name = key.replaceAll('_', '').toLowerCase()
      reader.external = true
      if (value !== undefined) spec = instruct(spec, type, SPELLINGS[name] ?? name, value, reader)
      return false
    })
    filter = Object.fromEntries(conditions)
  }
  const clauses = reader.filter(type, filter)
  if (clauses.some(({ op }) => op === 'text')) {
    // A text index searches all of its fields at once.
    for (const index of schemaIn(type)!.config.indexes as { type?: string; fields: string[] }[]) {
      if (index.type === 'text') for (const field of index.fields) reader.path(type, field)
    }
  }
  return { ...spec, clauses: spec.clauses.concat(clauses) }
}

/** Gives a query one more instruction. Orders and includes add up; the others replace. */
export function instruct(
  spec: QuerySpec,
  type: FieldType,
  name: Instruction,
  value: unknown,
  reader = new FilterReader(),
): QuerySpec {
  const schema = schemaIn(type)!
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
  const isDescending = typeof item === 'string' && item[0] === '-'
  const entries = isPlainObject(item)
    ? Object.entries(item)
    : [isDescending ? [item.slice(1), -1] : [item, 1]]
  return entries.map(([name, way]) => {
    const path = reader.path(type, name)
    const direction = /^(1|asc)$/i.test(String(way)) ? 1 : /^(-1|desc)$/i.test(String(way)) ? -1 : 0
    if (!direction) throw queryError(path.place, "an order's direction is 1, -1, 'ASC' or 'DESC'")
    if (/^(obj|dict)Of$/.test(path.kind ?? ''))
      throw queryError(path.place, 'has no order. Name one of its fields or keys')
    return { path, direction }
  })
}

function included(type: FieldType, name: unknown, query: unknown, reader: FilterReader): [string, QuerySpec] {
  const path = reader.path(type, name)
  if (!path.link || path.steps.length > 1)
    throw queryError(path.place, 'only a link of the record can be included')
  const target = itemIn(path.type) ?? path.type!
  const parts = (query as { [PARTS]?(): readonly [Schema, QuerySpec] } | undefined)?.[PARTS]?.()
  if (parts && parts[0].Class !== path.link.target.Class) {
    throw queryError(path.place, `links to ${path.link.target.name}, but the query is for ${parts[0].name}`)
  }
  if (parts) refuseDeepIncludes(parts[1], reader)
  if (parts || query == null || query === '') return [path.toJSON(), parts?.[1] ?? EVERYTHING]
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
