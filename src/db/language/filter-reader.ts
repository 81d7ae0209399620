import { kindOf, StatekeepError } from '../../store/errors.js'
import { isPlainObject } from '../../store/json.js'
import { isOneOf, schemaIn } from '../values/field-kinds.js'
import { listItemsOf } from '../values/keys.js'
import type { Clause } from './clause.js'
import { FieldPath, type PathStart } from './field-path.js'
import { queryError } from './query-error.js'
import { findField } from './find-field.js'
import { operandFor, optionsFrom, textFrom } from './operands.js'
import { rangeOperand, requireList, simpleClauses } from './simple-operators.js'

const JOINS = ['and', 'or', 'nor']
/** The operators that stand in place of a path. */
const RECORD_OPERATORS = [...JOINS, 'not', 'text']
/** The operators that stand under a path. */
const PATH_OPERATORS = /* @__PURE__ */ (
  'eq ne gt gte lt lte in nin all and or not exists size elemMatch on near minDistance maxDistance ' +
  'regex options match matchi contains containsi prefix prefixi suffix suffixi'
).split(' ')

/** Whether a key is one of these operators, with `$` or `_` in front. */
function spells(key: string, operators: readonly string[]): boolean {
  return (key[0] === '$' || key[0] === '_') && operators.includes(key.slice(1))
}

/** How deep the parts of a query may nest. */
export const MAX_NESTING = 32

/** One walk that turns filters, in MongoDB's spelling or with `_` descriptors, into clauses. */
export class FilterReader {
  /** The first field met that a query from outside may not use. */
  private secret: FieldPath | undefined
  private depth = 0
  /** It has met a descriptor or an instruction, the form in which queries come from outside. */
  external: boolean

  /** `fromText` is for the result of `parseQuery`, whose values are text. */
  constructor(private readonly fromText = false) {
    this.external = fromText
  }

  /** Resolves a path. A query from outside may use the JSON names of the record's own fields as well. */
  path(start: PathStart, text: unknown): FieldPath {
    const schema = start instanceof FieldPath ? undefined : schemaIn(start)
    if (typeof text !== 'string' || !text) {
      throw queryError(
        new FieldPath(start, '').place,
        `expected the name of a field, not ${text === '' ? 'empty text' : kindOf(text)}`,
      )
    }
    const fieldName = (name: string) =>
      (schema && (findField(schema, name) ?? schema.byJsonName.get(name)))?.name ?? name
    const path = new FieldPath(start, this.external ? text.replace(/^[^.]+/, fieldName) : text)
    if (path.guarded) this.secret ??= path
    return path
  }

  /** Runs a part that may contain itself. */
  nested<T>(read: () => T): T {
    this.depth++
    if (this.depth > MAX_NESTING) {
      throw new StatekeepError('limit', `A query nests past ${MAX_NESTING} levels or contains itself`)
    }
    const result = read()
    this.depth--
    return result
  }

  /** Throws if a query from outside has used a field that it may not. */
  finish(): void {
    if (!this.external || !this.secret) return
    throw new StatekeepError(
      'forbidden',
      `${this.secret.place} cannot be used in a query string or beside _ descriptors: it is unqueryable, writeOnly or internal, or not a declared field`,
    )
  }

  /** The clauses of a filter; all of them must hold. */
  filter(start: PathStart, filter: unknown): Clause[] {
    if (!isPlainObject(filter)) {
      const self = new FieldPath(start, '')
      if (typeof filter === 'function') return [{ op: 'where', path: self, value: filter as () => unknown }]
      throw queryError(self.place, `a filter must be an object or a function, not ${kindOf(filter)}`)
    }
    return this.nested(() => Object.entries(filter).flatMap(([key, value]) => this.entry(start, key, value)))
  }

  /** The clauses of one key of a filter. */
  entry(start: PathStart, key: string, value: unknown): Clause[] {
    if (spells(key, RECORD_OPERATORS)) return this.recordOperator(start, key, value)
    if (key[0] === '$') {
      throw queryError(new FieldPath(start, '').place, `${key} is not an operator for a whole record`)
    }
    return this.condition(this.path(start, key), value)
  }

  /** The clauses of `$and`, `$or`, `$nor`, `$not` or `$text`. */
  private recordOperator(start: PathStart, key: string, value: unknown): Clause[] {
    const op = key.slice(1)
    const self = new FieldPath(start, '')
    const place = `${self.place} ${key}`
    this.external ||= key[0] === '_'
    if (op === 'not') return [{ op: 'nor', value: [allOf(this.filter(start, value))] }]
    if (op === 'text') {
      const search = isPlainObject(value) ? optionsFrom(place, value, ['search']).search : value
      return [{ op, path: self, value: textFrom(place, search) }]
    }
    if (!Array.isArray(value)) throw queryError(place, `must be a list of filters, not ${kindOf(value)}`)
    if (op === 'or' && value.length === 0) throw queryError(place, 'needs at least one filter')
    const parts = Array.from(value, (part) => this.filter(start, part))
    return op === 'and' ? parts.flat() : [{ op: op as 'or' | 'nor', value: parts.map(allOf) }]
  }

  /** The clauses for what a filter says of one path. */
  private condition(path: FieldPath, input: unknown): Clause[] {
    if (typeof input === 'function') return [{ op: 'where', path, value: input as () => unknown }]
    if (input instanceof RegExp && path.kind !== 'regexp') return this.operator(path, '$regex', input, {})
    const keys = isPlainObject(input) ? Object.keys(input) : []
    const holdsObjects = !path.kind || isOneOf(path.kind, 'objOf', 'dictOf', 'union', 'custom')
    // In an object that is compared whole, a key such as `_id` is data.
    const isOperator = (key: string) =>
      spells(key, PATH_OPERATORS) || key[0] === '$' || (key[0] === '_' && !holdsObjects)
    const given = input as Record<string, unknown>
    if (keys.some(isOperator) || (keys.length > 0 && this.fromText)) {
      const beside = Object.fromEntries(keys.map((key) => [key.slice(1), given[key]]))
      return this.nested(() =>
        keys.flatMap((key) =>
          this.fromText && !isOperator(key)
            ? this.entry(path.start, [...path.steps, key].join('.'), given[key])
            : this.operator(path, key, given[key], beside),
        ),
      )
    }
    return this.operator(path, '$eq', input, {})
  }

  /** The clauses of one operator. `beside` has the other operators on the same path. */
  private operator(path: FieldPath, key: string, input: unknown, beside: Record<string, unknown>): Clause[] {
    const place = `${path.place} ${key}`
    if (!spells(key, PATH_OPERATORS)) throw queryError(path.place, `"${key}" is not an operator`)
    this.external ||= key[0] === '_'
    let op = key.slice(1)
    if (key === '_or') op = 'in'
    if (key === '_and') op = 'all'
    switch (op) {
      case 'eq':
      case 'ne': {
        const value = operandFor(path, input, this.fromText)
        if (path.guarded) this.secret ??= path
        // Whether a link is null depends on its record being there, not only on the id that it stores.
        return [{ op, path: value === null || Array.isArray(value) ? path.resolving() : path, value }]
      }
      case 'gt':
      case 'gte':
      case 'lt':
      case 'lte':
        return [{ op, path, value: rangeOperand(path, input, place, this.fromText) }]
      case 'in':
      case 'nin':
      case 'all':
        return this.listOperator(
          path,
          op,
          listItemsOf(input) ?? (key[0] === '_' ? [input] : undefined),
          place,
        )
      case 'not':
        return [{ op: 'nor', value: [allOf(this.condition(path, input))] }]
      case 'elemMatch':
        requireList(path, place)
        return [{ op, path, value: this.itemFilter(path, input) }]
      case 'and':
      case 'or':
        throw queryError(place, 'joins whole filters. On one field, use $all or $in')
      default:
        return simpleClauses(path, op, input, place, beside)
    }
  }

  /** `$in`, `$nin` or `$all`. Items that are conditions themselves, such as patterns, need a clause each. */
  private listOperator(
    path: FieldPath,
    op: 'in' | 'nin' | 'all',
    items: unknown[] | undefined,
    place: string,
  ): Clause[] {
    if (!items) throw queryError(place, 'must be a list')
    const parts = Array.from(items, (item) => allOf(this.condition(path, item)))
    if (parts.every((part) => part.op === 'eq' && part.path === path)) {
      return [{ op, path, value: parts.map((part) => part.value) }]
    }
    return op === 'all' ? parts : [{ op: op === 'in' ? 'or' : 'nor', value: parts }]
  }

  /** What `$elemMatch` asks of one item: operators for a plain value, or a filter for an object. */
  private itemFilter(list: FieldPath, input: unknown): Clause[] {
    const isOperator = (key: string) => spells(key, PATH_OPERATORS) && !spells(key, JOINS)
    const isValue = isPlainObject(input) && Object.keys(input).some(isOperator)
    if (!isValue) return this.filter(list, input)
    if (list.link) throw queryError(list.place, '$elemMatch on links takes a filter for their records')
    return this.condition(new FieldPath(list, ''), input)
  }
}

function allOf(clauses: Clause[]): Clause {
  return clauses.length === 1 ? clauses[0] : { op: 'and', value: clauses }
}
