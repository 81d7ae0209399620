import { collectionOf, State, Store, types } from 'statekeep'
import type { Snapshot } from 'statekeep'
import { expectTypeOf } from 'vitest'

/** The keys that a type names, without its index signature. */
type Named<T> = { [K in keyof T as string extends K ? never : K]: T[K] }
declare function named<T>(json: T): Named<T>

enum Size {
  Small = 1,
  Large = 2,
}
class Address extends Store.with({ city: types.str.required, zip: types.str, code: types.str.internal }) {}
class User extends Store.with({
  id: types.id,
  age: types.int,
  seenAt: types.datetime.required,
  tags: types.setOf(types.str),
  times: types.dictOf(types.bigint),
  point: types.tuple([types.float, types.datetime]).required,
  renamed: types.int.alias('re_named').required,
  shown: State.alias('is_shown', State.byBooleanVal),
  password: types.writeOnly.str.required,
  hash: types.str.internal,
  reopened: types.str.writeOnly.readWrite,
  email: types.str.canRead(types.operator.isSelf).required,
  draft: types.str.temp,
  upper: types.str.getter(() => 'A'),
  size: types.enum(Size).outputName.required,
  sizes: types.listOf(types.enum(Size).outputName),
  price: types.int.format((cents) => `${cents}c`),
  plain: State.byVal<{ at: Date }>(),
  site: State.byCustomVal({ parse: (text: string) => new URL(text), serialize: (url: URL) => url.href }),
}) {
  get isAdult() {
    return (this.age ?? 0) >= 18
  }

  check() {
    expectTypeOf(this.toJSON().age).toEqualTypeOf<number | null>()
  }
}

const user = new User()
const json = user.toJSON()
expectTypeOf(named(json)).toEqualTypeOf<{
  id: string
  age: number | null
  seenAt: string
  tags: string[]
  times: { [key: string]: string }
  point: [number, string]
  re_named: number
  is_shown: boolean
  reopened: string | null
  email?: string
  draft: string | null
  upper: string | null
  size: string
  sizes?: unknown
  price?: unknown
  plain: { at: Date }
  site: string
}>()
expectTypeOf(json.password).toBeUnknown()
expectTypeOf<Snapshot<User>['is_shown']>().toEqualTypeOf<boolean>()
const fitting: { id: string } = user.toJSON()
// @ts-expect-error the id is text
const unfitting: { id: number } = user.toJSON()
void [fitting, unfitting]

// Options name properties, and only some of them reach nested stores
class Firm extends Store.with({ name: types.str.alias('title'), seat: types.objOf(Address).required }) {}
const firm = new Firm()
declare const names: string[]
declare const flag: boolean
expectTypeOf(named(firm.toJSON().seat)).toEqualTypeOf<{ city: string; zip: string | null }>()
expectTypeOf(named(firm.toJSON({ pick: ['name'] }))).toEqualTypeOf<{ title: string | null }>()
expectTypeOf(named(firm.toJSON({ omit: ['seat'] }))).toEqualTypeOf<{ title: string | null }>()
expectTypeOf(firm.toJSON({ pick: ['seat'] }).seat.city).toEqualTypeOf<string>()
expectTypeOf(firm.toJSON({ pick: names }).title).toEqualTypeOf<string | null | undefined>()
expectTypeOf(firm.toJSON({ omit: names }).title).toEqualTypeOf<string | null | undefined>()
expectTypeOf(named(firm.toJSON({ omitNull: true }).seat)).toEqualTypeOf<{ city: string; zip?: string }>()
expectTypeOf(firm.toJSON({ omitNull: flag }).title).toEqualTypeOf<string | null | undefined>()
expectTypeOf(firm.toJSON({ omitDefaults: true }).seat?.city).toEqualTypeOf<string | undefined>()
expectTypeOf(firm.toJSON({ operator: { id: 1 } }).title).toEqualTypeOf<string | null>()
// @ts-expect-error no such option
firm.toJSON({ pik: ['name'] })

// Decorated and self-referring classes
class Note extends Store {
  @State.byVal accessor title = ''
  @State.byType(types.datetime) accessor due!: Date | null
  @State.byRefArray(() => Note) accessor replies!: Note[]
  get size() {
    return this.title.length
  }
  clear() {}
}
const note = new Note().toJSON()
expectTypeOf<keyof Named<typeof note>>().toEqualTypeOf<'title' | 'due' | 'replies'>()
expectTypeOf(note.replies[0].replies[0].due).toEqualTypeOf<string | null>()

// Collections, links and queries
class Author extends Store.with({
  id: types.id,
  name: types.str.required,
  books: types.listOf(() => Book).linkedBy('author'),
}) {}
class Book extends Store.with({
  id: types.id,
  year: types.int.required,
  author: types.objOf(() => Author).linkTo,
}) {}
class Library extends Store.with({ authors: collectionOf(Author), books: collectionOf(Book) }) {}
const library = new Library()
const books = library.books.find()
const authors = library.authors.find()
expectTypeOf(named(library.toJSON().authors[0])).toEqualTypeOf<{ id: string; name: string }>()
expectTypeOf(library.books.toJSON()[0].year).toEqualTypeOf<number>()
expectTypeOf(books.toJSON()[0].author).toEqualTypeOf<string | number | null>()
expectTypeOf(named(books.pick('id').pick(['year']).limit(1).toJSON()[0])).toEqualTypeOf<{ year: number }>()
expectTypeOf(named(books.omit('id', 'author').order('year').toJSON()[0])).toEqualTypeOf<{ year: number }>()
expectTypeOf(books.pick('id').include('author').toJSON()[0].author?.name).toEqualTypeOf<string | undefined>()
const [withYears] = authors.include('books', books.pick('year')).toJSON()
expectTypeOf(named(withYears.books[0])).toEqualTypeOf<{ year: number }>()
const [withAny] = authors.include('books', { _pick: ['id'] }).toJSON()
expectTypeOf(withAny.books[0].year).toBeUnknown()

// Unions, overridden fields and generic code
declare const either: Book | Author
expectTypeOf(either.toJSON().id).toEqualTypeOf<string>()
class Sequel extends Book.with({ year: types.str }) {}
expectTypeOf(new Sequel().toJSON().year).toEqualTypeOf<string | null>()
export function yearOf<T extends Book>(book: T): number {
  return book.toJSON().year
}
