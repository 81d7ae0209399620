import type { PersistError } from '../store/errors.js'
import type { Json } from '../store/json.js'
import type { StoreNode } from '../store/store-node.js'
import type { Conflict, ConflictsEntry } from './conflicts/conflict.js'
import type { Change, ChangeList, Document, DocumentState } from '../document/index.js'
import type { FileTransport } from './file-transport.js'
import type { Ledger, RejectedChangeSet, SyncEntry } from './log/ledger.js'

/** How syncing is going. Every field is observable, and the same in every tab. */
export interface SyncState {
  /** `synced` means that nothing is pending and that the last exchange went well. */
  readonly status: 'offline' | 'syncing' | 'synced' | 'error'
  /** Why the status is `offline` or `error`. */
  readonly error: PersistError | undefined
  /** How many change sets the remote is not known to hold. */
  readonly pending: number
  /** The change sets that the remote refused, oldest first. They are stored until dismissed. */
  readonly rejected: readonly RejectedChangeSet[]
  /** Flushes, pushes and pulls at once, whatever the backoff. Rejects if it could not. */
  now(): Promise<void>
  /** Forgets one rejected change set, or all of them. */
  dismiss(rejected?: RejectedChangeSet): void
}

/** What `persist` takes as its `remote`. It brings the sync engine, so an app without one ships none. */
export interface RemoteSync {
  /** Called by `persist` before anything else. It throws if the remote does not suit the store. */
  check?(root: StoreNode): void
  /** Called by `persist`. */
  start(host: SyncHost): RunningRemote
}

/** A remote in one call of `persist`. */
export interface RunningRemote {
  readonly state: SyncState
  /**
   * For a remote that has only a part of the store: whether a change is for it. No other counts as pending, and
   * the remote finds the conflicts of its own changes.
   */
  readonly keeps?: (change: Change) => boolean
  /** Carries the bytes of files, if the app has said how. */
  readonly files?: FileTransport
  stop(): Promise<void>
}

/** The names of a store's collections. Any name will do for a store of unknown class. */
export type CollectionNames<Root> = [keyof Root] extends [never]
  ? string
  : { [Name in keyof Root]-?: Root[Name] extends { upsert: unknown } ? Name : never }[keyof Root] & string

/** Refuses a remote whose resources are not collections of the store. */
export interface RemoteFor<Root> {
  /** The `remote` option. */
  readonly remote?: (RemoteSync & { readonly '~collections'?: NoInfer<CollectionNames<Root>> }) | undefined
}

/** What a tab's log offers the sync engine. */
export interface SyncHost {
  /** The `name` and `version` given to `persist`. */
  readonly name: string
  readonly version: number
  /** The store. */
  readonly root: StoreNode
  /** The id of this tab in the log. */
  readonly tab: string
  /** Resolves after the load, with the ledger in place. */
  readonly ready: Promise<unknown>
  /** The ledger as folded so far. There is none before the load or after `clear()`. */
  ledger(): Ledger | undefined
  /** How many of this tab's change sets have not been folded into the ledger yet. */
  unsaved(): number
  /** Those change sets. */
  unsavedChanges(): readonly ChangeList[]
  /** Resolves when every change so far is committed and folded. */
  flush(): Promise<void>
  /** Has what is kept beside the log saved and sent now, if the app has any such thing. */
  syncExtension?(): Promise<void> | undefined
  /** Folds what other tabs have written. */
  catchUp(): Promise<void>
  /** Resolves when the entry is committed and folded. If it rejects, the entry may still land later. */
  append(entry: SyncEntry | ConflictsEntry): Promise<void>
  /** Calls the listener whenever `ledger()` or `unsaved()` may have changed. Returns a disposer. */
  onFold(listener: () => void): () => void
  /** Tells the other tabs. The message may be lost. */
  post(message: Json): void
  /** Calls the listener with what other tabs post. Returns a disposer. */
  onMessage(listener: (message: Json) => void): () => void
  /** A copy of the confirmed document. */
  confirmed(): Document
  /** The confirmed document after these change sets, which are the first of the outbox, and their repairs. */
  stateWith(changeSets: readonly { readonly changes: ChangeList }[], onRepair?: () => void): DocumentState
  /** The snapshot of a new instance of the store's class. */
  defaults(): Json
  /** Brings a document from an older app version to this one. */
  migrate(state: DocumentState, from: number): DocumentState
  /** Adds to `saved.conflicts`. */
  addConflicts(conflicts: readonly Omit<Conflict, 'id'>[]): void
  /** Calls the app's `onError`. */
  report(error: PersistError): void
  /** Like `report`, for a problem that leaves no mark on the status. Without `onError`, it goes to the console. */
  warn(error: PersistError): void
}
