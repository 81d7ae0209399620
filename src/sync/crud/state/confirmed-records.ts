import { nameOf, type Anchors, type Change } from '../../../document/change.js'
import { diffValues } from '../../../document/diff.js'
import type { Document } from '../../../document/document.js'
import { addToGroup } from '../../../document/groups.js'
import { pack } from '../../../document/hidden-ids.js'
import { isList, withIds } from '../../../document/identity.js'
import { equalPlain, type Json, type JsonObject } from '../../../store/json.js'
import type { RootCollection } from '../model/model.js'
import { RecordIndex } from './record-index.js'

/** More records than this go into an empty list as one change, which is far cheaper to store and to load. */
const FEW = 32

/**
 * The records of one collection as the backend is known to have them, with edits that become changes at the
 * end. A record goes by its hidden id, which is the key that it first had here and never changes.
 */
export class ConfirmedRecords {
  private readonly list: readonly Json[] | undefined
  private readonly stored: RecordIndex
  private readonly edited = new Map<string, JsonObject | undefined>()
  private readonly editedIdsByKey = new Map<string, string>()
  private readonly places = new Map<string, Anchors>()
  /** By hidden id: the values that the backend was sent, and has answered with others. */
  private readonly rewritten = new Map<string, (readonly [name: string, sent: Json, answered: Json])[]>()

  constructor(
    private readonly collection: RootCollection,
    document: Document,
  ) {
    const list = document.at([collection.step])?.json()
    this.list = isList(list) ? list : undefined
    this.stored = RecordIndex.of(collection, this.list ?? [])
  }

  /** The record with a hidden id. */
  get(id: string): JsonObject | undefined {
    return this.edited.has(id) ? this.edited.get(id) : this.stored.get(id)
  }

  /** The hidden id of the record with a primary key. */
  idOf(key: string): string | undefined {
    const id = this.editedIdsByKey.get(key) ?? this.stored.idOf(key)
    if (id === undefined || !this.edited.has(id)) return id
    const record = this.edited.get(id)
    return record && this.collection.keyTextIn(record) === key ? id : undefined
  }

  /** The record with a primary key. */
  withKey(key: string): JsonObject | undefined {
    const id = this.idOf(key)
    return id === undefined ? undefined : this.get(id)
  }

  /** Whether a record has this hidden id, or had it before the edits. */
  hasUsed(id: string): boolean {
    return !!this.stored.get(id) || this.edited.has(id)
  }

  /** Each record with its hidden id. */
  *entries(): Generator<readonly [string, JsonObject]> {
    for (const entry of this.stored.entries()) if (!this.edited.has(entry[0])) yield entry
    for (const [id, record] of this.edited) if (record) yield [id, record]
  }

  /** Adds or replaces a record. Without a `place` it stays where it is, or goes last. */
  put(id: string, record: JsonObject, place?: Anchors): void {
    this.edited.set(id, record)
    this.editedIdsByKey.set(this.collection.keyTextIn(record), id)
    if (place) this.places.set(id, place)
  }

  /** Notes that a record is as it is in answer to these values. */
  noteAnswer(id: string, sent: JsonObject): void {
    const record = this.get(id) ?? {}
    const names = Object.keys(sent).filter((name) => !equalPlain(sent[name], record[name] ?? null))
    for (const name of names) addToGroup(this.rewritten, id, [name, sent[name], record[name]])
  }

  remove(id: string): void {
    this.edited.set(id, undefined)
  }

  /** The changes that make the edits in the document. */
  changes(): Change[] {
    const { step } = this.collection
    if (this.edited.size === 0) return []
    if (!this.list?.length && this.edited.size > FEW && this.places.size === 0) return [this.wholeList()]
    const changes: Change[] = this.list ? [] : [{ op: 'set', path: [step], value: [] }]
    for (const [id, record] of this.edited) {
      const path = [step, id]
      const old = this.stored.get(id)
      const place = this.places.get(id)
      const start = changes.length
      if (record && old) {
        diffValues(old, record, path, changes)
        if (place) changes.push({ op: 'move', path, ...place })
      } else if (record) changes.push({ op: 'insert', path, ...pack(record), ...place })
      else if (old) changes.push({ op: 'remove', path })
      if (record) this.markRewrites(id, record, changes, start)
    }
    return changes
  }

  /** Marks the last change to each rewritten field, among those from `start` on. `live/tidied-values.ts` reads the marks. */
  private markRewrites(id: string, record: JsonObject, changes: Change[], start: number): void {
    for (const [name, sent, answered] of this.rewritten.get(id) ?? []) {
      // What a later look has shown is the work of others.
      if (answered === undefined || !equalPlain(record[name], answered)) continue
      const last = changes.slice(start).findLastIndex(({ path }) => nameOf(path[2] ?? '') === name)
      if (last >= 0) changes[start + last] = { ...changes[start + last], rewrites: sent }
      // The record is new, or the backend has answered with the value that it had before.
      else
        changes.push({ op: 'set', path: [this.collection.step, id, name], ...pack(answered), rewrites: sent })
    }
  }

  private wholeList(): Change {
    const ids = []
    const records = []
    for (const [id, record] of this.entries()) {
      ids.push(id)
      records.push(record)
    }
    return { op: 'set', path: [this.collection.step], ...pack(withIds(records, ids)) }
  }
}
