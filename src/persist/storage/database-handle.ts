import type { Json } from '../../store/json.js'
import { persistError } from './errors.js'
import { endOf, resultOf } from './requests.js'
import { rotateLog } from './rotate-log.js'
import { watchTabs, type TabWatch } from './watch-tabs.js'

/** The object stores of a database. */
export const STORES = ['header', 'chunks', 'log'] as const
type StoreName = (typeof STORES)[number]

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

/**
 * Runs transactions on one IndexedDB database, and works around the faults of browsers. It opens the database
 * at the first call, and again after it has been lost. Once it has been open, it also hears the other tabs.
 */
export class DatabaseHandle {
  private database: IDBDatabase | undefined
  private opening: Promise<IDBDatabase> | undefined
  private tabs: TabWatch | undefined
  private closed = false

  constructor(
    private readonly name: string,
    private readonly listener: (message?: Json) => void,
  ) {}

  /** Tells the other tabs, if the database has been open. */
  post(message?: Json): void {
    this.tabs?.post(message)
  }

  /** Lets go for good. Transactions that have begun still end. */
  close(): void {
    this.closed = true
    this.tabs?.stop()
    this.tabs = undefined
    this.disconnect()
  }

  /**
   * For work that makes all its requests at once. Without `commit`, a transaction ends only when the
   * page has heard each answer: a reload would lose it, and a frozen tab would hold up all others.
   */
  readonly transactAndCommit: DatabaseHandle['transact'] = (names, mode, work) =>
    this.transact(names, mode, (stores) => {
      const working = work(stores)
      stores[0].transaction.commit()
      return working
    })

  /** Runs `work` in one transaction, all or nothing, and resolves once that has committed. */
  async transact<T>(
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
