// What a list or a socket shows of a record while its update has no answer. That may hold the update's own values,
// which are still queued, and values of others, which the update's stored body would wipe out if it were sent again.
import { idsOf, isList } from '../../../document/identity.js'
import { equalPlain, type JsonObject } from '../../../store/json.js'
import { keysOfBoth, withValues } from '../json/codec.js'
import { isAlike } from '../json/likeness.js'
import { UNDECLARED } from '../json/undeclared.js'
import type { OpenRequest } from '../state/memory.js'
import type { PendingItem, RecordRef } from '../state/queue.js'
import { documentWith, replay } from '../state/replay.js'
import type { Revision } from '../state/revision.js'
import { itemsCoveredBy, settleUpdate } from './settle.js'

/** The record to confirm, given the record `merged` with what the backend has shown. It may settle the update. */
export function mergeUnderOpenUpdate(
  revision: Revision,
  record: RecordRef,
  base: JsonObject,
  merged: JsonObject,
): JsonObject {
  const request = revision.openRequestOf(record)
  // An update that was given up on may arrive all the same, while its changes are still queued.
  const isWatched = revision.memory.late.some(
    ({ resource, id }) => resource === record.resource.name && id === record.id,
  )
  if (request?.kind !== 'update')
    return isWatched ? withoutOwnItems(record, base, merged, revision.queue.itemsOf(record)) : merged
  const covered = itemsCoveredBy(revision, record, request)
  const mayHaveArrived = request.delivery !== 'unsent'
  const written = writtenNames(request, base)
  const isOwn = (name: string) => merged[name] !== base[name] && isAlike(request.sent[name], merged[name])
  const own = mayHaveArrived ? written.filter(isOwn) : []
  // The update's own values wait for its answer. In a list, they would show twice.
  let others = withValues(merged, base, own)
  if (mayHaveArrived || isWatched) others = withoutOwnItems(record, base, others, covered)
  if (others !== merged) request.delivery = undefined

  const before = replay(record, base, covered) ?? {}
  const after = replay(record, others, covered) ?? {}
  const isOutdated = (name: string) => !equalPlain(before[name], after[name])
  const outdated = [...Object.keys(request.sent), UNDECLARED].filter(isOutdated)
  if (outdated.length === 0) return others
  if (own.length === 0 || own.length < written.length) {
    request.outdated = [...new Set([...(request.outdated ?? []), ...outdated])]
    return others
  }
  // All of the update is there, and sending it again could only do harm.
  settleUpdate(revision, record, request, (expected) => withValues(expected, merged, own))
  const settled = revision.base(record) ?? base
  return withValues(
    settled,
    merged,
    keysOfBoth(base, merged).filter((name) => merged[name] !== base[name]),
  )
}

/** The keys to which a request gives other values than a record has. */
export function writtenNames({ sent }: OpenRequest, base: JsonObject | undefined): string[] {
  return Object.keys(sent).filter((name) => !equalPlain(sent[name], base?.[name] ?? null))
}

/** A record from the backend without the new items of its lists that these changes insert. */
function withoutOwnItems(
  record: RecordRef,
  base: JsonObject,
  shown: JsonObject,
  covered: readonly PendingItem[],
): JsonObject {
  const inserts = covered.flatMap(({ change }) =>
    change.op === 'insert' && change.path.length > 3 ? change : [],
  )
  if (inserts.length === 0) return shown
  const earlier = documentWith(record, base)
  const document = documentWith(record, shown)
  let hasRemoved = false
  for (const { path, value } of inserts) {
    const listPath = path.slice(0, -1)
    const list = document.at(listPath)?.json()
    if (!isList(list)) continue
    const isNew = (id: string, at: number) => !equalPlain(earlier.at([...listPath, id])?.json(), list[at])
    const ownId = idsOf(list).find((id, at) => isNew(id, at) && isAlike(value, list[at]))
    if (ownId === undefined) continue
    document.apply([{ op: 'remove', path: [...listPath, ownId] }])
    hasRemoved = true
  }
  return hasRemoved ? (document.at([record.resource.step, record.id])?.json() as JsonObject) : shown
}
