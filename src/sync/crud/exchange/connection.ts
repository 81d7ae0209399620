import type { SyncHost } from '../../../persist/sync-host.js'
import { messageOf, PersistError } from '../../../store/errors.js'
import { getKey } from '../../../store/json.js'
import { Backend } from '../backend/backend.js'
import type { Model, Resource, RootCollection } from '../model/model.js'
import type { CrudOptions } from '../model/options.js'
import { RecordIntake, type IntakeOptions, type Unreadable } from '../settling/intake.js'
import { Reviser } from '../settling/reviser.js'
import type { ConfirmedRecords } from '../state/confirmed-records.js'
import type { Revision } from '../state/revision.js'
import { IdlePulls } from './idle-pulls.js'

/** How many unreadable records one error names. */
const MOST_NAMED = 3

/** What pulls, pushes and loads share in one tab: the way to the backend, and the way into the log. */
export class CrudConnection {
  readonly reviser: Reviser
  readonly idlePulls = new IdlePulls()
  private readonly backends = new Map<Resource, Backend>()
  /** What has been reported, so that each poll does not repeat it. */
  private readonly reported = new Set<string>()

  constructor(
    readonly host: SyncHost,
    readonly model: Model,
    private readonly options: CrudOptions,
    /** Aborts when the tab stops syncing. */
    readonly lifetime: AbortSignal,
  ) {
    this.reviser = new Reviser(host, model, lifetime)
  }

  backendOf(resource: Resource): Backend {
    const backend = this.backends.get(resource) ?? new Backend(resource, this.options)
    this.backends.set(resource, backend)
    return backend
  }

  /** The confirmed records as they are now. Take them before a request leaves, for `IntakeOptions`. */
  recordsNow(): Map<RootCollection, ConfirmedRecords> {
    const revision = this.reviser.peek()
    return new Map(this.model.resources.map((resource) => [resource, revision.records(resource)]))
  }

  /** Stores what `take` gives an intake, and reports the records that could not be read. */
  async takeIn(
    options: IntakeOptions,
    take: (intake: RecordIntake, revision: Revision) => void,
  ): Promise<RecordIntake> {
    const intake = await this.reviser.revise((revision) => {
      const intake = new RecordIntake(revision, options)
      take(intake, revision)
      intake.finish()
      return intake
    })
    this.report(intake.unreadable)
    return intake
  }

  private report(unreadable: readonly Unreadable[]): void {
    const fresh = new Map<string, unknown>()
    for (const { collection, json, cause } of unreadable) {
      const id = getKey(json, collection.primary.jsonName)
      const which = typeof id === 'string' || typeof id === 'number' ? ` "${id}"` : ''
      const line = `The record${which} of "${collection.name}": ${messageOf(cause)}`
      if (!this.reported.has(line)) fresh.set(line, cause)
      this.reported.add(line)
    }
    if (fresh.size === 0) return
    const lines = [...fresh.keys()].slice(0, MOST_NAMED)
    if (fresh.size > MOST_NAMED) lines.push(`And ${fresh.size - MOST_NAMED} more`)
    const summary =
      'Records from the backend could not be read. They were set aside, and the rest were loaded'
    const [cause] = fresh.values()
    this.host.warn(new PersistError('unreadable', [`${summary}.`, ...lines].join('\n'), { cause }))
  }
}
