import type { JsonObject } from '../../../store/json.js'
import { unlessAborted } from '../../waiting.js'
import { deliveryAfter } from '../backend/failures.js'
import type { WriteOutcome } from '../backend/rest-endpoint.js'
import type { Resource } from '../model/model.js'
import type { RecordIntake } from '../settling/intake.js'
import { removeRecord, settleRefusal, settleRemove } from '../settling/settle.js'
import type { Delivery, OpenRequest } from '../state/memory.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'
import type { Revision } from '../state/revision.js'
import type { CrudConnection } from './connection.js'
import { Lookup, type PushContext } from './lookup.js'
import { Planner, type RequestAttempt } from './planner.js'
import { PushProgress } from './push-progress.js'

/** After this many new requests have failed, it is the backend that fails, and not one record. */
const MOST_FAILURES = 3

/** What became of an attempt. Without an outcome, it has to be sent again. */
interface AttemptResult {
  readonly outcome?: WriteOutcome
  readonly delivery?: Delivery
  /** The record as a GET after the answer has shown it. */
  readonly latest?: JsonObject
  /** That GET has failed. */
  readonly mayBeStale?: boolean
}

/** Sends the records that are pending when it starts, in rounds: store the requests, send them, store the answers. */
export class Push {
  private readonly progress: PushProgress
  private newFailures = 0

  constructor(
    private readonly connection: CrudConnection,
    private readonly context: PushContext,
    /** The creates that an aborted exchange has left on their way, by their idempotency keys. */
    private readonly underWay: Map<string, Promise<WriteOutcome>>,
  ) {
    this.progress = new PushProgress(!!context.pulled?.listed.size)
  }

  /** Tries each record once. It throws if one has failed, so that the engine retries. */
  async run(): Promise<void> {
    const { progress } = this
    const { reviser, model } = this.connection
    const start = await reviser.revise((revision) => revision)
    for (const { resource, id } of start.queue.records()) progress.due.add(fullIdOf(resource, id))
    for (const resource of model.resources) await this.lookupIn(resource).beforePush(start)
    while (progress.due.size > 0 && !progress.isHalted) {
      this.context.signal.throwIfAborted()
      const dueBefore = progress.due.size
      const round = await reviser.revise((revision) => new Planner(revision, progress).plan())
      if (round.length > 0) await this.send(round)
      else if (progress.due.size >= dueBefore) break
    }
    progress.throwIfFailed()
  }

  private lookupIn(resource: Resource): Lookup {
    return new Lookup(this.connection, resource, this.context, this.progress)
  }

  /** Sends one round, and stores what became of it, even if the exchange is aborted meanwhile. */
  private async send(round: readonly RequestAttempt[]): Promise<void> {
    const { connection } = this
    const results: AttemptResult[] = []
    for (const attempt of round) {
      const isOver = this.progress.isHalted || this.context.signal.aborted
      results.push(isOver ? { delivery: attempt.delivery } : await this.sendOne(attempt))
    }
    const lackingIds = new Set<RequestAttempt>()
    let followUps: RecordRef[] = []
    await connection.takeIn({}, (intake, revision) => {
      round.forEach((attempt, index) => {
        if (!settle(intake, revision, attempt, results[index])) lackingIds.add(attempt)
      })
      // An answer may call for further requests, which this push sends too.
      followUps = revision.queue.recordsInFront()
    })
    for (const [index, attempt] of round.entries()) {
      const { record, isLast } = attempt
      if (lackingIds.has(attempt)) await this.lookupIn(record.resource).afterAnswerWithoutId(record)
      if (results[index].outcome && isLast) this.progress.due.delete(fullIdOf(record.resource, record.id))
    }
    for (const { resource, id } of followUps) this.progress.due.add(fullIdOf(resource, id))
  }

  private async sendOne(attempt: RequestAttempt): Promise<AttemptResult> {
    const { record, request, delivery, isRetry } = attempt
    const { signal } = this.context
    const wasOffline = globalThis.navigator?.onLine === false
    try {
      const outcome = await this.write(record.resource, request)
      return delivery === 'unsent' ? { outcome } : await this.withLatest(attempt, outcome)
    } catch (error) {
      if (signal.aborted) return { delivery: undefined }
      this.progress.giveUp([record], error)
      if (!isRetry) this.newFailures++
      if (this.newFailures >= MOST_FAILURES) this.progress.isHalted = true
      return { delivery: deliveryAfter(delivery, error, wasOffline) }
    }
  }

  /** A create goes on when its exchange is aborted, and the next one waits for it. Sending it again could double it. */
  private async write(resource: Resource, request: OpenRequest): Promise<WriteOutcome> {
    const { underWay } = this
    const { signal } = this.context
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
    { record, request, isLast }: RequestAttempt,
    outcome: WriteOutcome,
  ): Promise<AttemptResult> {
    const { resource } = record
    const id =
      outcome.kind === 'accepted' && outcome.json && (resource.keyIn(outcome.json) ?? request.serverId)
    if (request.kind === 'remove' || (typeof id !== 'string' && typeof id !== 'number')) return { outcome }
    try {
      const json = await this.connection.backendOf(resource).get(id, this.context.signal)
      return { outcome, latest: json && resource.keyIn(json) === id ? json : undefined }
    } catch (error) {
      // Later edits wait for a pull, which shows what they would overwrite.
      if (!isLast) this.progress.giveUp([record], error)
      return { outcome, mayBeStale: true }
    }
  }
}

/** Stores what became of an attempt. It gives false for a record that was created under an unknown id. */
function settle(
  intake: RecordIntake,
  revision: Revision,
  attempt: RequestAttempt,
  result: AttemptResult,
): boolean {
  const { record } = attempt
  const { outcome, latest } = result
  const request = revision.openRequestOf(record)
  // Another tab may have settled it meanwhile.
  if (request?.idempotencyKey !== attempt.request.idempotencyKey) return true
  if (!outcome) {
    request.delivery = result.delivery
    return true
  }
  if (outcome.kind === 'refused') settleRefusal(revision, record, request, outcome.issues)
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
  // What the GET adds to the answer is the work of others, so it must count as unseen by later edits.
  if (latest) intake.take(record.resource, [latest])
  // A list of only what has changed might never correct an old answer, so the next one is a full list.
  if (result.mayBeStale) delete revision.memory.since[record.resource.name]
  return true
}
