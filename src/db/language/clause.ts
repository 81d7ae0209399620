import { serialNumberOf } from '../values/serial-numbers.js'
import type { Collation } from '../values/keys.js'
import type { FieldPath } from './field-path.js'
import type { Near } from './geo.js'

/** The operators that compare a value with one operand. */
export type RangeOperator = 'gt' | 'gte' | 'lt' | 'lte'

/** The operators that look inside text; those that end in `i` ignore case. */
export type TextOperator = `${'contains' | 'prefix' | 'suffix'}${'' | 'i'}`

/** The operand of `$regex`. */
export interface Pattern {
  readonly regExp: RegExp
  /** What it was compiled from, if that was text. */
  readonly text?: { readonly source: string; readonly flags: string }
}

interface On<Op, Value> {
  readonly op: Op
  readonly path: FieldPath
  readonly value: Value
}

/** One condition of a query, whichever way it was spelled. Its operands have their fields' types. */
export type Clause =
  | { readonly op: 'and' | 'or' | 'nor'; readonly path?: undefined; readonly value: readonly Clause[] }
  | On<'eq' | 'ne' | RangeOperator, unknown>
  | On<'in' | 'nin' | 'all', readonly unknown[]>
  | On<TextOperator | 'on' | 'text', string>
  | On<'regex', Pattern>
  | On<'exists', boolean>
  | On<'size', number>
  | On<'elemMatch', readonly Clause[]>
  | On<'near', Near>
  | On<'where', (value: unknown) => unknown>

/** One key of an order. */
export interface OrderTerm {
  readonly path: FieldPath
  readonly direction: 1 | -1
  /** Nulls are passed over, with the records that have nothing else, as `min` and `max` need. */
  readonly skipsNull?: boolean
}

/** Which records a query is about, and in what order. Queries that agree in this share their work. */
export interface Selection {
  readonly clauses: readonly Clause[]
  readonly order: readonly OrderTerm[]
  readonly collation?: Collation
  /** The path whose values are added up. */
  readonly summed?: FieldPath
}

/** A whole query, as immutable data. */
export interface QuerySpec extends Selection {
  readonly skip?: number
  readonly limit?: number
  readonly pageNumber?: number
  readonly pageSize?: number
  readonly pick?: readonly string[]
  readonly omit?: readonly string[]
  readonly includes?: readonly (readonly [link: string, query: QuerySpec])[]
}

/** The query that gives every record. */
export const EVERYTHING: QuerySpec = { clauses: [], order: [] }

/** Whether a clause reads more than the record holds, so that MobX has to track it. */
export function isTracked(clause: Clause): boolean {
  if (clause.op === 'where' || clause.path?.tracked) return true
  return innerClauses(clause).some(isTracked)
}

/** The clauses that one joins, or asks of a list's items. */
export function innerClauses(clause: Clause): readonly Clause[] {
  return !clause.path || clause.op === 'elemMatch' ? clause.value : []
}

const LIST_COMPARISONS: readonly unknown[] = ['in', 'nin', 'all']

/** Whether an operator compares with one end of a range. */
export function isRangeOperator(op: unknown): op is RangeOperator {
  return op === 'gt' || op === 'gte' || op === 'lt' || op === 'lte'
}

/** Whether a range operator gives the lower end of its range. */
export function isLowerBound(op: RangeOperator): boolean {
  return op === 'gt' || op === 'gte'
}

/** Whether an operator compares values by their keys. */
function isComparison(op: unknown): boolean {
  return op === 'eq' || op === 'ne' || isRangeOperator(op) || LIST_COMPARISONS.includes(op)
}

/** The path of the first clause whose meaning depends on the collation. */
export function collatedPath(clauses: readonly Clause[]): FieldPath | undefined {
  const pathIn = (clause: Clause) => {
    if (!clause.path || clause.op === 'elemMatch') return collatedPath(clause.value)
    return isComparison(clause.op) && clause.value !== null && clause.path.isText ? clause.path : undefined
  }
  return clauses.map(pathIn).find(Boolean)
}

/** Text that is the same for equal parts of queries, and for no others. */
export function fingerprint(part: unknown): string {
  return JSON.stringify(part, function (this: Record<string, unknown>, key, json: unknown) {
    const value = this[key]
    if (key === 'value' && isComparison(this.op) && typeof value === 'object') {
      // The JSON of bytes or of an instance may be that of another operand. Its key is not.
      const path = this.path as FieldPath
      return LIST_COMPARISONS.includes(this.op)
        ? (value as unknown[]).map((item) => path.keyOf(item))
        : path.keyOf(value)
    }
    if (typeof value === 'function') return `f${serialNumberOf(value)}`
    if (typeof value === 'string') return `s${value}`
    if (value instanceof Date) return `d${+value}`
    const isSpecial = typeof value === 'bigint' || typeof value === 'number' || value instanceof RegExp
    if (isSpecial) return `${typeof value}${String(value)}`
    return value instanceof Map || value instanceof Set ? [value.constructor.name, ...value] : json
  })
}
