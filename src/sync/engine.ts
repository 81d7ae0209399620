import { observable, runInAction } from 'mobx'
import { formatPlace, PersistError } from '../store/errors.js'
import type { RemoteSync, RunningRemote, SyncHost, SyncState } from '../persist/sync-host.js'
import type { FileTransport } from '../persist/file-transport.js'
import type { Driver } from './driver.js'
import { driverFor } from './exchange.js'
import { Leadership } from './leadership.js'
import { isForRemote, type RejectedChangeSet } from '../persist/log/ledger.js'
import type { Remote } from './remote.js'

/**
 * Makes a `remote` for `persist` from your own `Remote`. `connect` is called once for each `persist`.
 *
 * @example
 * ```ts
 * import { defineRemote, type Pulled, type RemoteRequest } from 'statekeep/persist'
 *
 * async function call(action: string, { signal, ...body }: RemoteRequest): Promise<Pulled | null> {
 *   const response = await fetch(`/api/${action}`, { method: 'POST', body: JSON.stringify(body), signal })
 *   if (!response.ok) throw new Error(`The backend answered ${response.status}`)
 *   return response.json()
 * }
 *
 * export const remote = defineRemote(() => ({
 *   pull: (request) => call('pull', request),
 *   async push(request) {
 *     await call('push', request)
 *   },
 *   async create(request) {
 *     await call('create', request)
 *   },
 * }))
 * ```
 */
export function defineRemote(
  connect: () => Remote,
  options?: { readonly files?: FileTransport },
): RemoteSync {
  return {
    start(host) {
      const remote = connect()
      return { ...startEngine(host, driverFor(host, remote)), files: remote.files ?? options?.files }
    },
  }
}

/** The engine in one tab. */
export interface RunningEngine extends RunningRemote {
  /** Has the leading tab pull, unless the remote has asked for a rest. */
  pullSoon(): void
}

/** Starts to sync a tab through a driver. */
export function startEngine(host: SyncHost, driver: Driver): RunningEngine {
  const engine = new SyncEngine(host, driver)
  return {
    state: publicStateOf(engine),
    stop: () => engine.stop(),
    pullSoon: () => engine.leadership.pullSoon(),
  }
}

/** The observable values behind `saved.sync`. */
interface SyncProgress {
  /** Whether an exchange has ended since this tab opened. */
  hasTried: boolean
  isStopped: boolean
  error: PersistError | undefined
  pending: number
  rejected: readonly RejectedChangeSet[]
}

/** Syncing in one tab. It takes part in leadership, and turns the ledger into what the app sees. */
class SyncEngine {
  readonly progress = observable<SyncProgress>(
    { hasTried: false, isStopped: false, error: undefined, pending: 0, rejected: [] },
    {},
    { deep: false },
  )
  readonly leadership: Leadership
  private readonly started: Promise<void>
  /** The rejections that were dismissed here. They are hidden at once, although the log takes a moment. */
  private readonly dismissedIds = new Set<number>()
  /** The rejections that need no report. It is missing until the first ledger, which has those of earlier visits. */
  private knownIds: Set<number> | undefined

  constructor(
    private readonly host: SyncHost,
    private readonly driver: Driver,
  ) {
    this.leadership = new Leadership(host, driver, (error, isOwn) => this.noteOutcome(error, isOwn))
    host.onFold(() => this.refresh())
    this.started = host.ready.then(() => {
      this.refresh()
      this.leadership.start()
    })
    this.started.catch((error: unknown) => {
      if (error instanceof PersistError) this.update({ error })
    })
  }

  async now(): Promise<void> {
    const { host } = this
    try {
      // `started` waits for as long as storage fails, and the first flush says why.
      await host.flush()
      await this.started
      await host.syncExtension?.()
      await host.flush()
      await this.leadership.now()
    } catch (error) {
      if (!this.progress.isStopped) throw error
      const cause = `"${host.name}" was cleared, disposed of or replaced by a newer version, and syncs no more`
      throw new PersistError('detached', `${cause}. Call persist() again with a remote`, { cause: error })
    }
  }

  dismiss(rejected?: RejectedChangeSet): void {
    const sets = rejected ? [rejected] : this.progress.rejected
    const ids = sets.map(({ id }) => id)
    for (const id of ids) this.dismissedIds.add(id)
    this.refresh()
    // If storage fails, `saved.status` shows it and the entry stays queued.
    if (ids.length > 0) this.host.append({ kind: 'dismiss', ids }).catch(() => {})
  }

  async stop(): Promise<void> {
    this.update({ isStopped: true, error: undefined })
    await this.leadership.stop()
    this.refresh()
  }

  private update(values: Partial<SyncProgress>): void {
    runInAction(() => Object.assign(this.progress, values))
  }

  /** Shows how an exchange ended. Only the tab that ran it calls `onError`, and only when a failure begins. */
  private noteOutcome(error: PersistError | undefined, isOwn: boolean): void {
    const last = this.progress.error
    const isSameCode = last?.code === error?.code
    const isRepeat = isSameCode && last?.message === error?.message
    this.update({ hasTried: true, error: isRepeat ? last : error })
    if (error && isOwn && error.code !== 'offline' && !isSameCode) this.host.report(error)
  }

  /** Brings `progress` in line with the ledger. */
  private refresh(): void {
    const { host, progress } = this
    const ledger = host.ledger()
    const rejected = ledger?.rejected.filter(({ id }) => !this.dismissedIds.has(id)) ?? []
    const shown = progress.rejected
    const isSame =
      rejected.length === shown.length && rejected.every(({ id }, index) => id === shown[index].id)
    const { keeps } = this.driver
    const outbox = ledger?.outbox ?? []
    const queued = keeps ? outbox.filter(({ changes }) => isForRemote(changes, keeps)).length : outbox.length
    const pending = progress.isStopped && !ledger ? 0 : queued + host.unsaved()
    this.update({ pending, rejected: isSame ? shown : rejected })

    if (ledger) {
      if (!isSame || !this.knownIds) this.reportNewRejections(rejected)
    } else if (progress.isStopped && this.knownIds && !progress.error) {
      // Only clear() takes a ledger away, and it may have been another tab's.
      const message = `"${host.name}" was cleared, so edits stay on this device. To sync again, dispose() and call persist()`
      this.update({ error: new PersistError('detached', message) })
    }
  }

  private reportNewRejections(rejected: readonly RejectedChangeSet[]): void {
    const { host, knownIds } = this
    const fresh = knownIds ? rejected.filter(({ id }) => !knownIds.has(id)) : []
    this.knownIds = new Set(rejected.map(({ id }) => id))
    for (const set of fresh) host.report(rejectionError(host.name, set))
  }
}

/** Makes `saved.sync`. It is a plain object, so that apps can spread it and pass its methods around. */
function publicStateOf(engine: SyncEngine): SyncState {
  const { progress } = engine
  return {
    get status() {
      const { error, isStopped, hasTried, pending } = progress
      if (isStopped || error?.code === 'offline') return 'offline'
      if (error) return 'error'
      return hasTried && pending === 0 ? 'synced' : 'syncing'
    },
    get error() {
      return progress.error
    },
    get pending() {
      return progress.pending
    },
    get rejected() {
      return progress.rejected
    },
    now: () => engine.now(),
    dismiss: (rejected) => engine.dismiss(rejected),
  }
}

function rejectionError(name: string, set: RejectedChangeSet): PersistError {
  const reasons = set.issues.slice(0, 3).map(({ path, message }) => `${formatPlace(name, path)}: ${message}`)
  const what = set.label ? `The change made by ${set.label}()` : 'A change'
  const message = `${what} was refused and rolled back; it is kept in sync.rejected. ${reasons.join('; ')}`
  return new PersistError('rejected', message, { cause: set })
}
