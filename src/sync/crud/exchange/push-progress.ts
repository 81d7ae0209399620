import { getKey } from '../../../store/json.js'
import { stopsEverything } from '../backend/failures.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'

/** How far one push has come. It knows the records by their full ids. */
export class PushProgress {
  /** The records that it is yet to send. The records that they wait for join them. */
  readonly due = new Set<string>()
  /** The records that it has given up on. They stay queued for the engine's retry. */
  readonly failed = new Set<string>()
  /** The records whose unanswered request has just been looked for, and was not found to have had an effect. */
  readonly checked = new Set<string>()
  /** Set once no further request is worth a try. */
  isHalted = false
  private readonly failures: unknown[] = []

  /** `hasListed` says that a list has come through just before the push. */
  constructor(private readonly hasListed: boolean) {}

  /** Leaves some records for the next push. */
  giveUp(records: readonly RecordRef[], failure: unknown): void {
    if (records.length === 0) return
    for (const { resource, id } of records) this.failed.add(fullIdOf(resource, id))
    this.failures.push(failure)
    // If a list has just come through, it may be this one request that the network chokes on.
    const concernsOneRequest = this.hasListed && getKey(failure, 'code') === 'offline'
    if (stopsEverything(failure) && !concernsOneRequest) this.isHalted = true
  }

  /** Notes how the lookup of some records has ended. */
  noteLookup(records: readonly RecordRef[], failure?: unknown): void {
    if (failure) return this.giveUp(records, failure)
    for (const { resource, id } of records) this.checked.add(fullIdOf(resource, id))
  }

  /** Throws the failure that matters most, if there was one. */
  throwIfFailed(): void {
    if (this.failures.length > 0) throw this.failures.find(stopsEverything) ?? this.failures[0]
  }
}
