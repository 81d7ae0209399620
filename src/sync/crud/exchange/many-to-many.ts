import { linkOf } from '../../../db/links/link.js'
import { isList } from '../../../document/identity.js'
import type { Json, JsonObject } from '../../../store/json.js'
import type { RootCollection } from '../model/model.js'
import type { RecordRef } from '../state/queue.js'
import type { Revision } from '../state/revision.js'

function idsIn(value: Json | undefined): readonly Json[] {
  return isList(value) ? value : []
}

/**
 * A record with all of its many-to-many links among `names`. Here each such link is stored on one side or the
 * other, but a backend takes the list that it is sent for the whole.
 */
export function withBothSides(
  revision: Revision,
  record: RecordRef,
  target: JsonObject,
  names: readonly string[],
): JsonObject {
  const { resource } = record
  const key = resource.keyIn(target)
  let whole = target
  for (const field of resource.schema.fields) {
    const link = names.includes(field.jsonName) ? linkOf(resource.schema, field) : undefined
    const other = link?.traits.link === 'linkedThru' ? revision.model.targetOf(link) : undefined
    if (!link?.other || !other) continue
    const ids = new Set(idsIn(target[field.jsonName]))
    for (const each of createdRecordsOf(revision, other)) {
      if (idsIn(each[link.other.jsonName]).includes(key)) ids.add(other.keyIn(each))
    }
    const staying = idsIn(revision.base(record)?.[field.jsonName]).filter((id) => ids.has(id))
    whole = { ...whole, [field.jsonName]: [...new Set([...staying, ...ids])] }
  }
  return whole
}

/** The records that the backend has, with their queued changes. A new one brings its links when it is created. */
function* createdRecordsOf(revision: Revision, collection: RootCollection): Generator<JsonObject> {
  const resource = revision.model.named(collection.name)
  for (const [id, base] of revision.records(collection).entries()) {
    const record = resource ? revision.target({ resource, id }) : base
    if (record) yield record
  }
}
