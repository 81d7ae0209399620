import { reaction } from 'mobx'
import { createHistory, type History } from 'statekeep'
import { persist, syncRemote, type Persistence } from 'statekeep/persist'
import { createStoreContext } from 'statekeep/react'
import { Filters } from './model/filters.js'
import { Preferences } from './model/preferences.js'
import { sampleTracker } from './model/sample.js'
import type { Tracker } from './model/tracker.js'

/** Everything that one window works with. */
export interface Session {
  readonly tracker: Tracker
  readonly saved: Persistence
  readonly history: History
  readonly filters: Filters
  readonly preferences: Preferences
  close(): Promise<void>
}

interface SessionOptions {
  /** What to show while storage is empty; sample data by default. */
  tracker?: Tracker
  /** IndexedDB by default. */
  storage?: Parameters<typeof persist>[1]['storage']
  /** The sync server. Without one, everything stays in the browser. */
  syncUrl?: string
}

export const { Provider: SessionProvider, useStore: useSession } = createStoreContext<Session>()

export function openSession({ tracker = sampleTracker(), storage, syncUrl }: SessionOptions = {}): Session {
  const preferences = new Preferences()
  const savedPreferences = persist(preferences, { name: 'preferences', storage })

  // The offline switch acts as a pulled cable: open requests break, and new ones fail.
  let cable = new AbortController()
  const switchedFetch: typeof fetch = async (url, init) => {
    await savedPreferences.ready.catch(() => {})
    if (preferences.offline) throw new TypeError('The offline switch is on')
    return fetch(url, { ...init, signal: AbortSignal.any([cable.signal, init?.signal ?? cable.signal]) })
  }

  const remote = syncUrl ? syncRemote({ url: syncUrl, fetch: switchedFetch }) : undefined
  const saved = persist(tracker, { name: 'tracker', storage, remote })
  const history = createHistory(tracker, { limit: 200 })
  const stopSwitch = reaction(
    () => preferences.offline,
    (offline) => {
      if (offline) cable.abort(new TypeError('The offline switch is on'))
      cable = new AbortController()
      // The outcome shows in `sync.status`.
      saved.sync?.now().catch(() => {})
    },
  )

  async function close() {
    stopSwitch()
    history.dispose()
    await Promise.all([saved.dispose(), savedPreferences.dispose()])
  }
  return { tracker, saved, history, filters: new Filters(), preferences, close }
}
