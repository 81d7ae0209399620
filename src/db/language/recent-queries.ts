import { isPlainObject } from '../../store/json.js'
import type { QuerySpec, Selection } from './clause.js'
import { isParsed } from './parse-query.js'

const MAX_QUERIES = 64
const MAX_RECIPE = 1000
const MAX_LITERAL_DEPTH = 4

/** A query's data, apart from its collection. */
export interface Prepared {
  readonly spec: QuerySpec
  /** The calls that built it, if their arguments can be told by their JSON. */
  readonly recipe: string | undefined
  /** What `exec` and `count` ask about. They are kept, as each is looked up by a fingerprint. */
  readonly ordered: Selection
  readonly unordered: Selection
}

/**
 * The data of the queries that were built last. A reaction or a component builds its query again whenever it
 * runs, and that takes longer than keeping the answer current. It holds literals only, never a record. A
 * `WeakRef` to each query would keep its whole collection alive until the end of the task.
 */
export class RecentQueries {
  private readonly queries = new Map<string, Prepared>()

  /** Gives the data of the query that the recipe `before` and one more call make. `build` runs if it is new. */
  get(before: string | undefined, call: string, value: unknown, build: () => QuerySpec): Prepared {
    if (before === undefined || !isLiteral(value, 0)) return prepare(build())
    const recipe = `${before}.${call}${JSON.stringify(value)}`
    if (recipe.length > MAX_RECIPE) return prepare(build())
    let prepared = this.queries.get(recipe)
    if (!prepared) {
      if (this.queries.size >= MAX_QUERIES) this.queries.clear()
      prepared = prepare(build(), recipe)
      this.queries.set(recipe, prepared)
    }
    return prepared
  }
}

function prepare(spec: QuerySpec, recipe?: string): Prepared {
  const { clauses, order, collation } = spec
  return {
    spec,
    recipe,
    ordered: { clauses, order, collation },
    unordered: { clauses, order: [], collation },
  }
}

/** Whether a value's JSON says all about it. */
function isLiteral(value: unknown, depth: number): boolean {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return true
  if (typeof value !== 'object' || depth > MAX_LITERAL_DEPTH) return Number.isFinite(value)
  const parts = isPlainObject(value) && !isParsed(value) ? Object.values(value) : value
  if (!Array.isArray(parts)) return false
  for (const part of parts) if (!isLiteral(part, depth + 1)) return false
  return true
}
