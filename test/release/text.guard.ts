import { PGlite } from '@electric-sql/pglite'
import { expect, onTestFinished, test } from 'vitest'
import { collectionOf, Store, types } from '../../src/index.js'
import { memoryStorage, persist, restRemote, syncRemote } from '../../src/persist.js'
import { mergedText } from '../../src/text/index.js'
import { loadRelease } from './released-build.js'

class Note extends Store.with({ id: types.id, title: types.str, body: mergedText() }) {}
class Book extends Store.with({ notes: collectionOf(Note) }) {}

const released = await loadRelease()

/** The book of a released app, with or without the text's field. */
function releasedBook(fields = {}) {
  class OldNote extends released.Store.with({
    id: released.types.id,
    title: released.types.str,
    ...fields,
  }) {}
  return class OldBook extends released.Store.with({ notes: released.collectionOf(OldNote) }) {}
}

async function open(library, book, options) {
  const saved = library.persist(book, { name: 'book', storage: memoryStorage(), ...options })
  onTestFinished(() => saved.dispose())
  await saved.ready
  await saved.flush()
  return { book, saved }
}

/** Types enough for a squash. */
function type(book, letter: string): string {
  for (let count = 0; count < 210; count++) book.notes.get('n').body += letter
  return letter.repeat(210)
}

test('a released app keeps merged text through its own edits and compactions', async () => {
  const storage = memoryStorage()
  const OldBook = releasedBook({ body: released.types.str })
  await (
    await open(released, OldBook.create({ notes: [{ id: 'n', body: 'Milk' }] }), { storage })
  ).saved.dispose()
  const today = await open({ persist }, new Book(), { storage })
  const typed = type(today.book, 'a')
  await today.saved.dispose()

  const codes = new Set()
  const old = await open(released, new OldBook(), { storage, onError: ({ code }) => codes.add(code) })
  const header = async () => (await storage.connect('book', () => {}).read(0)).header
  const before = await header()
  old.book.notes.get('n').title = 'Long'.repeat(50_000)
  await expect.poll(header).not.toBe(before)
  await old.saved.dispose()
  expect([...codes]).toEqual(['unreadable'])

  const { book } = await open({ persist }, new Book(), { storage })
  expect(book.notes.get('n').toJSON()).toMatchObject({ body: `Milk${typed}`, title: 'Long'.repeat(50_000) })
})

/** Each gives the remote of a library for one new backend. No request leaves the process. */
const BACKENDS = {
  async 'the released server'() {
    const database = await PGlite.create()
    const authorize = () => ({ operator: { id: 'member' }, canWrite: true })
    const handler = released.createSyncHandler({
      store: releasedBook(),
      database,
      authorize,
      compactAfter: 5000,
    })
    onTestFinished(() => handler.close().then(() => database.close()))
    const fetch = (url, init) =>
      url.includes('action=events')
        ? Promise.reject(new TypeError('fetch failed'))
        : handler(new Request(url, init))
    return (library) => library.syncRemote({ url: 'http://127.0.0.1/book', fetch })
  },
  async restRemote() {
    let document
    let revision = 0
    const fetch = async (_url, { method, headers, body }) => {
      const etag = document === undefined ? null : `"${revision}"`
      if (method === 'GET') return new Response(document, etag ? { headers: { etag } } : { status: 404 })
      if (new Headers(headers).get('if-match') !== etag) return new Response(null, { status: 412 })
      document = body
      revision++
      return new Response(null, { status: 204 })
    }
    return (library) => library.restRemote({ url: 'http://127.0.0.1/book', fetch, pollMs: 0 })
  },
}

test.each(Object.keys(BACKENDS))('%s carries merged text, with a released device beside it', async (name) => {
  const remoteOf = await BACKENDS[name]()
  const today = { persist, restRemote, syncRemote }
  const devices = []
  for (const [library, book] of [
    [today, Book.create({ notes: [{ id: 'n', body: 'Milk' }] })],
    [today, new Book()],
    [released, new (releasedBook())()],
  ]) {
    devices.push(await open(library, book, { remote: remoteOf(library) }))
    await devices.at(-1).saved.sync.now()
  }
  const [one, other] = [type(devices[0].book, 'a'), type(devices[1].book, 'b')]
  devices[2].book.notes.get('n').title = 'Old'
  for (const { saved } of [...devices, ...devices]) await saved.sync.now()

  const [first, second] = devices.map(({ book }) => book.notes.get('n').toJSON())
  expect(second).toEqual(first)
  expect(first.title).toBe('Old')
  expect([`Milk${one}${other}`, `Milk${other}${one}`]).toContain(first.body)
})
