import { messageOf } from '../../../store/errors.js'
import { equalPlain, getKey, type Json } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { RemoteError } from '../../remote.js'
import { listStatusOf } from '../backend/failures.js'
import { listAll, type ListResult } from '../backend/listing.js'
import { readKey } from '../json/codec.js'
import type { Resource } from '../model/model.js'
import { dropSamples } from '../settling/adoption.js'
import type { RecordIntake } from '../settling/intake.js'
import type { ConfirmedRecords } from '../state/confirmed-records.js'
import type { Memory } from '../state/memory.js'
import type { Revision } from '../state/revision.js'
import { serverIdOf } from '../state/server-ids.js'
import type { CrudConnection } from './connection.js'
import { IdlePulls, type Transcript } from './idle-pulls.js'
import { advanceSince, listQueryOf, type ListQuery } from './since.js'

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
  readonly query: ListQuery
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
      if (!fetched.failure && !intake.hasSkipped)
        advanceSince(current.memory, fetched.resource, fetched.query, fetched)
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

/** Lists one resource, and finds out which of its records are gone. `state` is as for `IdlePulls`. */
async function fetchResource(
  connection: CrudConnection,
  revision: Revision,
  state: string | undefined,
  resource: Resource,
  signal: AbortSignal,
): Promise<Fetched> {
  const backend = connection.backendOf(resource)
  const query = listQueryOf(revision, resource, backend.params())
  const { params, list, isFull } = query
  const listing = await listAll(resource, backend, params, signal)
  const fetched = { ...listing, resource, query, gone: [] }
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
  const listedKeys = records.map((json) => readKey(resource, getKey(json, idName)))
  const confirmed = [...revision.records(resource).entries()]
  // A list mostly has the order that it had before, so only what follows the first difference is looked up.
  const start = confirmed.findIndex(([, record], position) => resource.keyIn(record) !== listedKeys[position])
  if (start < 0) return []
  const listed = new Set<unknown>(listedKeys.slice(start))
  const missing = confirmed.slice(start).filter(([, record]) => !listed.has(resource.keyIn(record)))
  const notPending = missing.filter(([id]) => revision.queue.itemsOf({ resource, id }).length === 0)
  return notPending.map(([, record]) => resource.keyIn(record))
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

/** Removes the records that are gone, but for those that were edited or have come in since the pull began. */
function removeGone(
  intake: RecordIntake,
  revision: Revision,
  { resource, gone }: Fetched,
  before?: ConfirmedRecords,
): void {
  const records = revision.records(resource)
  for (const key of gone) {
    const id = records.idOf(key)
    if (id === undefined || intake.seen.has(resource, key)) continue
    const isPending = revision.queue.itemsOf({ resource, id }).length > 0
    if (!isPending && equalPlain(before?.withKey(key), records.get(id))) intake.remove(resource, key)
  }
}
