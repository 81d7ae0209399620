export type { Conflict } from './conflicts/conflict.js'
export type { Change, DocumentState, Migrations } from './document/index.js'
export type { LostChange, PersistOptions } from './options.js'
export { persist } from './persist.js'
export type { Persistence, PersistStatus, SyncedPersistence } from './persistence.js'
export { restRemote, syncRemote, type HttpOptions, type RestRemoteOptions } from './remotes/index.js'
export { indexedDBStorage } from './storage/indexed-db-storage.js'
export { memoryStorage } from './storage/memory-storage.js'
export type { PersistStorage, StorageConnection, StorageReplacement, StorageView } from './storage/storage.js'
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
