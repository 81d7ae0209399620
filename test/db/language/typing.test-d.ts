import {
  and,
  collectionOf,
  or,
  parseQuery,
  State,
  Store,
  types,
  where,
  type Collection,
  type Filter,
  type Query,
} from 'statekeep'
import { expectTypeOf } from 'vitest'

class Address extends Store.with({ city: types.str, position: types.listOf(types.float) }) {}
class Author extends Store.with({
  id: types.id,
  name: types.str.required,
  address: types.objOf(Address),
  mentor: types.objOf(() => Author).linkTo,
  books: types.listOf(() => Book).linkedBy('author'),
}) {}
class Tag extends Store.with({ id: types.id, books: types.listOf(() => Book).linkedThru('tags') }) {}
class Book extends Store.with({
  id: types.id,
  title: types.str.required,
  year: types.int,
  price: types.decimal,
  added: types.datetime,
  format: types.enum(['paper', 'audio']),
  topics: types.listOf(types.str),
  counts: types.dictOf(types.int),
  meta: State.byVal,
  author: types.objOf(() => Author).linkTo,
  tags: types.listOf(() => Tag).linkedThru('books'),
}) {}
class Library extends Store.with({ authors: collectionOf(Author), books: collectionOf(Book) }) {}

class Shelf extends Store {
  @State.byType(collectionOf(Book)) accessor books!: Collection<Book>
}
Shelf.create({ books: [{ title: 'A' }] })
// @ts-expect-error the title is required
Shelf.create({ books: [{ year: 1 }] })

const { books, authors } = Library.create({ books: [{ title: 'A', author: 'id' }] })
const author = authors.add({ name: 'A' })
const book = books.add({ title: 'A', author, tags: ['id'] })

expectTypeOf(books).toEqualTypeOf<Collection<Book>>()
expectTypeOf(book.author).toEqualTypeOf<Author | null>()
expectTypeOf(author.mentor!.books[0].tags[0].books).toEqualTypeOf<Book[]>()
expectTypeOf(books.get('id')).toEqualTypeOf<Book | undefined>()
// @ts-expect-error the title is required
books.add({ year: 1 })

const query = books
  .find({ year: { $gte: 2000 }, 'author.name': 'Lin' })
  .order('-year', 'title')
  .order('year', -1)
expectTypeOf(query).toEqualTypeOf<Query<Book>>()
expectTypeOf(query.exec()).toEqualTypeOf<Book[]>()
expectTypeOf(query.sum('year')).toEqualTypeOf<number>()
expectTypeOf(query.sum('price')).toEqualTypeOf<string>()
expectTypeOf(query.max('added')).toEqualTypeOf<Date | null>()
query
  .pick('title', 'year')
  .omit(['year'])
  .include('author', authors.find().pick('name'))
  .include('tags', { _limit: 1 })

books.find({ author, tags: { _and: ['a', 'b'] }, authorId: 'id', tag_ids: { _or: ['a'] } }, { author: null })
books.find({ topics: 'a', 'topics.0': /a/, 'counts.any': 1, 'meta.a.b': 1, added: { $on: '2020-01-01' } })
books.find({ topics: { $elemMatch: { $prefix: 'a' }, $size: 1 }, tags: { $elemMatch: { id: 'a' } } })
books.find({
  'author.mentor.address.city': { $not: { $containsi: 'a' } },
  $or: [{ format: { $in: ['paper', null] } }],
})
books.find({
  title: { _contains: 'a' },
  _order: '-year',
  _pageSize: 20,
  _includes: ['author', { tags: { id: 'a' } }],
})
books.find((each) => each.title.length > 1, 'year=1', parseQuery('year=1'), { $text: { $search: 'a' } })
authors.find({
  'address.position': { $near: { $geometry: { type: 'Point', coordinates: [0, 0] }, $maxDistance: 1 } },
})

// @ts-expect-error no such field
books.find({ yaer: 1 })
// @ts-expect-error no such field behind the link
books.find({ 'author.nmae': 'a' })
// @ts-expect-error no such operator
books.find({ year: { $gtee: 1 } })
// @ts-expect-error not a number
books.find({ year: { $gt: 'a' } })
// @ts-expect-error not text
books.find({ year: { $contains: 'a' } })
// @ts-expect-error not a member
books.find({ format: 'vinyl' })
// @ts-expect-error no such field
query.order('-yaer')
// @ts-expect-error a query of another class
query.include('author', query)

const { year, title, author: by } = where(Book)
const filter: Filter<Book> = or(and(year.gte(2000), title.match(/a/)), by.name.in(['a']), by.eq(author))
books
  .find(filter, or({ year: 1 }, { title: 'a' }), and(year.lt(1), { title: 'a' }))
  .order(year.desc(), by.address.city.asc())
// @ts-expect-error not a number
year.gte('a')
