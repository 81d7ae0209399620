import type { Link } from '../../../db/links/link.js'
import { isRecord, type JsonObject } from '../../../store/json.js'
import { mapLinks } from '../json/links.js'
import type { RootCollection } from '../model/model.js'
import type { Revision } from '../state/revision.js'
import { noteIdForm } from '../state/server-ids.js'

/** A record that came inside another, in place of its id. */
export type EmbeddedRecord = readonly [collection: RootCollection, json: JsonObject]

/** A record's JSON with an id in place of each related record. Those are added to `embedded`. */
export function extractEmbedded(
  { model, memory }: Revision,
  collection: RootCollection,
  json: JsonObject,
  embedded: EmbeddedRecord[],
): JsonObject {
  return mapLinks(collection.schema, json, (value, link) => {
    const target = model.targetOf(link)
    const idName = link.target.primary?.jsonName ?? ''
    const id = isRecord(value) ? value[idName] : value
    if (id == null) return value
    if (target && memory.numeric[target.name] === undefined) noteIdForm(memory, target, id)
    if (target && isRecord(value) && Object.keys(value).length > 1) {
      embedded.push([target, { ...backLinkTo(collection, json, link), ...value }])
    }
    return id
  })
}

/** The link back to a record, for one that came in its `linkedBy` field and may not say so itself. */
function backLinkTo(collection: RootCollection, owner: JsonObject, link: Link): JsonObject {
  const { other, traits, field } = link
  const isOwnField = collection.schema.fields[field.index] === field
  const isToOne = other && !other.type.item
  return traits.link === 'linkedBy' && isOwnField && isToOne
    ? { [other.jsonName]: collection.keyIn(owner) }
    : {}
}
