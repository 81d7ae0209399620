import {
  applyPatch,
  collectionOf,
  createDraft,
  createHistory,
  getSnapshot,
  onPatch,
  Store,
  types,
} from 'statekeep'
import { expect, test } from 'vitest'

class Shelf extends Store.with({ id: types.id, books: types.listOf(() => Book).linkedBy('shelf').cascade }) {}
class Tag extends Store.with({ id: types.id, books: types.listOf(() => Book).linkedThru('tags') }) {}
class Book extends Store.with({
  id: types.id,
  code: types.str.unique,
  shelf: types.objOf(Shelf).linkTo,
  tags: types.listOf(Tag).linkedThru('books'),
}) {}
class Library extends Store.with({
  shelves: collectionOf(Shelf),
  tags: collectionOf(Tag),
  books: collectionOf(Book),
}) {}

const library = () =>
  new Library().fromJSON({
    shelves: [{ id: 's1' }, { id: 's2' }],
    tags: [{ id: 't1' }, { id: 't2' }],
    books: [
      { id: 'b1', code: 'A', shelf: 's1', tags: ['t1'] },
      { id: 'b2', code: 'B', shelf: 's2' },
    ],
  })
const ids = (records) => Array.from(records, (record) => record.id)

test('patches carry a cascade to a mirror, and back', () => {
  const [source, mirror] = [library(), library()]
  let back
  onPatch(source, (patches, inverse) => [applyPatch(mirror, patches), (back = inverse)])
  source.shelves.delete('s1')
  expect([ids(mirror.books), ids(mirror.tags.get('t1').books)]).toEqual([['b2'], []])
  applyPatch(mirror, back)
  expect(getSnapshot(mirror)).toEqual(getSnapshot(library()))
})

test('a patch cannot give two records one primary key', () => {
  const store = library()
  const before = getSnapshot(store)
  for (const patch of [
    { op: 'add', path: '/books/-', value: { id: 'b1' } },
    { op: 'replace', path: '/books/1', value: { id: 'b1' } },
    { op: 'copy', from: '/books/0', path: '/books/0' },
  ]) {
    expect(() => applyPatch(store, [patch])).toThrow(expect.objectContaining({ code: 'duplicateKey' }))
  }
  expect(getSnapshot(store)).toBe(before)
})

test("a record's draft reads and edits links, and commits them as one step", () => {
  const store = library()
  const history = createHistory(store)
  const book = store.books.get('b1')
  const draft = createDraft(book)
  expect(draft.value.shelf).toBe(store.shelves.get('s1'))
  expect(ids(draft.value.tags)).toEqual(['t1'])
  draft.value.shelf = store.shelves.get('s2')
  draft.value.tags.push(store.tags.get('t2'))
  expect([book.shelf.id, ids(book.tags), draft.modifiedFields]).toEqual(['s1', ['t1'], ['shelf', 'tags']])
  draft.commit()
  expect([book.shelf.id, ids(book.tags), ids(draft.value.tags)]).toEqual(['s2', ['t1', 't2'], ['t1', 't2']])
  history.undo()
  expect(getSnapshot(store)).toEqual(getSnapshot(library()))
})

test('a commit that would break a unique index changes nothing', () => {
  const store = library()
  const draft = createDraft(store.books.get('b1'))
  draft.value.code = 'B'
  expect(() => draft.commit()).toThrow(expect.objectContaining({ code: 'duplicateKey' }))
  expect(store.books.get('b1').code).toBe('A')
})

test("a draft of the root commits its adds and deletes beside the store's own", () => {
  const store = library()
  const draft = createDraft(store)
  draft.value.books.add({ id: 'b3', shelf: 's2' })
  draft.value.shelves.delete('s1')
  store.books.add({ id: 'b4' })
  draft.commit()
  expect(new Set(ids(store.books))).toEqual(new Set(['b2', 'b3', 'b4']))
  expect(ids(store.shelves.get('s2').books)).toEqual(['b2', 'b3'])
})
