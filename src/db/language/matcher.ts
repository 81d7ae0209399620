import { expose } from '../../store/tree-node.js'
import type { Clause } from './clause.js'
import { queryError, type FieldPath } from './field-path.js'
import { compareKeys, DATE, itemKeys, itemsOf, rankOf, type Compare, type SortKey } from '../values/keys.js'

/** Tests a record, or for `$elemMatch` an item of a list. */
export type Test = (subject: unknown) => boolean

/** Says where a key lies: before (negative), in (0) or after (positive) one stretch of the order. */
export type Side = (key: SortKey) => number

const DAY = 86_400_000

/** The comparison for the values at a path, given that for text. */
export function comparerAt(path: FieldPath, compareText: Compare): Compare {
  return path.isText ? compareText : compareKeys
}

/** The stretch of the order that a clause asks for, if it is one stretch. Tests and indexes both use it. */
export function sideOf(clause: Clause, compareText: Compare): Side | undefined {
  const { op, path, value } = clause
  if (op === 'prefix') {
    return (key) => (typeof key === 'string' && key.startsWith(value) ? 0 : compareKeys(key, value))
  }
  if (op === 'on' && path.kind === 'datetime') return dayOf(value)
  if (!path || !(/^(eq|[gl]te?)$/.test(op) || (op === 'on' && path.kind === 'date'))) return undefined
  const compare = comparerAt(path, compareText)
  const bound = path.keyOf(value)
  if (op[0] !== 'g' && op[0] !== 'l') return (key) => compare(key, bound)
  const rank = rankOf(bound)
  const outside = op[0] === 'g' ? -1 : 1
  const includesBound = op.length === 3
  return (key) => {
    // NaN sorts first among the numbers, but is not less than any of them.
    if (Object.is(key, NaN) && !Object.is(bound, NaN)) return 1 - rank || -1
    const order = compare(key, bound) * outside
    return rankOf(key) - rank || (order < 0 || (order === 0 && includesBound) ? 0 : outside)
  }
}

/** The moments of a calendar day in UTC. */
function dayOf(day: string): Side {
  const start = Date.parse(day)
  return (key) => (compareKeys(key, [DATE, start]) < 0 ? -1 : +(compareKeys(key, [DATE, start + DAY]) >= 0))
}

/** A test that passes if every clause holds. */
export function compile(clauses: readonly Clause[], compareText: Compare): Test {
  const tests = clauses.map((clause) => compileClause(clause, compareText))
  return tests.length === 1 ? tests[0] : (subject) => tests.every((test) => test(subject))
}

function compileClause(clause: Clause, compareText: Compare): Test {
  const { op, path, value } = clause
  const as = (other: object) => compileClause({ ...clause, ...other }, compareText)
  if (op === 'and') return compile(value, compareText)
  if (!path) {
    const tests = value.map((part) => compileClause(part, compareText))
    return (subject) => tests.some((test) => test(subject)) === (op === 'or')
  }
  // As in MongoDB, a condition on a list holds if it does for the list or for any of its items.
  // `$elemMatch` has already stepped into the list, and goes no deeper.
  const some = (test: (key: SortKey) => boolean): Test => {
    const holds = (key: SortKey) => test(key) || (!path.isItem && !!itemKeys(key)?.some(test))
    return (subject) => {
      const key = path.soleKey(subject)
      return key === undefined ? path.keys(subject).some(holds) : test(key)
    }
  }
  const side = sideOf(clause, compareText)
  if (side) return some((key) => side(key) === 0)
  switch (op) {
    case 'ne':
    case 'nin': {
      const test = as({ op: op === 'ne' ? 'eq' : 'in' })
      return (subject) => !test(subject)
    }
    case 'in': {
      const compare = comparerAt(path, compareText)
      const keys = value.map((item) => path.keyOf(item))
      const plain = new Set(keys)
      const hasBigint = keys.some((key) => typeof key === 'bigint') || !path.kind
      const isExact = (key: SortKey) =>
        typeof key === 'string'
          ? compare === compareKeys
          : key === null || (typeof key !== 'object' && !hasBigint)
      return some((key) => plain.has(key) || (!isExact(key) && keys.some((each) => compare(key, each) === 0)))
    }
    case 'all': {
      const tests = value.map((item) => as({ op: 'eq', value: item }))
      return (subject) => tests.length > 0 && tests.every((test) => test(subject))
    }
    case 'exists':
      return (subject) => path.values(subject, true).some((each) => each != null) === value
    case 'size':
      return (subject) => path.values(subject, true).some((each) => itemsOf(each)?.length === value)
    case 'elemMatch': {
      const test = compile(value, compareText)
      return (subject) => path.values(subject).some((each) => itemsOf(each)?.some(test))
    }
    case 'where':
      return (subject) => path.values(subject).some((each) => value(expose(each)))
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
  const fold = op.endsWith('i')
    ? (text: string) => text.toLowerCase().replaceAll('ς', 'σ')
    : (text: string) => text
  const method = op[0] === 'c' ? 'includes' : op[0] === 'p' ? 'startsWith' : 'endsWith'
  const part = fold(value as string)
  return some((key) => typeof key === 'string' && fold(key)[method](part))
}
