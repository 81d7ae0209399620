import { getKey, type Json, type JsonObject } from '../../../store/json.js'
import { RemoteError } from '../../remote.js'
import { TimeoutError } from '../../remotes/http.js'
import { unlessAborted } from '../../waiting.js'
import type { Connection } from './connection.js'
import type { Intake } from '../settling/intake.js'
import { listAll } from '../backend/listing.js'
import type { Fate, Flight } from '../state/memory.js'
import type { Resource } from '../model/model.js'
import { Planner, type Departure, type PushProgress } from './planner.js'
import { askFor, type PullResult } from './pull.js'
import { labelOf, type RecordRef } from '../state/queue.js'
import { listStatusOf, turnedAway, type Outcome } from '../backend/rest-endpoint.js'
import type { Revision } from '../state/revision.js'
import { looksTemporary } from '../state/server-ids.js'
import { removeRecord, settleRefusal, settleRemove } from '../settling/settle.js'

/** After this many new requests have failed, it is the backend that fails, and not one record. */
const MOST_FAILURES = 3
/** Node's codes for a connection that was never made. */
const NEVER_CONNECTED = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'ENETUNREACH'])

/** What became of a departure. Without an outcome, it has to be sent again. */
interface Result {
  readonly outcome?: Outcome
  readonly fate?: Fate
  /** The record as a later look has shown it. */
  readonly latest?: JsonObject
  /** That look has failed. */
  readonly mayBeStale?: boolean
}

/** What a push is told by the exchange around it. */
export interface PushContext {
  readonly signal: AbortSignal
  /** The pull that came just before, if one did. */
  readonly pulled: PullResult | undefined
  /** The queue has waited through a failure or a reload, so the backend may have moved on. */
  readonly isLate: boolean
  /** The creates that an aborted exchange has left on their way, by their idempotency keys. */
  readonly underWay: Map<string, Promise<Outcome>>
}

/** Whether an error concerns all requests, so that no other is worth a try. */
export function stopsEverything(error: unknown): boolean {
  if (!(error instanceof RemoteError)) return false
  return (
    ['offline', 'unauthorized', 'outdated'].includes(error.code) ||
    !!error.retryAfterMs ||
    turnedAway.has(error)
  )
}

/** Sends the records that are pending when it starts, in rounds: store the requests, send them, store the answers. */
export class Push {
  private readonly progress: PushProgress = { due: new Set(), failed: new Set(), checked: new Set() }
  private readonly failures: unknown[] = []
  private newFailures = 0
  private isHalted = false

  constructor(
    private readonly connection: Connection,
    private readonly context: PushContext,
  ) {}

  /** It throws the failure that matters most, if there was one. */
  async run(): Promise<void> {
    const { reviser } = this.connection
    const { due } = this.progress
    const start = await reviser.revise((revision) => revision)
    for (const { resource, id } of start.queue.records()) due.add(labelOf(resource, id))
    for (const resource of this.connection.model.resources) await this.look(start, resource)
    while (due.size > 0 && !this.isHalted) {
      this.context.signal.throwIfAborted()
      const dueBefore = due.size
      const round = await reviser.revise((revision) => new Planner(revision, this.progress).plan())
      if (round.length > 0) await this.send(round)
      else if (due.size >= dueBefore) break
    }
    if (this.failures.length > 0) throw this.failures.find(stopsEverything) ?? this.failures[0]
  }

  /** Looks on the backend for what may be there already: unanswered creates, and records from before the remote. */
  private async look(revision: Revision, resource: Resource): Promise<void> {
    const { connection } = this
    const { signal, pulled, isLate } = this.context
    const isListed = !!pulled?.listed.has(resource)
    const backend = connection.backendOf(resource)
    const records = revision.queue.records().filter((record) => record.resource === resource)
    const byId = new Map<RecordRef, Json>()
    const byFields: RecordRef[] = []
    for (const record of records) {
      const flight = revision.flightOf(record)
      const base = revision.base(record)
      const adopts = revision.queue.itemsOf(record)[0].set.adopts
      const mayExist = flight?.kind === 'create' && flight.fate !== 'unsent'
      const key = adopts && !mayExist ? resource.keyIn(revision.target(record) ?? {}) : undefined
      if (mayExist && flight.serverId === undefined) byFields.push(record)
      else if (mayExist) byId.set(record, flight.serverId ?? null)
      else if (base && resource.options.lazy && isLate) byId.set(record, resource.keyIn(base))
      else if (adopts && !isListed && !resource.options.lazy)
        this.giveUp([record], pulled?.failures[0] ?? notListed(resource))
      else if (key != null && !(resource.hasServerIds && looksTemporary(key))) byId.set(record, key)
      if (isListed) this.progress.checked.add(labelOf(resource, record.id))
    }
    if (backend.canGet && byId.size > 0 && !this.isHalted) {
      const before = connection.recordsNow()
      const asked = await askFor(connection, revision.memory, resource, [...byId.values()], signal)
      await connection.takeIn({ before }, (intake) => intake.take(resource, asked.records))
      // An update needs no look. It only shows conflicts, if the backend has a route for it.
      const unknown = [...byId.keys()].filter(
        (record) => !revision.base(record) || stopsEverything(asked.failure),
      )
      this.noteLook(asked.failure ? unknown : [...byId.keys()], asked.failure)
    } else byFields.push(...[...byId.keys()].filter((record) => revision.flightOf(record)?.kind === 'create'))
    if (byFields.length > 0 && !isListed && backend.canList && !this.isHalted) {
      const { records: list, failure } = await listAll(resource, backend, backend.params(), signal)
      await connection.takeIn({ recognizes: true }, (intake) => intake.search(resource, list))
      if (!canNeverList(resource, failure)) this.noteLook(byFields, failure)
    }
    const isStranded = (record: RecordRef) => revision.flightOf(record)?.fate === 'accepted'
    if (byFields.some(isStranded)) this.giveUpOnStranded(byFields.filter(isStranded))
  }

  /** A record that the backend has created must not be sent again, even if it cannot be found. */
  private giveUpOnStranded(records: readonly RecordRef[]): void {
    const now = this.connection.reviser.peek()
    const stranded = records.filter((record) => now.flightOf(record) && now.target(record))
    if (stranded.length > 0) this.giveUp(stranded, lacksId(stranded[0].resource))
  }

  private noteLook(records: readonly RecordRef[], failure: unknown): void {
    if (failure) this.giveUp(records, failure)
    else for (const { resource, id } of records) this.progress.checked.add(labelOf(resource, id))
  }

  private giveUp(records: readonly RecordRef[], failure: unknown): void {
    if (records.length === 0) return
    for (const { resource, id } of records) this.progress.failed.add(labelOf(resource, id))
    this.failures.push(failure)
    // If the lists have just come through, it may be this one request that the network chokes on.
    const isOwnTrouble = getKey(failure, 'code') === 'offline' && !!this.context.pulled?.listed.size
    if (stopsEverything(failure) && !isOwnTrouble) this.isHalted = true
  }

  /** Sends one round, and stores what became of it, even if the exchange is aborted meanwhile. */
  private async send(round: readonly Departure[]): Promise<void> {
    const { connection } = this
    const results: Result[] = []
    for (const departure of round) {
      const isOver = this.isHalted || this.context.signal.aborted
      results.push(isOver ? { fate: departure.fate } : await this.attempt(departure))
    }
    const unnamed = new Set<Departure>()
    let followUps: RecordRef[] = []
    await connection.takeIn({}, (intake, revision) => {
      round.forEach((departure, index) => {
        if (!settle(intake, revision, departure, results[index])) unnamed.add(departure)
      })
      // An answer may call for further requests, which this push sends too.
      followUps = revision.queue.recordsInFront()
    })
    for (const [index, departure] of round.entries()) {
      const { record, isLast } = departure
      if (unnamed.has(departure)) await this.findUnnamed(record)
      if (results[index].outcome && isLast) this.progress.due.delete(labelOf(record.resource, record.id))
    }
    for (const { resource, id } of followUps) this.progress.due.add(labelOf(resource, id))
  }

  /** The answer to a create had no id, so the list has to tell it. */
  private async findUnnamed(record: RecordRef): Promise<void> {
    const { connection } = this
    const { resource } = record
    const backend = connection.backendOf(resource)
    const { records } = await listAll(resource, backend, backend.params(), this.context.signal)
    await connection.takeIn({ recognizes: true }, (intake) => intake.search(resource, records))
    if (connection.reviser.peek().flightOf(record)) this.giveUp([record], lacksId(resource))
  }

  private async attempt(departure: Departure): Promise<Result> {
    const { record, flight, fate, isRetry } = departure
    const { signal } = this.context
    const wasOffline = globalThis.navigator?.onLine === false
    try {
      const outcome = await this.write(record.resource, flight)
      return fate === 'unsent' ? { outcome } : await this.withLatest(departure, outcome)
    } catch (error) {
      if (signal.aborted) return { fate: undefined }
      this.giveUp([record], error)
      if (!isRetry) this.newFailures++
      if (this.newFailures >= MOST_FAILURES) this.isHalted = true
      return { fate: fateAfter(fate, error, wasOffline) }
    }
  }

  /** A create goes on when its exchange is aborted, and the next one waits for it. Sending it again could double it. */
  private async write(resource: Resource, flight: Flight): Promise<Outcome> {
    const { signal, underWay } = this.context
    const backend = this.connection.backendOf(resource)
    if (flight.kind !== 'create') return backend.write(flight, signal)
    const writing = underWay.get(flight.idempotencyKey) ?? backend.write(flight, this.connection.lifetime)
    underWay.set(flight.idempotencyKey, writing)
    try {
      return await unlessAborted(writing, signal)
    } finally {
      if (!signal.aborted) underWay.delete(flight.idempotencyKey)
    }
  }

  /** The answer to a retry may be the one that the backend has kept from the first time, so the record is asked for. */
  private async withLatest({ record, flight, isLast }: Departure, outcome: Outcome): Promise<Result> {
    const { resource } = record
    const id = outcome.kind === 'accepted' && outcome.json && resource.keyIn(outcome.json)
    if (flight.kind === 'remove' || (typeof id !== 'string' && typeof id !== 'number')) return { outcome }
    try {
      const json = await this.connection.backendOf(resource).get(id, this.context.signal)
      return { outcome, latest: json && resource.keyIn(json) === id ? json : undefined }
    } catch (error) {
      // Later edits wait for a pull, which shows what they would overwrite.
      if (!isLast) this.giveUp([record], error)
      return { outcome, mayBeStale: true }
    }
  }
}

/** Stores what became of a departure. It gives false for a record that was created under an unknown id. */
function settle(intake: Intake, revision: Revision, departure: Departure, result: Result): boolean {
  const { record } = departure
  const { outcome, latest } = result
  const flight = revision.flightOf(record)
  // Another tab may have settled it meanwhile.
  if (flight?.idempotencyKey !== departure.flight.idempotencyKey) return true
  if (!outcome) flight.fate = result.fate
  else if (outcome.kind === 'refused') settleRefusal(revision, record, flight, outcome.issues)
  else if (flight.kind === 'remove') settleRemove(revision, record, flight)
  else if (outcome.kind === 'gone') removeRecord(revision, record)
  else if (flight.kind === 'update') {
    // An old answer still shows what the backend made of the values that were sent.
    const names = [record.resource.primary.jsonName, ...Object.keys(flight.body)]
    const own = Object.entries(outcome.json ?? {}).filter(([name]) => !latest || names.includes(name))
    intake.takeUpdated(record, flight, Object.fromEntries(own))
  } else if (!intake.takeCreated(record, flight, outcome.json)) {
    flight.fate = 'accepted'
    return false
  }
  // It comes apart from the answer, as what it adds is the work of others, which later edits have not seen.
  if (latest) intake.take(record.resource, [latest])
  if (result.mayBeStale) delete revision.memory.since[record.resource.name]
  return true
}

/** Whether a failure shows that records can be created here but not listed. Waiting for a look would never end. */
function canNeverList({ options }: Resource, failure: unknown): boolean {
  const status = listStatusOf(failure)
  return status === 403 || status === 405 || (status === 404 && !!options.lazy)
}

/** What is known of a flight after another attempt has failed. */
function fateAfter(before: Fate | undefined, error: unknown, wasOffline: boolean): Fate | undefined {
  if (!(error instanceof RemoteError) || error.cause instanceof TimeoutError) return undefined
  if (turnedAway.has(error) || error.code === 'unauthorized') return before
  if (error.code !== 'offline') return undefined
  const neverConnected = NEVER_CONNECTED.has(getKey(getKey(error.cause, 'cause'), 'code') as string)
  if (wasOffline || neverConnected) return before
  return before && 'cut'
}

function lacksId({ name, primary }: Resource): RemoteError {
  const cause = `The backend created a record of "${name}" but did not give its ${primary.jsonName}, and the list does not show it`
  return new RemoteError('badResponse', `${cause}. It is not sent again. Answer a create with the record`)
}

function notListed({ name }: Resource): RemoteError {
  return new RemoteError('remoteFailed', `The records that "${name}" had before the remote wait for its list`)
}
