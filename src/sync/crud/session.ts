import type { SyncHost } from '../../persist/sync-host.js'
import { PersistError } from '../../store/errors.js'
import { getKey, isRecord } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import { startEngine, type RunningEngine } from '../engine.js'
import { unlessAborted } from '../waiting.js'
import { readKey } from './json/codec.js'
import { CrudConnection } from './exchange/connection.js'
import { CrudDriver } from './exchange/crud-driver.js'
import { Debounce } from './exchange/debounce.js'
import type { HeldRecord, RecordIntake } from './settling/intake.js'
import { LiveKeys } from './live/live-keys.js'
import { readMemory } from './state/memory.js'
import { Model, type Resource } from './model/model.js'
import type { CrudOptions, Params, ResourceOptions } from './model/options.js'
import { RecordStates } from './live/record-states.js'
import { toQuery } from './backend/urls.js'

const DEBOUNCE_MS = 300
/** A tab that comes to the front gets two events, which count as one if they are this close. */
const SAME_FOCUS_MS = 100

/** Something that the backend has pushed. */
type Pushed = (intake: RecordIntake) => void

/** The remote in one call of `persist`. */
export class Session {
  readonly model: Model
  readonly engine: RunningEngine
  readonly states: RecordStates
  private readonly lifetime = new AbortController()
  private readonly connection: CrudConnection
  private readonly liveKeys: LiveKeys
  private isReady = false
  /** What waits for the revision that is under way, to be stored as one entry. */
  private inbox: { pushed: Pushed[]; stored: Promise<void> } | undefined
  private lastStored: Promise<unknown> | undefined
  /** The records that wait for the answers to the creates that they may be from. */
  private held: HeldRecord[] = []

  constructor(
    private readonly host: SyncHost,
    options: CrudOptions,
    resources: ReadonlyMap<string, ResourceOptions>,
  ) {
    this.model = new Model(host.root, resources)
    this.connection = new CrudConnection(host, this.model, options, this.lifetime.signal)
    this.liveKeys = new LiveKeys(this.model)
    const debounce = new Debounce(this.model, options.debounceMs ?? DEBOUNCE_MS)
    // This listener comes before the engine's, which asks the debounce.
    host.onFold(() => {
      const ledger = host.ledger()
      if (ledger) debounce.follow(ledger)
      this.states.invalidate()
      if (this.held.length > 0) queueMicrotask(() => this.releaseHeld())
    })
    this.engine = startEngine(host, new CrudDriver(this.connection, debounce, options.pollMs))
    this.states = new RecordStates(host, this.model, this.engine.state)
    this.pullOnFocus()
    host.ready.then(
      () => {
        this.isReady = true
      },
      () => {},
    )
  }

  /** Fetches one page. `from` is its parameters, or the `next` of the page before. */
  async load(resource: Resource, from: unknown): Promise<{ records: object[]; next: unknown }> {
    const { connection, host } = this
    const { signal } = this.lifetime
    await unlessAborted(host.ready, signal)
    await host.catchUp()
    const backend = connection.backendOf(resource)
    const before = connection.recordsNow()
    const next = from instanceof URL ? from.href : from
    const isParams = isRecord(next) && !cursors.has(next)
    const params = { ...backend.params(), ...(isParams && toQuery(next as Params)) }
    const page = await backend.page(params, isParams ? undefined : (next ?? undefined), signal)
    const { held } = await connection.takeIn({ before }, (intake) => intake.take(resource, page.records))
    this.hold(held)
    if (page.cutOff) throw page.cutOff
    if (isRecord(page.next)) cursors.add(page.next)
    const records = page.records.flatMap((json) => {
      const key = readKey(resource, getKey(json, resource.primary.jsonName))
      return resource.table.get(held.get(keyText(key))?.record.id ?? key)?.instance ?? []
    })
    return { records: [...new Set(records)], next: page.next ?? undefined }
  }

  /** Takes in what the backend has pushed. A burst shares entries. */
  receive(pushed: Pushed): Promise<void> {
    if (this.inbox) {
      this.inbox.pushed.push(pushed)
      return this.inbox.stored
    }
    const batch = [pushed]
    const store = async () => {
      this.inbox = undefined
      const { held } = await this.connection.takeIn({}, (intake) => batch.forEach((each) => each(intake)))
      this.hold(held)
    }
    const turn =
      this.lastStored ?? (this.isReady ? undefined : unlessAborted(this.host.ready, this.lifetime.signal))
    const stored = turn ? turn.then(store, store) : store()
    if (turn) this.inbox = { pushed: batch, stored }
    // A socket's handler cannot await it. `saved.status` shows a failure of the storage.
    const ended: Promise<unknown> = stored
      .catch(() => {})
      .then(() => {
        if (this.lastStored === ended) this.lastStored = undefined
      })
    this.lastStored = ended
    return stored
  }

  async stop(): Promise<void> {
    this.liveKeys.dispose()
    const stopping = this.engine.stop()
    this.lifetime.abort(
      new PersistError('detached', `"${this.host.name}" was cleared or disposed of, and syncs no more`),
    )
    await stopping
  }

  private hold(held: ReadonlyMap<string, HeldRecord>): void {
    this.held.push(...held.values())
    this.releaseHeld()
  }

  private releaseHeld(): void {
    if (this.held.length === 0 || this.lifetime.signal.aborted) return
    const { requests } = readMemory(this.host.ledger()?.cursor)
    const isWaiting = ({ record }: HeldRecord) =>
      requests.some(
        ({ kind, resource, id }) =>
          kind === 'create' && resource === record.resource.name && id === record.id,
      )
    const free = this.held.filter((each) => !isWaiting(each))
    this.held = this.held.filter(isWaiting)
    for (const { record, json } of free) void this.receive((intake) => intake.take(record.resource, [json]))
  }

  /** The engine pulls when the leading tab comes into view. A backend that pushes nothing needs it for any tab. */
  private pullOnFocus(): void {
    const { signal } = this.lifetime
    const page = globalThis.document as Document | undefined
    let shownAt = -Infinity
    const onShow = () => {
      if (page?.hidden) return
      shownAt = performance.now()
      if (this.host.ledger()?.leader !== this.host.tab) this.engine.pullSoon()
    }
    const onFocus = () => {
      if (performance.now() - shownAt > SAME_FOCUS_MS) this.engine.pullSoon()
    }
    page?.addEventListener?.('visibilitychange', onShow, { signal })
    globalThis.addEventListener?.('focus', onFocus, { signal })
  }
}

/** The objects that a `list` has given as its `next`. They are no parameters when they come back to `load`. */
const cursors = new WeakSet<object>()
