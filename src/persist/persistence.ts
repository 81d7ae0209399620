import type { JsonBytes } from '../store/decode.js'
import type { PersistError } from '../store/errors.js'
import type { Conflict } from './conflicts/conflict.js'
import type { SyncState } from './sync-host.js'

/**
 * Where saving stands.
 *
 * - `loading`: the stored state is not in the store yet.
 * - `saving`: some edits are not committed yet.
 * - `saved`: every edit is committed.
 * - `error`: loading or saving has failed, and `error` says why.
 * - `outdated`: newer code has written the data, and this tab needs a reload.
 * - `closed`: it was disposed of.
 */
export type PersistStatus = 'loading' | 'saving' | 'saved' | 'error' | 'outdated' | 'closed'

/** What `persist` returns. */
export interface Persistence {
  /** Resolves once the stored state is in the store. It rejects with a `PersistError`, and need not be awaited. */
  readonly ready: Promise<void>
  /** Where saving stands. Observable. */
  readonly status: PersistStatus
  /** How far the load is, from 0 to 1. It is 1 once the status is no longer `loading`. Observable. */
  readonly progress: number
  /** Why the status is `error` or `outdated`. Observable. */
  readonly error: PersistError | undefined
  /** How syncing is going, if there is a remote. */
  readonly sync: SyncState | undefined
  /**
   * The values that concurrent edits have cost, oldest first. Observable, and the same in every tab. The newest
   * 1,000 are stored until they are dismissed.
   */
  readonly conflicts: readonly Conflict[]
  /** Forgets one conflict, or all of them. */
  dismissConflict(conflict?: Conflict): void
  /** Resolves when every change so far is committed. It makes one attempt now, and rejects if that fails. */
  flush(): Promise<void>
  /**
   * Log-out: erases the local data, resets the store in every tab, detaches the remote, and goes on
   * saving. It rejects while edits have not reached the remote, and in an outdated tab, unless `force` is set.
   */
  clear(options?: { force?: boolean }): Promise<void>
  /** The stored snapshot and its version as JSON text, even if it cannot be loaded. */
  export(): Promise<string>
  /** Migrates a backup and puts it in place of the present state, all or nothing. */
  import(backup: string | JsonBytes | Blob): Promise<void>
  /**
   * Flushes and lets go. It rejects if an edit is left unsaved. With `reset`, the store at once becomes
   * what a new instance is, with empty histories, while storage stays as it is.
   *
   * @example
   * ```ts
   * import { Store, types } from 'statekeep'
   * import { persist } from 'statekeep/persist'
   *
   * class Notes extends Store.with({ text: types.str.default('') }) {}
   * const notes = Notes.create()
   * let saved = persist(notes, { name: 'notes-guest' })
   *
   * export async function switchAccount(userId: string) {
   *   await saved.dispose({ reset: true })
   *   saved = persist(notes, { name: `notes-${userId}` })
   * }
   * ```
   */
  dispose(options?: { reset?: boolean }): Promise<void>
}

/** What `persist` returns when it has a remote. */
export interface SyncedPersistence extends Persistence {
  /** How syncing is going. */
  readonly sync: SyncState
}
