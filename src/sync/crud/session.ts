import type { SyncHost } from '../../persist/sync-host.js'
import { PersistError } from '../../store/errors.js'
import { getKey, isRecord } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import { startEngine, type RunningEngine } from '../engine.js'
import { unlessAborted } from '../waiting.js'
import { isLastPage, toQuery, type QueryParams } from './backend/urls.js'
import { CrudConnection } from './exchange/connection.js'
import { CrudDriver } from './exchange/crud-driver.js'
import { Debounce } from './exchange/debounce.js'
import { Inbox } from './exchange/inbox.js'
import { readKey } from './json/codec.js'
import { LiveKeys } from './live/live-keys.js'
import { RecordStates } from './live/record-states.js'
import { Model, type Resource } from './model/model.js'
import type { CrudOptions, Params, ResourceOptions } from './model/options.js'

const DEBOUNCE_MS = 300
/** A tab that comes to the front gets two events, which count as one if they are this close. */
const SAME_FOCUS_MS = 100

/** For how many pages `load` remembers the search that they belong to. */
const MOST_SEARCHES = 100

/** The remote in one call of `persist`. */
export class Session {
  readonly model: Model
  readonly engine: RunningEngine
  readonly states: RecordStates
  private readonly lifetime = new AbortController()
  private readonly connection: CrudConnection
  private readonly liveKeys: LiveKeys
  readonly inbox: Inbox
  /** Each `next` that `load` has given, with its search, the latest last. A cursor means nothing without it. */
  private searches: { resource: Resource; next: unknown; params: QueryParams }[] = []

  constructor(
    private readonly host: SyncHost,
    options: CrudOptions,
    resources: ReadonlyMap<string, ResourceOptions>,
  ) {
    this.model = new Model(host.root, resources)
    this.connection = new CrudConnection(host, this.model, options, this.lifetime.signal)
    this.inbox = new Inbox(this.connection)
    this.liveKeys = new LiveKeys(this.model)
    const debounce = new Debounce(this.model, options.debounceMs ?? DEBOUNCE_MS)
    // This listener comes before the engine's, which asks the debounce.
    host.onFold(() => {
      const ledger = host.ledger()
      if (ledger) debounce.follow(ledger)
      this.states.invalidate()
    })
    this.engine = startEngine(host, new CrudDriver(this.connection, debounce, options.pollMs))
    this.states = new RecordStates(host, this.model, this.engine.state)
    pullOnFocus(host, this.engine, this.lifetime.signal)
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
    const search = this.searches.findLast((each) => each.resource === resource && each.next === next)
    const isParams = isRecord(next) && !search
    const params = search?.params ?? { ...backend.params(), ...(isParams && toQuery(next as Params)) }
    const page = await backend.page(params, isParams ? undefined : (next ?? undefined), signal)
    const { held } = await connection.takeIn({ before }, (intake) => intake.take(resource, page.records))
    this.inbox.hold(held)
    if (page.cutOff) throw page.cutOff
    const following = isLastPage(page.next) ? undefined : page.next
    if (following !== undefined)
      this.searches = [...this.searches, { resource, next: following, params }].slice(-MOST_SEARCHES)
    const records = page.records.flatMap((json) => {
      const key = readKey(resource, getKey(json, resource.primary.jsonName))
      return resource.table.get(held.get(keyText(key))?.record.id ?? key)?.instance ?? []
    })
    return { records: [...new Set(records)], next: following }
  }

  /** Ends syncing in this tab, and aborts its requests. */
  async stop(): Promise<void> {
    this.liveKeys.dispose()
    const stopping = this.engine.stop()
    this.lifetime.abort(
      new PersistError('detached', `"${this.host.name}" was cleared or disposed of, and syncs no more`),
    )
    await stopping
  }
}

/** The engine pulls when the leading tab comes into view. A backend that pushes nothing needs that for any tab. */
function pullOnFocus(host: SyncHost, engine: RunningEngine, signal: AbortSignal): void {
  const page = globalThis.document as Document | undefined
  let shownAt = -Infinity
  const onShow = () => {
    if (page?.hidden) return
    shownAt = performance.now()
    if (host.ledger()?.leader !== host.tab) engine.pullSoon()
  }
  const onFocus = () => {
    if (performance.now() - shownAt > SAME_FOCUS_MS) engine.pullSoon()
  }
  page?.addEventListener?.('visibilitychange', onShow, { signal })
  globalThis.addEventListener?.('focus', onFocus, { signal })
}
