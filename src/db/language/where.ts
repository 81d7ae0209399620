import type { ClassRef, FieldName, InstanceOf } from '../../store/infer.js'
import { refType } from '../../store/ref-type.js'
import { FieldPath, queryError } from './field-path.js'
import type { Filter, Linked, Operand, Path } from './filter-types.js'

/** Builds filters and orders for the values `V` at one path of the records `T`. */
export interface Comparisons<T, V, One = Operand<Linked<V>>> {
  eq(value: One | readonly One[] | null): Filter<T>
  ne(value: One | readonly One[] | null): Filter<T>
  gt(value: One): Filter<T>
  gte(value: One): Filter<T>
  lt(value: One): Filter<T>
  lte(value: One): Filter<T>
  in(values: readonly (One | null)[]): Filter<T>
  notIn(values: readonly (One | null)[]): Filter<T>
  match(pattern: RegExp | string): Filter<T>
  asc(): Path<T>
  desc(): `-${Path<T>}`
}

/** The fields of `V`, which is the record `T` or a store below it. */
export type Where<T, V = T> = {
  readonly [Name in FieldName<V>]: Comparisons<T, V[Name]> &
    (Linked<V[Name]> extends { fromJSON: unknown } ? Where<T, Linked<V[Name]>> : unknown)
}

const OPERATORS: Record<string, string> = { notIn: 'nin', match: 'regex' }

/** Builds plain filters and orders by property access: `where(Book).year.gte(2000)`. */
export function where<G extends ClassRef>(Class: G): Where<InstanceOf<G>> {
  const type = refType(Class, 'error')
  // Only the call shows which name is the operator, so a field may be called `in` or `match`.
  const build = (names: string[], operand: unknown) => {
    const operator = names.at(-1)!
    const path = new FieldPath(type, names.slice(0, -1).join('.'))
    if (names.length < 2 || !/^(eq|ne|[gl]te?|in|notIn|match|asc|desc)$/.test(operator)) {
      throw queryError(path.place, `"${operator}" is not a comparison of a field`)
    }
    if (operator.endsWith('sc')) return (operator === 'asc' ? '' : '-') + path.toJSON()
    return { [path.toJSON()]: { [`$${OPERATORS[operator] ?? operator}`]: operand } }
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
