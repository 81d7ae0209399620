import type { Json } from '../../store/json.js'
import type { PersistStorage, StorageView } from './storage.js'

class Database {
  header: string | undefined
  shelves = new Map<string, string[]>()
  rows: StorageView['rows'] = []
  position = 0
  lock: Promise<unknown> = Promise.resolve()
  readonly tabs = new Set<{ listener(message?: Json): void }>()
}

/** A storage that lasts as long as the object. Several `persist` calls on one act as the tabs of one browser profile. */
export function memoryStorage(): PersistStorage {
  const databases = new Map<string, Database>()
  return {
    connect(name, listener) {
      const database = databases.get(name) ?? new Database()
      const tab = { listener }
      databases.set(name, database)
      database.tabs.add(tab)
      return {
        async read(after, shelf = '') {
          const { header, rows, shelves } = database
          const start = rows.findLastIndex(([position]) => position <= after) + 1
          return { header, rows: rows.slice(start), chunks: [...(shelves.get(shelf) ?? [])] }
        },
        async append(rows) {
          for (const row of rows) database.rows.push([++database.position, row])
          return database.position
        },
        async replace(expected, { header, shelves, keep, through }) {
          if (database.header !== expected) return false
          database.shelves = new Map([
            ...[...database.shelves].filter(([shelf]) => keep.includes(shelf)),
            ...Object.entries(shelves).map(([shelf, chunks]): [string, string[]] => [shelf, [...chunks]]),
          ])
          database.header = header
          database.rows = database.rows.filter(([position]) => position > through)
          database.position++
          return true
        },
        exclusively: (task) => (database.lock = database.lock.then(task, task)),
        post(message) {
          queueMicrotask(() => {
            for (const other of database.tabs) if (other !== tab) other.listener(message)
          })
        },
        close: () => void database.tabs.delete(tab),
      }
    },
  }
}
