import type { Json } from '../../store/json.js'
import { DatabaseHandle, STORES } from './database-handle.js'
import { mayMeanFullDisk } from './errors.js'
import { LastRows } from './last-rows.js'
import { resultOf } from './requests.js'
import type { PersistStorage, StorageConnection, StorageReplacement, StorageView } from './storage.js'

/** The header is stored twice, since nothing else can be read without it. */
const HEADER_KEYS = [0, 1]
/** How long to wait for a lock, whose holder may be frozen. */
const LOCK_WAIT_MS = 5000
/** A shelf is read in batches, so that no task has to take in much of it. */
const CHUNKS_PER_BATCH = 8
/** How many batches the browser reads while the page parses one. */
const BATCHES_AHEAD = 1

/**
 * The default storage: for each name, the IndexedDB database `statekeep:<name>`.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { indexedDBStorage, persist } from 'statekeep/persist'
 *
 * class Notes extends Store.with({ text: types.str.default('') }) {}
 * persist(Notes.create(), { name: 'notes', storage: indexedDBStorage() })
 * ```
 */
export function indexedDBStorage(): PersistStorage {
  return { connect: (name, listener) => new Connection(`statekeep:${name}`, listener) }
}

const shelfRange = (shelf: string) => IDBKeyRange.bound([shelf], [shelf, Infinity])

/** Only a damaged record is not text. */
const asText = (value: unknown) => (typeof value === 'string' ? value : (JSON.stringify(value) ?? ''))

/** The first copy of the header that looks whole, or else the first that is there. */
async function readHeader(headers: IDBObjectStore): Promise<string | undefined> {
  const stored = await Promise.all(HEADER_KEYS.map((key) => resultOf(headers.get(key))))
  const copies = stored.filter((copy) => copy !== undefined).map(asText)
  return copies.find((copy) => /^{"format":.*}$/.test(copy)) ?? copies[0]
}

/** One tab's connection: it keeps the header, the shelves and the log in the object stores of one database. */
class Connection implements StorageConnection {
  private readonly database: DatabaseHandle
  private readonly lastRows: LastRows

  constructor(
    private readonly name: string,
    listener: (message?: Json) => void,
  ) {
    this.database = new DatabaseHandle(name, listener)
    this.lastRows = new LastRows(name)
  }

  async read(
    after: number,
    shelf?: string,
    onChunk?: (chunk: string, count: number) => void,
  ): Promise<StorageView> {
    await this.lastRows.collect(async (rows) => {
      // Rows that were left for a database that has been deleted since must not come back in a new one.
      const header = await this.database.transactAndCommit(['header'], 'readonly', ([headers]) =>
        readHeader(headers),
      )
      if (header) await this.add(rows)
    })
    // Where IndexedDB is missing, so is IDBKeyRange. Opening comes first, and says so.
    const range = () => IDBKeyRange.lowerBound(after, true)
    const [header, positions, rows, keys] = await this.database.transactAndCommit(
      STORES,
      'readonly',
      ([headers, chunks, log]) =>
        Promise.all([
          readHeader(headers),
          resultOf(log.getAllKeys(range())),
          resultOf(log.getAll(range())),
          shelf ? resultOf(chunks.getAllKeys(shelfRange(shelf))) : [],
        ]),
    )
    const chunks: string[] = []
    const isStreamed = onChunk && keys.length > CHUNKS_PER_BATCH
    const isWhole = await this.readChunks(keys, (chunk) =>
      isStreamed ? onChunk(chunk, keys.length) : chunks.push(chunk),
    )
    // A shelf never changes, but it may have been deleted since its keys were read.
    if (!isWhole) return this.read(after, shelf)
    return {
      header,
      rows: positions.map((position, index) => [position as number, asText(rows[index])] as const),
      chunks,
    }
  }

  append(rows: readonly string[]): Promise<number> {
    const adding = this.add(rows)
    this.lastRows.watch(rows, adding)
    return adding
  }

  async replace(expected: string | undefined, next: StorageReplacement): Promise<boolean> {
    const fresh = Object.keys(next.shelves)
    let replaced = false
    try {
      // Nothing names the new shelves yet, so they are filled in short transactions that hold up no edit.
      for (const shelf of fresh) await this.fill(shelf, next.shelves[shelf])
      replaced = await this.swap(expected, next).catch(async (error: Error) => {
        const erasesAll = next.through === Infinity && fresh.length + next.keep.length === 0
        if (!mayMeanFullDisk(error) || !erasesAll) throw error
        // On a full disk only a transaction that does nothing but delete can commit.
        await this.database.transactAndCommit(STORES, 'readwrite', (stores) =>
          Promise.all(stores.map((store) => resultOf(store.clear()))),
        )
        return this.swap(undefined, next)
      })
      return replaced
    } finally {
      if (!replaced) await this.discard(fresh)
    }
  }

  async exclusively(task: () => Promise<void>): Promise<void> {
    let running: Promise<void> | undefined
    const options = { signal: AbortSignal.timeout(LOCK_WAIT_MS) }
    const start = () => {
      running = task()
      return running
    }
    // Plain http has no Web Locks. Without the lock, the task runs all the same.
    await globalThis.navigator?.locks?.request(this.name, options, start).catch(() => {})
    return running ?? task()
  }

  '~database'(): string {
    return this.name
  }

  post(message?: Json): void {
    this.database.post(message)
  }

  close(): void {
    this.lastRows.stop()
    this.database.close()
  }

  /** Gives `take` the chunks with these keys, in order. False if some are gone. */
  private async readChunks(keys: readonly IDBValidKey[], take: (chunk: string) => void): Promise<boolean> {
    const batches: Promise<unknown[]>[] = []
    let requested = 0
    let taken = 0
    while (taken < keys.length) {
      while (requested < keys.length && batches.length <= BATCHES_AHEAD) {
        const end = Math.min(requested + CHUNKS_PER_BATCH, keys.length)
        const range = IDBKeyRange.bound(keys[requested], keys[end - 1])
        const batch = this.database.transactAndCommit(['chunks'], 'readonly', ([store]) =>
          resultOf<unknown[]>(store.getAll(range)),
        )
        // After one failure, nobody waits for the later batches.
        batch.catch(() => {})
        batches.push(batch)
        requested = end
      }
      const [next] = batches.splice(0, 1)
      const batch = await next
      if (batch.length !== Math.min(CHUNKS_PER_BATCH, keys.length - taken)) return false
      for (const chunk of batch) take(asText(chunk))
      taken += batch.length
    }
    return true
  }

  private async add(rows: readonly string[]): Promise<number> {
    const added = await this.database.transactAndCommit(['log'], 'readwrite', ([log]) =>
      Promise.all(rows.map((row) => resultOf(log.add(row)))),
    )
    return added.at(-1) as number
  }

  /** Writes the chunks of a new shelf. */
  private async fill(shelf: string, texts: Iterable<string>): Promise<void> {
    let index = 0
    let writing: Promise<unknown> | undefined
    // The next chunk is made while the last one is written.
    for (const text of texts) {
      await writing
      const key = [shelf, index]
      writing = this.database.transactAndCommit(['chunks'], 'readwrite', ([chunks]) =>
        resultOf(chunks.put(text, key)),
      )
      index++
    }
    await writing
  }

  /** Puts the new header in place and deletes what it outdates, if the present one is `expected`. */
  private swap(
    expected: string | undefined,
    { header, shelves, keep, through }: StorageReplacement,
  ): Promise<boolean> {
    return this.database.transact(STORES, 'readwrite', async ([headers, chunks, log]) => {
      const [present, keys] = await Promise.all([readHeader(headers), resultOf(chunks.getAllKeys())])
      if (present !== expected) return false
      const kept = [...Object.keys(shelves), ...keep]
      await Promise.all([
        ...HEADER_KEYS.map((key) => resultOf(headers.put(header, key))),
        resultOf(log.delete(IDBKeyRange.upperBound(through))),
        // This uses up a position, so that the next append shows a gap.
        resultOf(log.add('')).then((position) => resultOf(log.delete(position))),
        ...keys
          .filter((key) => !kept.includes((key as string[])[0]))
          .map((key) => resultOf(chunks.delete(key))),
      ])
      return true
    })
  }

  /** Deletes shelves, unless the header names them after all: a commit may succeed and be reported as failed. */
  private async discard(shelves: string[]): Promise<void> {
    await this.database
      .transact(['header', 'chunks'], 'readwrite', async ([headers, chunks]) => {
        const header = (await readHeader(headers)) ?? ''
        for (const shelf of shelves) {
          if (!header.includes(shelf)) await resultOf(chunks.delete(shelfRange(shelf)))
        }
      })
      .catch(() => {
        // The next replacement deletes them.
      })
  }
}
