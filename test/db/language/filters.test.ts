import { and, collectionOf, nor, or, State, Store, types, where } from 'statekeep'
import { describe, expect, it } from 'vitest'
import { Author, Book, ids, makeLibrary, thrown } from '../library.js'

const collection = (fields, records) =>
  Store.with({ all: collectionOf(Store.with({ id: types.id, ...fields })) }).create({
    all: records.map((record, id) => ({ id, ...record })),
  }).all

describe('filters', () => {
  const { books, authors, tags } = makeLibrary()

  it.each([
    [{ title: { $contains: 'Sea' } }, ['sea']],
    [{ title: { $containsi: 'SEA' } }, ['sea', 'ice']],
    [{ title: { $prefix: 's' } }, ['ice']],
    [{ title: { $prefixi: 's' } }, ['sky', 'ice']],
    [{ title: { $suffix: 'sh' } }, ['ash']],
    [{ title: { $suffixi: 'KY' } }, ['sky']],
    [{ title: { $contains: '.' } }, []],
    [{ title: /s/gi }, ['sea', 'sky', 'ice', 'ash']],
    [{ title: { $in: [/^A/, 'Sky'] } }, ['sky', 'ash']],
    [{ title: { $not: /e/ } }, ['sky', 'ash']],
    [{ year: { $lt: 2000.5 } }, ['sky']],
    [{ year: { $exists: false } }, ['ash']],
    [{ year: '1999' }, ['sky']],
    [{ year: (year) => year > 2000 }, ['sea', 'ice']],
    [{ added: { $on: '2021-10-24' } }, ['ice']],
    [{ added: { $on: new Date('2021-10-25') } }, []],
    [{ added: { $on: new Date('2021-10-24T23:30Z') } }, ['ice']],
    [{ added: { $gt: '2021-10-24' } }, ['ice']],
    [{ 'topics.1': 'salt' }, ['sea']],
    [{ topics: { $all: [] } }, []],
    [{ 'author.name': { $prefix: 'N' } }, ['sea', 'sky']],
    [{ 'author.books.year': 1999 }, ['sea', 'sky']],
    [{ author: authors.get('south') }, ['ice']],
    [{ author_id: { $in: ['south', null] } }, ['ice', 'ash']],
    [{ tags: tags.get('sale') }, ['sky']],
    [{ tags: { _and: ['new', tags.get('sale')] } }, ['sky']],
    [{ tagIds: { _or: ['new', 'sale'] } }, ['sea', 'sky']],
    [{ tags: { $size: 0 } }, ['ice', 'ash']],
    [{ tags: { $elemMatch: { label: 'Sale' } } }, ['sky']],
    [(book) => book.author?.id === 'south', ['ice']],
  ])('%o', (filter, matches) => {
    expect(ids(books.find(filter).exec())).toEqual(matches)
  })

  it('are joined by AND', () => {
    expect(ids(books.find({ year: 2001 }, 'author=north', undefined, (book) => book.price).exec())).toEqual([
      'sea',
    ])
  })

  it.each([
    [{ yaer: 1 }, /Book has no field "yaer". It has id, title, year/],
    [{ 'author.nmae': 'x' }, /Author has no field "nmae"/],
    [{ 'title.length': 1 }, /has no field "length"/],
    [{ $or: [{ yaer: 1 }] }, /no field "yaer"/],
    [{ tags: { $elemMatch: { lable: 1 } } }, /Tag has no field "lable"/],
    [{ year: { $gtee: 1 } }, /Book.year: "\$gtee" is not an operator/],
    [{ year: { $gt: 1, lt: 5 } }, /"lt" is not an operator/],
    [{ year: { gte: 1 } }, /must be a number, not an object/],
    [{ year: 'soon' }, /must be a number/],
    [{ year: undefined }, /undefined. Use null/],
    [{ year: { $in: 5 } }, /must be a list/],
    [{ year: { $contains: '1' } }, /works on text only/],
    [{ year: { $size: 1 } }, /works on lists only/],
    [{ format: 'vinyl' }, /must be "paper" or "audio"/],
    [{ title: { $regex: '(' } }, /Invalid regular expression/],
    [{ added: { $on: '03/04/2020' } }, /ambiguous/],
    [{ author: tags.get('new') }, /Book.author: must be/],
    [{ $where: 'x' }, /not an operator/],
    [{ $or: {} }, /must be a list of filters/],
    [{ _limt: 1 }, /no field "_limt"/],
    [JSON.parse('{"__proto__":1}'), /no field "__proto__"/],
    [{ constructor: 1 }, /no field "constructor"/],
    [{ $text: { $search: 'x' } }, /needs a textIndex/],
    [5, /must be an object or a function, not a number/],
  ])('refuse %o', (filter, message) => {
    const error = thrown(() => books.find(filter))
    expect(error.message).toMatch(message)
    expect(error.code).toBe('query')
  })

  it('refuse one that contains itself', () => {
    const filter = { $or: [] }
    filter.$or.push(filter)
    expect(thrown(() => books.find(filter)).code).toBe('limit')
  })

  it('are copied when the query is made', () => {
    const filter = { year: { $in: [1999] }, added: { $ne: new Date(0) } }
    const query = books.find(filter)
    filter.year.$in.push(2001)
    expect(query.count()).toBe(1)
  })

  it('reach into State fields, maps, sets, unions, getters and calculated fields', () => {
    class Line extends Store.with({ qty: State.byNumberVal }) {}
    class Cat extends Store.with({ kind: types.literal('cat'), lives: types.int }) {}
    class Order extends Store.with({
      id: types.id,
      lines: State.byRefArray(Line),
      byName: State.byRefMap(Line),
      meta: State.byVal,
      marks: types.setOf(types.str),
      pet: types.union([types.objOf(Cat), types.str]),
      double: types.int.getter((_value, { self }) => self.lines.length * 2),
    }) {
      get total() {
        return this.lines.reduce((sum, line) => sum + line.qty, 0)
      }
    }
    const { orders } = new (Store.with({ orders: collectionOf(Order) }))().fromJSON({
      orders: [
        {
          lines: [{ qty: 2 }, { qty: 3 }],
          byName: { a: { qty: 1 } },
          meta: { a: [{ b: 1 }], c: 2 },
          marks: ['x'],
          pet: { kind: 'cat', lives: 9 },
        },
        { pet: 'none' },
      ],
    })
    for (const filter of [
      { 'lines.qty': '3' },
      { lines: { qty: 2 } },
      { 'byName.a.qty': 1 },
      { 'meta.a.b': 1 },
      { meta: { c: 2, a: [{ b: 1 }] } },
      { marks: 'x' },
      { 'pet.lives': 9 },
      { total: 5 },
      { double: { $gt: 0 } },
    ]) {
      expect([filter, orders.find(filter).count()]).toEqual([filter, 1])
    }
    for (const path of ['lines.qyt', 'byName.a.qyt', 'pet.livs'])
      expect(() => orders.find({ [path]: 1 })).toThrow(/has no field/)
    expect(() => orders.find({ lines: { qyt: 2 } })).toThrow(/has no field/)
  })

  it('compare decimals and bigints as numbers, and days as days', () => {
    const all = collection({ price: types.decimal.index, big: types.bigint, day: types.date }, [
      { price: '10.00', big: 2n ** 70n, day: '2020-02-29' },
      { price: '9.5', big: 1n },
      { price: '-0.25' },
    ])
    expect(ids(all.find().order('price').exec())).toEqual(['2', '1', '0'])
    expect(
      [{ price: 10 }, { big: { $gt: 5 } }, { day: { $on: '29 Feb 2020' } }].map(
        (filter) => all.one(filter).id,
      ),
    ).toEqual(['0', '0', '0'])
    const found = all.find()
    expect([found.sum('price'), found.max('price'), found.sum('big')]).toEqual([
      '19.25',
      '10.00',
      2n ** 70n + 1n,
    ])
  })
})

describe('where', () => {
  const { books } = makeLibrary()
  const book = where(Book)

  it('builds plain filters and orders', () => {
    expect([
      book.year.gte(2000),
      book.author.name.notIn(['x']),
      book.title.match('^A'),
      book.year.asc(),
      book.year.desc(),
    ]).toEqual([
      { year: { $gte: 2000 } },
      { 'author.name': { $nin: ['x'] } },
      { title: { $regex: '^A' } },
      'year',
      '-year',
    ])
    const filter = or(
      and(book.year.gt(1999), book.price.lte(10)),
      nor(book.year.ne(null)),
      book.id.in(['sky']),
    )
    expect(ids(books.find(filter).order(book.title.desc()).exec())).toEqual(['sea', 'sky', 'ash'])
  })

  it('takes fields that are named like its comparisons, and refuses unknown ones', () => {
    expect(where(Store.with({ in: types.int, name: types.str })).in.in([1])).toEqual({ in: { $in: [1] } })
    expect(() => where(Author).nmae.eq('x')).toThrow(/no field "nmae"/)
    expect(() => book.year.above(1)).toThrow(/"above" is not a comparison/)
  })
})
