import { untracked } from 'mobx'
import type { Persistence } from '../persist/persistence.js'
import { equalEntries } from '../store/json.js'
import { useIsServerPass } from './server-pass.js'
import { reuseIfEqual } from './use-value.js'
import { useWatched } from './watcher.js'

type Sync = NonNullable<Persistence['sync']>

/** How saving and syncing stand at the time of a render. */
export interface PersistenceState extends Pick<Persistence, 'status' | 'error' | 'conflicts'> {
  /** Undefined without a remote. */
  readonly sync: Pick<Sync, 'status' | 'error' | 'pending' | 'rejected'> | undefined
}

// A server cannot know what a browser holds, so both start from the state before loading.
const UNLOADED: PersistenceState = { status: 'loading', error: undefined, conflicts: [], sync: undefined }
const UNSYNCED: PersistenceState = {
  ...UNLOADED,
  sync: { status: 'syncing', error: undefined, pending: 0, rejected: [] },
}

/** The live `status`, `error`, `conflicts` and `sync` state of what `persist` returned. It never throws or suspends. */
export function usePersistence(saved: Persistence): PersistenceState {
  const state = useWatched(() => stateOf(saved), reuseState, [saved])
  return useIsServerPass() ? (state.sync ? UNSYNCED : UNLOADED) : state
}

function stateOf({ status, error, conflicts, sync }: Persistence): PersistenceState {
  return {
    status,
    error,
    conflicts,
    sync: sync && { status: sync.status, error: sync.error, pending: sync.pending, rejected: sync.rejected },
  }
}

function reuseState(previous: PersistenceState, next: PersistenceState): PersistenceState {
  const state = { ...next, sync: reuseIfEqual(previous.sync, next.sync) }
  return equalEntries(previous, state) ? previous : state
}

interface Load {
  /** Resolves when the load ends, in success or not. */
  readonly end: Promise<unknown>
  hasEnded?: boolean
  failure?: { error: unknown }
}

// A suspended component keeps no state, and a promise does not tell how it ended.
const loads = new WeakMap<Persistence, Load>()

/**
 * Suspends until stored state is loaded; a failed load goes to the error boundary. On the server it
 * renders at once, and that HTML stays on screen until the browser has loaded.
 */
export function useReady(saved: Persistence): void {
  if (useIsServerPass() && typeof document === 'undefined') return
  const status = untracked(() => saved.status)
  const load = loadOf(saved)
  if (status === 'saved' || status === 'saving') return
  if (load.failure) throw load.failure.error
  // Throwing a promise suspends in React 18 as well as 19.
  if (!load.hasEnded) throw load.end
}

function loadOf(saved: Persistence): Load {
  if (!loads.has(saved)) {
    const load: Load = {
      end: saved.ready.then(
        () => (load.hasEnded = true),
        (error: unknown) => (load.failure = { error }),
      ),
    }
    loads.set(saved, load)
  }
  return loads.get(saved)!
}
