import { compareColumns, type Entry } from '../values/entries.js'
import type { SortedIndex } from '../indexes/sorted-index.js'
import type { Row } from '../table/row.js'
import type { Clause } from '../language/clause.js'
import type { Evaluator } from './evaluator.js'
import { FURTHEST, stretchesAround, type Near } from '../language/geo.js'
import { choosePlan, isUsable, type Plan } from './planner.js'

/** The radius, in metres, at which a search for the nearest few starts. */
const FIRST_RADIUS = 2000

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

  constructor(
    private readonly evaluator: Evaluator,
    private readonly wanted: number,
    private readonly entryFor = (row: Row) => evaluator.entryFor(row),
  ) {
    this.run()
    this.entries.sort(evaluator.order)
  }

  private run(): void {
    const { evaluator, wanted } = this
    const { collection, plain, ranking, columns } = evaluator
    const primary = collection.schema.primary!.name
    const byId = plain.find(
      ({ op, path }) => (op === 'eq' || op === 'in') && path.toJSON() === primary && isExact(path, evaluator),
    )
    const scores = evaluator.scores()
    if (scores) {
      this.index = collection.text!.name
      for (const row of scores.keys()) this.test(row)
    } else if (byId) {
      this.index = primary
      this.met = new Set()
      for (const id of byId.op === 'in' ? byId.value : [byId.value]) {
        for (let row = collection.rowWith(id); row; row = row.twin) this.test(row)
      }
    } else if (!(ranking?.op === 'near' && this.searchAround(ranking))) {
      const plan = choosePlan(evaluator, wanted)
      if (plan) return this.follow(plan)
      const { rows } = collection
      for (let at = 0; at < rows.length && !(columns.length === 0 && this.stops()); at++)
        this.test(rows.at(at)!)
    }
  }

  private test(row: Row): void {
    if (this.met?.has(row)) return
    this.met?.add(row)
    this.scanned++
    const entry = this.entryFor(row)
    if (entry) this.entries.push(entry)
  }

  /** Asked where the matches so far are the first ones, and more rows remain. */
  private stops(): boolean {
    this.complete = this.entries.length < this.wanted
    return !this.complete
  }

  private testRange({ entries }: SortedIndex, start: number, end: number, mayStop = false): void {
    for (let at = start; at < end && !(mayStop && this.stops()); at++) this.test(entries.at(at)!.row)
  }

  private follow({ index, ranges, walk }: Plan): void {
    const { entries, columns } = index
    this.index = index.definition.name
    if (index.multiple || ranges.length > 1) this.met = new Set()
    if (!walk || this.wanted === Infinity || (walk.exact && !walk.backwards)) {
      for (const [start, end] of ranges) this.testRange(index, start, end, walk?.exact && !walk.backwards)
      return
    }
    // Ties keep the table's order, so each group is read forwards even when the groups are not.
    for (let [start, end] = ranges[0]; start < end && !this.stops();) {
      const edge = entries.at(walk.backwards ? end - 1 : start)!
      const side = (entry: Entry) => compareColumns(columns, entry, edge, walk.columns)
      if (walk.backwards) {
        const first = entries.search((entry) => side(entry) >= 0)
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
  private searchAround({ path, value }: { path: Clause['path']; value: Near }): boolean {
    const { evaluator, wanted } = this
    const index = evaluator.collection.indexes.find((each) => {
      const { type, terms } = each.definition
      return type === 'geo' && terms[0].path.toJSON() === path!.toJSON() && isUsable(each, evaluator)
    })
    if (!index) return false
    index.sync()
    this.index = index.definition.name
    this.met = new Set()
    const furthest = Math.min(value.maxDistance ?? FURTHEST, FURTHEST)
    for (let radius = evaluator.ranks && wanted < Infinity ? FIRST_RADIUS : furthest; ; radius *= 3) {
      for (const [band, west, east] of stretchesAround(value.coordinates, Math.min(radius, furthest))) {
        const longitude = (key: unknown) => ((key as number) < west ? -1 : +((key as number) > east))
        this.testRange(index, ...index.range([(key) => (key as number) - band, longitude]))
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

/** Whether equal means identical for a path, so that a Map can look its values up. */
function isExact(path: NonNullable<Clause['path']>, { selection }: Evaluator): boolean {
  return path.kind !== 'decimal' && !(selection.collation && path.isText)
}
