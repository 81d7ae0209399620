import { unlessAborted } from '../../waiting.js'
import type { HeldRecord, RecordIntake } from '../settling/intake.js'
import { readMemory } from '../state/memory.js'
import type { CrudConnection } from './connection.js'

/** Something that the backend has pushed. */
type Pushed = (intake: RecordIntake) => void

/** Stores what `remote.receive` and `remote.receiveDelete` are given, in any tab. */
export class Inbox {
  private isReady = false
  /** What waits for the entry that is being written, to be stored as one entry after it. */
  private waiting: { batch: Pushed[]; stored: Promise<void> } | undefined
  /** Resolves when the latest batch has ended. It is missing while there is none. */
  private lastStored: Promise<unknown> | undefined
  /** The records that wait for the answers to the creates that they may be from. */
  private held: HeldRecord[] = []

  constructor(private readonly connection: CrudConnection) {
    const { host } = connection
    const noteReady = () => {
      this.isReady = true
    }
    // `saved.ready` reports a failure to load.
    host.ready.then(noteReady, () => {})
    host.onFold(() => {
      if (this.held.length > 0) queueMicrotask(() => this.releaseHeld())
    })
  }

  /** Takes in what the backend has pushed. A burst shares entries. */
  receive(pushed: Pushed): Promise<void> {
    if (this.waiting) {
      this.waiting.batch.push(pushed)
      return this.waiting.stored
    }
    const batch = [pushed]
    const store = () => this.store(batch)
    const turn = this.nextTurn()
    const stored = turn ? turn.then(store, store) : store()
    if (turn) this.waiting = { batch, stored }
    const release = () => {
      if (this.lastStored === ended) this.lastStored = undefined
    }
    // This handles a failure too, since a socket's handler cannot await it. `saved.status` shows it.
    const ended: Promise<unknown> = stored.then(release, release)
    this.lastStored = ended
    return stored
  }

  /** Keeps records back until the creates that they may be from have been answered. */
  hold(held: ReadonlyMap<string, HeldRecord>): void {
    this.held.push(...held.values())
    this.releaseHeld()
  }

  /** What a new batch has to wait for, if anything. */
  private nextTurn(): Promise<unknown> | undefined {
    const { host, lifetime } = this.connection
    if (this.lastStored) return this.lastStored
    return this.isReady ? undefined : unlessAborted(host.ready, lifetime)
  }

  private async store(batch: readonly Pushed[]): Promise<void> {
    this.waiting = undefined
    const { held } = await this.connection.takeIn({}, (intake) => {
      for (const pushed of batch) pushed(intake)
    })
    this.hold(held)
  }

  private releaseHeld(): void {
    const { host, lifetime } = this.connection
    if (this.held.length === 0 || lifetime.aborted) return
    const creates = readMemory(host.ledger()?.cursor).requests.filter(({ kind }) => kind === 'create')
    const isWaiting = ({ record }: HeldRecord) =>
      creates.some(({ resource, id }) => resource === record.resource.name && id === record.id)
    const free = this.held.filter((each) => !isWaiting(each))
    this.held = this.held.filter(isWaiting)
    for (const { record, json } of free) void this.receive((intake) => intake.take(record.resource, [json]))
  }
}
