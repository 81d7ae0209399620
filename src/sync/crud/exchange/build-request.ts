import type { Link } from '../../../db/links/link.js'
import type { Json, JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { randomId } from '../../../types/core/random.js'
import { pickValues, writeValues } from '../json/codec.js'
import { forEachLink, mapLinks } from '../json/links.js'
import { inheritUndeclared, restoreUndeclared } from '../json/undeclared.js'
import type { Model } from '../model/model.js'
import type { ServerId } from '../model/options.js'
import type { OpenRequest } from '../state/memory.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'
import type { Revision } from '../state/revision.js'
import { looksTemporary, serverIdOf } from '../state/server-ids.js'
import { withBothSides } from './many-to-many.js'

/** The request that a record's queued changes call for. */
export interface Intent {
  readonly record: RecordRef
  readonly fullId: string
  readonly kind: OpenRequest['kind']
  readonly base: JsonObject | undefined
  /** The record to send, and which of its keys. */
  readonly target: JsonObject
  readonly names: string[]
  /** The request that has to be answered first. */
  readonly request?: OpenRequest
}

/** The full id of the key that a link holds. */
export function fullIdOfLink(model: Model, id: Json, link: Link): string {
  return fullIdOf(model.targetOf(link) ?? { name: '' }, keyText(id))
}

/**
 * Makes the request for an intent. `creates` has the records that are yet to be created, by the full ids of their
 * keys. Links to those are left out, and follow in an update. It throws if a field's serializer does.
 */
export function buildRequest(
  revision: Revision,
  intent: Intent,
  creates: ReadonlyMap<string, Intent>,
): OpenRequest {
  const { record, kind, base, names } = intent
  const { resource } = record
  const target = kind === 'update' ? inheritUndeclared(resource.schema, intent.target, base) : intent.target
  const values = pickValues(withBothSides(revision, record, target, names), names)
  const withheld = new Set<string>()
  const sent: Record<string, Json> = {}
  for (const [name, value] of Object.entries(values)) {
    const mapped = mapLinks(resource.schema, { [name]: value }, (id, link) => {
      const isUncreated = creates.has(fullIdOfLink(revision.model, id, link))
      if (isUncreated) withheld.add(name)
      return mayBeSent(revision, intent, { name, id, link, isUncreated }) ? id : undefined
    })
    sent[name] = mapped[name]
  }
  const hasId = kind !== 'create' || !resource.hasServerIds
  const serverId = hasId ? serverIdOf(revision.memory, resource, resource.keyIn(base ?? target)) : undefined
  return {
    kind,
    idempotencyKey: randomId(),
    resource: resource.name,
    id: record.id,
    serverId,
    body: kind === 'remove' ? {} : bodyOf(revision, intent, sent, serverId),
    sent,
    count: revision.queue.itemsOf(record).length,
    version: revision.host.version,
    withheld: [...withheld],
    conflicts: [],
  }
}

/** The backend's JSON for the values that are sent. */
function bodyOf(
  { model, memory }: Revision,
  intent: Intent,
  sent: JsonObject,
  serverId: ServerId | undefined,
): JsonObject {
  const { record, kind, base, target, names } = intent
  const { resource } = record
  const written = writeValues(resource, { ...target, ...sent }, names)
  const body = mapLinks(resource.schema, written, (id, link) => {
    const linked = model.targetOf(link)
    return linked ? serverIdOf(memory, linked, id) : id
  })
  if (kind !== 'create' && resource.options.method !== 'PUT') return body
  // A record that an import has replaced has lost its undeclared keys here, but not on the backend.
  const whole = restoreUndeclared(resource.schema, body, base ?? target)
  return serverId === undefined ? whole : { [resource.primary.jsonName]: serverId, ...whole }
}

/** One id of a link, somewhere under the key `name` of a record. */
interface LinkedId {
  readonly name: string
  readonly id: Json
  readonly link: Link
  /** The record that it leads to is yet to be created. */
  readonly isUncreated: boolean
}

/** Whether an id may go to the backend, which a temporary key may not. */
function mayBeSent(revision: Revision, { record, base }: Intent, linked: LinkedId): boolean {
  const { model, memory } = revision
  const { name, id, link, isUncreated } = linked
  const target = model.targetOf(link)
  if (!target?.options || revision.records(target).idOf(keyText(id)) !== undefined) return true
  if (isUncreated || memory.abandoned.includes(fullIdOfLink(model, id, link))) return false
  // A lazy collection lacks most records, and the backend's own ids may look like ours.
  const mayBeUnloaded = target.options.lazy && typeof id === 'string' && !memory.numeric[target.name]
  if (!target.hasServerIds || !looksTemporary(id) || mayBeUnloaded) return true
  const idsFromBackend: Json[] = []
  forEachLink(record.resource.schema, pickValues(base ?? {}, [name]), (old) => idsFromBackend.push(old))
  return idsFromBackend.includes(id)
}
