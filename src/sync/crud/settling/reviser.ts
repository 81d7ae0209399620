import type { Ledger } from '../../../persist/log/ledger.js'
import type { SyncHost } from '../../../persist/sync-host.js'
import { PersistError } from '../../../store/errors.js'
import type { Model } from '../model/model.js'
import { readMemory } from '../state/memory.js'
import { Revision } from '../state/revision.js'
import { normalizeQueue } from './normalize.js'

/** Writes one tab's revisions to the log, one after another. */
export class Reviser {
  /** Settles when the revisions so far have ended. It is missing while there are none. */
  private last: Promise<unknown> | undefined
  /** What the last revision knew, if it made no entry. A pull that only confirms values must write nothing. */
  private unwritten: { cursor: string | undefined; unconfirmed: Revision['unconfirmed'] } | undefined

  constructor(
    private readonly host: SyncHost,
    private readonly model: Model,
    /** Aborts when the tab stops syncing. */
    private readonly lifetime: AbortSignal,
  ) {}

  /** A revision to look at, which is never written. */
  peek(): Revision {
    const { unwritten } = this
    const revision = new Revision(this.host, this.model, this.ledger())
    if (unwritten && unwritten.cursor === revision.ledger.cursor)
      revision.unconfirmed = new Map(unwritten.unconfirmed)
    return revision
  }

  /** Stores what `edit` does to a revision. If another tab's entry comes first, it is called again with a new one. */
  revise<T>(edit: (revision: Revision) => T): Promise<T> {
    const run = () => this.write(edit)
    // With nothing to wait for, the entry is queued at once, and so a `flush()` that follows includes it.
    const result = this.last ? this.last.then(run) : run()
    const release = () => {
      if (this.last === ended) this.last = undefined
    }
    const ended: Promise<void> = result.then(release, release)
    this.last = ended
    return result
  }

  private async write<T>(edit: (revision: Revision) => T): Promise<T> {
    while (true) {
      const revision = this.peek()
      normalizeQueue(revision)
      const result = edit(revision)
      if (!(await this.append(revision))) continue
      if (revision.needsFollowUp || revision.queue.hasRefusals) await this.write(() => {})
      return result
    }
  }

  /** Gives false if the log has passed over the entry. */
  private async append(revision: Revision): Promise<boolean> {
    const { host } = this
    const { conflicts: add, dismissed: dismiss } = revision
    const entry = revision.toEntry()
    this.unwritten = entry ? undefined : { cursor: revision.ledger.cursor, unconfirmed: revision.unconfirmed }
    const writes = []
    // The conflicts go first, so that no value is gone before it is on record.
    if (add.length + dismiss.length > 0) writes.push(host.append({ kind: 'conflicts', add, dismiss }))
    if (entry) writes.push(host.append(entry))
    await Promise.all(writes)
    return !entry || readMemory(this.ledger().cursor).stamps.includes(revision.stamp)
  }

  private ledger(): Ledger {
    const ledger = this.host.ledger()
    if (ledger && !this.lifetime.aborted) return ledger
    const message = `"${this.host.name}" was cleared or disposed of, and syncs no more. Call persist() again with the remote`
    throw new PersistError('detached', message)
  }
}
