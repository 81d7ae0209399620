export type { Conflict } from './persist/conflicts/conflict.js'
export type { Change, DocumentState, Migrations } from './document/index.js'
export type { LostChange, PersistOptions } from './persist/options.js'
export { persist } from './persist/persist.js'
export type { Persistence, PersistStatus, SyncedPersistence } from './persist/persistence.js'
export { restRemote, syncRemote, type HttpOptions, type RestRemoteOptions } from './sync/remotes/index.js'
export { indexedDBStorage } from './persist/storage/indexed-db-storage.js'
export { memoryStorage } from './persist/storage/memory-storage.js'
export type {
  PersistStorage,
  StorageConnection,
  StorageReplacement,
  StorageView,
} from './persist/storage/storage.js'
export { defineRemote, RemoteError } from './sync/index.js'
export type {
  CreateRequest,
  Pulled,
  PushRequest,
  RejectedChangeSet,
  Remote,
  RemoteRequest,
  RemoteSync,
  SyncState,
} from './sync/index.js'
