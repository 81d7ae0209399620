import type { Json } from '../store/json.js'
import { applyAndRepair, Document, migrate } from '../document/index.js'
import type { LiveStore } from './live-store.js'
import type { Archive } from './log/archive.js'
import type { TabLog } from './log/tab-log.js'
import type { Reporting } from './reporting.js'
import type { RemoteSync, RunningRemote } from './sync-host.js'

/** A running remote, and what it has to be told. */
export interface SyncLink extends RunningRemote {
  /** The ledger or the queue may have changed. */
  changed(): void
  /** Another tab has posted a message. */
  hear(message: Json): void
  /** Stops syncing. It may be called again, and never rejects. */
  stop(): Promise<void>
}

/** The parts of one tab. */
export interface TabParts {
  archive: Archive
  log: TabLog
  live: LiveStore
  ready: Promise<void>
  reporting: Reporting
  syncExtension: () => Promise<void> | undefined
}

/** Adds a listener, and gives the function that removes it. */
function listen<T>(listeners: Set<T>, listener: T): () => void {
  listeners.add(listener)
  return () => {
    listeners.delete(listener)
  }
}

/** Resolves once the log has a ledger. That comes through the log, so it is late if writing fails at first. */
function untilLedger(log: TabLog, foldListeners: Set<() => void>): Promise<void> {
  return new Promise((resolve) => {
    const check = () => {
      if (log.fold.ledger) resolve()
    }
    if (log.fold.ledger) resolve()
    else foldListeners.add(check)
  })
}

/** Starts a remote on a tab's log. */
export function linkRemote(remote: RemoteSync, parts: TabParts): SyncLink {
  const { archive, log, live, ready, reporting, syncExtension } = parts
  const { name, version, migrations } = archive
  const foldListeners = new Set<() => void>()
  const messageListeners = new Set<(message: Json) => void>()
  const running = remote.start({
    name,
    version,
    root: live.node,
    tab: log.outgoing.tab,
    ready: ready.then(() => untilLedger(log, foldListeners)),
    ledger: () => (log.phase === 'loading' ? undefined : log.fold.ledger),
    unsaved: () => log.outgoing.unsavedCount,
    unsavedChanges: () => log.outgoing.changeSets,
    flush: () => log.flush(),
    syncExtension,
    catchUp: () => log.attempt(),
    append(sync) {
      log.add({ sync })
      return log.flush()
    },
    onFold: (listener) => listen(foldListeners, listener),
    post: (message) => archive.connection.post(message),
    onMessage: (listener) => listen(messageListeners, listener),
    confirmed: () => log.copy().confirmed(),
    stateWith(changeSets, onRepair) {
      const document = log.copy().confirmed()
      for (const { changes } of changeSets) {
        if (applyAndRepair(document, changes).length > 0) onRepair?.()
      }
      return document.toState()
    },
    defaults: () => live.blankDocument()?.data ?? {},
    migrate: (state, from) => migrate(new Document(state), from, version, migrations).document.toState(),
    addConflicts: (conflicts) => conflicts.forEach((conflict) => live.binding.recordLoss(conflict)),
    ...reporting,
  })
  log.outgoing.keeps = running.keeps
  let stopping: Promise<void> | undefined
  return {
    ...running,
    changed: () => foldListeners.forEach((listener) => listener()),
    hear: (message) => messageListeners.forEach((listener) => listener(message)),
    stop() {
      stopping ??= running.stop().catch(() => {})
      return stopping
    },
  }
}
