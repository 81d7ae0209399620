import type { Link } from '../../../db/links/link.js'
import { addToGroup } from '../../../document/groups.js'
import { messageOf } from '../../../store/errors.js'
import type { JsonObject } from '../../../store/json.js'
import { isSent, isWriteOnly, pickValues } from '../json/codec.js'
import { forEachLink } from '../json/links.js'
import type { Resource } from '../model/model.js'
import { watchForLateArrival } from '../settling/late-writes.js'
import { conflictsOf } from '../settling/losses.js'
import { itemsCoveredBy, refuseRecord, settleUnsent } from '../settling/settle.js'
import type { Delivery, OpenRequest } from '../state/memory.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'
import { changedNames } from '../state/replay.js'
import type { Revision } from '../state/revision.js'
import { buildRequest, fullIdOfLink, type Intent } from './build-request.js'
import type { PushProgress } from './push-progress.js'

/** Each round rewrites the queue, so a long one goes in rounds of this share of it. */
const SHARE_PER_ROUND = 1 / 20

/** A request that is about to leave. */
export interface RequestAttempt {
  readonly record: RecordRef
  readonly request: OpenRequest
  /** It has been tried before, and `delivery` is what was known of it until now. */
  readonly isRetry: boolean
  readonly delivery: Delivery | undefined
  /** It leaves nothing of its record in the queue. */
  readonly isLast: boolean
}

/** Chooses the next requests, and stores them in a revision. */
export class Planner {
  private readonly intents: Intent[] = []
  /** The records that are yet to be created, by the full ids of their keys. */
  private readonly creates = new Map<string, Intent>()
  /** By the full id of a key: the records whose link to it the backend still has. */
  private readonly holders = new Map<string, Intent[]>()

  constructor(
    private readonly revision: Revision,
    private readonly progress: PushProgress,
  ) {}

  /** The requests of the next round. None of them waits for another. */
  plan(): RequestAttempt[] {
    const { due, failed } = this.progress
    for (const record of this.revision.queue.records()) this.consider(record)
    const open = new Set(this.intents.filter(({ fullId }) => due.has(fullId) && !failed.has(fullId)))
    // The loop reaches the records that it adds.
    for (const intent of open) {
      for (const other of this.waitsFor(intent)) {
        if (failed.has(other.fullId)) continue
        due.add(other.fullId)
        open.add(other)
      }
    }
    const ready = this.intents.filter((intent) => open.has(intent) && this.waitsFor(intent).length === 0)
    const round =
      ready.length > 0 ? ready.slice(0, Math.ceil(open.size * SHARE_PER_ROUND)) : this.breakCycle(open)
    return round.flatMap((intent) => this.prepareAttempt(intent) ?? [])
  }

  /** Works out what a record needs, and settles it if that is nothing. */
  private consider(record: RecordRef): void {
    const { revision } = this
    const { resource } = record
    const fullId = fullIdOf(resource, record.id)
    const base = revision.base(record)
    const target = revision.target(record)
    const request = this.requestToRepeat(record, fullId, target)
    const changed = base && target && changedNames(record, base, target, revision.queue.itemsOf(record))
    const needsNothing = changed ? changed.length === 0 : !base && !target
    if (needsNothing && !request) {
      settleUnsent(revision, record)
      this.progress.due.delete(fullId)
      return
    }
    const kind = request?.kind ?? kindOfRequest(base, target)
    const names = namesToSend(resource, kind, target ?? {}, changed)
    const intent: Intent = { record, fullId, kind, base, target: target ?? {}, names, request }
    this.intents.push(intent)
    if (kind === 'create' && target) this.creates.set(fullIdOf(resource, resource.keyTextIn(target)), intent)
    if (!base) return
    // A record that is to be deleted waits until the links that this request takes away are gone.
    const links = target ? pickValues(base, changed ?? []) : base
    forEachLink(resource.schema, links, (id, link) =>
      addToGroup(this.holders, fullIdOfLink(this.revision.model, id, link), intent),
    )
  }

  /** A record's unanswered request, unless it is outdated, or has had no effect and later edits can take its place. */
  private requestToRepeat(
    record: RecordRef,
    fullId: string,
    target: JsonObject | undefined,
  ): OpenRequest | undefined {
    const { revision } = this
    const request = revision.openRequestOf(record)
    if (!request) return undefined
    const hasLaterEdits =
      revision.queue.itemsOf(record).length > itemsCoveredBy(revision, record, request).length
    // A create that may yet arrive keeps its key, or there could be two.
    const mayGiveWay = request.kind === 'update' || (request.kind === 'create' && !target)
    const seemsLost = request.delivery === 'interrupted' && this.progress.checked.has(fullId) && mayGiveWay
    const isGivenUp = request.delivery === 'accepted' && !target
    const isReplaceable = request.delivery === 'unsent' || seemsLost || isGivenUp
    // A key stands for one body, so an outdated one is made anew under another.
    if (!request.outdated && !(hasLaterEdits && isReplaceable)) return request
    watchForLateArrival(revision.memory, request)
    revision.removeRequest(request)
    return undefined
  }

  /** The requests that must be answered before this one leaves. */
  private waitsFor(intent: Intent): Intent[] {
    const { record, kind, base, request } = intent
    if (request) return []
    if (kind === 'remove' && base) {
      const holders = this.holders.get(fullIdOf(record.resource, record.resource.keyTextIn(base))) ?? []
      return holders.filter((holder) => holder !== intent)
    }
    return this.uncreatedLinksOf(intent).map(([other]) => other)
  }

  private uncreatedLinksOf({ record, target, names }: Intent): (readonly [Intent, Link])[] {
    const found: (readonly [Intent, Link])[] = []
    if (this.creates.size === 0) return found
    forEachLink(record.resource.schema, pickValues(target, names), (id, link) => {
      const other = this.creates.get(fullIdOfLink(this.revision.model, id, link))
      if (other) found.push([other, link])
    })
    return found
  }

  /** When records wait for each other, one goes first: if it can be, one whose links may be empty for a while. */
  private breakCycle(open: ReadonlySet<Intent>): Intent[] {
    const visited = new Set<Intent>()
    for (const start of open) {
      const trail: Intent[] = []
      let next: Intent | undefined = start
      while (next && open.has(next) && !visited.has(next)) {
        visited.add(next)
        trail.push(next)
        const others: Intent[] = this.waitsFor(next)
        next = others.find((other) => !open.has(other)) ?? others[0]
      }
      if (!next || !trail.includes(next)) continue
      const cycle = trail.slice(trail.indexOf(next))
      const mayGoFirst = (intent: Intent) =>
        this.uncreatedLinksOf(intent).every(([, link]) => !link.traits.required)
      return [cycle.find(mayGoFirst) ?? next]
    }
    return []
  }

  private prepareAttempt(intent: Intent): RequestAttempt | undefined {
    const { revision } = this
    const { record, base } = intent
    const request = intent.request ?? this.newRequest(intent)
    if (!request) return undefined
    const { delivery } = request
    if (intent.request) watchForLateArrival(revision.memory, request)
    request.delivery = undefined
    revision.addRequest(request)
    const covered = itemsCoveredBy(revision, record, request)
    const conflicts = base ? conflictsOf(revision, record, covered) : []
    revision.conflicts.push(...conflicts)
    request.conflicts = [...new Set([...request.conflicts, ...conflicts.map(({ id }) => id)])]
    const isLast = covered.length === revision.queue.itemsOf(record).length && request.withheld.length === 0
    return {
      record,
      request,
      isRetry: !!intent.request,
      delivery: intent.request ? delivery : 'unsent',
      isLast,
    }
  }

  /** Gives nothing, and refuses the record's changes, if a field's serializer throws. */
  private newRequest(intent: Intent): OpenRequest | undefined {
    try {
      return buildRequest(this.revision, intent, this.creates)
    } catch (error) {
      refuseRecord(this.revision, intent.record, [{ path: [], code: 'notJson', message: messageOf(error) }])
      this.progress.due.delete(intent.fullId)
      return undefined
    }
  }
}

/** The keys of a record that go into its request. `changed` is missing unless that is an update. */
function namesToSend(
  resource: Resource,
  kind: OpenRequest['kind'],
  target: JsonObject,
  changed: string[] | undefined,
): string[] {
  if (kind !== 'create' && resource.options.method !== 'PUT') return changed ?? []
  // The backend never shows a writeOnly field, so a null that nobody has set here would wipe out its value.
  const isUnknown = (name: string) =>
    !!changed && !changed.includes(name) && target[name] === null && isWriteOnly(resource, name)
  return Object.keys(target).filter((name) => isSent(resource, name) && !isUnknown(name))
}

function kindOfRequest(base: JsonObject | undefined, target: JsonObject | undefined): OpenRequest['kind'] {
  if (!base) return 'create'
  return target ? 'update' : 'remove'
}
