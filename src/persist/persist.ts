import { observable, runInAction } from 'mobx'
import { endChangeSet, isolated } from '../changes/stream.js'
import { expiryGuards } from '../db/api/expiry-guard.js'
import type { JsonBytes } from '../store/decode.js'
import type { PersistError } from '../store/errors.js'
import { inPlace } from '../store/in-place.js'
import { requireNode } from '../store/instance.js'
import { Account, isEdit } from './account.js'
import { readBackup, writeBackup } from './backup.js'
import { ConflictReporter } from './conflict-reporter.js'
import { diffWithEvidence } from '../document/evidence.js'
import { diff } from '../document/index.js'
import { persistError, storageError } from './storage/errors.js'
import { expiryGate } from './expiry-gate.js'
import { hotReloads } from './hot-reload.js'
import { LiveStore } from './live-store.js'
import { Archive } from './log/archive.js'
import { TabLog } from './log/tab-log.js'
import { checkOptions, type PersistOptions } from './options.js'
import type { Persistence, PersistStatus, SyncedPersistence } from './persistence.js'
import { indexedDBStorage } from './storage/indexed-db-storage.js'
import { linkRemote, type SyncLink } from './sync-link.js'
import type { RemoteSync } from './sync-host.js'
import { isUnsynced } from './log/ledger.js'

/** How long `dispose` waits for a storage that does not answer: without edits to save, and with them. */
const DISPOSE_WAIT_MS = [2000, 30_000]

/** How long a load waits for the disposal before it under the same name. */
const PREDECESSOR_WAIT_MS = 2000

/** Waits for a promise that never rejects, but no longer than this. */
async function waitAtMost(ms: number, promise: Promise<unknown>): Promise<void> {
  let timer
  await Promise.race([promise, new Promise((resolve) => (timer = setTimeout(resolve, ms)))])
  clearTimeout(timer)
}

/** Loads a store's saved state, saves each change from now on, and follows the other tabs. */
export function persist(store: object, options: PersistOptions & { remote: RemoteSync }): SyncedPersistence
export function persist(store: object, options: PersistOptions): Persistence
export function persist(store: object, options: PersistOptions): Persistence {
  checkOptions(options)
  const node = requireNode(store)
  const { name, version = 1, migrations, storage = indexedDBStorage(), remote, onError, onConflict } = options
  const shown = {
    status: observable.box<PersistStatus>('loading'),
    error: observable.box<PersistError | undefined>(undefined, { deep: false }),
  }
  const reported = new WeakSet<object>()
  let isLoading = true
  let link: SyncLink | undefined
  let disposal: Promise<void> | undefined

  const report = (error: PersistError) => isolated(() => onError?.(error))
  // These leave no mark on the status, so without `onError` nobody would hear of them.
  const warn = (error: PersistError) =>
    onError ? report(error) : console.warn(`[statekeep] ${error.message}`)

  const replaced = hotReloads?.release(name, node, warn)
  const conflicts = new ConflictReporter(node.schema, {
    name,
    onConflict,
    write: (sync) => log.add({ sync }),
  })
  const live = new LiveStore(node, conflicts, {
    onChange(changes, label) {
      if (isEdit(changes)) account.edited()
      log.add({ changes, label })
    },
    onProblem(error) {
      update()
      warn(error)
    },
  })
  const connection = storage.connect(name, (message) => (message ? link?.hear(message) : log.look()))
  const account = new Account(node, name, !!options.carryOver)
  const archive = new Archive(name, version, migrations, connection, node.schema)
  const log: TabLog = new TabLog(archive, {
    show() {
      account.showing(log.fold, live, () => live.show(log.fold, log.outgoing))
      update()
    },
    setAside: () => warn(persistError('damagedRow', name)),
    forget() {
      void link?.stop()
      if (disposal) return
      account.emptied()
      live.reset()
    },
    confirmed: () => live.binding.settledDocument(),
    changed: update,
  })

  function update(): void {
    const { phase, outgoing } = log
    const isActive = phase === 'open' || phase === 'loading'
    if (!isActive) {
      live.suspend()
      void link?.stop()
    }
    const fault = log.error ?? log.unavailable ?? log.displaced
    const unsaved = isActive && !disposal ? live.binding.unsavedError : undefined
    const last = shown.error.get()
    const error = fault ?? (unsaved && unsaved.message === last?.message ? last : unsaved)
    let status: PersistStatus = error ? 'error' : outgoing.isEmpty ? 'saved' : 'saving'
    if (isLoading && isActive) status = 'loading'
    if (phase === 'outdated' || phase === 'closed') status = phase
    runInAction(() => {
      shown.status.set(status)
      shown.error.set(error)
      link?.changed()
    })
    if (fault && !reported.has(fault)) {
      reported.add(fault)
      report(fault)
    }
  }

  const predecessor = replaced ?? account.predecessor
  // Waiting for the first write lets tabs that load together agree on the values that they generate.
  const ready = log
    .load(!!remote, predecessor && waitAtMost(PREDECESSOR_WAIT_MS, predecessor))
    .then(() => log.flush().catch(() => {}))
    .finally(() => {
      isLoading = false
      update()
    })
  const settled = ready.catch(() => {})
  if (remote) link = linkRemote(remote, { archive, log, live, ready, report })
  const expiryGuard = { mayExpire: expiryGate(log, link?.state) }
  expiryGuards.attach(node, expiryGuard)

  async function flush(): Promise<void> {
    endChangeSet()
    inPlace?.checkTree(node)
    await log.flush()
    update()
    const error = log.unavailable ?? (log.phase === 'open' && live.binding.unsavedError)
    if (error) throw error
  }

  async function clear({ force = false } = {}): Promise<void> {
    endChangeSet()
    const hasEdits = log.outgoing.changeCount > 0
    const erase = async () => {
      // The data may be the next user's by now.
      if (log.wasLoggedOut && log.phase === 'open') await log.catchUp()
      const { text, ledger, newerVersion } = await archive.inspect({ force })
      const isLost = (ledger ? isUnsynced(ledger) : false) || (!!(ledger ?? log.fold.ledger) && hasEdits)
      if (isLost && !force) throw persistError('unsynced', name)
      const hadRemote = !!(remote ?? ledger ?? log.fold.ledger)
      // This code does not know what a new instance of a newer version holds.
      const blank = newerVersion ? undefined : live.blankDocument()
      return archive.logOut(text, blank, {
        version: newerVersion ?? version,
        detached: hadRemote || undefined,
      })
    }
    await log.rewrite(erase, { erases: true, evenIfOutdated: force })
  }

  async function exportBackup(): Promise<string> {
    endChangeSet()
    if (log.phase === 'closed') throw persistError('closed', name)
    const isWritten = await log.flush().then(
      () => true,
      () => false,
    )
    const isLoaded = log.phase === 'open'
    try {
      // Edits that could not be written are what a backup is needed for most.
      const fold = isLoaded && !isWritten ? log.copy() : await archive.rescue()
      if (isLoaded && !isWritten) for (const changes of log.outgoing.changeSets) fold.accept({ changes }, '')
      if (log.isOfNextUser(fold)) return writeBackup(log.copy(), false)
      return writeBackup(fold, !isLoaded || live.hasUnreadable)
    } catch (cause) {
      throw storageError(name, cause, 'Try again')
    }
  }

  async function importBackup(input: string | JsonBytes): Promise<void> {
    endChangeSet()
    const { document, ...hints } = readBackup(input, archive, live.blank())
    await settled
    if (log.phase === 'open') await log.flush()
    await log.rewrite(async () => {
      if (log.phase === 'failed')
        return archive.erase((await archive.inspect({ headerOnly: true })).text, document)
      await log.catchUp()
      if (log.phase !== 'open') return false
      // As a change set, it keeps the instances that stay, and reaches the remote.
      const fold = log.copy()
      const visible = fold.visible()
      const changes = diffWithEvidence(diff(visible, document, hints), visible)
      if (changes.length > 0) fold.accept({ changes, label: 'import' }, log.outgoing.tab)
      return archive.rewrite(fold, true)
    })
  }

  async function close(): Promise<void> {
    endChangeSet()
    inPlace?.checkTree(node)
    const { unsavedError } = live.binding
    live.unbind()
    account.leave()
    expiryGuards.detach(node, expiryGuard)
    await waitAtMost(DISPOSE_WAIT_MS[log.outgoing.isEmpty ? 0 : 1], settled)
    if (log.hasAnswer) await settled
    try {
      if (log.phase === 'open') {
        await link?.stop()
        await log.flush().catch((error: unknown) => {
          // A tab that has just become outdated may have handed its edits over.
          if (log.phase !== 'outdated') throw error
        })
      }
      const error = whyEditsAreLost() ?? unsavedError
      if (error) throw error
    } finally {
      await log.close()
    }
  }

  /** After the last flush: what has kept edits from being stored, if there are any. */
  function whyEditsAreLost(): PersistError | undefined {
    const { fold, unavailable } = log
    if (live.hasUnrecordedEdits || log.outgoing.changeSets.some(isEdit)) {
      return (
        log.error ??
        persistError('storage', name, undefined, 'It never answered, so the edits were not saved')
      )
    }
    // Without storage, only a remote can have them.
    const isOnlyInMemory = fold.ledger
      ? fold.ledger.outbox.some(({ changes }) => isEdit(changes))
      : account.hasEdits
    return isOnlyInMemory ? unavailable : undefined
  }

  function dispose({ reset = false } = {}): Promise<void> {
    if (!disposal) {
      hotReloads?.forget(saved)
      disposal = close()
      // An effect's clean-up cannot await it.
      disposal.catch(() => {})
    }
    // The reset does not wait for the flush, so that the next `persist` may follow at once.
    const refusal = reset && account.reset(disposal)
    return refusal ? disposal.then(() => Promise.reject(refusal)) : disposal
  }

  const isBehindRemote = () => link?.state.error?.code === 'outdated' && shown.status.get() !== 'closed'
  const saved: Persistence = {
    ready,
    get status() {
      return isBehindRemote() ? 'outdated' : shown.status.get()
    },
    get error() {
      return shown.error.get() ?? (isBehindRemote() ? link!.state.error : undefined)
    },
    sync: link?.state,
    get conflicts() {
      return conflicts.list.entries
    },
    dismissConflict: (conflict) => conflicts.list.dismiss(conflict),
    flush,
    clear,
    export: exportBackup,
    import: importBackup,
    dispose,
  }
  hotReloads?.takeOver({ name, node, log, saved, stopSyncing: () => void link?.stop() })
  return saved
}
