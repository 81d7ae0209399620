import { collectionOf, Store, types } from 'statekeep'
import { memoryStorage, persist, restRemote } from 'statekeep/persist'
import { mergedText } from 'statekeep/text'
import { onTestFinished } from 'vitest'

export class Note extends Store.with({ id: types.id, title: types.str, body: mergedText() }) {}
export class Book extends Store.with({ notes: collectionOf(Note), memo: mergedText() }) {}

/** Opens a persisted store for the length of a test. */
export async function open<T extends object>(store: T, options = {}) {
  const errors: Error[] = []
  const lost: unknown[] = []
  const saved = persist(store, {
    name: 'book',
    storage: memoryStorage(),
    onError: (error) => void errors.push(error),
    onConflict: (change) => void lost.push(change),
    ...options,
  })
  onTestFinished(() => saved.dispose())
  await saved.ready
  return { store, saved, errors, lost }
}

/** Lets tabs of one storage hear of each other's edits. */
export async function settle(...tabs) {
  for (let round = 0; round < 2; round++) {
    await Promise.all(tabs.map(({ saved }) => saved.flush()))
    await new Promise((resolve) => setTimeout(resolve))
  }
}

/** Two tabs on a book with one note. */
export async function twoTabs(body = '') {
  const storage = memoryStorage()
  const left = await open(Book.create({ notes: [{ id: 'n', body }] }), { storage })
  await left.saved.flush()
  const right = await open(new Book(), { storage })
  return { storage, left, right, mine: left.store.notes.get('n')!, theirs: right.store.notes.get('n')! }
}

/** A backend that stores one document. No request leaves the process. */
export function restBackend() {
  let revision = 0
  const backend = {
    document: undefined as string | undefined,
    /** Each remote has a switch of its own. */
    connect() {
      const line = { isOnline: true }
      const fetch = async (_url, { method, headers, body }) => {
        if (!line.isOnline) throw new TypeError('fetch failed')
        const etag = backend.document === undefined ? null : `"${revision}"`
        if (method === 'GET')
          return etag
            ? new Response(backend.document, { headers: { etag } })
            : new Response(null, { status: 404 })
        if (new Headers(headers).get('if-match') !== etag) return new Response(null, { status: 412 })
        backend.document = body
        revision++
        return new Response(null, { status: 204 })
      }
      return { line, remote: restRemote({ url: 'http://127.0.0.1/book', fetch, pollMs: 0 }) }
    },
  }
  return backend
}

/** Syncs devices until each has the edits of all. */
export async function syncAll(...devices) {
  for (const { saved } of [...devices, ...devices]) await saved.sync.now()
}

/** A storage that counts the characters of the rows that are appended to it. */
export function countingStorage() {
  const inner = memoryStorage()
  const storage = {
    written: 0,
    connect(name, listener) {
      const connection = inner.connect(name, listener)
      const append = connection.append.bind(connection)
      connection.append = (rows) => {
        storage.written += rows.join('').length
        return append(rows)
      }
      return connection
    },
  }
  return storage
}

/** The text with a splice. */
export function spliced(text: string, at: number, removed: number, inserted = ''): string {
  return text.slice(0, at) + inserted + text.slice(at + removed)
}
