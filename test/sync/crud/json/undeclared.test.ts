import { expect, test } from 'vitest'
import { collectionOf, createDraft, createHistory, State, Store, types } from 'statekeep'
import { json } from '../rest-backend.js'
import { serve, syncedTab } from '../tracker.js'

class Line extends Store.with({ text: types.str }) {}
class Cover extends Store.with({ pages: types.int, lines: types.listOf(Line) }) {}
class Photo extends Store.with({ kind: types.literal('photo'), width: types.int }) {}
class Book extends Store.with({ id: types.id, title: types.str, cover: types.objOf(Cover) }) {}
class Album extends Store.with({
  id: types.id,
  byName: types.dictOf(Line),
  either: types.union([types.str, types.objOf(Photo)]),
  custom: State.byCustomRef((given) => (given.type === 'line' ? Line : Photo)),
}) {}
class Shelf extends Store.with({ books: collectionOf(Book), albums: collectionOf(Album) }) {}

const lines = () => [
  { text: 'a', font: 'serif' },
  { text: 'b', font: 'mono' },
]
const book = () => ({ id: 1, title: 'Old', owner: { id: 7 }, cover: { pages: 1, isbn: 'x', lines: lines() } })

async function open(method: 'PUT' | 'PATCH', tables = {}) {
  const backend = await serve({ books: [book()], albums: [], ...tables })
  const resources = { books: { path: '/books', method }, albums: { path: '/albums', method } }
  const tab = await syncedTab(backend, { store: new Shelf(), resources })
  return { ...tab, backend, resources, first: tab.store.books.getOrThrow(1) }
}

test('a PUT sends back the keys that the class does not declare, which the app never sees', async () => {
  const { backend, store, first, sync, errors } = await open('PUT')
  expect(JSON.stringify(store)).not.toMatch(/owner|isbn|font|undeclared/)
  first.title = 'New'
  await sync()
  expect(backend.tables.books).toEqual([{ ...book(), title: 'New' }])
  expect(errors).toEqual([])
})

test('they are those of the latest pull, and outlast an answer that lacks them and a reload', async () => {
  const { backend, first, sync, saved, storage, resources } = await open('PUT')
  first.cover!.pages = 2
  Object.assign(backend.tables.books[0], { owner: null, shelf: 3 })
  backend.tables.books[0].cover.isbn = 'y'
  backend.once('PUT', (_call, proceed) => (proceed(), json({ id: 1 })))
  await sync()
  expect(saved.conflicts).toEqual([])
  await saved.dispose()
  const books = { ...resources.books, lazy: true }
  const next = await syncedTab(backend, { store: new Shelf(), storage, resources: { books } })
  next.store.books.getOrThrow(1).title = 'New'
  await next.sync()
  const cover = { pages: 2, isbn: 'y', lines: lines() }
  expect(backend.tables.books).toEqual([{ id: 1, title: 'New', owner: null, shelf: 3, cover }])
})

test('a PATCH has those of the nested objects that it sends, and each item keeps its own', async () => {
  const { backend, first, sync } = await open('PATCH')
  first.cover!.lines.reverse()
  first.cover!.lines[0].text = 'B'
  first.cover!.lines.unshift(Line.create({ text: 'new' }))
  await sync()
  const sent = [{ text: 'new' }, { text: 'B', font: 'mono' }, { text: 'a', font: 'serif' }]
  expect(backend.writes).toEqual([['PATCH /books/1', { cover: { pages: 1, isbn: 'x', lines: sent } }]])
})

test.each<[string, (first: Book, store: Shelf) => unknown]>([
  ['a copy', (first) => (first.cover = Object.assign({}, first.cover, { pages: 2 }))],
  [
    'another object',
    (first) => (first.cover = Cover.create({ pages: 2, lines: [{ text: 'a' }, { text: 'b' }] })),
  ],
  [
    'fromJSON',
    (first) => first.fromJSON({ ...first.toJSON(), cover: { ...first.cover!.toJSON(), pages: 2 } }),
  ],
  [
    'a draft',
    (first) => {
      const draft = createDraft(first)
      draft.value.cover!.pages = 2
      draft.commit()
    },
  ],
])('an edit by %s keeps them', async (_name, edit) => {
  const { backend, store, first, sync } = await open('PUT')
  edit(first, store)
  await sync()
  expect(backend.tables.books).toMatchObject([{ owner: { id: 7 }, cover: { pages: 2, isbn: 'x' } }])
})

test('items that are made anew keep them if they are equal, and never take those of another', async () => {
  const { backend, first, sync } = await open('PATCH')
  first.cover = Cover.create({ lines: [{ text: 'c' }, { text: 'a' }] })
  await sync()
  expect(backend.tables.books[0].cover.lines).toEqual([{ text: 'c' }, { text: 'a', font: 'serif' }])
})

test('stores in maps, unions and custom refs keep them', async () => {
  const album = (text: string, width: number) => ({
    id: 1,
    byName: { a: { text, more: 1 } },
    either: { kind: 'photo', width, more: 2 },
    custom: { type: 'line', text, more: 3 },
  })
  const { backend, store, sync } = await open('PATCH', { albums: [album('a', 1)] })
  const { byName, either, custom }: any = store.albums.getOrThrow(1)
  byName.get('a').text = 'b'
  either.width = 2
  custom.text = 'b'
  await sync()
  expect(backend.tables.albums).toEqual([album('b', 2)])
})

test('a record whose delete is undone brings them back', async () => {
  const { backend, store, sync } = await open('PUT')
  const history = createHistory(store)
  store.books.delete(1)
  await sync()
  history.undo()
  await sync()
  expect(backend.tables.books).toEqual([{ ...book(), id: 100 }])
})

test('an unchanged pull of such records writes nothing', async () => {
  const { backend, storage, remote } = await open('PUT')
  const connection = storage.connect('tracker', () => {})
  const before = await connection.read(0)
  await remote.receive('books', backend.tables.books)
  expect(await connection.read(0)).toEqual(before)
  connection.close()
})

test('a PUT does not empty a writeOnly field that it has never been shown', async () => {
  class User extends Store.with({ id: types.id, name: types.str, password: types.str.writeOnly }) {}
  class Team extends Store.with({ users: collectionOf(User) }) {}
  const backend = await serve({ users: [{ id: 1, name: 'Old' }] })
  const resources = { users: { path: '/users', method: 'PUT' } } as const
  const { store, sync } = await syncedTab(backend, { store: new Team(), resources })
  store.users.getOrThrow(1).name = 'New'
  await sync()
  expect(backend.writes).toEqual([['PUT /users/1', { id: 1, name: 'New' }]])
})
