// Gives a record another primary key in the stored data. `live/live-keys.ts` then does the same in each tab's store.
import { temporaryId } from '../../../db/api/record-keys.js'
import { nameOf, type Change } from '../../../document/change.js'
import { diffValues } from '../../../document/diff.js'
import { isRecord, type Json, type JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { randomId } from '../../../types/core/random.js'
import { mapLinks } from '../json/links.js'
import type { Resource } from '../model/model.js'
import type { PendingItem, RecordRef } from '../state/queue.js'
import { keyReplacer } from '../state/queued-links.js'
import { addsRecord } from '../state/replay.js'
import type { Revision } from '../state/revision.js'

/** The primary key that a change gives its record, if it gives one. */
export function keyWrittenBy({ primary }: Resource, change: Change): Json | undefined {
  if (change.op !== 'insert' && change.op !== 'set') return undefined
  const { path, value } = change
  if (path.length === 2) return isRecord(value) ? value[primary.jsonName] : undefined
  return path.length === 3 && nameOf(path[2]) === primary.jsonName ? value : undefined
}

/** Makes those of a record's queued changes that write its key write this one. */
export function writeKey(
  { queue }: Revision,
  resource: Resource,
  items: readonly PendingItem[],
  key: Json,
): void {
  for (const item of items) {
    const { change } = item
    const written = keyWrittenBy(resource, change)
    if (written === undefined || written === key || (change.op !== 'insert' && change.op !== 'set')) continue
    const isWhole = change.path.length === 2
    const value = isWhole ? { ...(change.value as JsonObject), [resource.primary.jsonName]: key } : key
    queue.rewrite(item, { ...change, value })
  }
}

/** Has a record's queued changes, the queued links to it, and the links in the device's own fields follow a new key. */
export function followKey(revision: Revision, record: RecordRef, from: string, to: Json): void {
  const { model, document } = revision
  const { resource } = record
  writeKey(revision, resource, revision.queue.itemsOf(record), to)
  revision.links.redirect(resource, from, to)

  const local = Object.fromEntries(
    Object.entries(document.data ?? {}).filter(([name]) => !model.resourceAt([name])),
  )
  const changes: Change[] = []
  diffValues(local, mapLinks(model.root.schema, local, keyReplacer(model, resource, from, to)), [], changes)
  if (changes.length === 0) return
  document.apply(changes)
  revision.confirm(changes)
}

/** A record that undo has brought back has a new id, and the backend's links to its old one lead nowhere. This queues their repair. */
export function relinkOnBackend(revision: Revision, resource: Resource, from: string, to: Json): void {
  const { model, host } = revision
  const replace = keyReplacer(model, resource, from, to)
  const changes: Change[] = []
  for (const holder of model.resources) {
    for (const [id, record] of revision.records(holder).entries()) {
      // A request that is on its way counts the first changes of its record, so none may go in front.
      if (revision.openRequestOf({ resource: holder, id })) continue
      diffValues(record, mapLinks(holder.schema, record, replace), [holder.step, id], changes)
    }
  }
  if (changes.length === 0) return
  revision.queue.addInFront({ changes, tab: host.tab })
  revision.links.reset()
}

/** The records of a resource that are yet to be created, by their keys. */
export function newRecordsOf(revision: Revision, resource: Resource): Map<string, RecordRef> {
  const found = new Map<string, RecordRef>()
  for (const record of revision.queue.records()) {
    if (record.resource !== resource || revision.base(record)) continue
    const added = revision.queue.itemsOf(record).findLast(({ change }) => addsRecord(change))
    if (added) found.set(keyText(keyWrittenBy(resource, added.change)), record)
  }
  return found
}

/** The backend has given another record the key that one which is yet to be created goes by. That one gets a temporary key. */
export function vacateKey(revision: Revision, record: RecordRef, key: Json): void {
  followKey(revision, record, keyText(key), typeof key === 'number' ? temporaryId() : randomId())
}
