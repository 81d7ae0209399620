// What every revision does first. Afterwards the queue holds only changes that lie inside one record of a
// resource each, under the keys that the records have now.
import type { Change } from '../../../document/change.js'
import { diffValues } from '../../../document/diff.js'
import { diffWithEvidence } from '../../../document/evidence.js'
import { isList } from '../../../document/identity.js'
import type { Loss } from '../../../document/losses.js'
import { applyAndRepair } from '../../../document/repairer.js'
import { isWorthKeeping } from '../../../persist/conflicts/worth-keeping.js'
import type { JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import type { Model } from '../model/model.js'
import { recordAt, type RecordRef } from '../state/queue.js'
import { addsRecord } from '../state/replay.js'
import type { Revision } from '../state/revision.js'
import { adoptEarlierRecords } from './adoption.js'
import { conflictFor, conflictsOfDeleted } from './losses.js'
import { keyWrittenBy, newRecordsOf, writeKey } from './rekey.js'

/** Brings the queue into the form that the rest of this remote relies on. */
export function normalizeQueue(revision: Revision): void {
  rejectRefused(revision)
  splitByRecord(revision)
  settleLocalChanges(revision)
  for (const resource of revision.model.resources) adoptEarlierRecords(revision, resource)
  joinReplacedRecords(revision)
  followFormerKeys(revision)
  for (const record of revision.queue.records()) {
    dropEditsOfDeleted(revision, record)
    keepKey(revision, record)
  }
  forgetWhatIsOver(revision)
}

function rejectRefused({ queue, rejected }: Revision): void {
  for (const [set] of queue.sets()) {
    if (!set.refusal || set.counter === undefined) continue
    rejected.push({ counter: set.counter, issues: set.refusal })
    queue.dropSet(set)
  }
}

/** Whether a change replaces a whole resource, or moves something into or out of one of its records. */
function spansRecords(model: Model, change: Change): boolean {
  if (!model.keeps(change)) return false
  const record = recordAt(model, change.path)
  if (change.op !== 'move' || !change.from) return !record
  const source = recordAt(model, change.from)
  const isInside = change.path.length > 2 && change.from.length > 2
  return !isInside || record?.resource !== source?.resource || record?.id !== source?.id
}

/** Puts in place of such a change set the difference that it makes. */
function splitByRecord(revision: Revision): void {
  const { model, queue } = revision
  const sets = queue.sets().map(([set, items]) => ({ set, changes: items.map(({ change }) => change) }))
  const spans = sets.map(({ changes }) => changes.some((change) => spansRecords(model, change)))
  if (!spans.includes(true)) return
  const document = revision.document.fork()
  for (const [index, { set, changes }] of sets.slice(0, spans.lastIndexOf(true) + 1).entries()) {
    const before = spans[index] ? document.fork() : undefined
    applyAndRepair(document, changes)
    if (!before) continue
    const difference: Change[] = []
    diffValues(withEveryList(model, before.data), withEveryList(model, document.data), [], difference)
    const lists = model.resources.map(({ step }): Change => ({ op: 'fill', path: [step], value: [] }))
    queue.rewriteSet(set, diffWithEvidence([...lists, ...difference], before))
  }
}

/** A state in which each resource is a list, so that a diff goes inside it. */
function withEveryList(model: Model, data: JsonObject = {}): JsonObject {
  const names = model.resources.map(({ step }) => (typeof step === 'string' ? step : step[0]))
  const missing = names.filter((name) => !isList(data[name]))
  return { ...data, ...Object.fromEntries(missing.map((name) => [name, []])) }
}

/** The device's own fields wait for nobody. */
function settleLocalChanges(revision: Revision): void {
  const { model, queue } = revision
  for (const [set, items] of queue.sets()) {
    const local = items.filter(({ change }) => !recordAt(model, change.path))
    if (set.refusal || (local.length === 0 && items.length > 0)) continue
    const changes = local.map(({ change }) => change)
    const losses: Loss[] = []
    revision.document.apply(changes, losses)
    if (local.length === items.length && !queue.isTouched(set)) {
      // The engine finds the conflicts of a change set that is settled whole.
      revision.confirm(changes, set.counter)
      queue.dropSet(set)
      continue
    }
    revision.confirm(changes)
    queue.drop(local)
    const missed = losses.filter((loss) => isWorthKeeping(model.root.schema, loss))
    revision.conflicts.push(...missed.map((loss) => conflictFor(loss)))
  }
}

/** A record that is deleted and added again under its key, as by an import, is one record with an edit. */
function joinReplacedRecords(revision: Revision): void {
  const { model, queue } = revision
  const newIds = new Map<string, string>()
  for (const resource of new Set(queue.records().map((record) => record.resource))) {
    for (const [key, added] of newRecordsOf(revision, resource)) {
      const id = revision.records(resource).idOf(key)
      const isReplacement =
        id !== undefined && !revision.openRequestOf(added) && !revision.target({ resource, id })
      if (isReplacement) newIds.set(JSON.stringify([resource.name, added.id]), id)
    }
  }
  if (newIds.size === 0) return
  const moved = (path: Change['path']) => {
    const record = recordAt(model, path)
    const id = record && newIds.get(JSON.stringify([record.resource.name, record.id]))
    return id === undefined ? path : path.with(1, id)
  }
  for (const [set, items] of queue.sets()) {
    if (items.every(({ change }) => moved(change.path) === change.path)) continue
    const changes = items.map(({ change }): Change => {
      const path = moved(change.path)
      return change.op === 'move' && change.from
        ? { ...change, path, from: moved(change.from) }
        : { ...change, path }
    })
    queue.rewriteSet(set, changes)
  }
}

/** A tab that had not heard of a record's new key yet may have linked to it by its old one, which is its hidden id. */
function followFormerKeys(revision: Revision): void {
  for (const [collection, key] of revision.links.keys()) {
    if (!collection.options) continue
    const records = revision.records(collection)
    const record = records.get(key)
    if (record && records.idOf(key) === undefined)
      revision.links.redirect(collection, key, collection.keyIn(record))
  }
}

function dropEditsOfDeleted(revision: Revision, record: RecordRef): void {
  if (revision.base(record)) return
  const items = revision.queue.itemsOf(record)
  const added = items.findIndex(({ change }) => addsRecord(change))
  const lost = added < 0 ? items : items.slice(0, added)
  revision.conflicts.push(...conflictsOfDeleted(revision.model.root.schema, lost))
  revision.queue.drop(lost)
}

/** An undo or a backup may bring back a key that the record once had. No other may take the place of the backend's. */
function keepKey(revision: Revision, record: RecordRef): void {
  const { resource, id } = record
  const base = revision.base(record)
  if (!base) return
  const items = revision.queue.itemsOf(record)
  const renames = items.filter(({ change }) => {
    const key = change.op === 'set' ? keyWrittenBy(resource, change) : undefined
    return key !== undefined && ![id, resource.keyTextIn(base)].includes(keyText(key))
  })
  const issue = {
    path: [resource.primary.name],
    code: 'forbidden',
    message: 'cannot change once the backend has it',
  }
  revision.queue.refuse(renames, [issue])
  writeKey(revision, resource, revision.queue.itemsOf(record), resource.keyIn(base))
}

function forgetWhatIsOver(revision: Revision): void {
  const { memory, queue, ledger } = revision
  for (const request of revision.openRequests()) {
    const record = revision.recordOf(request)
    const isMoot =
      !record || queue.itemsOf(record).length === 0 || (request.kind !== 'create' && !revision.base(record))
    if (isMoot) revision.removeRequest(request)
  }
  // A pull that brings nothing must write nothing, so the rest waits for an entry that is due anyway.
  if (ledger.outbox.length === 0) return
  if (revision.links.keys().length === 0) memory.abandoned = []
  memory.late = memory.late.filter(({ until }) => until > Date.now())
  const open = new Set(ledger.rejected.map(({ id }) => String(id)))
  memory.resent = Object.fromEntries(Object.entries(memory.resent).filter(([id]) => open.has(id)))
}
