// The records that a collection had before it was a resource are adopted: queued as if they had just been added.
import { nameOf, type Change } from '../../../document/change.js'
import { pack } from '../../../document/hidden-ids.js'
import { hash } from '../../../document/identity.js'
import { isWorthKeeping } from '../../../persist/conflicts/worth-keeping.js'
import { equalPlain, isRecord, type JsonObject } from '../../../store/json.js'
import { isSent } from '../json/codec.js'
import type { Resource } from '../model/model.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'
import { addsRecord, renewEvidence } from '../state/replay.js'
import type { Revision } from '../state/revision.js'
import { looksTemporary } from '../state/server-ids.js'

/** Queues the records that a collection had before it was a resource. A list would remove them otherwise. */
export function adoptEarlierRecords(revision: Revision, resource: Resource): void {
  const { memory, ledger, host } = revision
  if (memory.adopted.includes(resource.name)) return
  memory.adopted.push(resource.name)
  const isSample = ledger.cursor === undefined && !ledger.merge
  const records = revision.records(resource)
  // What a new store was given with ids of the backend's, as by server rendering, is a copy of what is there.
  const own = [...records.entries()].filter(
    ([, record]) => !isSample || looksTemporary(resource.keyIn(record)),
  )
  if (own.length === 0) return
  for (const [id] of own) records.remove(id)
  const changes = own.map(([id, record]): Change => ({
    op: 'insert',
    path: [resource.step, id],
    ...pack(record),
  }))
  revision.queue.addInFront({ changes, tab: host.tab, adopts: isSample ? 'sample' : 'stored' })
}

/** A record from before the remote is on the backend too. The backend's stands, and what differs goes on record. */
export function yieldToBackend(revision: Revision, record: RecordRef, theirs: JsonObject): void {
  const { queue, conflicts, model } = revision
  const { resource } = record
  const [first] = queue.itemsOf(record)
  const { change, set } = first
  const request = revision.openRequestOf(record)
  if (request) revision.removeRequest(request)
  queue.drop([first])
  if (set.adopts === 'sample') return renewEvidence(queue, record, theirs)
  const ours = addsRecord(change) && isRecord(change.value) ? change.value : {}
  for (const [name, value] of Object.entries(ours)) {
    if (value === null || !isSent(resource, name) || equalPlain(value, theirs[name])) continue
    const path = [nameOf(resource.step), resource.keyTextIn(theirs), name]
    const loss = { kind: 'overwritten', path, value } as const
    if (isWorthKeeping(model.root.schema, { ...loss, change })) conflicts.push({ id: hash(loss), ...loss })
  }
}

/** Sample data is for a backend that has nothing. A sample that the user has edited or linked to is theirs. */
export function dropSamples(revision: Revision, resource: Resource): void {
  const { queue, links, memory } = revision
  for (const record of queue.records()) {
    const items = queue.itemsOf(record)
    const isUnedited = items[0].set.adopts === 'sample' && items.length === 1
    if (record.resource !== resource || !isUnedited || revision.openRequestOf(record)) continue
    if (links.to(resource, record.id).some(({ set }) => !set.adopts)) continue
    memory.abandoned.push(fullIdOf(resource, record.id))
    queue.drop(items)
  }
}
