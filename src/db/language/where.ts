import type { ClassRef, FieldName, InstanceOf } from '../../store/infer.js'
import { refType } from '../../store/ref-type.js'
import { FieldPath } from './field-path.js'
import { queryError } from './query-error.js'
import type { Filter, Linked, Operand, Path } from './filter-types.js'

/** Builds filters and orders for the values `V` at one path of the records `T`. */
export interface Comparisons<T, V, One = Operand<Linked<V>>> {
  /** Equals the value. A list matches if it, or any of its items, does. */
  eq(value: One | readonly One[] | null): Filter<T>
  /** The opposite of `eq`. */
  ne(value: One | readonly One[] | null): Filter<T>
  /** Is greater than the value. */
  gt(value: One): Filter<T>
  /** Is at least the value. */
  gte(value: One): Filter<T>
  /** Is less than the value. */
  lt(value: One): Filter<T>
  /** Is at most the value. */
  lte(value: One): Filter<T>
  /** Equals one of the values. */
  in(values: readonly (One | null)[]): Filter<T>
  /** Equals none of the values. */
  notIn(values: readonly (One | null)[]): Filter<T>
  /** Is text that matches the pattern, as with `$regex`. */
  match(pattern: RegExp | string): Filter<T>
  /** For `order`: from the least to the greatest. */
  asc(): Path<T>
  /** For `order`: from the greatest to the least. */
  desc(): `-${Path<T>}`
}

/** The fields of `V`, which is the record `T` or a store below it. */
export type Where<T, V = T> = {
  readonly [Name in FieldName<V>]: Comparisons<T, V[Name]> &
    (Linked<V[Name]> extends { fromJSON: unknown } ? Where<T, Linked<V[Name]>> : unknown)
}

const METHODS = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'notIn', 'match', 'asc', 'desc']
/** The operators that are not named as their methods are. */
const OPERATORS: Record<string, string> = { notIn: 'nin', match: 'regex' }

/**
 * Builds filters and orders by property access, so that the editor completes the names of fields.
 * The results are plain filters and paths, which mix with those that are written out.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types, where } from 'statekeep'
 *
 * class Book extends Store.with({ id: types.id, year: types.int }) {}
 * class Library extends Store.with({ books: collectionOf(Book) }) {}
 *
 * const { books } = Library.create({ books: [{ year: 1965 }, { year: 2015 }] })
 * const book = where(Book)
 * books.find(book.year.gte(1900)).order(book.year.desc()).first()?.year // => 2015
 * ```
 */
export function where<G extends ClassRef>(Class: G): Where<InstanceOf<G>> {
  const type = refType(Class, 'error')
  // Only the call shows which name is the method, so a field may be called `in` or `match`.
  const build = (names: string[], operand: unknown) => {
    const method = names[names.length - 1]
    const path = new FieldPath(type, names.slice(0, -1).join('.'))
    if (names.length < 2 || !METHODS.includes(method)) {
      throw queryError(path.place, `"${method}" is not a comparison of a field`)
    }
    if (method === 'asc') return path.toJSON()
    if (method === 'desc') return `-${path.toJSON()}`
    return { [path.toJSON()]: { [`$${OPERATORS[method] ?? method}`]: operand } }
  }
  const at = (names: string[]): unknown =>
    new Proxy(() => {}, {
      get: (_target, name) =>
        typeof name === 'string' && name !== 'then' ? at([...names, name]) : undefined,
      apply: (_target, _self, [operand]) => build(names, operand),
    })
  return at([]) as Where<InstanceOf<G>>
}

/** A filter that holds if all of these do. */
export function and<T>(...filters: readonly Filter<T>[]): Filter<T> {
  return { $and: filters } as Filter<T>
}

/** A filter that holds if any of these does. */
export function or<T>(...filters: readonly Filter<T>[]): Filter<T> {
  return { $or: filters } as Filter<T>
}

/** A filter that holds if none of these does. */
export function nor<T>(...filters: readonly Filter<T>[]): Filter<T> {
  return { $nor: filters } as Filter<T>
}
