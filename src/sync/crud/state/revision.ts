import type { ChangeList } from '../../../document/change.js'
import type { Document } from '../../../document/document.js'
import { shortId } from '../../../document/identity.js'
import type { Conflict } from '../../../persist/conflicts/conflict.js'
import type { Ledger, PullEntry } from '../../../persist/log/ledger.js'
import type { SyncHost } from '../../../persist/sync-host.js'
import type { JsonObject } from '../../../store/json.js'
import type { Model, RootCollection } from '../model/model.js'
import { ConfirmedRecords } from './confirmed-records.js'
import { readMemory, type Memory, type OpenRequest } from './memory.js'
import { fullIdOf, Queue, type RecordRef } from './queue.js'
import { QueuedLinks } from './queued-links.js'
import { replay } from './replay.js'

/** How many stamps a cursor keeps. Other tabs will not write that many entries before this one looks. */
const STAMPS = 6
/** For how many records a cursor keeps unconfirmed fields. A lazy resource may never show them. */
const MOST_UNCONFIRMED = 500

/** One log entry in the making: a working copy of the confirmed records, the outbox and the memory. */
export class Revision {
  readonly memory: Memory
  readonly queue: Queue
  readonly links: QueuedLinks
  /** Names the entry in the memory. */
  readonly stamp = shortId()
  /** The conflicts to put on record, and the ids of those that have turned out to be none. */
  readonly conflicts: Conflict[] = []
  readonly dismissed: string[] = []
  /** The change sets of the outbox that are rejected. */
  readonly rejected: PullEntry['rejected'][number][] = []
  /** Set if the entry leaves work for another, which `normalizeQueue` does. */
  needsFollowUp = false
  /** The working copy of `memory.unconfirmed`. A change to this alone makes no entry. */
  unconfirmed: Map<string, readonly string[]>
  private readonly requests: Map<string, OpenRequest>
  private readonly changeSets: PullEntry['changeSets'][number][] = []
  private readonly collections = new Map<RootCollection, ConfirmedRecords>()
  private confirmed: Document | undefined

  constructor(
    readonly host: SyncHost,
    readonly model: Model,
    readonly ledger: Ledger,
  ) {
    this.memory = readMemory(ledger.cursor)
    this.unconfirmed = new Map(this.memory.unconfirmed)
    this.queue = new Queue(model, ledger.outbox)
    this.links = new QueuedLinks(model, this.queue)
    this.requests = new Map(
      this.memory.requests.map((each) => [fullIdOf({ name: each.resource }, each.id), each]),
    )
  }

  /** The confirmed document, with what `confirm` was given. Edits to `records` do not show in it. */
  get document(): Document {
    this.confirmed ??= this.host.confirmed()
    return this.confirmed
  }

  /** The confirmed records of a collection. */
  records(collection: RootCollection): ConfirmedRecords {
    const records = this.collections.get(collection) ?? new ConfirmedRecords(collection, this.document)
    this.collections.set(collection, records)
    return records
  }

  /** A record as the backend is known to have it. */
  base({ resource, id }: RecordRef): JsonObject | undefined {
    return this.records(resource).get(id)
  }

  /** A record as users see it, with its queued changes. */
  target(record: RecordRef): JsonObject | undefined {
    return replay(record, this.base(record), this.queue.itemsOf(record))
  }

  /** Takes a record out of the confirmed ones. */
  removeRecord({ resource, id }: RecordRef): void {
    this.records(resource).remove(id)
    this.unconfirmed.delete(fullIdOf(resource, id))
  }

  /** Notes changes for the confirmed document, which the caller applies. With a `counter`, they are that change set's. */
  confirm(changes: ChangeList, counter?: number): void {
    // The fold takes the changes of our own change sets from its outbox.
    this.changeSets.push(counter === undefined ? { changes } : { changes: [], counter })
  }

  /** The requests that have had no usable answer yet. */
  openRequests(): OpenRequest[] {
    return [...this.requests.values()]
  }

  /** The request of a record that has had no usable answer yet. */
  openRequestOf({ resource, id }: RecordRef): OpenRequest | undefined {
    return this.requests.get(fullIdOf(resource, id))
  }

  /** The record of a request, unless its collection is no resource any more. */
  recordOf({ resource: name, id }: OpenRequest): RecordRef | undefined {
    const resource = this.model.named(name)
    return resource && { resource, id }
  }

  addRequest(request: OpenRequest): void {
    this.requests.set(fullIdOf({ name: request.resource }, request.id), request)
  }

  removeRequest(request: OpenRequest): void {
    this.requests.delete(fullIdOf({ name: request.resource }, request.id))
  }

  /** The entry, or nothing if nothing has changed. */
  toEntry(): PullEntry | undefined {
    const { ledger, memory, rejected } = this
    const { counter, merged } = this.queue.result()
    const edits = [...this.collections.values()].map((records) => ({ changes: records.changes() }))
    const changeSets = [...this.changeSets, ...edits.filter(({ changes }) => changes.length > 0)]
    memory.requests = this.openRequests()
    const isIdle = counter === 0 && merged.length === 0 && changeSets.length === 0
    if (isIdle && JSON.stringify(memory) === ledger.cursor) return undefined
    const stamps = [...memory.stamps, this.stamp].slice(-STAMPS)
    const unconfirmed = [...this.unconfirmed].slice(-MOST_UNCONFIRMED)
    return {
      kind: 'pull',
      client: ledger.client,
      from: ledger.cursor,
      cursor: JSON.stringify({ ...memory, stamps, unconfirmed }),
      counter,
      changeSets,
      rejected,
      merged: merged.length > 0 ? merged : undefined,
    }
  }
}
