import type { Json } from '../../store/json.js'
import { mayMeanFullDisk, persistError } from './errors.js'
import { LastRows } from './last-rows.js'
import { endOf, resultOf } from './requests.js'
import { rotateLog } from './rotate-log.js'
import type { PersistStorage, StorageConnection, StorageReplacement, StorageView } from './storage.js'
import { watchTabs, type TabWatch } from './watch-tabs.js'

const STORES = ['header', 'chunks', 'log'] as const
type StoreName = (typeof STORES)[number]

/** The header is stored twice, since nothing else can be read without it. */
const HEADER_KEYS = [0, 1]
/** How long to wait for a lock, whose holder may be frozen. */
const LOCK_WAIT_MS = 5000
/** A shelf is read in batches, so that no task has to take in much of it. */
const CHUNKS_PER_BATCH = 8
/** How many batches the browser reads while the page parses one. */
const BATCHES_AHEAD = 1

/** The errors that mean a server, a private window or blocked cookies. Any other failure may hide real data. */
const ABSENCE_ERRORS = [
  'ReferenceError',
  'TypeError',
  'SecurityError',
  'InvalidStateError',
  'NotAllowedError',
  'NotSupportedError',
]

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

/**
 * After a quota failure, Firefox lets the next writing transaction only delete, and throws `InvalidStateError`
 * for anything else. This empty one takes that turn.
 */
function spendCleanUp(database: IDBDatabase): void {
  try {
    database.transaction('header', 'readwrite')
  } catch {
    // The connection is closed, and the next one starts afresh.
  }
}

/** Picks the error that made a transaction fail. Whatever did not cause the failure only says "aborted". */
function rootCause(error: Error | null, results: PromiseSettledResult<unknown>[]): Error | undefined {
  const reasons = results.map((result) =>
    result.status === 'rejected' ? (result.reason as Error) : undefined,
  )
  const causes = [error ?? undefined, ...reasons]
  return causes.find((cause) => cause && cause.name !== 'AbortError') ?? causes.find(Boolean)
}

/** One tab's connection. It opens the database at the first call, and again after it has been lost. */
class Connection implements StorageConnection {
  private database: IDBDatabase | undefined
  private opening: Promise<IDBDatabase> | undefined
  private tabs: TabWatch | undefined
  private readonly lastRows: LastRows
  private closed = false

  constructor(
    private readonly name: string,
    private readonly listener: (message?: Json) => void,
  ) {
    this.lastRows = new LastRows(name)
  }

  async read(
    after: number,
    shelf?: string,
    onChunk?: (chunk: string, count: number) => void,
  ): Promise<StorageView> {
    await this.lastRows.collect(async (rows) => {
      // Rows that were left for a database that has been deleted since must not come back in a new one.
      const header = await this.transactAndCommit(['header'], 'readonly', ([headers]) => readHeader(headers))
      if (header) await this.add(rows)
    })
    // Where IndexedDB is missing, so is IDBKeyRange. Opening comes first, and says so.
    const range = () => IDBKeyRange.lowerBound(after, true)
    const [header, positions, rows, keys] = await this.transactAndCommit(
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
        await this.transactAndCommit(STORES, 'readwrite', (stores) =>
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
    this.tabs?.post(message)
  }

  close(): void {
    this.closed = true
    this.lastRows.stop()
    this.tabs?.stop()
    this.tabs = undefined
    this.disconnect()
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
        const batch = this.transactAndCommit(['chunks'], 'readonly', ([store]) =>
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
    const added = await this.transactAndCommit(['log'], 'readwrite', ([log]) =>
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
      writing = this.transactAndCommit(['chunks'], 'readwrite', ([chunks]) => resultOf(chunks.put(text, key)))
      index++
    }
    await writing
  }

  /** Puts the new header in place and deletes what it outdates, if the present one is `expected`. */
  private swap(
    expected: string | undefined,
    { header, shelves, keep, through }: StorageReplacement,
  ): Promise<boolean> {
    return this.transact(STORES, 'readwrite', async ([headers, chunks, log]) => {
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
    await this.transact(['header', 'chunks'], 'readwrite', async ([headers, chunks]) => {
      const header = (await readHeader(headers)) ?? ''
      for (const shelf of shelves)
        if (!header.includes(shelf)) await resultOf(chunks.delete(shelfRange(shelf)))
    }).catch(() => {
      // The next replacement deletes them.
    })
  }

  /**
   * For work that makes all its requests at once. Without `commit`, a transaction ends only when the
   * page has heard each answer: a reload would lose it, and a frozen tab would hold up all others.
   */
  private readonly transactAndCommit: Connection['transact'] = (names, mode, work) =>
    this.transact(names, mode, (stores) => {
      const working = work(stores)
      stores[0].transaction.commit()
      return working
    })

  /** Runs `work` in one transaction, all or nothing, and resolves once that has committed. */
  private async transact<T>(
    names: readonly StoreName[],
    mode: IDBTransactionMode,
    work: (stores: IDBObjectStore[]) => Promise<T>,
  ): Promise<T> {
    const database = this.database ?? (await this.openOnce())
    let transaction
    try {
      transaction = database.transaction(names, mode)
    } catch (error) {
      if (database === this.database) this.disconnect()
      throw error
    }
    const stores = names.map((name) => transaction.objectStore(name))
    const working = (async () => work(stores))()
    // A request that throws, instead of failing, would let those before it commit.
    const [result, end] = await Promise.allSettled([
      working,
      endOf(transaction),
      working.catch(() => {
        if (mode !== 'readonly') transaction.abort()
      }),
    ])
    if (result.status === 'fulfilled' && end.status === 'fulfilled') return result.value
    const cause = rootCause(transaction.error, [result, end])
    // Safari's connections stay broken after an error, without closing.
    if (database === this.database && cause?.name === 'UnknownError') this.disconnect()
    if (cause?.name === 'QuotaExceededError') spendCleanUp(database)
    throw cause
  }

  /** Opens the database, or joins the attempt that is under way. */
  private openOnce(): Promise<IDBDatabase> {
    this.opening ??= this.open().finally(() => {
      this.opening = undefined
    })
    return this.opening
  }

  private async open(): Promise<IDBDatabase> {
    try {
      if (this.closed) throw new DOMException('The connection is closed', 'InvalidStateError')
      const lost = () => {
        this.disconnect()
        this.listener()
      }
      const request = indexedDB.open(this.name, 1)
      request.addEventListener('upgradeneeded', () => {
        for (const name of STORES) request.result.createObjectStore(name, { autoIncrement: name === 'log' })
      })
      const database = await resultOf(request)
      database.addEventListener('versionchange', lost)
      database.addEventListener('close', lost)
      if (this.closed) database.close()
      else this.tabs ??= watchTabs(this.name, this.listener)
      this.database = database
      await rotateLog()
      // The connection may have been lost meanwhile.
      return this.database ?? this.open()
    } catch (cause) {
      const { name } = cause as Error
      if (name === 'VersionError') throw persistError('outdated', this.name, cause)
      // A database that has opened before, and so has `tabs`, does exist.
      const isAbsent = ABSENCE_ERRORS.includes(name) && !this.tabs && !this.closed
      throw isAbsent ? persistError('unavailable', this.name, cause) : cause
    }
  }

  private disconnect(): void {
    this.database?.close()
    this.database = undefined
  }
}
