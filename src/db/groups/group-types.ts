import type { Condition, Operand, Path, ScalarAt } from '../language/filter-types.js'

/** The key of a group: the value at its one path, or a list of the values at several. */
export type GroupKey<T, Paths extends readonly unknown[]> = Paths extends readonly [infer Only]
  ? ScalarAt<T, Only> | null
  : { -readonly [At in keyof Paths]: ScalarAt<T, Paths[At]> | null }

/** What may stand for each part of a key in `get`. */
export type KeyOperands<T, Paths extends readonly unknown[]> = {
  readonly [At in keyof Paths]: Operand<ScalarAt<T, Paths[At]>> | null | undefined
}

/** What groups can be filtered and ordered by: the key, one of its paths, or a total. */
type GroupTerm<T, Paths extends readonly unknown[]> =
  'key' | 'count' | (Paths[number] & string) | `${'sum' | 'avg' | 'min' | 'max'}.${Path<T>}`

type TermValue<T, Paths extends readonly unknown[], Term> = Term extends 'count' | `avg.${string}`
  ? number
  : Term extends `${'sum' | 'min' | 'max'}.${infer P}`
    ? ScalarAt<T, P>
    : ScalarAt<T, Term extends 'key' ? Paths[0] : Term>

/** Which groups a grouped query is about: conditions by term, or a function of the group. */
export type GroupFilter<T, Paths extends readonly unknown[], G> =
  | ((group: G) => unknown)
  | ({ readonly [Term in GroupTerm<T, Paths>]?: Condition<TermValue<T, Paths, Term>> } & {
      readonly [Join in '$and' | '$or' | '$nor']?: readonly GroupFilter<T, Paths, G>[]
    })

/** One key of an order of groups: a term, with `-` in front for descending, or a function of the group. */
export type GroupOrder<T, Paths extends readonly unknown[], G> =
  | GroupTerm<T, Paths>
  | `-${GroupTerm<T, Paths>}`
  | { readonly [Term in GroupTerm<T, Paths>]?: 1 | -1 | 'ASC' | 'DESC' | 'asc' | 'desc' }
  | ((group: G) => unknown)
