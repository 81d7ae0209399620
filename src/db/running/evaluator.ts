import type { IComputedValue } from 'mobx'
import { defined } from '../../store/invariant.js'
import type { CollectionNode } from '../indexes/collection-node.js'
import { isTracked, type Clause, type OrderTerm, type Selection } from '../language/clause.js'
import { queryError } from '../language/query-error.js'
import { distanceBetween, pointOf } from '../language/geo.js'
import { columnsFor, compile, type Test } from '../language/matcher.js'
import type { Row } from '../table/row.js'
import type { RowLog } from '../table/table-follower.js'
import { entryWith, orderBy, type Column, type Entry } from '../values/entries.js'
import { compareKeys, comparerFor, type Compare, type SortKey } from '../values/keys.js'

/** A clause that both filters and orders: `$near` by distance, `$text` by score. */
export type Ranking = Extract<Clause, { op: 'near' }> | (Clause & { op: 'text'; value: string })

/** Some of a collection's rows, such as those of a group, that can be asked about in place of all. */
export interface Subset extends RowLog {
  readonly rows: ReadonlySet<Row>
  /** The live answers about it that some reaction observes. */
  readonly live: Map<string, IComputedValue<unknown>>
  /** Brings `rows` up to date, and makes the present reaction depend on every change to them. */
  observe(): void
  /** How many rows there are. Observable. */
  size(): number
}

/** A selection that is compiled to test and order the rows of one collection. */
export class Evaluator {
  readonly compareText: Compare
  /** The clauses that read only what a record holds. An index may serve these. */
  readonly plain: readonly Clause[]
  /** The clause that ranks the matches, by distance or by score. */
  readonly ranking: Ranking | undefined
  /** Some part reads more than the record holds. */
  readonly tracked: boolean
  readonly columns: readonly Column[]
  readonly order: (a: Entry, b: Entry) => number
  readonly passesPlain: Test
  private readonly passesTracked: Test
  private lastSearch: { version: number; scores: ReadonlyMap<Row, number> } | undefined

  constructor(
    readonly collection: CollectionNode,
    readonly selection: Selection,
    readonly subset?: Subset,
  ) {
    const { clauses, order, collation, summed } = selection
    const ranking = clauses.find(({ op }) => op === 'near' || op === 'text') as Ranking | undefined
    if (ranking?.op === 'text' && !collection.text) {
      throw queryError(
        collection.schema.name,
        '$text needs a textIndex() from statekeep/search in config.indexes',
      )
    }
    const tests = clauses.filter((clause) => clause !== ranking)
    this.ranking = ranking
    this.compareText = comparerFor(collation)
    this.plain = tests.filter((clause) => !isTracked(clause))
    this.passesPlain = compile(this.plain, this.compareText)
    this.passesTracked = compile(tests.filter(isTracked), this.compareText)
    this.tracked = clauses.some(isTracked) || order.some(({ path }) => path.tracked) || !!summed?.tracked
    this.columns = this.ranks ? [{ compare: compareKeys, direction: 1 }] : columnsFor(order, this.compareText)
    this.order = orderBy(this.columns)
  }

  /** Whether the order is the ranking's. One that the query names comes before it. */
  get ranks(): boolean {
    return !!this.ranking && this.selection.order.length === 0 && !this.selection.summed
  }

  /** For `$text`: the score of each row that it finds. It is the same map until the index changes. */
  scores(): ReadonlyMap<Row, number> | undefined {
    if (this.ranking?.op !== 'text') return undefined
    const { searcher } = defined(this.collection.text, 'a text index')
    searcher.sync()
    if (this.lastSearch?.version !== searcher.version) {
      this.lastSearch = { version: searcher.version, scores: searcher.search(this.ranking.value) }
    }
    return this.lastSearch.scores
  }

  /** Whether a row is among those asked about, and passes the clauses that need no tracking. */
  isCandidate(row: Row): boolean {
    return !!row.record && this.subset?.rows.has(row) !== false && this.passesPlain(row)
  }

  /** The entry of a row that matches. For a sum, its keys are the values to add. */
  entryFor(row: Row): Entry | undefined {
    if (!this.isCandidate(row)) return undefined
    const rank = this.ranking ? this.rankOf(this.ranking, row) : 0
    if (rank === undefined || !this.passesTracked(row)) return undefined
    const { order, summed } = this.selection
    let keys: SortKey[]
    if (summed) keys = summed.flatKeys(row)
    else if (this.ranks) keys = [rank]
    else keys = order.map((term, at) => this.keyOf(row, term, at))
    return order[0]?.skipsNull && keys[0] === null ? undefined : entryWith(row, keys)
  }

  /** As in MongoDB, a list sorts by its least item going up, and by its greatest going down. */
  private keyOf(row: Row, { path, direction, skipsNull }: OrderTerm, at: number): SortKey {
    let best = path.soleKey(row)
    if (best !== undefined) return best
    for (const key of path.flatKeys(row)) {
      if (skipsNull && key === null) continue
      if (best === undefined || this.columns[at].compare(key, best) * direction < 0) best = key
    }
    return best ?? null
  }

  /** A number that is least for the best match; undefined if the row does not match. */
  private rankOf(ranking: Ranking, row: Row): number | undefined {
    if (ranking.op === 'text') {
      const score = this.scores()?.get(row)
      return score && -score
    }
    const { coordinates, minDistance = 0, maxDistance = Infinity } = ranking.value
    let nearest: number | undefined
    for (const value of ranking.path.values(row)) {
      const point = pointOf(value)
      const distance = point ? distanceBetween(coordinates, point) : NaN
      if (distance >= minDistance && distance <= (nearest ?? maxDistance)) nearest = distance
    }
    return nearest
  }
}
