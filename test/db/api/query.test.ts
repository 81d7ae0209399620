import { autorun, computed, observable, runInAction } from 'mobx'
import { collectionOf, getErrors, Store, types } from 'statekeep'
import { describe, expect, it, vi } from 'vitest'
import { collectionNodeOf } from '../../../src/db/api/collection.js'
import { ids, Library, makeLibrary, thrown, watch } from '../library.js'

function manyBooks(count) {
  const books = Array.from({ length: count }, (_, n) => ({
    id: n,
    title: `Book ${n}`,
    year: n,
    author: n % 10,
  }))
  const authors = Array.from({ length: 10 }, (_, n) => ({ id: n, name: `Press ${n}` }))
  return new Library().fromJSON({ books, authors })
}

describe('a query', () => {
  const { books, authors } = makeLibrary()

  it('is immutable, and gives a new array each time', () => {
    const all = books.find()
    all.order('title').limit(1).exec()
    watch(() => all.exec())
    all.exec().reverse()
    expect(ids(all.exec())).toEqual(['sea', 'sky', 'ice', 'ash'])
  })

  it('has the key of an equal query, and of no other', () => {
    const key = (collection, year, limit) => collection.find({ year }).order('title').limit(limit)['~key']
    const keys = [
      key(books, 1, 1),
      key(books, '1', 1),
      key(books, 2, 1),
      key(books, 1, 2),
      key(makeLibrary().books, 1, 1),
    ]
    expect(keys.map((each) => keys.indexOf(each))).toEqual([0, 0, 2, 3, 4])
  })

  it('orders with null first, ties as inserted, and text by code unit', () => {
    const ordered = (...fields) =>
      ids(
        books
          .find()
          .order(...fields)
          .exec(),
      )
    expect(ordered('year')).toEqual(['ash', 'sky', 'sea', 'ice'])
    expect(ordered('year', -1)).toEqual(['sea', 'ice', 'sky', 'ash'])
    expect(ordered('-year', '-title')).toEqual(['ice', 'sea', 'sky', 'ash'])
    expect(ordered('title')).toEqual(['ash', 'sky', 'sea', 'ice'])
    expect(ordered('-topics')).toEqual(['sea', 'ash', 'sky', 'ice'])
    expect(ordered('-author.name')).toEqual(['ice', 'sea', 'sky', 'ash'])
    const collation = { locale: 'en', strength: 1 }
    expect(ids(books.find().order('title').collation(collation).exec())).toEqual(['ash', 'ice', 'sky', 'sea'])
    expect(
      books
        .find({ title: { $in: ['SKÝ'] } })
        .collation(collation)
        .count(),
    ).toBe(1)
  })

  it('pages from 1, by 30, and counts before paging', () => {
    const all = manyBooks(65).books.find()
    expect(ids(all.pageNumber(3).exec())).toEqual(['60', '61', '62', '63', '64'])
    const page = all.pageSize(2).pageNumber(2)
    expect([ids(page.exec()), page.first().id, page.count(), page.pages(), all.pages()]).toEqual([
      ['2', '3'],
      '2',
      65,
      33,
      3,
    ])
    expect([all.pageNumber(9).exec(), all.limit(0).exec(), all.limit(0).first()]).toEqual([[], [], undefined])
  })

  it.each([
    ['pageNumber', 0],
    ['pageNumber', 1.5],
    ['pageSize', 0],
    ['skip', -1],
    ['limit', NaN],
    ['limit', undefined],
    ['order', 'yaer'],
    ['order', { year: 2 }],
    ['pick', ['yaer']],
    ['omit', 'author.name'],
    ['include', 'title'],
    ['collation', { locale: '??' }],
    ['sum', 'title'],
    ['min', 'yaer'],
  ])('refuses %s(%o)', (method, argument) => {
    expect(thrown(() => books.find()[method](argument)).code).toBe('query')
  })

  it('aggregates over all matches and passes over null', () => {
    const answers = (query) => ['sum', 'avg', 'min', 'max'].map((name) => query[name]('price'))
    expect(answers(books.find().limit(1))).toEqual([15.5, 7.75, 5.5, 10])
    expect(answers(books.find({ year: 1 }))).toEqual([0, null, null, null])
    expect([books.find().max('added'), books.find().min('topics')]).toEqual([
      new Date('2021-10-24T23:30Z'),
      'fire',
    ])
    expect(authors.find().sum('books.price')).toBe(15.5)
  })

  it('shapes toJSON with pick, omit and include, and leaves instances whole', () => {
    const query = books
      .find({ id: 'sky' })
      .pick('title')
      .include('author', { _pick: ['name'] })
      .include('tags')
    expect(query.toJSON()).toMatchObject([
      { title: 'Sky', author: { name: 'North Press' }, tags: [{ label: 'New' }, { label: 'Sale' }] },
    ])
    expect([Object.keys(query.toJSON()[0].author), query.first().year]).toEqual([['name'], 1999])
    const inner = books
      .find({ price: { $gt: 0 } })
      .order('year')
      .limit(1)
      .pick(['id'])
      .include('author')
    expect(JSON.parse(JSON.stringify(authors.find().omit('name', 'email').include('books', inner)))).toEqual([
      {
        id: 'north',
        books: [{ id: 'sky', author: { id: 'north', name: 'North Press', email: 'north@example.com' } }],
      },
      { id: 'south', books: [] },
    ])
    expect(books.find({ id: 'ash' }).pick('id').include('author').toJSON()).toEqual([
      { id: 'ash', author: null },
    ])
    expect(() => books.find().include('author', books.find())).toThrow(/the query is for Book/)
  })

  it('includes no link that the operator may not read', () => {
    class Post extends Store.with({
      id: types.id,
      parent: types.objOf(() => Post).linkTo,
      replies: types
        .listOf(() => Post)
        .linkedBy('parent')
        .canRead((_value, { operator }) => operator.id === 'admin'),
    }) {}
    const { posts } = Store.with({ posts: collectionOf(Post) }).create({ posts: [{ id: 'a' }] })
    const query = posts.find().pick('id').include('replies')
    expect([query.toJSON(), query.toJSON({ operator: { id: 'admin' } })]).toEqual([
      [{ id: 'a' }],
      [{ id: 'a', replies: [] }],
    ])
  })
})

describe('a live query', () => {
  it('wakes its reader only for another answer', () => {
    const { books, authors } = makeLibrary()
    const query = books
      .find({ year: { $gte: 2000 } })
      .order('-year')
      .limit(1)
    const seen = watch(() => ids(query.exec()))
    const json = watch(() => query.pick('title').include('author', '_pick=name').toJSON())
    books.get('sea').price = 1
    books.get('sea').year = 2005
    books.get('ice').year = 2002
    books.add({ title: 'Old', year: 2000 })
    expect([seen.length, json.length]).toEqual([1, 1])
    authors.get('north').name = 'N'
    books.get('ash').year = 2020
    expect(seen).toEqual([['sea'], ['ash']])
    expect(json.slice(1)).toEqual([
      [{ title: 'The Sea', author: { name: 'N' } }],
      [{ title: 'Ash', author: null }],
    ])
  })

  it('sees the writes of the action that reads it, also in a validator', () => {
    const { books } = makeLibrary()
    const count = () => books.find({ 'author.name': 'South Press' }).count()
    const seen = watch(count)
    runInAction(() => {
      books.get('ash').author = 'south'
      expect(count()).toBe(2)
      books.get('sea').author.name = 'South Press'
      expect(count()).toBe(4)
    })
    expect(seen).toEqual([1, 4])

    class Seat extends Store.with({ id: types.id, taken: types.bool }) {
      static config = { validators: [() => hall.seats.find({ taken: true }).count() < 2 || 'is full'] }
    }
    const hall = new (Store.with({ seats: collectionOf(Seat) }))()
    const taken = watch(() => hall.seats.find({ taken: true }).count())
    hall.seats.add({ taken: true })
    expect(() => hall.seats.add({ taken: true })).toThrow('is full')
    expect([taken, getErrors(hall)]).toEqual([[0, 1], []])
  })

  it('tests only the records that an edit concerns, once for all equal queries', () => {
    const { books, authors } = manyBooks(1000)
    const wanted = observable.box('Press 1')
    const test = vi.fn((book) => book.author?.name === wanted.get())
    const readers = [1, 2].map((page) => watch(() => books.find(test).order('year').pageNumber(page).exec()))
    expect(test).toHaveBeenCalledTimes(1000)
    const callsOf = (edit) => (test.mockClear(), edit(), test.mock.calls.length)
    expect(callsOf(() => (books.get(1).author = 2))).toBe(1)
    expect(callsOf(() => books.add({ title: 'New' }))).toBe(1)
    expect(callsOf(() => books.delete(11))).toBe(0)
    expect(callsOf(() => (authors.get(3).name = 'Other'))).toBe(100)
    expect(callsOf(() => books.find(test).order('year').limit(3).exec())).toBe(0)
    runInAction(() => wanted.set('Other'))
    expect(readers.map((seen) => seen.at(-1)[0].id)).toEqual(['3', '303'])
  })

  it('recovers after a predicate has thrown', () => {
    const { books } = makeLibrary()
    const query = books.find((book) => book.title.startsWith('S'))
    const seen = watch(() => query.count())
    books.get('ash').title = null
    books.get('sea').title = 'Sea'
    books.get('ash').title = 'Salt'
    expect([seen[0], seen[1] instanceof TypeError, seen.at(-1)]).toEqual([1, true, 3])
  })

  it('keeps a sum of floats free of drift', () => {
    const { books } = makeLibrary()
    const seen = watch(() => books.find().sum('price'))
    for (const price of [1e18, 0.1, Infinity, NaN, 1.7e308]) books.get('ice').price = price
    books.get('ash').price = 1.7e308
    books.get('ice').price = books.get('ash').price = null
    expect(seen).toEqual([15.5, 1e18, 15.6, Infinity, NaN, 1.7e308, Infinity, 1.7e308, 15.5])
  })

  it('refills its window from the index, and catches up after more edits than the log holds', () => {
    const { books } = manyBooks(300)
    const seen = watch(() => ids(books.find().order('-year').limit(2).exec()))
    for (let n = 299; n > 100; n--) books.delete(n)
    expect([seen.length, seen.at(-1)]).toEqual([200, ['100', '99']])
    runInAction(() => {
      for (let n = 0; n < 3000; n++) books.get(n % 50).year = 1000 + n
    })
    expect([seen.at(-1), books.one({ year: 3999 }).id]).toEqual([['49', '48'], '49'])
  })

  it('holds nothing once it is not observed', async () => {
    const { books } = manyBooks(10)
    const { live } = collectionNodeOf(books)
    const open = () => {
      const test = (book) => book.author !== null
      const close = autorun(() => [books.find(test).exec(), books.find({ year: 1 }).count()])
      expect(live.size).toBeGreaterThan(0)
      close()
      runInAction(() => computed(() => books.find(test).count()).get())
      return [new WeakRef(test), new WeakRef(books.get(5))]
    }
    const refs = open()
    books.one({ year: 5 })
    books.delete(5)
    // The engine's compiler may hold a function for a while, in the background.
    await expect.poll(() => (globalThis.gc(), refs.map((ref) => !ref.deref()))).toEqual([true, true])
    expect(live.size).toBe(0)
  })
})
