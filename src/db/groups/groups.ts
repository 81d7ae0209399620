import { EVERYTHING, fingerprint, type QuerySpec } from '../language/clause.js'
import { queryError } from '../language/query-error.js'
import { operandFor } from '../language/operands.js'
import { withInstruction, type Instruction } from '../language/spec-reader.js'
import { liveAnswer } from '../running/answers.js'
import { DEFAULT_PAGE_SIZE, windowOf } from '../running/shape.js'
import { serialNumberOf } from '../values/serial-numbers.js'
import type { SortKey } from '../values/keys.js'
import type { Bucket } from './bucket.js'
import type { GroupFilter, GroupOrder, KeyOperands } from './group-types.js'
import type { Grouping } from './grouping.js'
import { groupColumns, groupTest, placeOfGroups, type GroupColumn, type GroupTest } from './terms.js'

/** Which groups are given, and in what order. */
interface GroupSpec {
  /** The same for specs with equal filters and orders. */
  readonly name: string
  readonly tests: readonly GroupTest[]
  readonly columns: readonly GroupColumn[]
  readonly paging: QuerySpec
}

const GROUPS: PropertyDescriptor = {
  enumerable: true,
  get(this: Iterable<unknown>) {
    return Object.freeze([...this])
  },
}

/**
 * The groups of a query, in the order of their keys unless `order` says otherwise. It is immutable and
 * live, as a query is. A reader of the list wakes only when a group joins, leaves or moves.
 */
export class GroupedQuery<T, Paths extends readonly unknown[], G> implements Iterable<G> {
  readonly #grouping: Grouping
  readonly #makeGroup: (bucket: Bucket) => G
  readonly #spec: GroupSpec
  /** What `exec` gives, frozen. This is what matchers and copiers see of a grouped query. */
  declare readonly groups: readonly G[]

  /** Grouped queries come from `query.groupBy`. */
  constructor(
    grouping: Grouping,
    makeGroup: (bucket: Bucket) => G,
    spec: GroupSpec = { name: '', tests: [], columns: [], paging: EVERYTHING },
  ) {
    this.#grouping = grouping
    this.#makeGroup = makeGroup
    this.#spec = spec
    Object.defineProperty(this, 'groups', GROUPS)
  }

  /** For `useQuery` only: grouped queries with the same key have the same `exec()`. */
  get '~key'(): string {
    const { name, paging } = this.#spec
    return `${serialNumberOf(this.#grouping)}${name}${windowOf(paging).join()}`
  }

  /** Keeps the groups that match every filter, such as `{ 'sum.points': { $gt: 10 } }` or a function. */
  find(...filters: readonly GroupFilter<T, Paths, G>[]): this {
    const { name, tests } = this.#spec
    const added = filters.map((filter) => groupTest(this.#grouping, filter))
    return this.#with({ name: `${name}find${fingerprint(filters)}`, tests: [...tests, ...added] })
  }

  /** Sorts by one term or function: 1 for ascending, -1 for descending. Later calls break ties. */
  order(term: GroupOrder<T, Paths, G>, direction: 1 | -1): this
  /** Sorts by terms, such as `'-count'` or `'sum.points'`, or by functions. Later ones break ties. */
  order(...terms: readonly GroupOrder<T, Paths, G>[]): this
  order(...terms: readonly unknown[]): this {
    const { name, columns } = this.#spec
    const hasDirection = typeof terms[1] === 'number' && terms.length === 2
    const added = hasDirection
      ? groupColumns(this.#grouping, terms[0], terms[1])
      : terms.flat().flatMap((term) => groupColumns(this.#grouping, term))
    return this.#with({ name: `${name}order${fingerprint(terms)}`, columns: [...columns, ...added] })
  }

  /** Leaves out the first groups. */
  skip(count: number): this {
    return this.#paged('skip', count)
  }

  /** Gives at most this many groups. */
  limit(count: number): this {
    return this.#paged('limit', count)
  }

  /** Gives one page; the first is 1. */
  pageNumber(page: number): this {
    return this.#paged('pageNumber', page)
  }

  /** Sets how many groups a page has; 30 by default. */
  pageSize(size: number): this {
    return this.#paged('pageSize', size)
  }

  /** The groups, in a new array. */
  exec(): G[] {
    return this.#groups(...windowOf(this.#spec.paging)).slice()
  }

  /** The first group that `exec` would give. */
  first(): G | undefined {
    const [start, end] = windowOf(this.#spec.paging)
    return this.#groups(start, Math.min(start + 1, end))[0]
  }

  /** How many groups match, before skip, limit and paging. */
  count(): number {
    return this.#ask('count', () => this.#groups(0, Infinity).length)
  }

  /** How many pages the groups fill. */
  pages(): number {
    const size = this.#spec.paging.pageSize ?? DEFAULT_PAGE_SIZE
    return this.#ask(`pages${size}`, () => Math.ceil(this.count() / size))
  }

  /** The group with a key, if `exec` would give it. A link takes a record or its id. */
  get(...key: KeyOperands<T, Paths> | readonly [KeyOperands<T, Paths>]): G | undefined
  get(...key: readonly unknown[]): G | undefined {
    const grouping = this.#grouping
    const { paths } = grouping
    const { tests, paging } = this.#spec
    const parts = key.length === 1 && Array.isArray(key[0]) ? (key[0] as unknown[]) : key
    if (parts.length !== paths.length) {
      throw queryError(
        placeOfGroups(grouping),
        `get takes one value for each of ${paths.map((path) => path.toJSON()).join(', ')}`,
      )
    }
    const keys = paths.map((path, at) => path.keyOf(operandFor(path, parts[at] ?? null, false)))
    return this.#ask(`get${fingerprint([keys, windowOf(paging)])}`, () => {
      const bucket = grouping.bucketWith(keys)
      if (!bucket) return undefined
      const group = this.#groupOf(bucket)
      const isGiven =
        paging === EVERYTHING ? tests.every((test) => test(bucket)) : this.exec().includes(group)
      return isGiven ? group : undefined
    })
  }

  /** Goes over the groups as they are when the loop begins. */
  [Symbol.iterator](): IterableIterator<G> {
    // A library's copy has the class and `groups`, but no private fields.
    return (#spec in this ? this.exec() : (this as { groups: readonly G[] }).groups).values()
  }

  #with(changes: Partial<GroupSpec>): this {
    return new GroupedQuery(this.#grouping, this.#makeGroup, { ...this.#spec, ...changes }) as this
  }

  #paged(name: Instruction, value: number): this {
    return this.#with({ paging: withInstruction(this.#spec.paging, this.#grouping.table.type, name, value) })
  }

  #ask<R>(question: string, read: () => R): R {
    return liveAnswer(this.#grouping.live, question + this.#spec.name, () => read)
  }

  #groupOf(bucket: Bucket): G {
    bucket.group ??= this.#makeGroup(bucket)
    return bucket.group as G
  }

  #groups(start: number, end: number): G[] {
    const select = (buckets: Bucket[]) => this.#select(buckets).slice(start, end)
    return this.#ask(`${start}-${end}`, () => this.#grouping.withBuckets(select))
  }

  /** Filters and sorts. Each group keeps its own result, so only those that changed are asked again. */
  #select(buckets: readonly Bucket[]): G[] {
    const { name, tests, columns } = this.#spec
    if (!name) return buckets.map((bucket) => this.#groupOf(bucket))
    const matches: { group: G; keys: SortKey[] }[] = []
    for (const bucket of buckets) {
      const group = this.#groupOf(bucket)
      // An emptied group is about to leave the list, and a user's function may count on its having records.
      const isMatch = () => bucket.size() > 0 && tests.every((test) => test(bucket))
      const keysIfMatch = () => isMatch() && columns.map((column) => column.keyOf(bucket))
      const keys = liveAnswer(bucket.live, name, () => keysIfMatch)
      if (keys) matches.push({ group, keys })
    }
    matches.sort((a, b) => {
      let order = 0
      for (let at = 0; at < columns.length && !order; at++) {
        order = columns[at].compare(a.keys[at], b.keys[at]) * columns[at].direction
      }
      return order
    })
    return matches.map(({ group }) => group)
  }
}
