import { idsOf } from '../../../document/identity.js'
import { equalEntries, isRecord, type Json, type JsonObject } from '../../../store/json.js'
import type { RootCollection } from '../model/model.js'

/** The index of each stored list, and the one that was last made for each collection. */
const indexes = new WeakMap<readonly Json[], RecordIndex>()
const latestIndexes = new WeakMap<RootCollection, RecordIndex>()

/** Finds the records of a stored list by hidden id, and those ids by primary key. */
export class RecordIndex {
  private readonly ids: readonly string[]
  private readonly positions: Map<string, number>
  private readonly idsByKey: Map<string, string>

  private constructor(
    collection: RootCollection,
    private readonly list: readonly Json[],
  ) {
    this.ids = idsOf(list)
    // Most entries only edit records, and filling the maps anew would be much of the work of each.
    const latest = latestIndexes.get(collection)
    const isReusable = latest?.hasSameKeys(collection, list, this.ids)
    this.positions = latest && isReusable ? latest.positions : new Map()
    this.idsByKey = latest && isReusable ? latest.idsByKey : new Map()
    if (isReusable) return
    for (const [position, record] of list.entries()) {
      if (!isRecord(record)) continue
      this.positions.set(this.ids[position], position)
      this.idsByKey.set(collection.keyTextIn(record), this.ids[position])
    }
  }

  /** The index of a collection's stored list. */
  static of(collection: RootCollection, list: readonly Json[]): RecordIndex {
    const known = indexes.get(list)
    if (known) return known
    const index = new RecordIndex(collection, list)
    indexes.set(list, index)
    latestIndexes.set(collection, index)
    return index
  }

  /** The record with a hidden id. */
  get(id: string): JsonObject | undefined {
    const position = this.positions.get(id)
    return position === undefined ? undefined : (this.list[position] as JsonObject)
  }

  /** The hidden id of the record with a primary key. */
  idOf(key: string): string | undefined {
    return this.idsByKey.get(key)
  }

  /** Each record with its hidden id. */
  entries(): (readonly [string, JsonObject])[] {
    const entries = this.list.map((record, position) => [this.ids[position], record as JsonObject] as const)
    return entries.filter(([, record]) => isRecord(record))
  }

  /** Whether a list has the records of this one in the same places, under the same keys. */
  hasSameKeys(collection: RootCollection, list: readonly Json[], ids: readonly string[]): boolean {
    const isSame = (record: Json, position: number) => {
      const old = this.list[position]
      return (
        record === old ||
        (isRecord(record) && isRecord(old) && collection.keyIn(record) === collection.keyIn(old))
      )
    }
    return equalEntries(ids, this.ids) && list.every(isSame)
  }
}
