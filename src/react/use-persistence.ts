import { untracked } from 'mobx'
import type { Persistence } from '../persist/persistence.js'
import { equalEntries } from '../store/json.js'
import { useIsServerPass } from './server-pass.js'
import { reuseIfEqual } from './use-value.js'
import { useWatched } from './watcher.js'

type Sync = NonNullable<Persistence['sync']>

/** How saving and syncing stand at the time of a render. */
export interface PersistenceState extends Pick<Persistence, 'status' | 'progress' | 'error' | 'conflicts'> {
  /** Undefined without a remote. */
  readonly sync: Pick<Sync, 'status' | 'error' | 'pending' | 'rejected'> | undefined
}

// A server cannot know what a browser holds, so both start from the state before loading.
const UNLOADED: PersistenceState = {
  status: 'loading',
  progress: 0,
  error: undefined,
  conflicts: [],
  sync: undefined,
}
const UNSYNCED: PersistenceState = {
  ...UNLOADED,
  sync: { status: 'syncing', error: undefined, pending: 0, rejected: [] },
}

/**
 * The live `status`, `progress`, `error`, `conflicts` and `sync` state of what `persist` returned. It never throws
 * or suspends.
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { persist } from 'statekeep/persist'
 * import { usePersistence } from 'statekeep/react'
 *
 * class Notes extends Store.with({ text: types.str }) {}
 * const saved = persist(new Notes(), { name: 'notes' })
 *
 * function SaveStatus() {
 *   const { status, error } = usePersistence(saved)
 *   return <p>{error?.message ?? status}</p>
 * }
 * ```
 */
export function usePersistence(saved: Persistence): PersistenceState {
  const state = useWatched(() => stateOf(saved), reuseState, [saved])
  const isServerPass = useIsServerPass()
  if (!isServerPass) return state
  return state.sync ? UNSYNCED : UNLOADED
}

function stateOf({ status, progress, error, conflicts, sync }: Persistence): PersistenceState {
  return {
    status,
    progress,
    error,
    conflicts,
    sync: sync && { status: sync.status, error: sync.error, pending: sync.pending, rejected: sync.rejected },
  }
}

function reuseState(previous: PersistenceState, next: PersistenceState): PersistenceState {
  const state = { ...next, sync: reuseIfEqual(previous.sync, next.sync) }
  return equalEntries(previous, state) ? previous : state
}

/** How the first load of a persisted store stands. */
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
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { persist } from 'statekeep/persist'
 * import { useReady, useValue } from 'statekeep/react'
 *
 * class Notes extends Store.with({ text: types.str }) {}
 * const notes = new Notes()
 * const saved = persist(notes, { name: 'notes' })
 *
 * // Render it inside <Suspense>.
 * function Page() {
 *   useReady(saved)
 *   return <p>{useValue(() => notes.text)}</p>
 * }
 * ```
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
  const known = loads.get(saved)
  if (known) return known
  const onLoaded = () => {
    load.hasEnded = true
  }
  const onFailed = (error: unknown) => {
    load.failure = { error }
  }
  const load: Load = { end: saved.ready.then(onLoaded, onFailed) }
  loads.set(saved, load)
  return load
}
