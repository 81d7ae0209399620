// A backend that answers a write with 204, or with only an id, shows what it has made of the values in a later
// list. Until then their fields are unconfirmed. If one then shows a tidied form of its value, that is taken for
// the answer to the write, and not for someone else's edit.
import { nameOf } from '../../../document/change.js'
import { equalPlain, type JsonObject } from '../../../store/json.js'
import { isWriteOnly, pickValues } from '../json/codec.js'
import { isAlike, isTidiedForm } from '../json/likeness.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'
import type { Revision } from '../state/revision.js'

/** Notes which of the `written` fields an answer has left out. */
export function noteUnconfirmed(
  { unconfirmed }: Revision,
  { resource, id }: RecordRef,
  written: readonly string[],
  answer: JsonObject = {},
): void {
  const fullId = fullIdOf(resource, id)
  const names = new Set([...(unconfirmed.get(fullId) ?? []), ...written])
  const open = [...names].filter((name) => !Object.hasOwn(answer, name) && !isWriteOnly(resource, name))
  // The newest go last, and are the last to be forgotten.
  unconfirmed.delete(fullId)
  if (open.length > 0) unconfirmed.set(fullId, open)
}

/** What the backend has done to the unconfirmed fields of a record. */
export interface Confirmation {
  /** The values that it has tidied, as they were sent. */
  readonly tidied: JsonObject
  /** The tidied fields that queued changes build on. They keep their values, or those would look unseen. */
  readonly postponed: readonly string[]
}

/** Confirms the fields of a record that the backend's JSON shows. `merged` is the record with that JSON. */
export function confirmValues(
  revision: Revision,
  record: RecordRef,
  json: JsonObject,
  merged: JsonObject,
): Confirmation | undefined {
  const names = revision.unconfirmed.get(fullIdOf(record.resource, record.id))
  const base = revision.base(record)
  if (!names || !base) return undefined
  const changed = names.filter((name) => !equalPlain(base[name], merged[name]))
  const items = revision.queue.itemsOf(record)
  const isEdited = (name: string) =>
    items.some(({ change: { path } }) => path.length === 2 || nameOf(path[2]) === name)
  const postponed = changed.filter((name) => isEdited(name) && isAlike(base[name], merged[name]))
  const tidied = changed.filter((name) => !postponed.includes(name) && isTidiedForm(base[name], merged[name]))
  const shown = Object.keys(json).filter((name) => !postponed.includes(name))
  noteUnconfirmed(revision, record, [], pickValues(json, shown))
  return { tidied: pickValues(base, tidied), postponed }
}
