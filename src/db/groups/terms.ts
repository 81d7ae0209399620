// Reads the filters and orders of groups, whose terms are `key`, a grouped path, `count` or `sum.points`.

import { kindOf } from '../../store/errors.js'
import { isPlainObject } from '../../store/json.js'
import { numericType } from '../../types/data/scalars.js'
import { FieldPath } from '../language/field-path.js'
import { queryError } from '../language/query-error.js'
import { FilterReader } from '../language/filter-reader.js'
import { comparerAt, compile } from '../language/matcher.js'
import { accepted } from '../language/operands.js'
import { directionFrom } from '../language/spec-reader.js'
import type { Column } from '../values/entries.js'
import { isOneOf } from '../values/field-kinds.js'
import { toKey, type SortKey } from '../values/keys.js'
import type { Bucket } from './bucket.js'
import type { Grouping } from './grouping.js'

const JOINS = ['$and', '$or', '$nor']
const TOTAL = /^(sum|avg|min|max)\.(.+)/

/** Tests a group. */
export type GroupTest = (bucket: Bucket) => unknown

/** One key of an order of groups. */
export interface GroupColumn extends Column {
  keyOf(bucket: Bucket): SortKey
}

/** A value of each group, with a path that says how it converts and compares. */
interface Term {
  readonly path: FieldPath
  readonly read: (bucket: Bucket) => unknown
  /** It is a plain number, and its path has no type that would convert operands. */
  readonly isNumber?: boolean
}

/** A group, as far as its `count`, `sum`, `avg`, `min` and `max` go. */
type Totals = Record<string, (field?: string) => unknown>

/** The test for a filter of groups. */
export function groupTest(grouping: Grouping, filter: unknown, reader = new FilterReader()): GroupTest {
  if (typeof filter === 'function') return ({ group }) => filter(group)
  const place = placeOfGroups(grouping)
  if (!isPlainObject(filter)) {
    throw queryError(place, `a filter must be an object or a function, not ${kindOf(filter)}`)
  }
  const tests = Object.entries(filter).map(([name, condition]) =>
    JOINS.includes(name) && Array.isArray(condition)
      ? joinedTest(grouping, name, condition, reader)
      : termTest(grouping, name, condition, reader),
  )
  return allOf(tests)
}

function allOf(tests: readonly GroupTest[]): GroupTest {
  return (bucket) => tests.every((test) => test(bucket))
}

/** The test for `$and`, `$or` or `$nor`. */
function joinedTest(
  grouping: Grouping,
  join: string,
  filters: readonly unknown[],
  reader: FilterReader,
): GroupTest {
  const wantsMatch = join === '$or'
  if (wantsMatch && filters.length === 0)
    throw queryError(placeOfGroups(grouping), '$or needs at least one filter')
  const tests = reader.nested(() => filters.map((filter) => groupTest(grouping, filter, reader)))
  if (join === '$and') return allOf(tests)
  return (bucket) => tests.some((test) => test(bucket)) === wantsMatch
}

/** The test for a condition on one term. */
function termTest(grouping: Grouping, name: string, condition: unknown, reader: FilterReader): GroupTest {
  const terms = termsNamed(grouping, name)
  if (terms.length > 1)
    throw queryError(placeOfGroups(grouping), 'the key has several paths. Name one of them')
  const [{ path, read, isNumber }] = terms
  const converted = isNumber ? withNumbers(path.place, condition) : condition
  const test = compile(reader.entry(path.start, path.toJSON(), converted), grouping.evaluator.compareText)
  // The test is for records, so the value is put where a record would have it.
  return (bucket) => test(path.steps.reduceRight((value, step) => ({ [step]: value }), read(bucket)))
}

/** A condition with numbers in place of text, as a numeric field's type would make it. */
function withNumbers(place: string, condition: unknown): unknown {
  if (typeof condition === 'string') return accepted(place, numericType('float', {}).convert(condition))
  if (Array.isArray(condition)) return condition.map((item) => withNumbers(place, item))
  if (!isPlainObject(condition)) return condition
  const entries = Object.entries(condition).map(([operator, operand]) => {
    const takesValues = !operator.endsWith('exists')
    return [operator, takesValues ? withNumbers(place, operand) : operand]
  })
  return Object.fromEntries(entries)
}

/** The columns for one key of an order of groups. */
export function groupColumns(grouping: Grouping, order: unknown, way: unknown = 1): GroupColumn[] {
  const { compareText } = grouping.evaluator
  const direction = directionFrom(placeOfGroups(grouping), way)
  if (typeof order === 'function') {
    if (order.length > 1) {
      throw queryError(placeOfGroups(grouping), 'order takes no comparison. Give the value of one group')
    }
    return [{ compare: compareText, direction, keyOf: ({ group }) => toKey(order(group)) }]
  }
  if (isPlainObject(order)) return Object.entries(order).flatMap((entry) => groupColumns(grouping, ...entry))
  const name = String(order)
  if (name[0] === '-') return groupColumns(grouping, name.slice(1), -direction)
  return termsNamed(grouping, name).map(({ path, read }) => ({
    compare: comparerAt(path, compareText),
    direction,
    keyOf: (bucket) => path.keyOf(read(bucket)),
  }))
}

/** The terms that a name stands for. Only `key` can stand for several. */
function termsNamed(grouping: Grouping, name: string): Term[] {
  const { type } = grouping.table
  // A record has no items, so a path that starts at them has no type, and takes any name and any operand.
  const untyped = new FieldPath(new FieldPath(type, ''), name)
  const [, total = name, field] = TOTAL.exec(name) ?? []
  if (field || name === 'count') {
    const path = field ? new FieldPath(type, field) : untyped
    const keepsType =
      total === 'min' || total === 'max' || (total === 'sum' && isOneOf(path.kind, 'decimal', 'bigint'))
    const read = ({ group }: Bucket) => (group as Totals)[total](field)
    return [{ path: keepsType ? path : untyped, read, isNumber: !keepsType }]
  }
  const parts = grouping.paths.map((path, at): Term => ({ path, read: ({ values }) => values[at] }))
  const named = parts.filter(({ path }) => name === 'key' || name === path.toJSON())
  if (named.length > 0) return named
  throw queryError(
    placeOfGroups(grouping),
    `there is no "${name}". Use key, a grouped path, count, or a total such as sum.field`,
  )
}

/** What errors call a grouped query. */
export function placeOfGroups({ table }: Grouping): string {
  return `${table.schema.name} groups`
}
