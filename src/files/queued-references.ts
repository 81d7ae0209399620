import type { PendingChangeSet } from '../persist/log/ledger.js'
import { filesWrittenBy } from './file-info.js'

/** Follows the outbox, to tell when the edits that refer to a file have left it. */
export class QueuedReferences {
  private readonly seen = new WeakSet<PendingChangeSet>()
  /** For each file that the outbox names, the counter of the last change set that does. */
  private readonly counters = new Map<string, number>()

  /** The ids of the files that the outbox named at an earlier call, and names no more. */
  takeSettled(outbox: readonly PendingChangeSet[]): string[] {
    // New change sets are at the end, so a long queue is not read again at each edit.
    let firstNew = outbox.length
    while (firstNew > 0 && !this.seen.has(outbox[firstNew - 1])) firstNew--
    for (const set of outbox.slice(firstNew)) {
      this.seen.add(set)
      for (const { id } of filesWrittenBy(set.changes)) this.counters.set(id, set.counter)
    }

    const oldest = outbox[0]?.counter ?? Infinity
    const settled = []
    for (const [id, counter] of this.counters) {
      if (counter >= oldest) continue
      this.counters.delete(id)
      settled.push(id)
    }
    return settled
  }
}
