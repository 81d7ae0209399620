import type { FieldName } from '../../store/infer.js'
import type { Collation } from '../values/keys.js'
import type { TextOperator } from './clause.js'
import type { Parsed } from './parse-query.js'

type AnyStore = { fromJSON: unknown; toJSON: unknown }
type Id = string | number
type Leaf = string | number | boolean | bigint | Date | RegExp | Uint8Array
type MapLike<Item> = { get(key: string): Item | undefined; entries(): unknown }

/** The single values in what a field holds: the items of a list, or else the value itself. */
export type Linked<V> = unknown extends V
  ? V
  : V extends Leaf | MapLike<unknown>
    ? V
    : V extends Iterable<infer Item>
      ? Item
      : NonNullable<V>

/** Paths are spelled out to this depth. Below it any text passes, and is checked when the query is built. */
type Deeper = [never, 0, 1]

/** The paths that go on into a value of this type. */
type Below<V, Depth extends 0 | 1 | 2> = unknown extends V
  ? string
  : V extends Leaf | null | undefined
    ? never
    : V extends MapLike<unknown>
      ? string
      : V extends Iterable<infer Item>
        ? `${number}` | `${number}.${string}` | Below<Item, Depth>
        : Depth extends 0
          ? string
          : PathsOf<V, Deeper[Depth]>

type PathsOf<T, Depth extends 0 | 1 | 2> = string extends keyof T
  ? string
  : { [Name in FieldName<T>]: Name | `${Name}.${Below<T[Name], Depth>}` }[FieldName<T>]

/** A field of a record, or a dotted path into its nested stores, lists and links. */
export type Path<T> = PathsOf<T, 2> & string

/** The type that one step of a path leads to. */
type AfterStep<V, Name extends string> = unknown extends V
  ? unknown
  : V extends null | undefined
    ? null
    : V extends MapLike<infer Item>
      ? Item
      : V extends Leaf
        ? never
        : V extends Iterable<infer Item>
          ? Name extends `${number}`
            ? Item
            : AfterStep<Item, Name>
          : Name extends keyof V
            ? V[Name]
            : unknown

type ValueAt<V, P> = P extends `${infer Name}.${infer Rest}`
  ? ValueAt<AfterStep<V, Name>, Rest>
  : AfterStep<V, P & string>

/** The type of the single values at a path. */
export type ScalarAt<T, P> = Linked<ValueAt<T, P>>

/** What a sum of such values is: a bigint for bigints, text for decimals, and otherwise a number. */
export type Sum<V> = [V] extends [bigint] ? bigint : [V] extends [string] ? string : number

/** What may stand for one value in a filter. */
export type Operand<S> = S extends Date
  ? Date | string | number
  : S extends AnyStore
    ? S | Id | { readonly [Name in FieldName<S>]?: unknown }
    : S

type IfText<S, Then> = unknown extends S ? Then : S extends string ? Then : never
type Exact<V> = Operand<Linked<V>> | IfText<Linked<V>, RegExp> | readonly Operand<Linked<V>>[] | null

interface GeoPoint {
  readonly type: 'Point'
  readonly coordinates: readonly number[]
}

interface Distances {
  readonly $maxDistance?: number
  readonly $minDistance?: number
}

type Operators<V, S = Linked<V>> = { readonly [Op in 'eq' | 'ne' as `${'$' | '_'}${Op}`]?: Exact<V> } & {
  readonly [Op in `${'$' | '_'}${'gt' | 'gte' | 'lt' | 'lte'}`]?: Operand<S>
} & {
  readonly [Op in `${'$' | '_'}${'in' | 'nin' | 'all'}` | '_or' | '_and']?: readonly (
    Exact<V> | ItemMatch<S>
  )[]
} & {
  readonly [Op in `${'$' | '_'}${TextOperator}` | '$options' | '_match' | '_matchi']?: IfText<S, string>
} & {
  readonly [Op in `${'$' | '_'}on`]?: unknown extends S
    ? Date | string
    : S extends Date | string
      ? Date | string
      : never
} & {
  readonly [Op in `${'$' | '_'}exists`]?: boolean
} & { readonly [Op in `${'$' | '_'}size`]?: number } & Distances &
  Partial<ItemMatch<S>> & {
    readonly $regex?: IfText<S, RegExp | string>
    readonly $not?: Condition<V>
    readonly $near?: (GeoPoint | { readonly $geometry: GeoPoint }) & Distances
  }

interface ItemMatch<S> {
  readonly $elemMatch: unknown extends S ? object : S extends Leaf ? Operators<S> : Filter<S>
}

/** What a filter may ask of a value of this type. */
export type Condition<V> = unknown extends V ? unknown : Exact<V> | Operators<V> | ((value: V) => unknown)

/** A link may also go by the name of its ids, as in `authorId` and `tag_ids`. */
type IdNames<T> = {
  [Name in FieldName<T>]: Linked<T[Name]> extends AnyStore
    ? `${Name | (Name extends `${infer One}ies` ? `${One}y` : Name extends `${infer One}s` ? One : never)}${'Id' | '_id'}${'' | 's'}`
    : never
}[FieldName<T>]

interface Joined<T> {
  readonly $and?: readonly Filter<T>[]
  readonly $or?: readonly Filter<T>[]
  readonly $nor?: readonly Filter<T>[]
  readonly $not?: Filter<T>
  readonly $text?: { readonly $search: string }
}

type Conditions<T> = { readonly [P in Path<T>]?: Condition<ValueAt<T, P>> } & {
  readonly [Name in IdNames<T>]?: Condition<Id | null>
} & Joined<T>

/** Which records a query is about: conditions by path, as in MongoDB, or a function. */
export type Filter<T> = Conditions<T> | ((record: T) => unknown)

/** One key of an order: a path, with `-` in front for descending, or paths with their directions. */
export type Order<T> =
  Path<T> | `-${Path<T>}` | { readonly [P in Path<T>]?: 1 | -1 | 'ASC' | 'DESC' | 'asc' | 'desc' }

type Instructions<T> = {
  readonly [
    Name in `_${'skip' | 'limit' | `page${'Number' | 'No' | 'Size' | '_number' | '_no' | '_size'}`}`
  ]?: number
} & {
  readonly _order?: Order<T> | readonly Order<T>[]
  readonly _pick?: readonly FieldName<T>[]
  readonly _omit?: readonly FieldName<T>[]
  readonly _includes?: readonly (
    FieldName<T> | { readonly [Name in FieldName<T>]?: Criteria<Linked<T[Name]>> }
  )[]
  readonly _collation?: Collation
}

/** What `find` takes: a filter, with instructions such as `_order` if need be, or a URL query string. */
export type Criteria<T> =
  (Conditions<T> & Instructions<T>) | ((record: T) => unknown) | string | URLSearchParams | Parsed | undefined
