import { endOf, resultOf } from '../persist/storage/requests.js'
import type { BlobStorage } from '../persist/storage/storage.js'
import type { JsonObject } from '../store/json.js'

type StoreName = 'notes' | 'blobs'
type Entries = Parameters<BlobStorage['put']>[0]

/** Reads that share a transaction. */
interface Batch {
  readonly keys: string[]
  readonly blobs: Promise<(Blob | undefined)[]>
}

/** From this size on, making a Blob of a File costs less than it saves. */
const LARGE_BYTES = 1_000_000

/**
 * Keeps Blobs in a database of their own, `statekeep-files:<name>`. The log's database cannot get another object
 * store without an upgrade, which would lock earlier releases out, and a long write there would hold up the log.
 */
export class IndexedDBBlobs implements BlobStorage {
  private readonly name: string
  private opening: Promise<void> | undefined
  private database: IDBDatabase | undefined
  private isClosed = false
  /** The reads that have been asked for in this tick. */
  private batch: Batch | undefined

  /** `beside` is the name of the log's database. */
  constructor(beside: string) {
    this.name = beside.replace(':', '-files:')
  }

  async put(entries: Entries): Promise<void> {
    // A note alone does not have to wait for the readers of Blobs.
    const names: StoreName[] = entries.some(({ blob }) => blob) ? ['notes', 'blobs'] : ['notes']
    await this.write(names, ([notes, blobs]) => {
      for (const { key, note, blob } of entries) {
        if (blob) blobs.put(quickestToStore(blob), key)
        notes.put(note, key)
      }
      notes.transaction.commit()
    })
  }

  async update(entries: Entries): Promise<void> {
    await this.write(['notes'], ([notes]) => {
      for (const { key, note } of entries) {
        const request = notes.get(key)
        request.addEventListener('success', () => {
          if (request.result) notes.put({ ...request.result, ...note }, key)
        })
      }
    })
  }

  async delete(keys: readonly string[]): Promise<void> {
    await this.write(['notes', 'blobs'], (stores) => {
      for (const store of stores) for (const key of keys) store.delete(key)
      stores[0].transaction.commit()
    })
  }

  /** The reads of one tick, as for a page of previews, share a transaction. */
  async get(key: string): Promise<Blob | undefined> {
    this.batch ??= this.startBatch()
    const { keys, blobs } = this.batch
    const index = keys.length
    keys.push(key)
    try {
      return (await blobs)[index]
    } catch (error) {
      if (keys.length === 1) throw error
      // One record that cannot be read must not cost the others.
      const [blob] = await this.read([key])
      return blob
    }
  }

  list(prefix: string): Promise<JsonObject[]> {
    return this.withStores(['notes'], 'readonly', ([notes]) =>
      resultOf<JsonObject[]>(notes.getAll(IDBKeyRange.bound(prefix, `${prefix}\uffff`))),
    )
  }

  close(): void {
    this.isClosed = true
    this.disconnect()
  }

  private startBatch(): Batch {
    const keys: string[] = []
    const blobs = Promise.resolve().then(() => {
      this.batch = undefined
      return this.read(keys)
    })
    return { keys, blobs }
  }

  private read(keys: readonly string[]): Promise<(Blob | undefined)[]> {
    return this.withStores(['blobs'], 'readonly', ([blobs]) =>
      Promise.all(keys.map((key) => resultOf<Blob | undefined>(blobs.get(key)))),
    )
  }

  private write(names: StoreName[], work: (stores: IDBObjectStore[]) => void): Promise<void> {
    return this.withStores(names, 'readwrite', async (stores) => {
      const { transaction } = stores[0]
      try {
        work(stores)
      } catch (error) {
        // The requests before the one that threw would commit.
        transaction.abort()
        throw error
      }
      let cause: DOMException | null | undefined
      transaction.addEventListener('error', ({ target }) => {
        cause ??= (target as IDBRequest).error
      })
      try {
        await endOf(transaction)
      } catch (error) {
        const failure = transaction.error ?? cause ?? (error as Error)
        // Firefox lets the next transaction after a quota failure only delete. An empty one takes that turn.
        if (failure.name === 'QuotaExceededError') this.database?.transaction('notes', 'readwrite')
        throw failure
      }
    })
  }

  private async withStores<T>(
    names: StoreName[],
    mode: IDBTransactionMode,
    work: (stores: IDBObjectStore[]) => Promise<T>,
  ): Promise<T> {
    // Another call that waited for the same connection may have failed, and closed it again.
    while (!this.database) await this.openOnce()
    const { database } = this
    try {
      const transaction = database.transaction(names, mode)
      return await work(names.map((name) => transaction.objectStore(name)))
    } catch (error) {
      // The connection may be what is broken.
      if (database === this.database && (error as Error).name !== 'QuotaExceededError') this.disconnect()
      throw error
    } finally {
      if (this.isClosed) this.disconnect()
    }
  }

  private openOnce(): Promise<void> {
    this.opening ??= this.open().finally(() => {
      this.opening = undefined
    })
    return this.opening
  }

  private async open(): Promise<void> {
    const request = indexedDB.open(this.name, 1)
    request.addEventListener('upgradeneeded', () => {
      request.result.createObjectStore('notes')
      request.result.createObjectStore('blobs')
    })
    const database = await resultOf(request)
    for (const type of ['versionchange', 'close']) database.addEventListener(type, () => this.disconnect())
    this.database = database
  }

  private disconnect(): void {
    this.database?.close()
    this.database = undefined
  }
}

/** Chromium stores a plain Blob a quarter faster than a File in memory, such as a resized photo. No bytes are copied. */
function quickestToStore(blob: Blob): Blob {
  const isLargeFile = 'name' in blob && blob.size >= LARGE_BYTES
  return isLargeFile ? new Blob([blob], { type: blob.type }) : blob
}
