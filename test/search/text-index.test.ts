import fc from 'fast-check'
import MiniSearch from 'minisearch'
import { when } from 'mobx'
import { collectionOf, createHistory, Store, types } from 'statekeep'
import { textIndex, textIndexProgress } from 'statekeep/search'
import { expect, it } from 'vitest'
import { ids, thrown, watch } from '../db/library.js'

function makeNotes(options, weights = { title: 10, body: 1, tags: 1 }) {
  class Note extends Store.with({
    id: types.id,
    title: types.str,
    body: types.str,
    tags: types.listOf(types.str),
    stars: types.int.index,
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

it('ranks as MiniSearch does, through edits and deletes', () => {
  const text = fc.array(fc.stringMatching(/^[abc]{1,5}$/), { maxLength: 4 }).map((words) => words.join(' '))
  const records = fc.array(fc.record({ title: text, body: text }), { minLength: 3, maxLength: 20 })
  const matching = fc.record({
    prefix: fc.boolean(),
    fuzzy: fc.constantFrom(false, true, 0.5, 1),
    combineWith: fc.constantFrom('AND', 'OR'),
  })
  const ranksAlike = (inputs, options, sought, newTitle) => {
    const boost = { title: 3, body: 1 }
    const root = makeNotes(options, boost)
    root.notes.clear()
    const [edited, deleted] = inputs.map((input) => root.notes.add(input))
    search(root, sought)
    edited.title = newTitle
    root.notes.delete(deleted)

    const tokenize = (words) => words.split(' ').filter(Boolean)
    const oracle = new MiniSearch({ fields: ['title', 'body'], tokenize })
    oracle.addAll([...root.notes])
    const expected = oracle.search(sought, { ...options, boost })
    const scores = new Map(expected.map(({ id, score }) => [id, score]))
    const found = search(root, sought).map((id) => scores.get(id))
    expect(found).toEqual(expected.map(({ score }) => expect.closeTo(score, 8)))
  }
  fc.assert(fc.property(records, matching, text, text, ranksAlike), { seed: 1, numRuns: 100 })
})

const manyNotes = (length) => Array.from({ length }, (_, n) => ({ title: `note ${n % 10}` }))

it('indexes in slices for whoever watches the progress, which an edit does not set back', async () => {
  let tokenized = 0
  const root = makeNotes({ tokenize: (text) => (tokenized++, text.split(' ')) }, { title: 1 })
  const seen = watch(() => textIndexProgress(root.notes))
  root.notes.addAll(manyNotes(3000))
  expect([seen, tokenized]).toEqual([[1, 0], 0])
  await expect.poll(() => tokenized).toBe(3003)
  expect(seen.slice(1)).toEqual(seen.slice(1).toSorted((a, b) => a - b))
  expect(seen.at(-1)).toBe(1)
  root.notes.add({ title: 'late 7' })
  expect(textIndexProgress(root.notes)).toBe(1)
  expect(search(root, '7')).toHaveLength(301)
})

it('leaves the error of a tokenizer to the search, and does not keep it waiting', async () => {
  const root = makeNotes({ tokenize: () => expect.unreachable('no words') })
  root.notes.addAll(manyNotes(1500))
  await when(() => textIndexProgress(root.notes) === 1)
  expect(() => search(root, 'note')).toThrow(/no words/)
})

it('refuses to give the progress of a collection without a text index', () => {
  class Plain extends Store.with({ id: types.id }) {}
  const { items } = Store.with({ items: collectionOf(Plain) }).create({})
  expect(() => textIndexProgress(items)).toThrow(/Plain has no textIndex/)
})

it('walks an index for the first few of very many matches', () => {
  const root = makeNotes()
  root.notes.addAll(manyNotes(3000).map((note, n) => ({ ...note, stars: (n * 7) % 500 })))
  const query = root.notes.find({ $text: { $search: 'note -3' } }).order('-stars')
  const seen = watch(() => ids(query.limit(10).exec()))
  expect(query.limit(10).explain().scanned).toBeLessThan(100)
  expect(seen.at(-1)).toEqual(ids(query.exec().slice(0, 10)))
  query.first().title = 'other'
  expect(seen).toHaveLength(2)
  expect(seen.at(-1)).toEqual(ids(query.exec().slice(0, 10)))
})
