import { collectionOf, createHistory, Store, types } from 'statekeep'
import { textIndex } from 'statekeep/search'
import { expect, it } from 'vitest'
import { ids, thrown, watch } from '../db/library.js'

function makeNotes(options, weights = { title: 10, body: 1, tags: 1 }) {
  class Note extends Store.with({
    id: types.id,
    title: types.str,
    body: types.str,
    tags: types.listOf(types.str),
    stars: types.int,
    secret: types.str.unqueryable,
  }) {
    static config = { indexes: [textIndex(weights, options)] }
  }
  return Store.with({ notes: collectionOf(Note) }).create({
    notes: [
      { id: 'body', title: 'Harbour', body: 'Boats on the open sea', stars: 1 },
      { id: 'title', title: 'Sea', body: 'A café by the harbour wall', stars: 2 },
      { id: 'tag', tags: ['boat', '東京湾'] },
    ],
  })
}
const search = ({ notes }, $search) => ids(notes.find({ $text: { $search } }).exec())

it.each([
  ['sea', ['title', 'body']],
  ['HARBOUR', ['body', 'title']],
  ['cafe', ['title']],
  ['wall boat', expect.toSatisfy((found) => found.toSorted().join() === 'tag,title')],
  ['sea -wall', ['body']],
  ['"open sea"', ['body']],
  ['"open \n SEA"', ['body']],
  ['"pen sea"', []],
  ['"boat 東京湾"', []],
  ['sea -"open sea"', ['title']],
  ['sea -"sea open" -""', ['title', 'body']],
  ['-"open sea"', []],
  ['"sea" -"cafe"', ['body']],
  ['har', []],
  ['', []],
  ['constructor __proto__', []],
])('finds %j, best first', (text, found) => {
  expect(search(makeNotes(), text)).toEqual(found)
})

it('takes a tokenizer, a stemmer and looser matching', () => {
  expect(search(makeNotes({ stem: (word) => word.replace(/s$/, '') }), 'Boats').sort()).toEqual([
    'body',
    'tag',
  ])
  expect(search(makeNotes({ tokenize: (text) => text.match(/\p{Script=Han}|\w+/gu) ?? [] }), '湾')).toEqual([
    'tag',
  ])
  expect(search(makeNotes({ prefix: true, combineWith: 'AND' }), 'har wa')).toEqual(['title'])
  expect(search(makeNotes({ fuzzy: 1 }), 'harbor')).toEqual(['body', 'title'])
})

it('splits at symbols, and makes a word of an emoji', () => {
  const root = makeNotes()
  root.notes.add({ id: 'code', body: 'use `map` if x=y, for $5 of pie🍎' })
  expect(['map', 'y', '5', 'pie', '🍎'].map((word) => search(root, word).join())).toEqual(
    Array(5).fill('code'),
  )
})

it('compares the words of a phrase by their stems, and keeps its stop words', () => {
  const notes = makeNotes({ stem: (word) => word !== 'the' && word !== 'a' && word.replace(/s$/, '') })
  expect([search(notes, '"boat on the open seas"'), search(notes, '"boats on a open sea"')]).toEqual([
    ['body'],
    [],
  ])
})

it('joins other filters, orders and query strings', () => {
  const { notes } = makeNotes()
  const query = notes.find({ $text: { $search: 'sea' }, stars: { $gt: 0 } })
  expect([query.explain(), ids(query.order('stars').exec())]).toEqual([
    { index: 'text', scanned: 2 },
    ['body', 'title'],
  ])
  expect(ids(notes.find(query.limit(1).toQueryString()).exec())).toEqual(['title'])
  expect(thrown(() => makeNotes({}, { secret: 1 }).notes.find('_text=x')).code).toBe('forbidden')
})

it('is live through edits, deletes and undo', () => {
  const root = makeNotes()
  const history = createHistory(root)
  const seen = watch(() => search(root, 'sea'))
  root.notes.get('tag').stars = 5
  root.notes.get('tag').title = 'Nothing'
  root.notes.get('title').title = 'Lake'
  root.notes.delete('body')
  history.undo()
  history.undo()
  expect(seen).toEqual([['title', 'body'], ['body'], [], ['body'], ['title', 'body']])
})

it('refuses a bad definition', () => {
  expect(() => textIndex({ title: 0 })).toThrow(/weights above 0/)
  expect(() => textIndex({ title: 1 }, { stemmer: String })).toThrow(/no option "stemmer"/)
  expect(() => makeNotes({}, { titel: 1 })).toThrow(/no field "titel"/)
})
