import { expose } from '../../store/tree-node.js'
import { RawStore } from '../table/raw-store.js'
import { Row } from '../table/row.js'
import type { Column } from '../values/entries.js'
import {
  compareKeys,
  DATE,
  itemKeys,
  listItemsOf,
  rankOf,
  type Compare,
  type SortKey,
} from '../values/keys.js'
import {
  isLowerBound,
  isRangeOperator,
  type Clause,
  type OrderTerm,
  type RangeOperator,
  type TextOperator,
} from './clause.js'
import type { FieldPath } from './field-path.js'
import { queryError } from './query-error.js'

/** Tests a record or its row, or for `$elemMatch` an item of a list. */
export type Test = (subject: unknown) => boolean

/** Says where a key lies: before (negative), in (0) or after (positive) one stretch of the order. */
export type Side = (key: SortKey) => number

const DAY = 86_400_000

/** The comparison for the values at a path, given that for text. */
export function comparerAt(path: FieldPath, compareText: Compare): Compare {
  return path.isText ? compareText : compareKeys
}

/** How entries are compared for an order. */
export function columnsFor(terms: readonly OrderTerm[], compareText: Compare): Column[] {
  return terms.map(({ path, direction }) => ({ compare: comparerAt(path, compareText), direction }))
}

/** The stretch of the order that a clause asks for, if it is one stretch. Tests and indexes both use it. */
export function sideOf(clause: Clause, compareText: Compare): Side | undefined {
  const { op, path, value } = clause
  if (op === 'prefix') {
    return (key) => (typeof key === 'string' && key.startsWith(value) ? 0 : compareKeys(key, value))
  }
  if (op === 'on' && path.kind === 'datetime') return dayOf(value)
  if (op === 'eq' || (op === 'on' && path.kind === 'date')) {
    const compare = comparerAt(path, compareText)
    const wanted = path.keyOf(value)
    return (key) => compare(key, wanted)
  }
  if (path && isRangeOperator(op)) return rangeSide(op, path.keyOf(value), comparerAt(path, compareText))
  return undefined
}

/** The keys on one side of a bound that are of the bound's kind. */
function rangeSide(op: RangeOperator, bound: SortKey, compare: Compare): Side {
  const rank = rankOf(bound)
  /** The side of the range on which the keys that fail the bound lie. */
  const outside = isLowerBound(op) ? -1 : 1
  const includesBound = op === 'gte' || op === 'lte'
  return (key) => {
    const kindOrder = rankOf(key) - rank
    if (kindOrder !== 0) return kindOrder
    // NaN sorts first among the numbers, but is not less than any of them.
    if (Object.is(key, NaN) && !Object.is(bound, NaN)) return -1
    const order = compare(key, bound) * outside
    return order < 0 || (order === 0 && includesBound) ? 0 : outside
  }
}

/** The moments of a calendar day in UTC. */
function dayOf(day: string): Side {
  const start = Date.parse(day)
  return (key) => {
    if (compareKeys(key, [DATE, start]) < 0) return -1
    return compareKeys(key, [DATE, start + DAY]) >= 0 ? 1 : 0
  }
}

/** A test that passes if every clause holds. */
export function compile(clauses: readonly Clause[], compareText: Compare): Test {
  const tests = clauses.map((clause) => compileClause(clause, compareText))
  return tests.length === 1 ? tests[0] : (subject) => tests.every((test) => test(subject))
}

function compileClause(clause: Clause, compareText: Compare): Test {
  const { op, path, value } = clause
  const compileVariant = (changes: object) => compileClause({ ...clause, ...changes }, compareText)
  if (op === 'and') return compile(value, compareText)
  if (!path) {
    const tests = value.map((part) => compileClause(part, compareText))
    const wantsMatch = op === 'or'
    return (subject) => tests.some((test) => test(subject)) === wantsMatch
  }
  const some = (test: KeyTest) => anyKeyAt(path, test)
  const side = sideOf(clause, compareText)
  if (side) return some((key) => side(key) === 0)
  switch (op) {
    case 'ne':
    case 'nin': {
      const test = compileVariant({ op: op === 'ne' ? 'eq' : 'in' })
      return (subject) => !test(subject)
    }
    case 'in':
      return some(membershipTest(path, value, comparerAt(path, compareText)))
    case 'all': {
      const tests = value.map((item) => compileVariant({ op: 'eq', value: item }))
      return (subject) => tests.length > 0 && tests.every((test) => test(subject))
    }
    case 'exists':
      return (subject) => path.values(subject, true).some((each) => each != null) === value
    case 'size':
      return (subject) => path.values(subject, true).some((each) => listItemsOf(each)?.length === value)
    case 'elemMatch': {
      const test = compile(value, compareText)
      return (subject) => path.values(subject).some((each) => listItemsOf(each)?.some(test))
    }
    case 'where':
      return (subject) => path.values(built(subject)).some((each) => value(expose(each)))
    case 'on': {
      const day = dayOf(value)
      return some((key) => key === value || day(key) === 0)
    }
    case 'regex':
      return some((key) => typeof key === 'string' && value.regExp.test(key))
    case 'near':
    case 'text':
      throw queryError(
        path.place,
        `$${op} orders the answer, so it may stand once, and only at the top of a filter`,
      )
  }
  return some(textTest(op as TextOperator, value as string))
}

/** A subject as a store, for a function of the user's. */
function built(subject: unknown): unknown {
  if (subject instanceof Row) return subject.node
  return subject instanceof RawStore ? subject.build() : subject
}

type KeyTest = (key: SortKey) => boolean

/**
 * As in MongoDB, a condition on a list holds if it does for the list or for any of its items.
 * `$elemMatch` has already stepped into the list, and goes no deeper.
 */
function anyKeyAt(path: FieldPath, test: KeyTest): Test {
  const holds = (key: SortKey) => test(key) || (!path.isItem && !!itemKeys(key)?.some(test))
  return (subject) => {
    const key = path.soleKey(subject)
    return key === undefined ? path.keys(subject).some(holds) : test(key)
  }
}

/** The test of `$in`. A Set answers, unless a key may equal an operand without being identical to it. */
function membershipTest(path: FieldPath, operands: readonly unknown[], compare: Compare): KeyTest {
  const keys = operands.map((operand) => path.keyOf(operand))
  const keySet = new Set(keys)
  const mayMixBigints = keys.some((key) => typeof key === 'bigint') || !path.kind
  const equalsOnlyItself = (key: SortKey) => {
    if (typeof key === 'string') return compare === compareKeys
    return key === null || (typeof key !== 'object' && !mayMixBigints)
  }
  return (key) => keySet.has(key) || (!equalsOnlyItself(key) && keys.some((each) => compare(key, each) === 0))
}

const TEXT_METHODS = {
  contains: 'includes',
  containsi: 'includes',
  prefix: 'startsWith',
  prefixi: 'startsWith',
  suffix: 'endsWith',
  suffixi: 'endsWith',
} as const

function textTest(op: TextOperator, operand: string): KeyTest {
  const method = TEXT_METHODS[op]
  const ignoresCase = op.endsWith('i')
  // A capital sigma lowers differently at the end of a word, which a part of the word would miss.
  const fold = (text: string) => (ignoresCase ? text.toLowerCase().replaceAll('ς', 'σ') : text)
  const part = fold(operand)
  return (key) => typeof key === 'string' && fold(key)[method](part)
}
