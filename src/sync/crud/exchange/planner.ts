import type { Link } from '../../../db/links/link.js'
import { addToGroup } from '../../../document/groups.js'
import { hash } from '../../../document/identity.js'
import { messageOf } from '../../../store/errors.js'
import type { Json, JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { randomId } from '../../../types/core/random.js'
import { withBothSides } from './many-to-many.js'
import { isSent, isWriteOnly, pickValues, writeValues } from '../json/codec.js'
import { forEachLink, mapLinks } from '../json/links.js'
import { conflictsOf } from '../settling/losses.js'
import type { Delivery, OpenRequest } from '../state/memory.js'
import { fullIdOf, type RecordRef } from '../state/queue.js'
import { changedNames } from '../state/replay.js'
import type { Revision } from '../state/revision.js'
import { looksTemporary, serverIdOf } from '../state/server-ids.js'
import { itemsCoveredBy, refuseRecord, settleUnsent } from '../settling/settle.js'
import { inheritUndeclared, restoreUndeclared } from '../json/undeclared.js'

/** Each round rewrites the queue, so a long one goes in rounds of this share of it. */
const SHARE_PER_ROUND = 1 / 20
/** How long a request that was given up on is watched for, and how many of its values. */
const LATE_MS = 5 * 60_000
const MOST_LATE_VALUES = 20

/** What one push knows of the records, each by its full id. */
export interface PushProgress {
  /** Those that it is yet to send. The records that they wait for join them. */
  readonly due: Set<string>
  /** Those that it has given up on. */
  readonly failed: Set<string>
  /** Those whose unanswered request has just been looked for, and was not found to have had an effect. */
  readonly checked: Set<string>
}

/** A request that is about to leave. */
export interface Attempt {
  readonly record: RecordRef
  readonly request: OpenRequest
  /** It has been tried before, and `delivery` is what was known of it until now. */
  readonly isRetry: boolean
  readonly delivery: Delivery | undefined
  /** It leaves nothing of its record in the queue. */
  readonly isLast: boolean
}

/** The request that a record's queued changes call for. */
interface Intent {
  readonly record: RecordRef
  readonly fullId: string
  readonly kind: OpenRequest['kind']
  readonly base: JsonObject | undefined
  /** The record to send, and which of its keys. */
  readonly target: JsonObject
  readonly names: string[]
  /** The request that has to be answered first. */
  readonly request?: OpenRequest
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
  plan(): Attempt[] {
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
    const isWhole = kind === 'create' || resource.options.method === 'PUT'
    const isUnknown = (name: string) =>
      !!changed && !changed.includes(name) && target?.[name] === null && isWriteOnly(resource, name)
    const names = isWhole
      ? Object.keys(target ?? {}).filter((name) => isSent(resource, name) && !isUnknown(name))
      : (changed ?? [])
    const intent: Intent = { record, fullId, kind, base, target: target ?? {}, names, request }
    this.intents.push(intent)
    if (kind === 'create' && target) this.creates.set(fullIdOf(resource, resource.keyTextIn(target)), intent)
    if (!base) return
    const links = target ? pickValues(base, changed ?? []) : base
    forEachLink(resource.schema, links, (id, link) =>
      addToGroup(this.holders, this.fullIdOfLink(id, link), intent),
    )
  }

  /** A record's unanswered request, unless it has had no effect and later edits can take its place. */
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
    if (!hasLaterEdits || !(request.delivery === 'unsent' || seemsLost || isGivenUp)) return request
    this.watchForLateArrival(request)
    revision.removeRequest(request)
    return undefined
  }

  private watchForLateArrival({ kind, delivery, resource, id, sent }: OpenRequest): void {
    if (kind !== 'update' || delivery === 'unsent') return
    const { memory } = this.revision
    for (const [name, value] of Object.entries(sent)) {
      const fingerprint = hash(value)
      const others = memory.late.filter(
        (each) => each.id !== id || each.name !== name || each.fingerprint !== fingerprint,
      )
      memory.late = [...others, { resource, id, name, fingerprint, until: Date.now() + LATE_MS }].slice(
        -MOST_LATE_VALUES,
      )
    }
  }

  private fullIdOfLink(id: Json, link: Link): string {
    return fullIdOf(this.revision.model.targetOf(link) ?? { name: '' }, keyText(id))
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
      const other = this.creates.get(this.fullIdOfLink(id, link))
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

  private prepareAttempt(intent: Intent): Attempt | undefined {
    const { revision } = this
    const { record, base } = intent
    const request = intent.request ?? this.newRequest(intent)
    if (!request) return undefined
    const { delivery } = request
    if (intent.request) this.watchForLateArrival(request)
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

  /** It gives nothing, and refuses the changes, if a field's serializer throws. */
  private newRequest(intent: Intent): OpenRequest | undefined {
    const { revision } = this
    const { memory, model } = revision
    const { record, kind, base, names } = intent
    const { resource } = record
    const target = kind === 'update' ? inheritUndeclared(resource.schema, intent.target, base) : intent.target
    const whole = withBothSides(revision, record, target, names)
    const withheld = new Set<string>()
    const sent: Record<string, Json> = {}
    for (const [name, value] of Object.entries(pickValues(whole, names))) {
      const mapped = mapLinks(resource.schema, { [name]: value }, (id, link) => {
        if (this.creates.has(this.fullIdOfLink(id, link))) withheld.add(name)
        return this.isKnownToBackend(id, link, intent, name) ? id : undefined
      })
      sent[name] = mapped[name]
    }
    const hasId = kind !== 'create' || !resource.hasServerIds
    const serverId = hasId ? serverIdOf(memory, resource, resource.keyIn(base ?? intent.target)) : undefined
    let body: JsonObject = {}
    try {
      if (kind !== 'remove') body = writeValues(resource, { ...intent.target, ...sent }, names)
    } catch (error) {
      refuseRecord(revision, record, [{ path: [], code: 'notJson', message: messageOf(error) }])
      this.progress.due.delete(intent.fullId)
      return undefined
    }
    body = mapLinks(resource.schema, body, (id, link) => {
      const linked = model.targetOf(link)
      return linked ? serverIdOf(memory, linked, id) : id
    })
    const isWhole = kind === 'create' || (kind === 'update' && resource.options.method === 'PUT')
    // A record that an import has replaced has lost its undeclared keys here, but not on the backend.
    if (isWhole) body = restoreUndeclared(resource.schema, body, base ?? intent.target)
    if (isWhole && serverId !== undefined) body = { [resource.primary.jsonName]: serverId, ...body }
    return {
      kind,
      idempotencyKey: randomId(),
      resource: resource.name,
      id: record.id,
      serverId,
      body,
      sent,
      count: revision.queue.itemsOf(record).length,
      version: revision.host.version,
      withheld: [...withheld],
      conflicts: [],
    }
  }

  /** Whether a link may go to the backend: its key is no temporary one. */
  private isKnownToBackend(id: Json, link: Link, { record, base }: Intent, name: string): boolean {
    const { model, memory } = this.revision
    const target = model.targetOf(link)
    const fullId = this.fullIdOfLink(id, link)
    if (!target?.options || this.revision.records(target).idOf(keyText(id)) !== undefined) return true
    if (this.creates.has(fullId) || memory.abandoned.includes(fullId)) return false
    // A lazy collection lacks most records, and the backend's own ids may look like ours.
    const mayBeUnloaded = target.options.lazy && typeof id === 'string' && !memory.numeric[target.name]
    if (!target.hasServerIds || !looksTemporary(id) || mayBeUnloaded) return true
    let cameFromBackend = false
    forEachLink(record.resource.schema, pickValues(base ?? {}, [name]), (old) => {
      cameFromBackend ||= old === id
    })
    return cameFromBackend
  }
}

function kindOfRequest(base: JsonObject | undefined, target: JsonObject | undefined): OpenRequest['kind'] {
  if (!base) return 'create'
  return target ? 'update' : 'remove'
}
