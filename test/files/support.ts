import { collectionOf, Store, types } from 'statekeep'
import { fileField } from 'statekeep/files'
import { memoryStorage, persist, RemoteError, restRemote } from 'statekeep/persist'
import { onTestFinished } from 'vitest'
import { blobsOf } from '../../src/files/blob-storage.js'
import { listen } from '../server/support.js'

export class Issue extends Store.with({
  id: types.id,
  title: types.str,
  photo: fileField({ maxBytes: 1000, accept: 'image/*' }),
  attachments: types.listOf(fileField()),
}) {}

export class Tracker extends Store.with({
  theme: types.str,
  logo: fileField(),
  issues: collectionOf(Issue),
}) {}

export const png = (text, name = `${text}.png`) => new File([text], name, { type: 'image/png' })
export const textOf = async (file) => (await file.blob()).text()

/** Starts a tab that is disposed of when the test ends. */
export function start(storage, options = {}, app = new Tracker()) {
  const errors = []
  const saved = persist(app, { name: 'files', storage, onError: (error) => errors.push(error), ...options })
  onTestFinished(() => saved.dispose().catch(() => {}))
  return { app, saved, errors }
}

export async function open(storage = memoryStorage(), options = {}, app = new Tracker()) {
  const tab = start(storage, options, app)
  await tab.saved.ready
  return { ...tab, storage }
}

/** The names of the files whose bytes a storage has. */
export async function storedNames(storage, name = 'files') {
  const connection = storage.connect(name, () => {})
  const notes = await blobsOf(connection).list('file:')
  connection.close()
  return notes.map((note) => note.name).sort((a, b) => a.localeCompare(b))
}

/** A storage whose writes of Blobs first wait for `control.before`, which may throw. It counts the Blobs read. */
export function controlled(storage = memoryStorage()) {
  const control = {
    before: undefined,
    reads: 0,
    inner: storage,
    connect(name, listener) {
      const connection = storage.connect(name, listener)
      const inner = blobsOf(connection)
      const put = async (entries) => {
        for (const { blob, note } of entries) if (blob) await control.before?.(note)
        return inner.put(entries)
      }
      const get = (key) => (control.reads++, inner.get(key))
      return { ...connection, blobs: { ...inner, put, get } }
    },
  }
  return control
}

export function fullDisk() {
  throw new DOMException('No room', 'QuotaExceededError')
}

/** A promise with the function that resolves it. */
export function gate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { open, opened }
}

/** A backend for `restRemote`, whose files are in a Map. `before` runs ahead of each transfer. */
export async function restBackend() {
  let document
  let etag = 0
  const { url } = await listen(async (request, response) => {
    const body = Buffer.concat(await request.toArray())
    if (request.method === 'PUT') {
      if (document && request.headers['if-match'] !== `"${etag}"`) return response.writeHead(412).end()
      document = body
      etag++
    }
    if (!document) return response.writeHead(404).end()
    response.writeHead(200, { etag: `"${etag}"`, 'content-type': 'application/json' }).end(document)
  })
  const backend = { blobs: new Map(), calls: [], before: undefined, url }
  const files = {
    async upload(file, blob, options) {
      backend.calls.push(`up ${file.name}`)
      await backend.before?.(file, options)
      backend.blobs.set(file.id, blob)
    },
    async download(file) {
      backend.calls.push(`down ${file.name}`)
      if (!backend.blobs.has(file.id)) throw new RemoteError('notFound', 'It has not arrived')
      return backend.blobs.get(file.id)
    },
  }
  return Object.assign(backend, { files, options: () => ({ remote: restRemote({ url, pollMs: 0, files }) }) })
}
