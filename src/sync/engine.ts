import { observable, runInAction } from 'mobx'
import { formatPlace, PersistError } from '../store/errors.js'
import type { RemoteSync, SyncHost, SyncState } from '../persist/sync-host.js'
import { Leadership } from './leadership.js'
import type { RejectedChangeSet } from '../persist/log/ledger.js'
import type { Remote } from './remote.js'

/** Makes a `remote` for `persist` from your own `Remote`. `connect` is called once for each `persist`. */
export function defineRemote(connect: () => Remote): RemoteSync {
  return { start: (host) => startSync(host, connect()) }
}

interface Facts {
  /** Whether an exchange has ended since this tab opened. */
  tried: boolean
  stopped: boolean
  error: PersistError | undefined
  pending: number
  rejected: readonly RejectedChangeSet[]
}

function startSync(host: SyncHost, remote: Remote): ReturnType<RemoteSync['start']> {
  const initial: Facts = { tried: false, stopped: false, error: undefined, pending: 0, rejected: [] }
  const facts = observable(initial, {}, { deep: false })
  const note = (news: Partial<Facts>) => runInAction(() => void Object.assign(facts, news))
  // Out of sight at once, although the log takes a moment.
  const dismissed = new Set<number>()
  // The rejections of earlier visits are listed, but not reported again.
  let known: Set<number> | undefined

  const leadership = new Leadership(host, remote, (error, isOwn) => {
    const last = facts.error
    note({
      tried: true,
      error: last?.code === error?.code && last?.message === error?.message ? last : error,
    })
    if (error && isOwn && error.code !== 'offline' && error.code !== last?.code) host.report(error)
  })

  const refresh = () => {
    const ledger = host.ledger()
    const rejected = ledger?.rejected.filter(({ id }) => !dismissed.has(id)) ?? []
    const isSame =
      rejected.length === facts.rejected.length &&
      rejected.every(({ id }, at) => id === facts.rejected[at].id)
    const pending = facts.stopped && !ledger ? 0 : (ledger?.outbox.length ?? 0) + host.unsaved()
    note({ pending, rejected: isSame ? facts.rejected : rejected })
    // Only clear() takes a ledger away, and it may have been another tab's.
    if (facts.stopped && known && !ledger && !facts.error) {
      const message = `"${host.name}" was cleared, so edits stay on this device. To sync again, dispose() and call persist()`
      note({ error: new PersistError('detached', message) })
    }
    if (!ledger || (isSame && known)) return
    const fresh = known ? rejected.filter(({ id }) => !known!.has(id)) : []
    known = new Set(rejected.map(({ id }) => id))
    for (const set of fresh) host.report(rejectionError(host.name, set))
  }
  host.onFold(refresh)

  const started = host.ready.then(() => {
    refresh()
    leadership.start()
  })
  started.catch((error: unknown) => error instanceof PersistError && note({ error }))

  const state: SyncState = {
    get status() {
      const { error, stopped, tried, pending } = facts
      if (stopped || error?.code === 'offline') return 'offline'
      return error ? 'error' : tried && pending === 0 ? 'synced' : 'syncing'
    },
    get error() {
      return facts.error
    },
    get pending() {
      return facts.pending
    },
    get rejected() {
      return facts.rejected
    },
    async now() {
      try {
        // `started` waits for as long as storage fails, and the first flush says why.
        await host.flush()
        await started
        await host.flush()
        await leadership.now()
      } catch (error) {
        if (!facts.stopped) throw error
        const cause = `"${host.name}" was cleared, disposed of or replaced by a newer version, and syncs no more`
        throw new PersistError('detached', `${cause}. Call persist() again with a remote`, { cause: error })
      }
    },
    dismiss(rejected) {
      const ids = (rejected ? [rejected] : facts.rejected).map(({ id }) => id)
      for (const id of ids) dismissed.add(id)
      refresh()
      // If storage fails, `saved.status` shows it and the entry stays queued.
      if (ids.length > 0) host.append({ kind: 'dismiss', ids }).catch(() => {})
    },
  }

  const stop = async () => {
    note({ stopped: true, error: undefined })
    await leadership.stop()
    refresh()
  }
  return { state, stop }
}

function rejectionError(name: string, set: RejectedChangeSet): PersistError {
  const reasons = set.issues.slice(0, 3).map(({ path, message }) => `${formatPlace(name, path)}: ${message}`)
  const what = set.label ? `The change made by ${set.label}()` : 'A change'
  const message = `${what} was refused and rolled back; it is kept in sync.rejected. ${reasons.join('; ')}`
  return new PersistError('rejected', message, { cause: set })
}
