import { kindOf, StatekeepError } from '../../store/errors.js'
import { isPlainObject, setKey } from '../../store/json.js'
import { queryError } from './query-error.js'
import { MAX_NESTING } from './filter-reader.js'

/** The most characters in a query string. */
const MAX_LENGTH = 16_384
const KEY = /^([^[\]]+)((?:\[[^[\]]*\])*)$/
const PLACE = 'Query string'

declare const PARSED: unique symbol

/** Marks the result of `parseQuery`, which `find` checks against the class when it runs. */
export interface Parsed {
  readonly [PARSED]: true
}

/** A query from outside, as nested objects, lists and text. */
export type ParsedQuery = Parsed & Record<string, unknown>

/** Options of `parseQuery`. */
export interface ParseQueryOptions {
  /** Allows `_match` and `_matchi`. Some patterns take for ever, so allow them for trusted senders only. */
  regex?: boolean
}

const parsed = new WeakSet<object>()

/** Whether a filter is the result of `parseQuery`. */
export function isParsed(filter: unknown): boolean {
  return parsed.has(filter as object)
}

/**
 * Reads a URL query string, or the same thing as an object, into a filter for `find`. Use it for queries
 * that come from outside: the result cannot use `$` operators, patterns or hidden fields. Its values stay
 * text until `find` converts them by the types of their fields.
 *
 * @example
 * ```ts
 * import { collectionOf, parseQuery, Store, types } from 'statekeep'
 *
 * class Book extends Store.with({ id: types.id, year: types.int }) {}
 * class Library extends Store.with({ books: collectionOf(Book) }) {}
 *
 * const { books } = Library.create({ books: [{ year: 1965 }, { year: 2015 }] })
 * books.find(parseQuery('year[_gte]=2000&_order=-year')).count() // => 1
 * ```
 */
export function parseQuery(
  input: string | URLSearchParams | object,
  options?: ParseQueryOptions,
): ParsedQuery {
  const isText = typeof input === 'string' || input instanceof URLSearchParams
  if (!isText && !isPlainObject(input))
    throw queryError(PLACE, `must be text or an object, not ${kindOf(input)}`)
  const query = checkedCopy(isText ? split(input.toString()) : input, !!options?.regex, 0) as ParsedQuery
  parsed.add(query)
  return query
}

/** The pairs of a query string as a tree of Maps, whose numbered keys are not yet lists. */
function split(text: string): Map<string, unknown> {
  if (text.length > MAX_LENGTH) {
    throw new StatekeepError(
      'limit',
      `${PLACE}: has ${text.length} characters, and the limit is ${MAX_LENGTH}`,
    )
  }
  const root = new Map<string, unknown>()
  for (const pair of text.replace(/^\?/, '').split('&')) {
    if (!pair) continue
    const equals = pair.indexOf('=')
    const key = decode(equals < 0 ? pair : pair.slice(0, equals))
    const [, first, rest] = KEY.exec(key) ?? []
    if (equals < 0 || !first) throw queryError(PLACE, `"${key}" must be name=value or name[key]=value`)
    const steps = rest ? [first, ...rest.slice(1, -1).split('][')] : [first]
    addPair(root, key, steps, decode(pair.slice(equals + 1)))
  }
  return root
}

/** Puts a value in the tree. An empty step, as in `tags[]`, appends, and a repeated key makes a list. */
function addPair(root: Map<string, unknown>, key: string, steps: readonly string[], value: string): void {
  let holder = root
  for (const [depth, given] of steps.entries()) {
    const step = given || String(holder.size)
    const held = holder.get(step)
    const isLast = depth === steps.length - 1
    const hasKeys = held instanceof Map
    if (held !== undefined && isLast === hasKeys) {
      throw queryError(PLACE, `"${key}" is given both as a value and with keys of its own`)
    }
    if (isLast) {
      holder.set(step, held === undefined ? value : [held, value].flat())
    } else {
      const inner = (held ?? new Map()) as Map<string, unknown>
      holder.set(step, inner)
      holder = inner
    }
  }
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text.replaceAll('+', ' '))
  } catch {
    throw queryError(PLACE, `"${text.slice(0, 40)}" has a bad % escape. Write a percent sign as %25`)
  }
}

/** A plain copy of a value, which has no `$` operators, and no patterns unless they are allowed. */
function checkedCopy(value: unknown, allowsRegex: boolean, depth: number): unknown {
  if (depth > MAX_NESTING) throw new StatekeepError('limit', `${PLACE}: nests past ${MAX_NESTING} levels`)
  const below = (item: unknown) => checkedCopy(item, allowsRegex, depth + 1)
  if (Array.isArray(value)) return value.map(below)
  if (!(value instanceof Map) && !isPlainObject(value)) return value
  const entries = value instanceof Map ? [...(value as Map<string, unknown>)] : Object.entries(value)
  if (value instanceof Map && depth > 0) {
    if (value.has('_json')) return below(parseJson(value.size === 1 && value.get('_json')))
    if (entries.every(([key]) => /^\d+$/.test(key))) {
      return entries.sort(([a], [b]) => +a - +b).map(([, item]) => below(item))
    }
  }
  const result = {}
  for (const [key, item] of entries) {
    if (key[0] === '$') throw queryError(PLACE, `"${key}" is not allowed. Descriptors start with _`)
    if (['_match', '_matchi', '_regex'].includes(key) && !allowsRegex) {
      throw new StatekeepError('forbidden', `${PLACE}: ${key} needs parseQuery(text, { regex: true })`)
    }
    setKey(result, key, below(item))
  }
  return result
}

function parseJson(text: unknown): unknown {
  try {
    return JSON.parse(typeof text === 'string' ? text : '')
  } catch {
    throw queryError(PLACE, '_json must stand alone, with JSON text as its value')
  }
}
