import type { SortedIndex } from '../indexes/sorted-index.js'
import {
  fingerprint,
  isLowerBound,
  isRangeOperator,
  type Clause,
  type OrderTerm,
} from '../language/clause.js'
import type { FieldPath } from '../language/field-path.js'
import { comparerAt, sideOf, type Side } from '../language/matcher.js'
import { extendCombinations } from '../values/combinations.js'
import { compareKeys, itemKeys, type Compare } from '../values/keys.js'
import type { Evaluator } from './evaluator.js'

/** How one index narrows or orders the rows of a query. */
export interface Plan {
  readonly index: SortedIndex
  /** The stretches of the index that hold every match. */
  readonly ranges: readonly (readonly [start: number, end: number])[]
  /** How many entries they have. */
  readonly size: number
  /** How many of the index's first fields are narrowed. */
  readonly narrowed: number
  /** Set if walking the one range gives the query's order, or at least its first keys. */
  readonly walk?: Walk
}

/** How a range of an index is read to get a query's order. */
export interface Walk {
  /** Entries that agree in this many fields of the index form a group, and the groups are in order. */
  readonly columns: number
  readonly backwards: boolean
  /** The entries within a group are in order too. */
  readonly exact: boolean
}

/** The most combinations of `$in` values that are looked up in a compound index. */
const MAX_LOOKUPS = 1000

/** The index that gives the first `wanted` matches with the least work, if any helps. */
export function choosePlan(evaluator: Evaluator, wanted: number): Plan | undefined {
  const plans = evaluator.collection.indexes.flatMap((index) => planWith(index, evaluator) ?? [])
  // There are at most this many matches, which tells how far a walk in order has to go for each.
  const matches = Math.min(...plans.map(({ size }) => size))
  const cost = ({ size, walk }: Plan) => (walk && matches > wanted ? (size * wanted) / matches : size)
  // Between plans of equal cost, the one that does more of the query's work wins.
  const merit = ({ narrowed, walk }: Plan) => {
    if (!walk) return narrowed
    return narrowed + (walk.exact ? 1 : 0.5)
  }
  return plans.sort((a, b) => cost(a) - cost(b) || merit(b) - merit(a))[0]
}

/** Whether an index holds every match, and compares as the query does. */
export function isUsable({ definition }: SortedIndex, { selection, plain, compareText }: Evaluator): boolean {
  const { terms, partial, collation } = definition
  const collates = terms.some(({ path }) => path.isText) || partial.length > 0
  if (collates && fingerprint(collation) !== fingerprint(selection.collation)) return false
  return partial.every((rule) => plain.some((clause) => implies(clause, rule, compareText)))
}

/**
 * The plan for one index, if it helps. Its first fields may be fixed to single values. The field after
 * those may be narrowed to a stretch, and from that field on the index may give the query's order.
 */
function planWith(index: SortedIndex, evaluator: Evaluator): Plan | undefined {
  const { terms, sparse, type, partial } = index.definition
  const { plain, compareText, selection, ranks } = evaluator
  const { order } = selection
  const isOn = (path: FieldPath) => (other: { path?: FieldPath }) => isSame(path, other.path)
  const mayHelp = partial.length > 0 || plain.some(isOn(terms[0].path)) || order.some(isOn(terms[0].path))
  if (type || !mayHelp || !isUsable(index, evaluator)) return undefined

  const bounds = terms.map(({ path }) => plain.filter(isOn(path)))
  const excludesNull = bounds.flat().some((clause) => rejectsNull(clause, compareText))
  if (sparse && !excludesNull) return undefined
  const { lookups, fixed } = lookupsFor(bounds, compareText)
  const sides = (bounds[fixed] ?? []).flatMap((clause) => stretchOf(clause, compareText) ?? [])
  const { ordered, backwards } = sharedOrder(order, terms.slice(fixed))
  const narrowed = fixed + Math.min(sides.length, 1)
  if (narrowed + ordered + partial.length === 0) return undefined

  index.sync()
  // Different items of one list may meet the two ends of a range, so only one end can narrow it.
  const ends = index.multiple ? sides.slice(0, 1) : sides
  const stretch: Side = (key) => ends.reduce((found, side) => found || side(key), 0)
  const ranges = lookups.map((lookup) => index.range(sides.length > 0 ? [...lookup, stretch] : lookup))
  const size = ranges.reduce((sum, [start, end]) => sum + end - start, 0)
  const exact = ordered === order.length && fixed + ordered === terms.length
  const walks = ranges.length === 1 && !ranks && (ordered > 0 ? !index.multiple : exact)
  if (!walks && narrowed + partial.length === 0) return undefined
  return {
    index,
    ranges,
    size,
    narrowed,
    walk: walks ? { columns: fixed + ordered, backwards, exact } : undefined,
  }
}

/** How many of an index's first fields are fixed to single values, and each combination of those values. */
function lookupsFor(bounds: readonly Clause[][], compareText: Compare): { lookups: Side[][]; fixed: number } {
  let lookups: Side[][] = [[]]
  let fixed = 0
  for (const clauses of bounds) {
    const choices = clauses.map((clause) => pointsOf(clause, compareText))
    const [fewest] = choices.filter((each) => !!each).sort((a, b) => a.length - b.length)
    if (!fewest || (fixed > 0 && fewest.length * lookups.length > MAX_LOOKUPS)) break
    lookups = extendCombinations(lookups, fewest)
    fixed++
  }
  return { lookups, fixed }
}

/** How many of an order's first keys these fields of an index give, and which way they must be read. */
function sharedOrder(order: readonly OrderTerm[], terms: readonly OrderTerm[]) {
  const backwards = order.length > 0 && terms.length > 0 && order[0].direction !== terms[0].direction
  let ordered = 0
  for (const { path, direction } of order) {
    const term = terms.at(ordered)
    if (!term || !isSame(term.path, path)) break
    const isReversed = direction !== term.direction
    if (isReversed !== backwards) break
    ordered++
  }
  return { ordered, backwards }
}

function isSame(path: FieldPath, other: FieldPath | undefined): boolean {
  return !!other && !other.tracked && path.toJSON() === other.toJSON()
}

/** The stretch of an index that holds a clause's matches, if one does. */
function stretchOf(clause: Clause, compareText: Compare): Side | undefined {
  const { op, path, value } = clause
  // An index has the items of lists, so it cannot look for a whole list.
  if (!path || itemKeys(path.keyOf(value))) return undefined
  // A prefix is literal, and a collation puts other texts between those that have it.
  if (op === 'prefix' && comparerAt(path, compareText) !== compareKeys) return undefined
  return sideOf(clause, compareText)
}

/** The values of which a match must have one. */
function valuesOf({ op, value }: Clause): readonly unknown[] | undefined {
  if (op === 'eq') return [value]
  if (op === 'in') return value
  return op === 'all' ? value.slice(0, 1) : undefined
}

/** The stretch of an index for each of a clause's values, if all of them have one. */
function pointsOf(clause: Clause, compareText: Compare): Side[] | undefined {
  const { path } = clause
  if (!path) return undefined
  const points = valuesOf(clause)?.map((value) => stretchOf({ op: 'eq', path, value }, compareText))
  return points?.every((point) => !!point) ? points : undefined
}

/** Whether every match has a value other than null in the index. */
function rejectsNull(clause: Clause, compareText: Compare): boolean {
  const { op, path, value } = clause
  if (op === 'exists' || op === 'ne') {
    const asksForValue = op === 'exists' ? value : value === null
    // An empty list is not null, yet it gives an index no value.
    return asksForValue && !!path.kind && !path.many
  }
  const sides = pointsOf(clause, compareText) ?? [stretchOf(clause, compareText)]
  return sides.every((side) => side?.(null))
}

/** Whether a record that meets a clause is sure to meet a rule of a partial index. */
function implies(clause: Clause, rule: Clause, compareText: Compare): boolean {
  if (fingerprint(clause) === fingerprint(rule)) return true
  const { path } = rule
  if (!path || !isSame(path, clause.path)) return false
  const asksForPresence = rule.op === 'exists' && rule.value
  const asksForNonNull = rule.op === 'ne' && rule.value === null && !!path.kind && !path.many
  if (asksForPresence || asksForNonNull) return rejectsNull(clause, compareText)
  const isSameWay =
    isRangeOperator(clause.op) &&
    isRangeOperator(rule.op) &&
    isLowerBound(clause.op) === isLowerBound(rule.op)
  const values = isSameWay ? [clause.value] : valuesOf(clause)
  const sides = rule.op === 'in' ? pointsOf(rule, compareText) : [stretchOf(rule, compareText)]
  return !!values?.every((value) => sides?.some((side) => side?.(path.keyOf(value)) === 0))
}
