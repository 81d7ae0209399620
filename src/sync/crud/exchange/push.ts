import { getKey, type Json, type JsonObject } from '../../../store/json.js'
import { RemoteError } from '../../remote.js'
import { TimeoutError } from '../../remotes/http.js'
import { unlessAborted } from '../../waiting.js'
import type { CrudConnection } from './connection.js'
import type { RecordIntake } from '../settling/intake.js'
import { listAll } from '../backend/listing.js'
import type { Delivery, OpenRequest } from '../state/memory.js'
import type { Resource } from '../model/model.js'
import { Planner, type Attempt, type PushProgress } from './planner.js'
import { askFor, type PullResult } from './pull.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'
import { listStatusOf, turnedAway, type WriteOutcome } from '../backend/rest-endpoint.js'
import type { Revision } from '../state/revision.js'
import { looksTemporary } from '../state/server-ids.js'
import { removeRecord, settleRefusal, settleRemove } from '../settling/settle.js'

/** After this many new requests have failed, it is the backend that fails, and not one record. */
const MOST_FAILURES = 3
/** Node's codes for a connection that was never made. */
const NEVER_CONNECTED = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'ENETUNREACH'])

/** What became of an attempt. Without an outcome, it has to be sent again. */
interface AttemptResult {
  readonly outcome?: WriteOutcome
  readonly delivery?: Delivery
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
  readonly underWay: Map<string, Promise<WriteOutcome>>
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
    private readonly connection: CrudConnection,
    private readonly context: PushContext,
  ) {}

  /** It throws the failure that matters most, if there was one. */
  async run(): Promise<void> {
    const { reviser } = this.connection
    const { due } = this.progress
    const start = await reviser.revise((revision) => revision)
    for (const { resource, id } of start.queue.records()) due.add(fullIdOf(resource, id))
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
      const request = revision.openRequestOf(record)
      const base = revision.base(record)
      const adopts = revision.queue.itemsOf(record)[0].set.adopts
      const mayExist = request?.kind === 'create' && request.delivery !== 'unsent'
      const key = adopts && !mayExist ? resource.keyIn(revision.target(record) ?? {}) : undefined
      if (mayExist && request.serverId === undefined) byFields.push(record)
      else if (mayExist) byId.set(record, request.serverId ?? null)
      else if (base && resource.options.lazy && isLate) byId.set(record, resource.keyIn(base))
      else if (adopts && !isListed && !resource.options.lazy)
        this.giveUp([record], pulled?.failures[0] ?? notListed(resource))
      else if (key != null && !(resource.hasServerIds && looksTemporary(key))) byId.set(record, key)
      if (isListed) this.progress.checked.add(fullIdOf(resource, record.id))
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
    } else
      byFields.push(...[...byId.keys()].filter((record) => revision.openRequestOf(record)?.kind === 'create'))
    if (byFields.length > 0 && !isListed && backend.canList && !this.isHalted) {
      const { records: list, failure } = await listAll(resource, backend, backend.params(), signal)
      await connection.takeIn({ recognizes: true }, (intake) => intake.search(resource, list))
      if (!canNeverList(resource, failure)) this.noteLook(byFields, failure)
    }
    const isStranded = (record: RecordRef) => revision.openRequestOf(record)?.delivery === 'accepted'
    if (byFields.some(isStranded)) this.giveUpOnStranded(byFields.filter(isStranded))
  }

  /** A record that the backend has created must not be sent again, even if it cannot be found. */
  private giveUpOnStranded(records: readonly RecordRef[]): void {
    const now = this.connection.reviser.peek()
    const stranded = records.filter((record) => now.openRequestOf(record) && now.target(record))
    if (stranded.length > 0) this.giveUp(stranded, lacksId(stranded[0].resource))
  }

  private noteLook(records: readonly RecordRef[], failure: unknown): void {
    if (failure) this.giveUp(records, failure)
    else for (const { resource, id } of records) this.progress.checked.add(fullIdOf(resource, id))
  }

  private giveUp(records: readonly RecordRef[], failure: unknown): void {
    if (records.length === 0) return
    for (const { resource, id } of records) this.progress.failed.add(fullIdOf(resource, id))
    this.failures.push(failure)
    // If the lists have just come through, it may be this one request that the network chokes on.
    const isOwnTrouble = getKey(failure, 'code') === 'offline' && !!this.context.pulled?.listed.size
    if (stopsEverything(failure) && !isOwnTrouble) this.isHalted = true
  }

  /** Sends one round, and stores what became of it, even if the exchange is aborted meanwhile. */
  private async send(round: readonly Attempt[]): Promise<void> {
    const { connection } = this
    const results: AttemptResult[] = []
    for (const attempt of round) {
      const isOver = this.isHalted || this.context.signal.aborted
      results.push(isOver ? { delivery: attempt.delivery } : await this.sendOne(attempt))
    }
    const unnamed = new Set<Attempt>()
    let followUps: RecordRef[] = []
    await connection.takeIn({}, (intake, revision) => {
      round.forEach((attempt, index) => {
        if (!settle(intake, revision, attempt, results[index])) unnamed.add(attempt)
      })
      // An answer may call for further requests, which this push sends too.
      followUps = revision.queue.recordsInFront()
    })
    for (const [index, attempt] of round.entries()) {
      const { record, isLast } = attempt
      if (unnamed.has(attempt)) await this.findUnnamed(record)
      if (results[index].outcome && isLast) this.progress.due.delete(fullIdOf(record.resource, record.id))
    }
    for (const { resource, id } of followUps) this.progress.due.add(fullIdOf(resource, id))
  }

  /** The answer to a create had no id, so the list has to tell it. */
  private async findUnnamed(record: RecordRef): Promise<void> {
    const { connection } = this
    const { resource } = record
    const backend = connection.backendOf(resource)
    const { records } = await listAll(resource, backend, backend.params(), this.context.signal)
    await connection.takeIn({ recognizes: true }, (intake) => intake.search(resource, records))
    if (connection.reviser.peek().openRequestOf(record)) this.giveUp([record], lacksId(resource))
  }

  private async sendOne(attempt: Attempt): Promise<AttemptResult> {
    const { record, request, delivery, isRetry } = attempt
    const { signal } = this.context
    const wasOffline = globalThis.navigator?.onLine === false
    try {
      const outcome = await this.write(record.resource, request)
      return delivery === 'unsent' ? { outcome } : await this.withLatest(attempt, outcome)
    } catch (error) {
      if (signal.aborted) return { delivery: undefined }
      this.giveUp([record], error)
      if (!isRetry) this.newFailures++
      if (this.newFailures >= MOST_FAILURES) this.isHalted = true
      return { delivery: deliveryAfter(delivery, error, wasOffline) }
    }
  }

  /** A create goes on when its exchange is aborted, and the next one waits for it. Sending it again could double it. */
  private async write(resource: Resource, request: OpenRequest): Promise<WriteOutcome> {
    const { signal, underWay } = this.context
    const backend = this.connection.backendOf(resource)
    if (request.kind !== 'create') return backend.write(request, signal)
    const writing = underWay.get(request.idempotencyKey) ?? backend.write(request, this.connection.lifetime)
    underWay.set(request.idempotencyKey, writing)
    try {
      return await unlessAborted(writing, signal)
    } finally {
      if (!signal.aborted) underWay.delete(request.idempotencyKey)
    }
  }

  /** The answer to a retry may be the one that the backend has kept from the first time, so the record is asked for. */
  private async withLatest(
    { record, request, isLast }: Attempt,
    outcome: WriteOutcome,
  ): Promise<AttemptResult> {
    const { resource } = record
    const id = outcome.kind === 'accepted' && outcome.json && resource.keyIn(outcome.json)
    if (request.kind === 'remove' || (typeof id !== 'string' && typeof id !== 'number')) return { outcome }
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

/** Stores what became of an attempt. It gives false for a record that was created under an unknown id. */
function settle(intake: RecordIntake, revision: Revision, attempt: Attempt, result: AttemptResult): boolean {
  const { record } = attempt
  const { outcome, latest } = result
  const request = revision.openRequestOf(record)
  // Another tab may have settled it meanwhile.
  if (request?.idempotencyKey !== attempt.request.idempotencyKey) return true
  if (!outcome) request.delivery = result.delivery
  else if (outcome.kind === 'refused') settleRefusal(revision, record, request, outcome.issues)
  else if (request.kind === 'remove') settleRemove(revision, record, request)
  else if (outcome.kind === 'gone') removeRecord(revision, record)
  else if (request.kind === 'update') {
    // An old answer still shows what the backend made of the values that were sent.
    const names = [record.resource.primary.jsonName, ...Object.keys(request.body)]
    const own = Object.entries(outcome.json ?? {}).filter(([name]) => !latest || names.includes(name))
    intake.takeUpdated(record, request, Object.fromEntries(own))
  } else if (!intake.takeCreated(record, request, outcome.json)) {
    request.delivery = 'accepted'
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

/** What is known of a request after another attempt has failed. */
function deliveryAfter(
  before: Delivery | undefined,
  error: unknown,
  wasOffline: boolean,
): Delivery | undefined {
  if (!(error instanceof RemoteError) || error.cause instanceof TimeoutError) return undefined
  if (turnedAway.has(error) || error.code === 'unauthorized') return before
  if (error.code !== 'offline') return undefined
  const neverConnected = NEVER_CONNECTED.has(getKey(getKey(error.cause, 'cause'), 'code') as string)
  if (wasOffline || neverConnected) return before
  return before && 'interrupted'
}

function lacksId({ name, primary }: Resource): RemoteError {
  const cause = `The backend created a record of "${name}" but did not give its ${primary.jsonName}, and the list does not show it`
  return new RemoteError('badResponse', `${cause}. It is not sent again. Answer a create with the record`)
}

function notListed({ name }: Resource): RemoteError {
  return new RemoteError('remoteFailed', `The records that "${name}" had before the remote wait for its list`)
}
