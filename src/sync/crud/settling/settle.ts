// What becomes of a record's queued changes once the backend has answered, or once they turn out to need no request.
import { nameOf, type Change } from '../../../document/change.js'
import { pack } from '../../../document/hidden-ids.js'
import type { Conflict } from '../../../persist/conflicts/conflict.js'
import type { Issue } from '../../../store/errors.js'
import { equalPlain, type Json, type JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { isSent, withValues } from '../json/codec.js'
import type { OpenRequest } from '../state/memory.js'
import { fullIdOf, recordAt, type PendingItem, type RecordRef } from '../state/queue.js'
import { namesLinkingTo } from '../state/queued-links.js'
import { addsRecord, placeAfter, renewEvidence, replay } from '../state/replay.js'
import type { Revision } from '../state/revision.js'
import { conflictsOf, conflictsOfDeleted, conflictsOfOutdated } from './losses.js'
import { followKey, keyWrittenBy, relinkOnBackend } from './rekey.js'

/** The queued changes that a request stands for. A migration has rewritten them, so then it is all up to a delete. */
export function itemsCoveredBy(
  { queue, host }: Revision,
  record: RecordRef,
  request: OpenRequest,
): PendingItem[] {
  const items = queue.itemsOf(record)
  if (request.version === host.version) return items.slice(0, request.count)
  const removal = items.findIndex(({ change }) => change.op === 'remove' && change.path.length === 2)
  return removal < 0 ? items : items.slice(0, request.kind === 'remove' ? removal + 1 : removal)
}

/** Queues again what the covered changes have made `expected`, and the request did not carry. */
function queueUnsent(
  revision: Revision,
  record: RecordRef,
  request: OpenRequest,
  expected: JsonObject,
): void {
  const { resource, id } = record
  const { host, queue } = revision
  const known = { ...revision.base(record), ...request.sent }
  const differs = (name: string) => isSent(resource, name) && !equalPlain(expected[name], known[name] ?? null)
  const names = request.version === host.version ? request.withheld : Object.keys(expected).filter(differs)
  if (names.length === 0) return
  const setField = (name: string): Change => ({
    op: 'set',
    path: [resource.step, id, name],
    ...pack(expected[name]),
  })
  queue.addInFront({ changes: names.map(setField), tab: host.tab })
  revision.links.reset()
}

/** Lays the backend's answer over a record. */
export type Merge = (record: JsonObject) => JsonObject

/** The backend has created a record under a key. */
export function settleCreate(
  revision: Revision,
  record: RecordRef,
  request: OpenRequest,
  key: Json,
  merge: Merge,
): void {
  const { queue } = revision
  const { resource, id } = record
  const records = revision.records(resource)
  // A record with that key is this one, seen too early to be recognized, or a deleted one whose id is used again.
  const otherId = records.idOf(keyText(key))
  if (otherId !== undefined && otherId !== id) removeRecord(revision, { resource, id: otherId })

  revision.conflicts.push(...conflictsOf(revision, record, queue.itemsOf(record), keyText(key)))
  const added = queue.itemsOf(record).find(({ change }) => addsRecord(change))?.change
  const oldKey = added && keyText(keyWrittenBy(resource, added))
  const isRekeyed = oldKey !== undefined && oldKey !== keyText(key)
  if (isRekeyed) followKey(revision, record, oldKey, key)

  const covered = itemsCoveredBy(revision, record, request)
  const expected = replay(record, undefined, covered) ?? {}
  const created = merge(withValues(expected, { ...request.sent, [resource.primary.jsonName]: key }))
  queueUnsent(revision, record, request, expected)
  records.put(id, created, placeAfter(covered))
  records.noteAnswer(id, request.sent)
  queue.drop(covered)
  revision.removeRequest(request)
  if (isRekeyed && added?.restores) relinkOnBackend(revision, resource, oldKey, key)
  renewEvidence(queue, record, created)
}

/** The backend has taken an update. */
export function settleUpdate(
  revision: Revision,
  record: RecordRef,
  request: OpenRequest,
  merge: Merge,
): void {
  const covered = itemsCoveredBy(revision, record, request)
  // Another tab may have written over this update without having seen it.
  const conflicts = conflictsOf(revision, record, revision.queue.itemsOf(record))
  const base = revision.base(record)
  const expected = replay(record, base, covered)
  const updated = expected && merge(withValues(expected, request.sent))
  // A pull or a socket may have shown what the backend made of this very update, ahead of the answer.
  const isOwnResult = ({ path, value }: Conflict) =>
    path.length === 3 &&
    !equalPlain(request.sent[path[2]] ?? value, value) &&
    [base, updated].every((each) => equalPlain(each?.[path[2]], value))
  revision.conflicts.push(
    ...conflicts.filter((each) => !request.conflicts.includes(each.id) && !isOwnResult(each)),
  )
  if (base && updated) revision.conflicts.push(...conflictsOfOutdated(record, request, base, updated))
  if (expected && updated) {
    queueUnsent(revision, record, request, expected)
    const records = revision.records(record.resource)
    records.put(record.id, updated, placeAfter(covered))
    records.noteAnswer(record.id, request.sent)
  }
  revision.queue.drop(covered)
  closeRequest(revision, record, request)
}

/** The backend has deleted a record, as it was asked to. */
export function settleRemove(revision: Revision, record: RecordRef, request: OpenRequest): void {
  revision.queue.drop(itemsCoveredBy(revision, record, request))
  revision.removeRecord(record)
  revision.removeRequest(request)
  revision.needsFollowUp ||= revision.queue.itemsOf(record).length > 0
}

/** The backend no longer has a record. Its queued edits go on record, and the next revision drops them. */
export function removeRecord(revision: Revision, record: RecordRef): void {
  const base = revision.base(record)
  if (!base) return
  const items = revision.queue.itemsOf(record)
  const isPutBack = items.some(({ change }) => addsRecord(change))
  const lost = conflictsOfDeleted(
    revision.model.root.schema,
    isPutBack ? [] : items,
    record.resource.keyTextIn(base),
  )
  revision.conflicts.push(...lost)
  revision.removeRecord(record)
  const request = revision.openRequestOf(record)
  if (request) revision.removeRequest(request)
  revision.needsFollowUp ||= items.length > 0
}

/** A record's changes cancel out, or are all to what the backend is not sent. */
export function settleUnsent(revision: Revision, record: RecordRef): void {
  const items = revision.queue.itemsOf(record)
  const target = revision.target(record)
  revision.conflicts.push(...conflictsOf(revision, record, items))
  if (target) revision.records(record.resource).put(record.id, target, placeAfter(items))
  else abandonKey(revision, record, items)
  revision.queue.drop(items)
}

/** Notes the key of a record that will not be created, so that no link takes it to the backend. It gives that key. */
function abandonKey(
  { memory }: Revision,
  { resource }: RecordRef,
  items: readonly PendingItem[],
): string | undefined {
  const added = items.findLast(({ change }) => addsRecord(change))
  if (!added) return undefined
  const key = keyText(keyWrittenBy(resource, added.change))
  memory.abandoned.push(fullIdOf(resource, key))
  return key
}

/** The backend has refused a request. */
export function settleRefusal(
  revision: Revision,
  record: RecordRef,
  request: OpenRequest,
  issues: readonly Issue[],
): void {
  if (request.kind === 'create') return refuseRecord(revision, record, issues)
  revision.queue.refuse(itemsCoveredBy(revision, record, request), issues)
  // Nothing was overwritten after all, unless a later edit goes on to do it.
  if (revision.queue.itemsOf(record).length === 0) revision.dismissed.push(...request.conflicts)
  closeRequest(revision, record, request)
}

/** Rejects all the changes of a record. If it is a new one, those that link to it go with it. */
export function refuseRecord(revision: Revision, first: RecordRef, issues: readonly Issue[]): void {
  const { queue } = revision
  // The loop reaches the records that it appends.
  const refused = [{ record: first, issues }]
  for (const { record, issues } of refused) {
    const items = queue.itemsOf(record)
    const request = revision.openRequestOf(record)
    if (request) revision.removeRequest(request)
    const key = revision.base(record) ? undefined : abandonKey(revision, record, items)
    queue.refuse(items, issues)
    if (key === undefined) continue
    const message = `links to a new ${record.resource.schema.name} that was refused`
    for (const { holder, names } of holdersOf(revision, record, key)) {
      const paths = names.map((name) => [holder.resource.schema.byJsonName.get(name)?.name ?? name])
      const causes = (paths.length > 0 ? paths : [[]]).map((path) => ({ path, code: 'dependency', message }))
      // One that may exist already cannot be taken back. Its link is left out when it is sent.
      if (revision.openRequestOf(holder)) continue
      if (revision.base(holder)) refuseFields(revision, holder, names, causes)
      else refused.push({ record: holder, issues: causes })
    }
  }
}

/** The records whose queued changes leave them linked to a key, each with the fields that have the link. */
function holdersOf(revision: Revision, { resource }: RecordRef, key: string) {
  const holders = new Map<string, { holder: RecordRef; names: string[] }>()
  for (const { change } of revision.links.to(resource, key)) {
    const holder = recordAt(revision.model, change.path)
    const target = holder && revision.target(holder)
    if (!holder || !target) continue
    const names = namesLinkingTo(revision.model, holder.resource, target, resource, key)
    if (names.length > 0) holders.set(fullIdOf(holder.resource, holder.id), { holder, names })
  }
  return holders.values()
}

function refuseFields(
  revision: Revision,
  record: RecordRef,
  names: string[],
  issues: readonly Issue[],
): void {
  const { queue } = revision
  const isInField = ({ change: { path } }: PendingItem) =>
    path.length === 2 || names.includes(nameOf(path[2]))
  queue.refuse(queue.itemsOf(record).filter(isInField), issues)
}

/** The record is now as the backend has it. The edits that were made meanwhile had not seen that, and need not have. */
function closeRequest(revision: Revision, record: RecordRef, request: OpenRequest): void {
  const { queue, model, memory } = revision
  const names = Object.keys(request.sent)
  const base = revision.base(record)
  revision.removeRequest(request)
  for (const { id, changes } of revision.ledger.rejected) {
    const other = changes.length > 0 ? recordAt(model, changes[0].path) : undefined
    if (other?.resource !== record.resource || other.id !== record.id) continue
    memory.resent[id] = [...new Set([...(memory.resent[id] ?? []), ...names])]
  }
  if (!base) return
  const conflicts = conflictsOf(revision, record, queue.itemsOf(record))
  revision.conflicts.push(...conflicts.filter(({ path }) => path.length > 2 && !names.includes(path[2])))
  renewEvidence(queue, record, base)
}
