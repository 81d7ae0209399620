import type { Json } from '../../../store/json.js'
import { RemoteError } from '../../remote.js'
import type { Backend } from '../backend/backend.js'
import { listStatusOf, stopsEverything } from '../backend/failures.js'
import { listAll } from '../backend/listing.js'
import type { Resource } from '../model/model.js'
import type { RecordRef } from '../state/queue.js'
import type { Revision } from '../state/revision.js'
import { looksTemporary } from '../state/server-ids.js'
import type { CrudConnection } from './connection.js'
import { askFor, type PullResult } from './pull.js'
import type { PushProgress } from './push-progress.js'

/** What a push is told by the exchange around it. */
export interface PushContext {
  readonly signal: AbortSignal
  /** The pull that came just before, if one did. */
  readonly pulled: PullResult | undefined
  /** The queue has waited through a failure or a reload, so the backend may have moved on. */
  readonly isLate: boolean
}

/**
 * Looks on the backend for queued records of one resource that may be there already, so that a push does not
 * create them twice. Those are creates that had no answer, and records from before the remote.
 */
export class Lookup {
  private readonly backend: Backend
  /** Whether the pull before this push has read the resource's list to its end. */
  private readonly isListed: boolean

  constructor(
    private readonly connection: CrudConnection,
    private readonly resource: Resource,
    private readonly context: PushContext,
    private readonly progress: PushProgress,
  ) {
    this.backend = connection.backendOf(resource)
    this.isListed = context.pulled?.listed.has(resource) ?? false
  }

  /** Looks for the records that are queued at the start of a push. */
  async beforePush(start: Revision): Promise<void> {
    const { backend, progress } = this
    const { byId, byFields } = this.sortQueued(start)
    if (backend.canGet && byId.size > 0 && !progress.isHalted) {
      await this.findById(start, byId)
    } else {
      const creates = [...byId.keys()].filter((record) => start.openRequestOf(record)?.kind === 'create')
      byFields.push(...creates)
    }
    if (byFields.length > 0 && !this.isListed && backend.canList && !progress.isHalted) {
      const failure = await this.findInList()
      if (!this.canNeverList(failure)) progress.noteLookup(byFields, failure)
    }
    const accepted = byFields.filter((record) => start.openRequestOf(record)?.delivery === 'accepted')
    if (accepted.length === 0) return
    // A record that the backend has created must not be sent again, even if it cannot be found.
    const now = this.connection.reviser.peek()
    const notFound = accepted.filter((record) => now.openRequestOf(record) && now.target(record))
    progress.giveUp(notFound, lacksId(this.resource))
  }

  /** Looks for a record whose create was answered without an id. */
  async afterAnswerWithoutId(record: RecordRef): Promise<void> {
    await this.findInList()
    const isStillOpen = this.connection.reviser.peek().openRequestOf(record)
    if (isStillOpen) this.progress.giveUp([record], lacksId(this.resource))
  }

  /** Tells which records can be asked for by an id, and which can only be recognized by their fields. */
  private sortQueued(start: Revision): { byId: Map<RecordRef, Json>; byFields: RecordRef[] } {
    const { resource, isListed, progress } = this
    const { pulled, isLate } = this.context
    const { lazy } = resource.options
    const byId = new Map<RecordRef, Json>()
    const byFields: RecordRef[] = []
    const records = start.queue.records().filter((record) => record.resource === resource)
    if (isListed) progress.noteLookup(records)
    for (const record of records) {
      const request = start.openRequestOf(record)
      const base = start.base(record)
      const isAdopted = !!start.queue.itemsOf(record)[0].set.adopts
      if (request?.kind === 'create' && request.delivery !== 'unsent') {
        if (request.serverId === undefined) byFields.push(record)
        else byId.set(record, request.serverId)
      } else if (base && lazy && isLate) {
        // No list shows what this update would overwrite.
        byId.set(record, resource.keyIn(base))
      } else if (isAdopted && !isListed && !lazy) {
        progress.giveUp([record], pulled?.failures[0] ?? notListed(resource))
      } else if (isAdopted) {
        const key = resource.keyIn(start.target(record) ?? {})
        const isTemporary = resource.hasServerIds && looksTemporary(key)
        if (key != null && !isTemporary) byId.set(record, key)
      }
    }
    return { byId, byFields }
  }

  private async findById(start: Revision, keys: ReadonlyMap<RecordRef, Json>): Promise<void> {
    const { connection, resource } = this
    const before = connection.recordsNow()
    const asked = await askFor(connection, start.memory, resource, [...keys.values()], this.context.signal)
    await connection.takeIn({ before }, (intake) => intake.take(resource, asked.records))
    let records = [...keys.keys()]
    // An update can go without its lookup, which only shows conflicts.
    if (asked.failure && !stopsEverything(asked.failure))
      records = records.filter((each) => !start.base(each))
    this.progress.noteLookup(records, asked.failure)
  }

  /** Searches the whole list for the records of open creates, and gives the list's failure, if any. */
  private async findInList(): Promise<unknown> {
    const { connection, resource, backend } = this
    const { records, failure } = await listAll(resource, backend, backend.params(), this.context.signal)
    await connection.takeIn({ recognizes: true }, (intake) => intake.search(resource, records))
    return failure
  }

  /** Whether a failure shows that records can be created here but not listed. Waiting for a list would never end. */
  private canNeverList(failure: unknown): boolean {
    const status = listStatusOf(failure)
    return status === 403 || status === 405 || (status === 404 && !!this.resource.options.lazy)
  }
}

function lacksId({ name, primary }: Resource): RemoteError {
  const cause = `The backend created a record of "${name}" but did not give its ${primary.jsonName}, and the list does not show it`
  return new RemoteError('badResponse', `${cause}. It is not sent again. Answer a create with the record`)
}

function notListed({ name }: Resource): RemoteError {
  return new RemoteError('remoteFailed', `The records that "${name}" had before the remote wait for its list`)
}
