import { endChangeSet } from '../changes/stream.js'
import { expiryGuards, type ExpiryGuard } from '../db/api/expiry-guard.js'
import type { PersistError } from '../store/errors.js'
import { inPlace } from '../store/in-place.js'
import { everyTree } from '../store/plugin.js'
import type { StoreNode } from '../store/store-node.js'
import { Account } from './account.js'
import { ConflictReporter } from './conflict-reporter.js'
import { expiryGate } from './expiry-gate.js'
import { tabExtenders, type TabExtension } from './extension.js'
import { LiveStore } from './live-store.js'
import { Archive } from './log/archive.js'
import { isEdit } from './log/fold.js'
import type { LogOwner } from './log/log-reader.js'
import { TabLog } from './log/tab-log.js'
import type { PersistOptions } from './options.js'
import type { Reporting } from './reporting.js'
import { SaveStatus } from './save-status.js'
import { persistError } from './storage/errors.js'
import { indexedDBStorage } from './storage/indexed-db-storage.js'
import { linkRemote, type SyncLink } from './sync-link.js'
import { waitAtMost } from './wait-at-most.js'

/** How long `dispose` waits for a storage that does not answer, if there is nothing to save. */
const DISPOSE_WAIT_MS = 2000
/** How long it waits if there are edits to save. */
const DISPOSE_WAIT_WITH_EDITS_MS = 30_000
/** How long a load waits for the disposal before it under the same name. */
const PREDECESSOR_WAIT_MS = 2000

/**
 * One call of `persist`, from the load to the disposal. It connects the store (`live`) to the storage
 * (`log` and `archive`) and to the remote (`link`). Each call counts as a tab, even beside another in one page.
 */
export class Tab {
  readonly saveStatus: SaveStatus
  readonly conflicts: ConflictReporter
  readonly live: LiveStore
  readonly archive: Archive
  readonly log: TabLog
  readonly link: SyncLink | undefined
  readonly ready: Promise<void>
  /** Resolves when `ready` settles, whether the load has worked or not. */
  readonly loadEnded: Promise<void>
  private readonly name: string
  private readonly account: Account
  private readonly expiryGuard: ExpiryGuard
  private disposal: Promise<void> | undefined
  private startedExtension: TabExtension | undefined

  /** `hotReloaded` is the disposal of the call that this one replaces after a hot reload. */
  constructor(
    private readonly node: StoreNode,
    readonly options: PersistOptions,
    readonly reporting: Reporting,
    hotReloaded: Promise<unknown> | undefined,
  ) {
    const { name, version = 1, migrations, storage = indexedDBStorage(), remote, onConflict } = options
    this.name = name
    this.saveStatus = new SaveStatus(reporting.report)
    this.conflicts = new ConflictReporter(node.schema, {
      name,
      onConflict,
      write: (sync) => this.log.add({ sync }),
    })
    this.live = this.bindStore()
    const connection = storage.connect(name, (message) => {
      if (!message) return this.log.look()
      this.link?.hear(message)
      this.extension?.hear(message)
    })
    this.account = new Account(node, name, !!options.carryOver)
    this.archive = new Archive(name, version, migrations, connection, node.schema, (share) =>
      this.saveStatus.advance(share),
    )
    this.log = new TabLog(this.archive, this.logOwner())

    this.ready = this.load(!!remote, hotReloaded ?? this.account.predecessor)
    this.loadEnded = this.ready.catch(() => {})
    const { archive, log, live, ready } = this
    const syncExtension = () => this.extension?.syncNow()
    this.link = remote && linkRemote(remote, { archive, log, live, ready, reporting, syncExtension })
    this.expiryGuard = { mayExpire: expiryGate(this.log, this.link?.state) }
    expiryGuards.attach(node, this.expiryGuard)
    this.extension?.changed()
  }

  /** What keeps data beside the log. It may start late, since a class may be declared after `persist` is called. */
  get extension(): TabExtension | undefined {
    if (!this.disposal) this.startedExtension ??= tabExtenders.find(everyTree)?.extend(this)
    return this.startedExtension
  }

  /** Why a value of the store is not saved, if one is not. */
  private get unsavedError(): PersistError | undefined {
    return this.extension?.error ?? this.live.binding.problems.unsavedError
  }

  /** Resolves when every edit so far is committed. */
  async flush(): Promise<void> {
    const { log } = this
    endChangeSet()
    inPlace?.checkTree(this.node)
    if (log.outgoing.held.length > 0) await this.extension?.flush()
    await log.flush()
    this.update()
    if (log.unavailable) throw log.unavailable
    const unsaved = log.phase === 'open' ? this.unsavedError : undefined
    if (unsaved) throw unsaved
  }

  /** Flushes and lets go, once. With `reset`, the store becomes what a new instance is. */
  dispose(reset: boolean): Promise<void> {
    if (!this.disposal) {
      this.disposal = this.close()
      // An effect's clean-up cannot await it.
      this.disposal.catch(() => {})
    }
    // The reset does not wait for the flush, so that the next `persist` may follow at once.
    const refusal = reset ? this.account.reset(this.disposal) : undefined
    return refusal ? this.disposal.then(() => Promise.reject(refusal)) : this.disposal
  }

  /** Starts to send the store's edits to the log. */
  private bindStore(): LiveStore {
    return new LiveStore(this.node, this.conflicts, {
      onChange: (changes, label) => {
        if (isEdit(changes)) this.account.edited()
        const { extension } = this
        if (extension) extension.add(changes, label)
        else this.log.add({ changes, label })
      },
      onProblem: (error) => {
        this.update()
        this.reporting.warn(error)
      },
    })
  }

  /** The other direction: how the log reaches the store. */
  private logOwner(): LogOwner {
    const { account, live } = this
    return {
      prepare: (fold) => live.prepare(fold),
      show: () => {
        const { log } = this
        account.showing(log.fold, live, () => live.show(log.fold, log.outgoing))
        this.extension?.shown()
        this.update()
      },
      beforeSeed: (fold) => this.extension?.seed(fold.visible()),
      release: () => this.extension?.flush(),
      setAside: () => this.reporting.warn(persistError('damagedRow', this.name)),
      forget: () => {
        void this.link?.stop()
        this.extension?.forget()
        if (this.disposal) return
        account.emptied()
        live.reset()
      },
      confirmed: () => live.binding.pending.settledDocument(),
      changed: () => this.update(),
    }
  }

  /** Loads, after an earlier call that is still writing under this name. */
  private load(syncs: boolean, predecessor: Promise<unknown> | undefined): Promise<void> {
    const { log } = this
    const loading = log.load(syncs, predecessor && waitAtMost(PREDECESSOR_WAIT_MS, predecessor))
    // Waiting for the first write lets tabs that load together agree on the values that they generate.
    return loading
      .then(() => Promise.all([log.flush().catch(() => {}), this.extension?.load()]))
      .then(() => {})
      .finally(() => {
        this.saveStatus.isLoading = false
        this.update()
      })
  }

  /** Brings the status in line with the log. A tab that can no longer save stops recording and syncing. */
  update(): void {
    const { log, live } = this
    const { isActive } = log
    if (!isActive) {
      live.suspend()
      void this.link?.stop()
    }
    const unsaved = isActive && !this.disposal ? this.unsavedError : undefined
    this.extension?.changed()
    this.saveStatus.update(log, unsaved, () => this.link?.changed())
  }

  private async close(): Promise<void> {
    const { node, log, live } = this
    endChangeSet()
    inPlace?.checkTree(node)
    const { unsavedError } = live.binding.problems
    live.unbind()
    this.account.leave()
    expiryGuards.detach(node, this.expiryGuard)
    await waitAtMost(log.outgoing.isSaved ? DISPOSE_WAIT_MS : DISPOSE_WAIT_WITH_EDITS_MS, this.loadEnded)
    if (log.hasAnswer) await this.loadEnded
    try {
      if (log.phase === 'open') {
        await this.link?.stop()
        await this.extension?.flush()
        await log.flush().catch((error: unknown) => {
          // A tab that has just become outdated may have handed its edits over.
          if (log.phase !== 'outdated') throw error
        })
      }
      const error = this.whyEditsAreLost() ?? unsavedError
      if (error) throw error
    } finally {
      await log.close()
      await this.extension?.close()
    }
  }

  /** After the last flush: what has kept edits from being stored, if there are any. */
  private whyEditsAreLost(): PersistError | undefined {
    const { log } = this
    if (this.live.hasUnrecordedEdits || log.outgoing.changeSets.some(isEdit)) {
      const advice = 'It never answered, so the edits were not saved'
      return log.error ?? this.extension?.error ?? persistError('storage', this.name, undefined, advice)
    }
    // Without storage, only a remote can have them.
    const { ledger } = log.fold
    const isOnlyInMemory = ledger
      ? ledger.outbox.some(({ changes }) => isEdit(changes))
      : this.account.hasEdits
    return isOnlyInMemory ? log.unavailable : undefined
  }
}
