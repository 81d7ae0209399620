import { isPlainObject, setKey } from '../../store/json.js'
import { isTyped } from '../../types/core/data-type.js'
import { isOneOf, spellsNull } from '../values/field-kinds.js'
import { isRangeOperator, type Clause, type QuerySpec } from './clause.js'
import type { FieldPath } from './field-path.js'
import { queryError } from './query-error.js'
import { portableSource } from './portable-source.js'

type Plain = Record<string, unknown>

/** Writes a query as the URL query string that `find` reads back. */
export function writeQuery(spec: QuerySpec): string {
  // These characters mean nothing in a value, and leaving them alone keeps the URL readable.
  const encode = (text: string) => {
    if (/\p{Surrogate}/u.test(text))
      throw queryError('Query string', 'a value has half of a character, which a URL cannot carry')
    return encodeURIComponent(text).replace(/%(2C|3A|40|2F)/g, decodeURIComponent)
  }
  const pairs = (key: string, value: unknown): string[] => {
    if (value === undefined) return []
    if (typeof value !== 'object') return [`${key}=${encode(String(value as string))}`]
    const entries = Object.entries(value ?? {})
    if (key && entries.length === 0) return [`${key}[_json]=${encode(JSON.stringify(value))}`]
    return entries.flatMap(([name, item]) => pairs(key ? `${key}[${encode(name)}]` : encode(name), item))
  }
  return pairs('', plainQuery(spec)).join('&')
}

function plainQuery({ clauses, order, pick, omit, includes, ...rest }: QuerySpec): Plain {
  return {
    ...plainFilter(clauses),
    _order:
      order.map(({ path, direction }) => (direction < 0 ? '-' : '') + path.toJSON()).join() || undefined,
    _collation: rest.collation,
    _skip: rest.skip,
    _limit: rest.limit,
    _pageNumber: rest.pageNumber,
    _pageSize: rest.pageSize,
    _pick: pick?.join(),
    _omit: omit?.join(),
    _includes: includes?.map(([link, query]) => (writeQuery(query) ? { [link]: plainQuery(query) } : link)),
  }
}

/** Clauses that would need the same key go under `_and`. */
function plainFilter(clauses: readonly Clause[]): Plain {
  const filter = new Map<string, unknown>()
  const others: Plain[] = []
  for (const clause of clauses) {
    const [key, value] = plainClause(clause)
    const held = filter.get(key)
    if (held === undefined) filter.set(key, value)
    else if (key[0] !== '_' && areJoinable(held, value))
      filter.set(key, { ...(held as Plain), ...(value as Plain) })
    else others.push(Object.fromEntries([[key, value]]))
  }
  const result = Object.fromEntries(filter)
  if (others.length > 0) setKey(result, '_and', others)
  return result
}

/** Whether two conditions on one path are objects of descriptors that can stand side by side. */
function areJoinable(first: unknown, second: unknown): boolean {
  if (!isPlainObject(first) || !isPlainObject(second)) return false
  if ('_json' in first || '_json' in second) return false
  return Object.keys(second).every((name) => !(name in first))
}

/** A clause as one key of a filter, with its value. */
function plainClause(clause: Clause): [string, unknown] {
  const { op, path, value } = clause
  if (!path) {
    const parts = value.map((part) => plainFilter(part.op === 'and' ? part.value : [part]))
    return [`_${op}`, parts]
  }
  if (op === 'where') throw queryError(path.place, 'a function cannot be written in a query string')
  if (op === 'text') return ['_text', value]
  const name = path.toJSON()
  switch (op) {
    case 'regex': {
      const { source, flags } = value.text ?? {
        source: portableSource(value.regExp),
        flags: value.regExp.flags,
      }
      if (flags === 'i' || !flags) return [name, { [`_match${flags}`]: source }]
      return [name, { _regex: source, _options: flags }]
    }
    case 'elemMatch':
      return [name, { _elemMatch: value.every(isOnItself) ? plainOnItself(value) : plainFilter(value) }]
    case 'eq':
      return [name, plainEqual(path, value)]
    case 'in':
    case 'nin':
    case 'all':
      return [name, { [`_${op}`]: value.map((item) => plainEqual(path, item)) }]
    default:
      return [name, { [`_${op}`]: op === 'ne' || isRangeOperator(op) ? plainOperand(path, value) : value }]
  }
}

function isOnItself(clause: Clause): boolean {
  return clause.path ? clause.path.steps.length === 0 : clause.value.every(isOnItself)
}

/** The descriptors for a plain item of a list, which has no field to stand under. */
function plainOnItself(clauses: readonly Clause[]): Plain {
  const parts = clauses.map((clause): unknown => {
    if (clause.op === 'eq') return { _eq: plainOperand(clause.path, clause.value) }
    if (clause.path) return plainClause(clause)[1]
    if (clause.op === 'and') return plainOnItself(clause.value)
    return { [clause.op === 'or' ? '_in' : '_nin']: clause.value.map((part) => plainOnItself([part])) }
  })
  return Object.assign({}, ...parts) as Plain
}

/** Without `_eq`, the keys of an object would be read as paths, and match more. */
function plainEqual(path: FieldPath, value: unknown): unknown {
  return isPlainObject(value) ? { _eq: plainOperand(path, value) } : plainOperand(path, value)
}

/** Text that converts back by the field's type, or else JSON. */
function plainOperand(path: FieldPath, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => plainOperand(path, item))
  const data = path.scalar && isTyped(path.scalar) ? path.scalar.data : undefined
  if (value === null) return spellsNull(path.kind) || path.link ? 'null' : null
  if (data?.encode && data.holds(value)) return data.encode(value)
  if (typeof value === 'string') return value
  if (typeof value !== 'object' && isOneOf(path.kind, 'int', 'float', 'bool')) return value
  const hasTypedParts = isOneOf(path.kind, 'objOf', 'dictOf', 'tuple')
  if (!hasTypedParts && (value instanceof Date || typeof value === 'bigint')) {
    throw queryError(path.place, 'the field has no single type that would read this value back from text')
  }
  return {
    _json: JSON.stringify(value, (_key, part: unknown) => (typeof part === 'bigint' ? String(part) : part)),
  }
}
