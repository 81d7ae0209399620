// Two documents do not say what moved between them. This pairs the records that left a place with those that came to one.

import { getKey, isRecord, type Json, type JsonObject } from '../store/json.js'
import type { PathStep } from './change.js'
import { pathText } from './forwarding.js'
import { addToGroup } from './groups.js'
import { hash, isComposite, isList, itemsById, ownId, stemOf } from './identity.js'

type Path = readonly string[]

/** What tells that two records in different places are one. */
export interface MoveHints {
  /** The JSON names of primary keys, apart from `id`. */
  readonly keyNames?: Iterable<string>
  /** Where records are known to have gone, by the text of the path that they left. */
  readonly destinations?: ReadonlyMap<string, string>
  /** Something did move, so equal content is enough. */
  readonly byContent?: boolean
}

/** A record at a place where the other document does not have it. */
export interface RecordPlace {
  readonly path: Path
  readonly value: JsonObject
  readonly isItem: boolean
  /** The record around it, if it came or went as part of a larger value. */
  readonly outer?: RecordPlace
}

/** A value that only one document has at its place. It need not be a record. */
type Unpaired = { readonly path: Path; readonly value: Json; readonly isItem: boolean }

/** The children of a list or an object, by id or key. A list of plain values has no record, and gives none. */
export function childrenToSearch(value: Json | undefined): Iterable<readonly [string, Json]> {
  if (isList(value)) return value.some(isComposite) ? itemsById(value) : []
  return isComposite(value) ? Object.entries(value) : []
}

/** The records that are at another place in `after` than in `before`. */
export class MovedRecords {
  /** Where each one was, by the text of its new path. */
  private readonly sources = new Map<string, RecordPlace>()
  /** The old paths of those records, as text. */
  private readonly vacated = new Set<string>()
  /** The new paths that have a moved record somewhere below them. */
  private readonly receiving = new Set<string>()
  /** What only `before` has, and what only `after` has. */
  private readonly left: Unpaired[] = []
  private readonly arrived: Unpaired[] = []
  private readonly keyNames: readonly string[]

  constructor(
    before: Json | undefined,
    after: Json,
    private readonly hints: MoveHints,
  ) {
    this.keyNames = [...new Set(['id', ...(hints.keyNames ?? [])])]
    if (before === undefined) return
    this.compare(before, after, [], [])
    // Comparing a record with its moved self may show more that has moved.
    let known
    do {
      known = this.sources.size
      if (this.left.length > 0 && this.arrived.length > 0) this.pairUp()
    } while (this.sources.size > known)
  }

  get isEmpty(): boolean {
    return this.sources.size === 0
  }

  /** Where the record at a new path comes from, if it has moved. */
  sourceOf(path: readonly PathStep[]): RecordPlace | undefined {
    return this.isEmpty ? undefined : this.sources.get(pathText(path))
  }

  /** Whether the record at an old path has moved away. */
  hasLeft(path: readonly PathStep[]): boolean {
    return !this.isEmpty && this.vacated.has(pathText(path))
  }

  /** Whether a record has moved to somewhere below a new path. */
  receives(path: readonly PathStep[]): boolean {
    return !this.isEmpty && this.receiving.has(pathText(path))
  }

  /** Collects what only one of two values has. */
  private compare(before: Json, after: Json, from: Path, to: Path): void {
    if (before === after) return
    const isItem = isList(after)
    const old = new Map(childrenToSearch(before))
    for (const [key, value] of childrenToSearch(after)) {
      const former = old.get(key)
      if (!isComposite(value)) continue
      const isSameKind = isComposite(former) && isList(former) === isList(value)
      if (isSameKind && (isItem || this.keyOf(former) === this.keyOf(value))) {
        old.delete(key)
        this.compare(former, value, [...from, key], [...to, key])
      } else this.arrived.push({ path: [...to, key], value, isItem })
    }
    for (const [key, value] of old) {
      if (isComposite(value)) this.left.push({ path: [...from, key], value, isItem })
    }
  }

  /** Pairs each record that has arrived with one that has left and shares a name with it. */
  private pairUp(): void {
    const departures = recordPlacesIn(this.left, (path) => this.hasLeft(path))
    const arrivals = recordPlacesIn(this.arrived, (path) => !!this.sourceOf(path))
    const leaving = groupBy(departures, (record) => this.namesOf(record, true))
    const coming = groupBy(arrivals, (record) => this.namesOf(record, false))
    const paired = new Set<RecordPlace>()
    const isTaken = (record: RecordPlace | undefined): boolean =>
      !!record && (paired.has(record) || isTaken(record.outer))

    for (const arrival of arrivals) {
      if (isTaken(arrival)) continue
      for (const name of this.namesOf(arrival, false)) {
        const [source, rival] = leaving.get(name) ?? []
        if (!source || isTaken(source)) continue
        // A key may be unique only in its own list, as the lines of two orders show.
        const isInDoubt = rival || coming.get(name)?.length !== 1 || (source.outer && arrival.outer)
        if (isInDoubt && !isCertain(name)) continue
        paired.add(source).add(arrival)
        this.pair(source, arrival)
        break
      }
    }
  }

  private pair(source: RecordPlace, arrival: RecordPlace): void {
    this.sources.set(pathText(arrival.path), source)
    this.vacated.add(pathText(source.path))
    for (const depth of arrival.path.keys()) this.receiving.add(pathText(arrival.path.slice(0, depth)))
    this.compare(source.value, arrival.value, source.path, arrival.path)
  }

  /** What a record is known by, the surest first. One that has moved shares a name with its former self. */
  private namesOf({ path, value, isItem, outer }: RecordPlace, isOld: boolean): string[] {
    const { destinations, byContent } = this.hints
    const names = []
    const place = destinations && (isOld ? destinations.get(pathText(path)) : pathText(path))
    if (place) names.push(`path ${place}`)
    if (isItem && !outer) names.push(`item ${stemOf(path[path.length - 1])}`)
    const key = this.keyOf(value)
    if (key !== undefined) names.push(`key ${key}`)
    if (byContent) names.push(`content ${hash(value)}`)
    return names
  }

  /** A record's primary key, with the name of its field. */
  private keyOf(value: Json): string | undefined {
    const name = this.keyNames.find((each) => getKey(value, each) != null)
    const id = name && ownId(value, name)
    return id === undefined ? undefined : `${name} ${id}`
  }
}

/** Whether a name from `namesOf` identifies a record even where several have it. */
function isCertain(name: string): boolean {
  return name.startsWith('item ') || name.startsWith('path ')
}

/** All the records in some values, each after those around it. What `isPaired` is left out with all it holds. */
function recordPlacesIn(values: readonly Unpaired[], isPaired: (path: Path) => boolean): RecordPlace[] {
  const records: RecordPlace[] = []
  const queue: (Unpaired & { outer?: RecordPlace })[] = [...values]
  for (const entry of queue) {
    const { path, value } = entry
    if (isPaired(path)) continue
    const record = isRecord(value) ? (entry as RecordPlace) : undefined
    if (record) records.push(record)
    for (const [key, child] of childrenToSearch(value)) {
      if (!isComposite(child)) continue
      queue.push({ path: [...path, key], value: child, isItem: isList(value), outer: record ?? entry.outer })
    }
  }
  return records
}

function groupBy(
  records: readonly RecordPlace[],
  namesOf: (record: RecordPlace) => string[],
): Map<string, RecordPlace[]> {
  const groups = new Map<string, RecordPlace[]>()
  for (const record of records) {
    for (const name of namesOf(record)) addToGroup(groups, name, record)
  }
  return groups
}
