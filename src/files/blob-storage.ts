import type { BlobStorage, StorageConnection } from '../persist/storage/storage.js'
import type { JsonObject } from '../store/json.js'
import { IndexedDBBlobs } from './indexed-db-blobs.js'

/** A `BlobStorage` that may hold something open. After `close`, it still answers, and keeps nothing open. */
export interface OpenBlobs extends BlobStorage {
  close?(): void
}

/** By connection for IndexedDB, and by database for memory. */
const opened = new WeakMap<object, OpenBlobs>()

/** Where the Blobs beside a connection's data are, if its storage can keep any. */
export function blobsOf(connection: StorageConnection): OpenBlobs | undefined {
  if (typeof connection.blobs === 'object') return connection.blobs
  const database = connection['~database']?.()
  if (database === undefined) return undefined
  const owner = typeof database === 'string' ? connection : database
  const storage =
    opened.get(owner) ?? (typeof database === 'string' ? new IndexedDBBlobs(database) : memoryBlobs())
  opened.set(owner, storage)
  return storage
}

function memoryBlobs(): BlobStorage {
  const stored = new Map<string, { note: JsonObject; blob?: Blob }>()
  return {
    async put(entries) {
      for (const { key, note, blob } of entries) stored.set(key, { note, blob })
    },
    async update(entries) {
      for (const { key, note } of entries) {
        const entry = stored.get(key)
        if (entry) entry.note = { ...entry.note, ...note }
      }
    },
    get: async (key) => stored.get(key)?.blob,
    list: async (prefix) => [...stored].filter(([key]) => key.startsWith(prefix)).map(([, { note }]) => note),
    async delete(keys) {
      for (const key of keys) stored.delete(key)
    },
  }
}
