import { shortId } from '../../../document/identity.js'
import { kindOf } from '../../../store/errors.js'
import { getKey, isRecord, type Json, type JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { mergeRecord, readKey, readRecord, withValues } from '../json/codec.js'
import { hasSentFields, isTidiedForm, type Found } from '../json/likeness.js'
import type { Resource, RootCollection } from '../model/model.js'
import type { ConfirmedRecords } from '../state/confirmed-records.js'
import type { OpenRequest } from '../state/memory.js'
import type { RecordRef } from '../state/queue.js'
import type { Revision } from '../state/revision.js'
import { noteIdForm } from '../state/server-ids.js'
import { yieldToBackend } from './adoption.js'
import { extractEmbedded, type EmbeddedRecord } from './embedded.js'
import { noteLateWrites } from './late-writes.js'
import { mergeUnderOpenUpdate, writtenNames } from './open-updates.js'
import { withNewerValues } from './overtaken.js'
import { newRecordsOf, vacateKey } from './rekey.js'
import { SeenKeys } from './seen-keys.js'
import { removeRecord, settleCreate, settleUpdate } from './settle.js'
import { confirmValues, noteUnconfirmed, type Confirmation } from './unconfirmed-values.js'

/** JSON from the backend that its class could not read. */
export interface Unreadable {
  readonly collection: RootCollection
  readonly json: unknown
  readonly cause: unknown
}

/** A record that may be one whose create is waiting for its answer. */
export interface HeldRecord {
  readonly record: RecordRef
  readonly json: JsonObject
}

/** How records are taken in. */
export interface IntakeOptions {
  /** The confirmed records from when the request left. What has changed since is newer than its answer. */
  readonly before?: ReadonlyMap<RootCollection, ConfirmedRecords>
  /** A record that looks like an unanswered create is taken for it. Otherwise it is held back. */
  readonly recognizes?: boolean
}

/** A record that the device does not have. */
interface Unknown extends Found {
  readonly key: Json
}

function isResource(collection: RootCollection): collection is Resource {
  return !!collection.options
}

/** Whether JSON stands for a deleted record. */
function isTombstone({ options }: RootCollection, json: JsonObject): boolean {
  const deleted = options?.since?.deleted
  return !!(typeof deleted === 'function' ? deleted(json) : deleted && getKey(json, deleted))
}

/** Takes the backend's JSON into the confirmed records of one revision. Call `finish` at the end. */
export class RecordIntake {
  readonly unreadable: Unreadable[] = []
  /** By their keys on the backend. */
  readonly held = new Map<string, HeldRecord>()
  /** Whether something was left out that a later list has to bring again. */
  hasSkipped = false
  /** The keys that the backend has shown, also those of records that could not be read. */
  readonly seen = new SeenKeys()
  private readonly embedded: EmbeddedRecord[] = []
  private readonly newRecords = new Map<Resource, Map<string, RecordRef>>()

  constructor(
    private readonly revision: Revision,
    private readonly options: IntakeOptions = {},
  ) {}

  /** Takes in records. */
  take(collection: RootCollection, list: readonly unknown[]): void {
    const unknown = this.read(collection, list, true)
    if (isResource(collection)) this.findCreated(collection, unknown)
    for (const found of unknown.values()) this.add(collection, found)
  }

  /** Looks among records for those of unanswered creates, and takes in no other. */
  search(resource: Resource, list: readonly unknown[]): void {
    this.findCreated(resource, this.read(resource, list, false))
    this.embedded.length = 0
    this.unreadable.length = 0
  }

  /** Removes the record with a key. */
  remove(resource: Resource, key: string): void {
    const id = this.revision.records(resource).idOf(key)
    if (id !== undefined) removeRecord(this.revision, { resource, id })
  }

  /** Takes in the answer to a create. It gives false if that has no id. */
  takeCreated(record: RecordRef, request: OpenRequest, answer: JsonObject | undefined): boolean {
    const { resource } = record
    const id = getKey(answer, resource.primary.jsonName)
    const key = readKey(resource, id) ?? readKey(resource, request.serverId)
    if (key === undefined) return false
    if (id != null) noteIdForm(this.revision.memory, resource, id)
    this.settleCreate(record, request, key, answer)
    return true
  }

  /** Takes in the answer to an update. One that is about another record is passed over. */
  takeUpdated(record: RecordRef, request: OpenRequest, answer: JsonObject | undefined): void {
    const key = readKey(record.resource, getKey(answer, record.resource.primary.jsonName))
    // Without an id, only the values that were sent tell the record from a receipt such as `{ status: 'ok' }`.
    const isOwn =
      key === undefined
        ? isTidiedForm(request.body, answer)
        : key === readKey(record.resource, request.serverId)
    const own = isOwn ? answer : undefined
    noteUnconfirmed(this.revision, record, writtenNames(request, this.revision.base(record)), own)
    settleUpdate(this.revision, record, request, (base) => this.mergeAnswer(record, base, own))
  }

  /** Takes in the records that came inside others. One that has come by itself is passed over, as that has more. */
  finish(): void {
    // The loop reaches the records that come inside these.
    for (const [collection, json] of this.embedded) {
      const key = readKey(collection, collection.keyIn(json))
      if (!this.seen.has(collection, keyText(key))) this.take(collection, [json])
    }
    this.embedded.length = 0
  }

  /** Gives the records that the device does not have. With `merges`, it takes in the others. */
  private read(collection: RootCollection, list: readonly unknown[], merges: boolean): Map<string, Unknown> {
    const records = this.revision.records(collection)
    const before = this.options.before?.get(collection)
    const unknown = new Map<string, Unknown>()
    for (const given of list) {
      try {
        const key = this.keyOf(collection, given)
        const text = keyText(key)
        const id = records.idOf(text)
        this.seen.add(collection, text)
        if (id !== undefined && !merges) continue
        if (isResource(collection) && isTombstone(collection, given as JsonObject)) {
          unknown.delete(text)
          this.remove(collection, text)
        } else if (id !== undefined) {
          this.update(collection, id, this.withLinksAsIds(collection, given as JsonObject), before)
        } else if (before?.idOf(text) === undefined) {
          const json = this.withLinksAsIds(collection, given as JsonObject)
          unknown.set(text, { key, json, record: readRecord(collection, json) })
        } else {
          // It was deleted while this answer was on its way.
          this.hasSkipped = true
        }
      } catch (cause) {
        this.unreadable.push({ collection, json: given, cause })
      }
    }
    return unknown
  }

  private keyOf(collection: RootCollection, json: unknown): Json {
    if (!isRecord(json)) throw new TypeError(`it is ${kindOf(json)}, not an object`)
    const id = json[collection.primary.jsonName]
    const key = readKey(collection, id)
    if (key === undefined)
      throw new TypeError(`its ${collection.primary.jsonName} is missing, or is no usable id`)
    noteIdForm(this.revision.memory, collection, id)
    return key
  }

  /** A record's JSON with an id in place of each related record. Those are taken in at the end. */
  private withLinksAsIds(collection: RootCollection, json: JsonObject): JsonObject {
    return extractEmbedded(this.revision, collection, json, this.embedded)
  }

  private update(collection: RootCollection, id: string, json: JsonObject, before?: ConfirmedRecords): void {
    const { revision } = this
    const records = revision.records(collection)
    const base = records.get(id) ?? {}
    const shown = mergeRecord(collection, base, json)
    if (shown === base && revision.unconfirmed.size === 0) return
    let merged = before ? withNewerValues(shown, base, before.withKey(collection.keyTextIn(base))) : shown
    let confirmation: Confirmation | undefined
    // An answer that was overtaken confirms nothing.
    if (merged === shown && isResource(collection)) {
      confirmation = confirmValues(revision, { resource: collection, id }, json, merged)
      if (confirmation) merged = withValues(merged, base, confirmation.postponed)
    }
    if (merged !== shown) this.hasSkipped = true
    if (merged === base) return
    if (isResource(collection)) {
      merged = mergeUnderOpenUpdate(revision, { resource: collection, id }, base, merged)
      noteLateWrites(revision, { resource: collection, id }, base, merged)
    }
    records.put(id, merged)
    if (confirmation) records.noteAnswer(id, confirmation.tidied)
  }

  private mergeAnswer(record: RecordRef, base: JsonObject, answer: JsonObject | undefined): JsonObject {
    const { resource } = record
    if (!answer) return base
    try {
      this.seen.add(resource, resource.keyTextIn(base))
      const merged = mergeRecord(resource, base, this.withLinksAsIds(resource, answer))
      noteLateWrites(this.revision, record, base, merged)
      return merged
    } catch (cause) {
      this.unreadable.push({ collection: resource, json: answer, cause })
      return base
    }
  }

  private settleCreate(
    record: RecordRef,
    request: OpenRequest,
    key: Json,
    answer: JsonObject | undefined,
  ): void {
    const { resource } = record
    const namesake = this.newRecordWith(resource, key)
    if (namesake && namesake.id !== record.id) this.vacate(namesake, key)
    noteUnconfirmed(this.revision, record, writtenNames(request, undefined), answer)
    settleCreate(this.revision, record, request, key, (base) => this.mergeAnswer(record, base, answer))
  }

  /** Takes the records that unanswered creates have made out of `unknown`. */
  private findCreated(resource: Resource, unknown: Map<string, Unknown>): void {
    const isOpen = (request: OpenRequest) =>
      request.kind === 'create' && request.resource === resource.name && request.delivery !== 'unsent'
    const open = new Set(this.revision.openRequests().filter(isOpen))
    if (open.size === 0) return
    // Of two records that are alike, the newer is more likely ours.
    const candidates = [...unknown].reverse()
    for (const exact of [true, false]) {
      for (const request of open) {
        const isItsRecord = ([text, found]: readonly [string, Unknown]) => {
          if (!unknown.has(text)) return false
          if (request.serverId !== undefined) return found.key === readKey(resource, request.serverId)
          return hasSentFields(resource.schema, request.sent, found, exact)
        }
        const [text, found] = candidates.find(isItsRecord) ?? []
        if (text === undefined || !found) continue
        unknown.delete(text)
        open.delete(request)
        const record = { resource, id: request.id }
        const isSure = this.options.recognizes || request.serverId !== undefined
        if (isSure) this.settleCreate(record, request, found.key, found.json)
        else this.held.set(text, { record, json: found.json })
      }
    }
  }

  private add(collection: RootCollection, { key, record }: Unknown): void {
    const { queue } = this.revision
    const records = this.revision.records(collection)
    const text = keyText(key)
    // A record that is yet to be created may go by the same key. It is this one, or has to give the key up.
    const namesake = isResource(collection) ? this.newRecordWith(collection, key) : undefined
    if (namesake) {
      const isAdopted = !!queue.itemsOf(namesake)[0].set.adopts
      if (isAdopted || !collection.hasServerIds) {
        records.put(namesake.id, record)
        if (isAdopted) yieldToBackend(this.revision, namesake, record)
        return
      }
      this.vacate(namesake, key)
    }
    // The hidden id is the key, unless another record has had that.
    const isQueued = isResource(collection) && queue.itemsOf({ resource: collection, id: text }).length > 0
    records.put(isQueued || records.hasUsed(text) ? `#${shortId()}` : text, record)
  }

  /** The record that goes by a key here, and is yet to be created. */
  private newRecordWith(resource: Resource, key: Json): RecordRef | undefined {
    const byKey = this.newRecords.get(resource) ?? newRecordsOf(this.revision, resource)
    this.newRecords.set(resource, byKey)
    const record = byKey.get(keyText(key))
    const isNew = record && !this.revision.base(record) && this.revision.queue.itemsOf(record).length > 0
    return isNew ? record : undefined
  }

  private vacate(record: RecordRef, key: Json): void {
    vacateKey(this.revision, record, key)
    this.newRecords.get(record.resource)?.delete(keyText(key))
  }
}
