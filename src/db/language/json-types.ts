import type { JsonOf } from '../../store/infer-json.js'
import type { Linked } from './filter-types.js'

// A query's shape is a union of `{ pick: names }`, `{ omit: names }` and `{ include: link, shape }`.
// It is `unknown` where nothing can be told.

type Flattened<Names> = Names extends readonly [infer First, ...infer Rest]
  ? [...(First extends readonly unknown[] ? First : [First]), ...Flattened<Rest>]
  : Names extends readonly []
    ? []
    : Names extends readonly (infer Name)[]
      ? (Name extends readonly (infer Each)[] ? Each : Name)[]
      : never

/** A conditional type drops its alias, which a project that emits declarations could not name. */
type Replacing<Shape, Old, New> = [Shape] extends [unknown] ? Exclude<Shape, Old> | New : never

/** A shape after `pick` or `omit`, each of which replaces an earlier call. */
export type Listing<Shape, Step extends string, Names> = Replacing<
  Shape,
  { [_ in Step]: unknown },
  { [_ in Step]: Flattened<Names> }
>

/** A shape after `include`. */
export type Including<Shape, Name, Inner> = Replacing<
  Shape,
  { include: Name },
  { include: Name; shape: Inner }
>

type Listed<Shape, Step extends string> = [Extract<Shape, { [_ in Step]: unknown }>] extends [never]
  ? undefined
  : Extract<Shape, { [_ in Step]: unknown }>[Step]

type LinkJson<Link, Shape> =
  NonNullable<Link> extends readonly unknown[]
    ? QueryJson<Linked<Link>, Shape>[]
    : QueryJson<NonNullable<Link>, Shape> | null

type Included<T, Shape> = {
  [Step in Extract<Shape, { include: unknown; shape: unknown }> as Step['include'] & keyof T]: LinkJson<
    T[Step['include'] & keyof T],
    Step['shape']
  >
}

/** What a query's `toJSON` gives for one record. */
export type QueryJson<T, Shape = never> = unknown extends Shape
  ? Record<string, unknown>
  : [Shape] extends [never]
    ? JsonOf<T>
    : JsonOf<T, { pick: Listed<Shape, 'pick'>; omit: Listed<Shape, 'omit'>; included: Included<T, Shape> }>
