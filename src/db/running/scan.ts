import type { SortedIndex } from '../indexes/sorted-index.js'
import type { FieldPath } from '../language/field-path.js'
import { FURTHEST, stretchesAround, type Near } from '../language/geo.js'
import type { Side } from '../language/matcher.js'
import { primaryOf } from '../table/primary.js'
import type { Row } from '../table/row.js'
import { compareColumns, type Entry } from '../values/entries.js'
import type { Evaluator } from './evaluator.js'
import { choosePlan, isUsable, type Plan, type Walk } from './planner.js'

/** The radius, in metres, at which a search for the nearest few starts. */
const FIRST_RADIUS = 2000
/** Fewer matches of a text search than this are sorted in no time. */
const MANY_TEXT_MATCHES = 2000

/** One run of a selection, which finds at least its first `wanted` matches. */
export class Scan {
  /** The first matches, in order, with none missing between them. */
  entries: Entry[] = []
  /** They are all the matches. */
  complete = true
  /** The name of the index that was used. */
  index: string | null = null
  /** How many records were tested. */
  scanned = 0
  /** The rows met so far, where one may come up twice. */
  private met: Set<Row> | undefined
  /** An index has given the matches in their final order. */
  private isInOrder = false

  constructor(
    private readonly evaluator: Evaluator,
    private readonly wanted: number,
    private readonly entryFor = (row: Row) => evaluator.entryFor(row),
  ) {
    this.run()
    if (!this.isInOrder) this.entries.sort(evaluator.order)
  }

  /** Takes the first way that applies: a subset, the text index, the primary key, another index, all rows. */
  private run(): void {
    const { evaluator, wanted } = this
    const { collection, ranking, subset } = evaluator
    if (subset) {
      for (const row of subset.rows) this.test(row)
      return
    }
    const scores = evaluator.scores()
    if (scores && collection.text) {
      if (this.walkInOrder(scores.size)) return
      this.index = collection.text.name
      for (const row of scores.keys()) this.test(row)
      return
    }
    if (this.lookUpIds()) return
    if (ranking?.op === 'near' && this.searchAround(ranking)) return
    const plan = choosePlan(evaluator, wanted)
    if (plan) this.follow(plan)
    else this.testAll()
  }

  /**
   * Where a search matches much of the table and only the first few in some order are wanted, an index in
   * that order finds them sooner than sorting all the matches does. False if that is not so.
   */
  private walkInOrder(matches: number): boolean {
    const { evaluator, wanted } = this
    const expectedSteps = (wanted * evaluator.collection.length) / matches
    if (evaluator.ranks || matches < MANY_TEXT_MATCHES || expectedSteps > matches) return false
    const plan = choosePlan(evaluator, wanted)
    if (!plan?.walk) return false
    this.follow(plan)
    return true
  }

  /** Tests the rows with the primary keys that a clause names. False if no clause does. */
  private lookUpIds(): boolean {
    const { evaluator } = this
    const { collection, plain } = evaluator
    const primary = primaryOf(collection.schema).name
    const byId = plain.find(
      ({ op, path }) => (op === 'eq' || op === 'in') && path.toJSON() === primary && isExact(path, evaluator),
    )
    if (!byId) return false
    this.index = primary
    this.met = new Set()
    const ids = byId.op === 'in' ? byId.value : [byId.value]
    for (const id of ids) {
      for (let row = collection.rowWith(id); row; row = row.duplicate) this.test(row)
    }
    return true
  }

  private testAll(): void {
    const { rows } = this.evaluator.collection
    // Without an order, the first matches in the table are the first of the answer.
    const mayStop = this.evaluator.columns.length === 0
    for (let at = 0; at < rows.length; at++) {
      if (mayStop && this.stops()) return
      this.test(rows.itemAt(at))
    }
  }

  private test(row: Row): void {
    if (this.met?.has(row)) return
    this.met?.add(row)
    this.scanned++
    const entry = this.entryFor(row)
    if (entry) this.entries.push(entry)
  }

  /**
   * Whether there are enough matches, in which case the scan is marked as incomplete. Call it only
   * while the matches so far are the first ones, and more rows remain.
   */
  private stops(): boolean {
    this.complete = this.entries.length < this.wanted
    return !this.complete
  }

  private testRange({ entries }: SortedIndex, start: number, end: number, mayStop = false): void {
    for (let at = start; at < end; at++) {
      if (mayStop && this.stops()) return
      this.test(entries.itemAt(at).row)
    }
  }

  private follow({ index, ranges, walk }: Plan): void {
    this.index = index.definition.name
    if (index.multiple || ranges.length > 1) this.met = new Set()
    const isStraight = !!walk?.exact && !walk.backwards
    if (walk && !isStraight && this.wanted < Infinity) {
      this.walkByGroups(index, ranges[0], walk)
    } else {
      for (const [start, end] of ranges) this.testRange(index, start, end, isStraight)
    }
  }

  /**
   * Goes over a range one group of equal keys at a time, until there are enough matches. Ties keep the
   * table's order, so each group is read forwards even when the groups are not.
   */
  private walkByGroups(index: SortedIndex, [start, end]: readonly [number, number], walk: Walk): void {
    const { entries, columns } = index
    this.isInOrder = walk.exact && walk.backwards
    while (start < end && !this.stops()) {
      const edge = entries.itemAt(walk.backwards ? end - 1 : start)
      const side = (entry: Entry) => compareColumns(columns, entry, edge, walk.columns)
      if (walk.backwards) {
        // Most groups have one entry, which a look at its neighbour shows sooner than a search.
        const isAlone = end - start === 1 || side(entries.itemAt(end - 2)) !== 0
        const first = isAlone ? end - 1 : entries.search((entry) => side(entry) >= 0)
        this.testRange(index, first, end, walk.exact)
        end = first
      } else {
        const next = entries.search((entry) => side(entry) > 0)
        this.testRange(index, start, next)
        start = next
      }
    }
  }

  /** Looks in ever wider circles until one holds enough matches. False if there is no geo index for it. */
  private searchAround({ path, value }: { path: FieldPath; value: Near }): boolean {
    const { evaluator, wanted } = this
    const index = evaluator.collection.indexes.find((each) => {
      const { type, terms } = each.definition
      return type === 'geo' && terms[0].path.toJSON() === path.toJSON() && isUsable(each, evaluator)
    })
    if (!index) return false
    index.sync()
    this.index = index.definition.name
    this.met = new Set()
    const furthest = Math.min(value.maxDistance ?? FURTHEST, FURTHEST)
    const firstRadius = evaluator.ranks && wanted < Infinity ? FIRST_RADIUS : furthest
    for (let radius = firstRadius; ; radius *= 3) {
      for (const [band, west, east] of stretchesAround(value.coordinates, Math.min(radius, furthest))) {
        const [start, end] = index.range([between(band, band), between(west, east)])
        this.testRange(index, start, end)
      }
      if (radius >= furthest) return true
      const within = this.entries.filter(({ key }) => (key as number) <= radius)
      if (within.length < wanted) continue
      this.entries = within
      this.complete = false
      return true
    }
  }
}

/** Calls `visit` with each row that may match, as far as the indexes tell. It tests none of them. */
export function visitCandidates(evaluator: Evaluator, visit: (row: Row) => void): void {
  new Scan(evaluator, Infinity, (row) => {
    visit(row)
    return undefined
  })
}

/** The numbers from `least` to `greatest`, as a stretch of a geo index. */
function between(least: number, greatest: number): Side {
  return (key) => {
    if ((key as number) < least) return -1
    return (key as number) > greatest ? 1 : 0
  }
}

/** Whether equal means identical for a path, so that a Map can look its values up. */
function isExact(path: FieldPath, { selection }: Evaluator): boolean {
  return path.kind !== 'decimal' && !(selection.collation && path.isText)
}
