import { hash } from '../../../document/identity.js'
import { messageOf } from '../../../store/errors.js'
import { equalPlain, getKey, type Json } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { RemoteError } from '../../remote.js'
import { readKey } from '../json/codec.js'
import type { ConfirmedRecords } from '../state/confirmed-records.js'
import type { CrudConnection } from './connection.js'
import { IdlePulls, type Transcript } from './idle-pulls.js'
import type { RecordIntake } from '../settling/intake.js'
import { listAll, type ListResult } from '../backend/listing.js'
import type { Memory } from '../state/memory.js'
import type { Resource } from '../model/model.js'
import { fullIdOf } from '../state/queue.js'
import { listStatusOf } from '../backend/rest-endpoint.js'
import type { Revision } from '../state/revision.js'
import { serverIdOf } from '../state/server-ids.js'

/** How many records are asked for by id at one time. Browsers open no more connections to a host. */
const AT_ONCE = 6

/** How a pull has gone. */
export interface PullResult {
  /** The resources whose lists were read to their ends. */
  readonly listed: ReadonlySet<Resource>
  readonly failures: readonly unknown[]
}

/** One resource's part in a pull. */
interface Fetched extends ListResult {
  readonly resource: Resource
  /** The keys of the records that the backend has shown to be gone. */
  readonly gone: readonly string[]
  /** A fingerprint of the list, and whether all of it was asked for. */
  readonly list: string
  readonly isFull: boolean
  /** It is missing if the same answers could mean something else next time. */
  readonly transcript?: Transcript
}

/** Lists every resource that is not lazy, and takes all of it in as one entry, so that links never dangle. */
export async function pull(connection: CrudConnection, signal: AbortSignal): Promise<PullResult> {
  const before = connection.recordsNow()
  const revision = connection.reviser.peek()
  const state = IdlePulls.stateOf(revision.ledger)
  const resources = connection.model.resources.filter(({ options }) => !options.lazy)
  const all = await Promise.all(
    resources.map((resource) => fetchResource(connection, revision, state, resource, signal)),
  )
  signal.throwIfAborted()
  // Some backends answer 403 to everything once a login has run out, and would refuse every queued write.
  if (all.length > 0 && all.every(({ failure }) => listStatusOf(failure) === 403)) {
    const cause = all[0].failure
    const advice = 'Changes are kept; sign in again and call sync.now()'
    throw new RemoteError('unauthorized', `${messageOf(cause)}. ${advice}`, { cause })
  }
  const { idlePulls } = connection
  const isRepeat = ({ resource, transcript }: Fetched) => idlePulls.repeats(state, resource, transcript)
  // A record may come embedded in another resource's list, so no list is passed over alone.
  if (all.length > 0 && all.every(isRepeat)) return { listed: new Set(resources), failures: [] }
  await connection.takeIn({ before, recognizes: true }, (intake, current) => {
    for (const { resource, records } of all) intake.take(resource, records)
    intake.finish()
    for (const fetched of all) {
      removeGone(intake, current, fetched, before.get(fetched.resource))
      if (fetched.records.length > 0) dropSamples(current, fetched.resource)
      if (!fetched.failure && !intake.hasSkipped) advanceSince(current.memory, fetched)
    }
  })
  const transcripts = new Map<Resource, Transcript>()
  for (const { resource, transcript } of all) if (transcript) transcripts.set(resource, transcript)
  idlePulls.note(state, IdlePulls.stateOf(connection.reviser.peek().ledger), transcripts)
  return {
    listed: new Set(all.filter(({ failure }) => !failure).map(({ resource }) => resource)),
    failures: all.flatMap(({ failure }) => failure ?? []),
  }
}

async function fetchResource(
  connection: CrudConnection,
  revision: Revision,
  state: string | undefined,
  resource: Resource,
  signal: AbortSignal,
): Promise<Fetched> {
  const backend = connection.backendOf(resource)
  const { since, path = '', method = '' } = resource.options
  const own = backend.params()
  // A mark holds for one list, as one version of the app has read it.
  const list = hash([path, method, JSON.stringify(own), since?.field ?? '', connection.host.version])
  const mark = since && revision.memory.since[resource.name]
  const isFull = !since || mark?.list !== list
  const params = isFull ? own : { ...own, [since.param]: mark.value }
  const listing = await listAll(resource, backend, params, signal)
  const fetched = { ...listing, resource, list, isFull, gone: [] }
  if (listing.extent === 'part') return fetched
  const transcript = listing.texts && [list, listing.records.length, ...listing.texts]
  if (!isFull || connection.idlePulls.repeats(state, resource, transcript)) return { ...fetched, transcript }
  const missing = keysMissingFrom(listing, revision, resource)
  if (missing.length === 0) return { ...fetched, transcript }
  if (listing.extent === 'whole') return { ...fetched, gone: missing.map(keyText) }
  if (!backend.canGet) {
    // A record that two readings of the list lack has not slipped between pages.
    const again = await listAll(resource, backend, params, signal)
    const stillMissing = new Set(again.extent === 'part' ? [] : keysMissingFrom(again, revision, resource))
    return {
      ...fetched,
      gone: missing.filter((key) => stillMissing.has(key)).map(keyText),
      failure: again.failure,
    }
  }
  const asked = await askFor(connection, revision.memory, resource, missing, signal)
  return { ...fetched, ...asked, records: [...listing.records, ...asked.records] }
}

/** The keys of the confirmed records that a listing lacks. One with queued changes waits for the answer to those. */
function keysMissingFrom({ records }: ListResult, revision: Revision, resource: Resource): Json[] {
  const idName = resource.primary.jsonName
  const listed = new Set(records.map((json) => readKey(resource, getKey(json, idName))))
  const missing = []
  for (const [id, record] of revision.records(resource).entries()) {
    const key = resource.keyIn(record)
    if (!listed.has(key as string) && revision.queue.itemsOf({ resource, id }).length === 0) missing.push(key)
  }
  return missing
}

/** Asks for records by id. It never rejects, and stops at a failure. */
export async function askFor(
  connection: CrudConnection,
  memory: Memory,
  resource: Resource,
  keys: readonly Json[],
  signal: AbortSignal,
): Promise<{ records: unknown[]; gone: string[]; failure?: unknown }> {
  const records: unknown[] = []
  const gone: string[] = []
  const ask = async (key: Json) => {
    const json = await connection.backendOf(resource).get(serverIdOf(memory, resource, key), signal)
    if (json === null) gone.push(keyText(key))
    else if (json) records.push(json)
  }
  for (let start = 0; start < keys.length; start += AT_ONCE) {
    const results = await Promise.allSettled(keys.slice(start, start + AT_ONCE).map(ask))
    const failed = results.find((result) => result.status === 'rejected')
    if (failed) return { records, gone, failure: failed.reason }
  }
  return { records, gone }
}

function removeGone(
  intake: RecordIntake,
  revision: Revision,
  { resource, gone }: Fetched,
  before?: ConfirmedRecords,
): void {
  const records = revision.records(resource)
  for (const key of gone) {
    const id = records.idOf(key)
    if (id === undefined || intake.keysSeenIn(resource).has(key)) continue
    const isPending = revision.queue.itemsOf({ resource, id }).length > 0
    if (!isPending && equalPlain(before?.withKey(key), records.get(id))) intake.remove(resource, key)
  }
}

/** Sample data is for a backend that has nothing. A sample that the user has edited or linked to is theirs. */
function dropSamples(revision: Revision, resource: Resource): void {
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

function advanceSince(memory: Memory, { resource, records, list, isFull, extent }: Fetched): void {
  const { since } = resource.options
  // The rest of a partial list may have older changes than these.
  if (!since || extent === 'part') return
  const name = resource.schema.byName.get(since.field)?.jsonName ?? since.field
  let greatest = isFull ? undefined : memory.since[resource.name]?.value
  for (const json of records) {
    const value = getKey(json, since.field) ?? getKey(json, name)
    if (typeof value !== 'string' && typeof value !== 'number') continue
    if (greatest === undefined || isLater(value, greatest)) greatest = value
  }
  if (greatest !== undefined) memory.since[resource.name] = { list, value: greatest }
}

/** Compares numbers and times by their values, and otherwise as text, which also orders parts of a millisecond. */
function isLater(one: string | number, other: string | number): boolean {
  const valueOf = (mark: string | number) =>
    /^\d{4}-\d\d-/.test(String(mark)) ? Date.parse(String(mark)) : Number(mark)
  const difference = valueOf(one) - valueOf(other)
  return difference ? difference > 0 : String(one) > String(other)
}
