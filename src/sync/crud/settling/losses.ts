// The conflicts of one record. The engine finds those of whole change sets, which this remote takes apart.
import { nameOf, type Change } from '../../../document/change.js'
import { fingerprintOf } from '../../../document/evidence.js'
import { pathText } from '../../../document/forwarding.js'
import { hash } from '../../../document/identity.js'
import type { Loss } from '../../../document/losses.js'
import { Part } from '../../../document/part.js'
import type { Conflict } from '../../../persist/conflicts/conflict.js'
import { isWorthKeeping } from '../../../persist/conflicts/worth-keeping.js'
import { equalPlain, type JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import type { Schema } from '../../../store/schema.js'
import { isSent } from '../json/codec.js'
import { mapLinksInChange } from '../json/links.js'
import { UNDECLARED } from '../json/undeclared.js'
import type { OpenRequest } from '../state/memory.js'
import type { PendingItem, RecordRef } from '../state/queue.js'
import { replay } from '../state/replay.js'
import type { Revision } from '../state/revision.js'

/** A conflict in a record, which goes by its `key` there. The same loss of the same change gets the same id. */
export function conflictFor({ kind, path, value, change }: Loss, key = path[1]): Conflict {
  const id = hash([kind, path, value, change.was ?? change.seen ?? null])
  return { id, kind, path: path.length > 1 ? path.with(1, key) : path, value }
}

/** Whether a loss is of the value that its change wrote, as opposed to one that it displaced. */
function isOwnValue({ change, value, path }: Loss): boolean {
  return 'value' in change && change.value === value && change.path.length === path.length
}

/** Of the values that were typed into one place, only the last is missed. */
function lastForEachPath(losses: readonly Loss[]): Loss[] {
  return [...new Map(losses.map((loss) => [pathText(loss.path), loss])).values()]
}

/**
 * What a record's queued changes cost: the values of the backend, or of another tab, that they replace or delete
 * unseen, and their own that have no place. The record goes by `key`, if that is not its confirmed one.
 */
export function conflictsOf(
  revision: Revision,
  record: RecordRef,
  items: readonly PendingItem[],
  key?: string,
): Conflict[] {
  const base = revision.base(record)
  const losses: Loss[] = []
  const target = new Part(replay(record, base, items, losses))
  if (losses.length === 0) return []
  const replaced = new Set(items.map(({ change }) => pathText(change.path) + change.was))
  const isMissed = (loss: Loss) => {
    const { path, value } = loss
    const steps = path.slice(2)
    if (loss.isKeyMissing || path.at(-1) === UNDECLARED || !isWorthKeeping(revision.model.root.schema, loss))
      return false
    if (steps.length > 0 && !isSent(record.resource, steps[0])) return false
    const isStillThere = equalPlain(target.at(steps)?.json(), value)
    const wasSeenByAnother = replaced.has(pathText(path) + fingerprintOf(value))
    return !isStillThere && !wasSeenByAnother && !wasSeenByFormerKeys(revision, loss)
  }
  return losses
    .filter(isMissed)
    .map((loss) => conflictFor(loss, key ?? (base && record.resource.keyTextIn(base))))
}

/** Whether a displaced value differs from what its displacer saw only in that its links have followed new keys. */
function wasSeenByFormerKeys(revision: Revision, loss: Loss): boolean {
  const { model } = revision
  if (isOwnValue(loss)) return false
  const now: Change = { op: 'set', path: loss.path, value: loss.value }
  const then = mapLinksInChange(model.root.schema, now, (id, link) => {
    const target = model.targetOf(link)
    const first = target && revision.records(target).idOf(keyText(id))
    if (first === undefined || first === keyText(id)) return id
    return typeof id === 'number' ? Number(first) : first
  })
  const { was } = loss.change
  const isLink = loss.path.length > 2 && then !== now && 'value' in then
  return isLink && (was === undefined || was === fingerprintOf(then.value))
}

/** The values that some changes wrote to a record which the backend has deleted. */
export function conflictsOfDeleted(root: Schema, items: readonly PendingItem[], key?: string): Conflict[] {
  const losses: Loss[] = []
  for (const { change } of items) {
    // Whoever deletes a record gives up their own edits to it.
    if (change.op === 'remove' && change.path.length === 2) losses.length = 0
    if ((change.op !== 'set' && change.op !== 'insert') || change.value === undefined) continue
    losses.push({ kind: 'deleted', path: change.path.map(nameOf), value: change.value, change })
  }
  return lastForEachPath(losses)
    .filter((loss) => isWorthKeeping(root, loss))
    .map((loss) => conflictFor(loss, key))
}

/** The values of others that came in while an update was on its way, and that its body has put back as they were. */
export function conflictsOfOutdated(
  { resource }: RecordRef,
  request: OpenRequest,
  base: JsonObject,
  updated: JsonObject,
): Conflict[] {
  const isLost = (name: string) => name !== UNDECLARED && !equalPlain(base[name], updated[name])
  return (request.outdated ?? []).filter(isLost).map((name) => {
    const path = [nameOf(resource.step), resource.keyTextIn(base), name]
    return { id: hash([request.idempotencyKey, name]), kind: 'overwritten', path, value: base[name] ?? null }
  })
}
