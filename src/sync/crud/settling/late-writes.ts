// An update that was given up on, or sent twice, may still arrive after a later one and undo it. Its values are
// remembered for a while, so that what it wipes out goes on record.
import { nameOf } from '../../../document/change.js'
import { hash } from '../../../document/identity.js'
import { equalPlain, type JsonObject } from '../../../store/json.js'
import type { Memory, OpenRequest } from '../state/memory.js'
import type { RecordRef } from '../state/queue.js'
import type { Revision } from '../state/revision.js'

/** How long such a request is watched for, and how many values are. */
const LATE_MS = 5 * 60_000
const MOST_LATE_VALUES = 20

/** Remembers the values of a request that may yet arrive. */
export function watchForLateArrival(
  memory: Memory,
  { kind, delivery, resource, id, sent }: OpenRequest,
): void {
  if (kind !== 'update' || delivery === 'unsent') return
  for (const [name, value] of Object.entries(sent)) {
    const fingerprint = hash(value)
    const late = memory.late.filter(
      (each) => each.id !== id || each.name !== name || each.fingerprint !== fingerprint,
    )
    late.push({ resource, id, name, fingerprint, until: Date.now() + LATE_MS })
    memory.late = late.slice(-MOST_LATE_VALUES)
  }
}

/** Puts on record each value of `base` that the backend has replaced with a watched one. */
export function noteLateWrites(
  { memory, conflicts }: Revision,
  { resource, id }: RecordRef,
  base: JsonObject,
  merged: JsonObject,
): void {
  for (const late of memory.late) {
    const { name } = late
    if (late.resource !== resource.name || late.id !== id || late.until <= Date.now()) continue
    if (equalPlain(base[name], merged[name]) || hash(merged[name] ?? null) !== late.fingerprint) continue
    const path = [nameOf(resource.step), resource.keyTextIn(base), name]
    conflicts.push({ id: hash(late), kind: 'overwritten', path, value: base[name] ?? null })
    memory.late = memory.late.filter((each) => each !== late)
  }
}
