import type { Json } from '../../store/json.js'
import type { PersistStorage, StorageConnection, StorageView } from './storage.js'

/** The data of one name. */
class MemoryDatabase {
  header: string | undefined
  shelves = new Map<string, string[]>()
  rows: StorageView['rows'] = []
  position = 0
  lock: Promise<void> = Promise.resolve()
  readonly tabs = new Set<{ listener(message?: Json): void }>()
}

/**
 * A storage that lasts as long as the object. Several `persist` calls on one act as the tabs of one
 * browser profile, which suits tests.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { memoryStorage, persist } from 'statekeep/persist'
 *
 * class Notes extends Store.with({ text: types.str.default('') }) {}
 * const storage = memoryStorage()
 * await persist(Notes.create({ text: 'Milk' }), { name: 'notes', storage }).ready
 *
 * const secondTab = Notes.create()
 * await persist(secondTab, { name: 'notes', storage }).ready
 * secondTab.text // => 'Milk'
 * ```
 */
export function memoryStorage(): PersistStorage {
  const databases = new Map<string, MemoryDatabase>()
  return {
    connect(name, listener) {
      const database = databases.get(name) ?? new MemoryDatabase()
      databases.set(name, database)
      return connectTo(database, listener)
    },
  }
}

function connectTo(database: MemoryDatabase, listener: (message?: Json) => void): StorageConnection {
  const tab = { listener }
  database.tabs.add(tab)
  return {
    '~database': () => database,
    async read(after, shelf = '') {
      const { header, rows, shelves } = database
      const start = rows.findLastIndex(([position]) => position <= after) + 1
      return { header, rows: rows.slice(start), chunks: [...(shelves.get(shelf) ?? [])] }
    },
    async append(rows) {
      for (const row of rows) {
        database.position++
        database.rows.push([database.position, row])
      }
      return database.position
    },
    async replace(expected, { header, shelves, keep, through }) {
      if (database.header !== expected) return false
      const next = new Map([...database.shelves].filter(([shelf]) => keep.includes(shelf)))
      for (const [shelf, chunks] of Object.entries(shelves)) next.set(shelf, [...chunks])
      database.shelves = next
      database.header = header
      database.rows = database.rows.filter(([position]) => position > through)
      database.position++
      return true
    },
    exclusively(task) {
      database.lock = database.lock.then(task, task)
      return database.lock
    },
    post(message) {
      queueMicrotask(() => {
        for (const other of database.tabs) if (other !== tab) other.listener(message)
      })
    },
    close() {
      database.tabs.delete(tab)
    },
  }
}
