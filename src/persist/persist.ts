import { requireNode } from '../store/instance.js'
import { hotReloads } from './hot-reload.js'
import { checkOptions, type PersistOptions } from './options.js'
import type { Persistence, SyncedPersistence } from './persistence.js'
import { reportingTo } from './reporting.js'
import { clearData, exportData, importData } from './stored-data.js'
import type { RemoteFor, RemoteSync } from './sync-host.js'
import { Tab } from './tab.js'

/**
 * Loads a store's saved state, saves each change from now on, follows the other tabs, and syncs with
 * other devices through `remote`.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { persist, syncRemote } from 'statekeep/persist'
 *
 * class Notes extends Store.with({ text: types.str.default('') }) {}
 * const saved = persist(Notes.create(), { name: 'notes', remote: syncRemote({ url: '/sync' }) })
 * await saved.sync.now()
 * saved.sync.status // => 'synced'
 * ```
 */
export function persist<Root extends object>(
  store: Root,
  options: PersistOptions & { remote: RemoteSync } & RemoteFor<Root>,
): SyncedPersistence
/**
 * Loads a store's saved state, saves each change from now on, and follows the other tabs.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { persist } from 'statekeep/persist'
 *
 * class Notes extends Store.with({ text: types.str.default('') }) {}
 * const notes = Notes.create()
 * const saved = persist(notes, { name: 'notes' })
 * await saved.ready
 *
 * notes.text = 'Milk'
 * await saved.flush()
 * saved.status // => 'saved'
 * ```
 */
export function persist<Root extends object>(
  store: Root,
  options: PersistOptions & RemoteFor<Root>,
): Persistence
export function persist(store: object, options: PersistOptions): Persistence {
  checkOptions(options)
  const node = requireNode(store)
  options.remote?.check?.(node)
  const reporting = reportingTo(options.onError)
  // Both calls of `hotReloads` read the call stack, whose length is limited, so they stay in this function.
  const hotReloaded = hotReloads?.release(options.name, node, reporting.warn)
  const tab = new Tab(node, options, reporting, hotReloaded)
  const saved = persistenceOf(tab)
  hotReloads?.takeOver({
    name: options.name,
    node,
    log: tab.log,
    saved,
    stopSyncing: () => void tab.link?.stop(),
  })
  return saved
}

/** Makes what `persist` returns. It is a plain object, so that apps can pass its methods around. */
function persistenceOf(tab: Tab): Persistence {
  const { saveStatus, conflicts } = tab
  const sync = tab.link?.state
  const isBehindRemote = () => sync?.error?.code === 'outdated' && saveStatus.status !== 'closed'
  const saved: Persistence = {
    ready: tab.ready,
    get status() {
      return isBehindRemote() ? 'outdated' : saveStatus.status
    },
    get progress() {
      return saveStatus.progress
    },
    get error() {
      return saveStatus.error ?? (isBehindRemote() ? sync?.error : undefined)
    },
    sync,
    get conflicts() {
      return conflicts.list.entries
    },
    dismissConflict: (conflict) => conflicts.list.dismiss(conflict),
    flush: () => tab.flush(),
    clear: (options) => clearData(tab, options),
    export: () => exportData(tab),
    import: (backup) => importData(tab, backup),
    dispose({ reset = false } = {}) {
      hotReloads?.forget(saved)
      return tab.dispose(reset)
    },
  }
  return saved
}
