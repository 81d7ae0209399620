import type { OperatorOptions } from '../../store/config.js'
import type { FieldName } from '../../store/infer.js'
import type { Castable, Concrete } from '../../store/infer-json.js'
import { copyPlain, equalEntries, isRecord } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { Writing } from '../../store/writing.js'
import type { Bucket } from '../groups/bucket.js'
import type { GroupKey } from '../groups/group-types.js'
import type { Grouping } from '../groups/grouping.js'
import { GroupedQuery } from '../groups/groups.js'
import { openGrouping, preparedForGroups } from '../groups/open-grouping.js'
import { valueWith } from '../groups/value-with.js'
import type { CollectionNode } from '../indexes/collection-node.js'
import { fingerprint, type QuerySpec, type Selection } from '../language/clause.js'
import { queryError } from '../language/query-error.js'
import type { Criteria, Linked, Order, Path, ScalarAt, Sum } from '../language/filter-types.js'
import type { Including, Listing, QueryJson } from '../language/json-types.js'
import type { Prepared } from '../language/recent-queries.js'
import { withInstruction, PARTS, type Instruction } from '../language/spec-reader.js'
import { writeQuery } from '../language/write-query.js'
import { answerQuestion } from '../running/answers.js'
import { Evaluator, type Subset } from '../running/evaluator.js'
import { totalOf, type Matches } from '../running/live-view.js'
import { Scan } from '../running/scan.js'
import { DEFAULT_PAGE_SIZE, shapedJson, windowOf } from '../running/shape.js'
import { countPages, extremeSelection, sumSelection } from '../running/totals.js'
import { serialNumberOf } from '../values/serial-numbers.js'
import type { Collation } from '../values/keys.js'
import type { Total } from '../values/total.js'
import { copiedRecords, recordsProperty, showRecords } from './show-records.js'

/** How a query is run. */
export interface Explanation {
  /** The name of the index that it uses; null for a scan of the collection. */
  readonly index: string | null
  /** How many records it tests. */
  readonly scanned: number
}

/** What `groupBy` gives: the groups of records of type `T` by these paths. */
export type Groups<T, Paths extends readonly unknown[], Shape = never> = GroupedQuery<
  T,
  Paths,
  Group<T, GroupKey<T, Paths>, Shape>
>

const RECORDS = /* @__PURE__ */ recordsProperty((query: Query<unknown>) => query.exec())

/**
 * An immutable question about a collection. Every answer is live: read in a reaction or component, it
 * is kept up to date edit by edit, and wakes its reader only when it changes. `Shape` tells the type of
 * `toJSON` what was picked, omitted and included; it never stops one query from standing for another.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types } from 'statekeep'
 *
 * class Book extends Store.with({ id: types.id, title: types.str, year: types.int }) {}
 * class Library extends Store.with({ books: collectionOf(Book) }) {}
 *
 * const { books } = Library.create({ books: [{ title: 'Dune', year: 1965 }] })
 * const newest = books.find({ year: { $gte: 1900 } }).order('-year').limit(10)
 * books.add({ title: 'Hyperion', year: 1989 })
 * newest.first()?.title // => 'Hyperion'
 * newest.pick('year').toJSON() // => [{ year: 1989 }, { year: 1965 }]
 * ```
 */
export class Query<T, Shape = never> {
  readonly #collection: CollectionNode
  readonly #spec: QuerySpec
  readonly #recipe: string | undefined
  readonly #ordered: Selection
  readonly #unordered: Selection
  /** For a group, and the queries made from it: the group's rows. */
  readonly #subset: Subset | undefined
  /** What `exec` gives, frozen. This is what matchers, loggers and copiers see of a query. */
  declare readonly records: readonly T[]

  /** Queries come from `collection.find`. */
  constructor(collection: CollectionNode, { spec, recipe, ordered, unordered }: Prepared, subset?: Subset) {
    this.#subset = subset
    this.#collection = collection
    this.#spec = spec
    this.#recipe = recipe
    this.#ordered = ordered
    this.#unordered = unordered
    showRecords(this, RECORDS)
  }

  /** For `include` only: the class that is asked about, and the query's data. Jest would copy a getter's answer. */
  [PARTS](): readonly [Schema, QuerySpec] {
    return [this.#collection.schema, this.#wholeSpec('include')]
  }

  /** For `useQuery` only: queries with the same key have the same `exec()`. */
  get '~key'(): string {
    return fingerprint([
      serialNumberOf(this.#subset ?? this.#collection),
      this.#ordered,
      windowOf(this.#spec),
    ])
  }

  /** Sorts by one field: 1 for ascending, -1 for descending. Later calls break ties. */
  order(field: Path<T>, direction: 1 | -1): Query<T, Shape>
  /** Sorts by fields; a leading `-` means descending. Later fields and later calls break ties. */
  order(...fields: readonly Order<T>[]): Query<T, Shape>
  order(...fields: readonly unknown[]): Query<T, Shape> {
    const [field, direction] = fields
    const hasDirection = typeof direction === 'number' && fields.length === 2
    return this.#with('order', hasDirection ? { [String(field)]: direction } : fields)
  }

  /** Leaves out the first matches. */
  skip(count: number): Query<T, Shape> {
    return this.#with('skip', count)
  }

  /** Gives at most this many records. */
  limit(count: number): Query<T, Shape> {
    return this.#with('limit', count)
  }

  /** Gives one page; the first is 1. */
  pageNumber(page: number): Query<T, Shape> {
    return this.#with('pageNumber', page)
  }

  /** Sets how many records a page has; 30 by default. */
  pageSize(size: number): Query<T, Shape> {
    return this.#with('pageSize', size)
  }

  /** Keeps only these fields in `toJSON`. */
  pick<const Names extends readonly (FieldName<T> | readonly FieldName<T>[])[]>(
    ...fields: Names
  ): Query<T, Listing<Shape, 'pick', Names>> {
    return this.#with('pick', fields)
  }

  /** Leaves these fields out of `toJSON`. */
  omit<const Names extends readonly (FieldName<T> | readonly FieldName<T>[])[]>(
    ...fields: Names
  ): Query<T, Listing<Shape, 'omit', Names>> {
    return this.#with('omit', fields)
  }

  /** Puts a link's records in `toJSON`, in place of their ids. */
  include<Name extends FieldName<T>>(link: Name): Query<T, Including<Shape, Name, never>>
  /** Puts a link's records in `toJSON`, filtered, ordered and shaped by `query`. */
  include<Name extends FieldName<T>, Inner = unknown>(
    link: Name,
    query?: Query<Linked<T[Name]>, Inner> | Criteria<Linked<T[Name]>>,
  ): Query<T, Including<Shape, Name, Inner>>
  include(link: string, query?: unknown): Query<T> {
    return this.#with('includes', { [link]: query })
  }

  /** Compares text as a language does, in filters and in the order. */
  collation(collation: Collation): Query<T, Shape> {
    return this.#with('collation', collation)
  }

  /**
   * Groups the records that `exec` would give by their values at one path or several. Each group is a live
   * query with a `key`, and its reader wakes for no other group.
   *
   * @example
   * ```ts
   * import { collectionOf, Store, types } from 'statekeep'
   *
   * class Task extends Store.with({ id: types.id, project: types.str, points: types.int }) {}
   * class Board extends Store.with({ tasks: collectionOf(Task) }) {}
   *
   * const { tasks } = Board.create({ tasks: [{ project: 'app', points: 3 }, { project: 'site', points: 5 }] })
   * const projects = tasks.find().groupBy('project')
   * projects.get('app')?.sum('points') // => 3
   * projects.order('-sum.points').first()?.key // => 'site'
   * ```
   */
  groupBy<const Paths extends readonly Path<T>[]>(...paths: Paths): Groups<T, Paths, Shape>
  /** Groups the records by a list of paths. */
  groupBy<const Paths extends readonly Path<T>[]>(paths: Paths): Groups<T, Paths, Shape>
  groupBy(...paths: readonly unknown[]): unknown {
    const grouping = openGrouping(this.#collection, this.#subset, this.#spec, paths.flat())
    const prepared = preparedForGroups(grouping, this.#spec)
    return new GroupedQuery(grouping, (bucket) => new Group(grouping, prepared, bucket))
  }

  /** The records, as live instances in a new array. */
  exec(): T[] {
    return this.#records(...windowOf(this.#spec)).slice()
  }

  /** The first record that `exec` would give. */
  first(): T | undefined {
    const [start, end] = windowOf(this.#spec)
    return this.#records(start, Math.min(start + 1, end))[0]
  }

  /** How many records match, before skip, limit and paging. */
  count(): number {
    return this.#countPages(1)
  }

  /** How many pages the matches fill. */
  pages(): number {
    return this.#countPages(this.#spec.pageSize ?? DEFAULT_PAGE_SIZE)
  }

  /** The exact sum of a field over all matches; 0 if there are none. */
  sum<P extends Path<T>>(field: P): Sum<ScalarAt<T, P>> {
    return this.#summed('sum', field, (total, kind) => total.sum(kind)) as Sum<ScalarAt<T, P>>
  }

  /** The mean of a field over the matches that have a value; null if none has. */
  avg(field: Path<T>): number | null {
    return this.#summed('avg', field, (total, kind) =>
      total.count > 0 ? Number(total.sum(kind)) / total.count : null,
    )
  }

  /** The least value of a field among all matches; null if none has one. */
  min<P extends Path<T>>(field: P): ScalarAt<T, P> | null {
    return this.#extreme(field, 1) as ScalarAt<T, P> | null
  }

  /** The greatest value of a field among all matches; null if none has one. */
  max<P extends Path<T>>(field: P): ScalarAt<T, P> | null {
    return this.#extreme(field, -1) as ScalarAt<T, P> | null
  }

  /** The records as fresh plain data, shaped by `pick`, `omit` and `include`. */
  toJSON<Item, Steps, Wanted = unknown>(
    this: Query<Item, Steps> & Concrete<Item>,
    options?: OperatorOptions | string,
  ): Castable<QueryJson<Item, Steps>[], Wanted, Record<string, unknown>[]>
  /** The records as fresh plain data, shaped by `pick`, `omit` and `include`. */
  toJSON(options?: OperatorOptions | string): Record<string, unknown>[]
  toJSON(options?: OperatorOptions | string): Record<string, unknown>[] {
    if (!(#spec in this)) return copiedRecords(this)
    const spec = this.#spec
    const operator = isRecord(options) ? (options as OperatorOptions).operator : undefined
    const [start, end] = windowOf(spec)
    const name = fingerprint([
      start,
      end,
      spec.pick,
      spec.omit,
      spec.includes,
      operator && serialNumberOf(operator),
    ])
    const json = this.#ask(name, this.#ordered, end, (matches) =>
      matches.slice(start, end).map(({ row }) => shapedJson(row.presentNode, spec, operator)),
    )
    return json.map((record) => copyPlain(record, new Writing()) as typeof record)
  }

  /** The URL query string, without a `?`, that `find` turns back into this query. */
  toQueryString(): string {
    return writeQuery(this.#wholeSpec('toQueryString'))
  }

  /** Runs the query once from scratch, and tells how. */
  explain(): Explanation {
    this.#collection.observe()
    this.#subset?.observe()
    const [, end] = windowOf(this.#spec)
    const { index, scanned } = new Scan(new Evaluator(this.#collection, this.#ordered, this.#subset), end)
    return { index, scanned }
  }

  #with(name: Instruction, value: unknown): Query<T, Shape> {
    const collection = this.#collection
    const build = () => withInstruction(this.#spec, collection.type, name, value)
    return new Query<T>(collection, collection.recent.get(this.#recipe, name, value, build), this.#subset)
  }

  /** The query's data, for a use in which it has to say which records are meant. That of a group does not. */
  #wholeSpec(use: string): QuerySpec {
    if (this.#subset) throw queryError(this.#collection.schema.name, `${use} does not work on a group`)
    return this.#spec
  }

  #ask<R>(
    name: string,
    selection: Selection,
    wanted: number,
    read: (matches: Matches, total?: Total) => R,
  ): R {
    return answerQuestion(this.#collection, { name, selection, wanted, read }, this.#subset)
  }

  #records(start: number, end: number): T[] {
    return this.#ask(`${start}-${end}`, this.#ordered, end, (matches) =>
      matches.slice(start, end).map(({ row }) => row.presentNode.instance as T),
    )
  }

  #countPages(size: number): number {
    return countPages(this.#collection, this.#unordered, size, this.#subset)
  }

  #summed<R>(name: string, field: string, read: (total: Total, kind: string | undefined) => R): R {
    const selection = sumSelection(this.#collection.type, this.#unordered, field, name)
    return this.#ask(name, selection, Infinity, (matches, total) =>
      read(total ?? totalOf(matches.slice()), selection.summed?.kind),
    )
  }

  #extreme(field: string, direction: 1 | -1): unknown {
    const selection = extremeSelection(this.#collection.type, this.#unordered, field, direction)
    return this.#ask('extreme', selection, 1, (matches) => {
      const [first] = matches.slice(0, 1)
      return first ? valueWith(selection.order[0].path, first.key, first.row) : null
    })
  }
}

/**
 * The records of a query that share a key. It is a live query itself, and stays the same object, also if it
 * loses all its records and gets new ones.
 */
export class Group<T, Key = unknown, Shape = never> extends Query<T, Shape> {
  /** Text that tells the group from the others of its query, such as for React's `key`. */
  readonly id: string
  readonly #grouping: Grouping
  readonly #bucket: Bucket
  #parts: unknown[] = []

  /** Groups come from `query.groupBy`. */
  constructor(grouping: Grouping, prepared: Prepared, bucket: Bucket) {
    super(grouping.evaluator.collection, prepared, bucket)
    this.id = fingerprint(bucket.keys)
    this.#grouping = grouping
    this.#bucket = bucket
  }

  /** The value that the records share, or a list of them for several paths. A link gives its record. */
  get key(): Key {
    const parts = this.#grouping.keyParts(this.#bucket)
    if (!equalEntries(parts, this.#parts)) this.#parts = parts
    return (parts.length > 1 ? this.#parts : parts[0]) as Key
  }

  /** Goes over the records as they are when the loop begins. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.exec().values()
  }
}
