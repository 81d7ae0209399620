import { collectionOf, State, parseQuery, Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { PARTS } from '../../../src/db/language/spec-reader.js'

class Note extends Store.with({
  id: types.id,
  value: types.any,
  secret: types.str.unqueryable,
}) {}

const values = [null, NaN, 1, '1', new Date(0), new Date(0).toJSON()]
const makeNotes = () =>
  Store.with({ notes: collectionOf(Note) }).create({ notes: values.map((value, id) => ({ id, value })) })
    .notes

it('reads the same calls once, until many others have been built', () => {
  const notes = makeNotes()
  const build = (limit) => notes.find({ value: 1 }).order('-id').limit(limit)
  const dataOf = (query) => query[PARTS]()[1]
  const first = build(1)
  expect(dataOf(build(1))).toBe(dataOf(first))
  expect(build(0).exec()).toEqual([])
  for (let limit = 2; limit < 100; limit++) build(limit)
  expect(dataOf(build(1))).not.toBe(dataOf(first))
  expect(build(1).exec()).toEqual(first.exec())
})

it('tells apart operands that have the same JSON', () => {
  const notes = makeNotes()
  const found = values.map((value) => notes.find({ value }).exec())
  expect(found.map((records) => records.map(({ id }) => id).join())).toEqual(['0', '1', '2', '3', '4', '5'])
})

it('sees a filter that was changed since it was last used', () => {
  const notes = makeNotes()
  const filter = { value: 1 }
  expect(notes.one(filter).id).toBe('2')
  filter.value = '1'
  expect(notes.one(filter).id).toBe('3')
})

it('still refuses a parsed query that reads like one from code', () => {
  const notes = makeNotes()
  expect(notes.find({ secret: 'x' }).count()).toBe(0)
  expect(() => notes.find(parseQuery('secret=x'))).toThrow(/unqueryable/)
})

it('does not keep a query alive', async () => {
  const notes = makeNotes()
  const query = new WeakRef(notes.find({ value: 1 }).limit(1))
  await new Promise((resolve) => setTimeout(resolve))
  globalThis.gc()
  expect([query.deref(), notes.size]).toEqual([undefined, values.length])
})

it('lets go of a collection within the task that queried it', () => {
  class Page extends Store.with({ id: types.id, bytes: State.bySimpleVal }) {}
  class Book extends Store.with({ pages: collectionOf(Page) }) {}
  // Development keeps an eye on plain data until the task ends, but not on an instance of a class.
  class Ballast {
    numbers = new Array(1_000_000).fill(0)
  }
  const megabytes = () => (globalThis.gc(), process.memoryUsage().heapUsed / 1e6)
  const queryOne = () => {
    const { pages } = new Book()
    pages.add({ id: 'a' }).bytes = new Ballast()
    return pages.find({ id: 'a' }).limit(1).count()
  }
  const before = megabytes()
  // Ten of them take 80 MB.
  for (let round = 0; round < 10; round++) expect(queryOne()).toBe(1)
  expect(megabytes() - before).toBeLessThan(30)
})
