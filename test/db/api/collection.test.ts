import { runInAction } from 'mobx'
import {
  applySnapshot,
  assign,
  clone,
  collectionOf,
  createDraft,
  createHistory,
  DuplicateKeyError,
  getErrors,
  getParent,
  getSnapshot,
  NotFoundError,
  onPatch,
  State,
  Store,
  transact,
  types,
  ValidationError,
} from 'statekeep'
import { describe, expect, it } from 'vitest'
import { Author, Book, ids, Library, makeLibrary, thrown, watch } from '../library.js'

describe('a collection', () => {
  it('adds as create does, and keeps insertion order in JSON', () => {
    const library = new Library()
    const book = library.books.add({ title: '  Salt ' })
    const given = Book.create({ id: 'a', title: 'Given' })
    expect(library.books.add(given)).toBe(given)
    expect(book).toBeInstanceOf(Book)
    expect(getParent(book)).toBe(library)
    expect(library.toJSON().books.map(({ title }) => title)).toEqual(['Salt', 'Given'])
    expect(JSON.parse(JSON.stringify(library.books))).toEqual(library.toJSON().books)
    const error = thrown(() => library.books.add({ year: 'soon' }))
    expect(error).toBeInstanceOf(ValidationError)
    expect(error.issues.map(({ path }) => path)).toEqual([['title'], ['year']])
    expect(library.books.size).toBe(2)
  })

  it('finds records by key', () => {
    const { books } = makeLibrary()
    expect(books.get('sky').title).toBe('Sky')
    expect([books.get('none'), books.get(null), books.get('__proto__')]).toEqual([
      undefined,
      undefined,
      undefined,
    ])
    expect(ids(books.getMany(['ash', 'none', 'sea']))).toEqual(['ash', 'sea'])
    expect([books.has('sea'), books.has(books.get('sea')), books.has(clone(books.get('sea')))]).toEqual([
      true,
      true,
      false,
    ])
    expect(() => books.getOrThrow('none')).toThrow('Library.books has no Book with the id "none"')
    expect(() => books.one({ year: 1 })).toThrow(NotFoundError)
    expect(books.one({ year: 2001 }).id).toBe('sea')
  })

  it('deletes by key or record, also in a loop', () => {
    const { books } = makeLibrary()
    expect([books.delete('sea'), books.delete('sea'), books.delete(books.get('ash'))]).toEqual([
      true,
      false,
      true,
    ])
    expect(ids(books)).toEqual(['sky', 'ice'])
    for (const book of books) books.delete(book)
    expect(books.size).toBe(0)
  })

  it('adds all or none', () => {
    const library = makeLibrary()
    const before = getSnapshot(library)
    const sizes = watch(() => library.books.size)
    const invalid = thrown(() => library.books.addAll([{ title: 'A' }, {}]))
    expect(invalid.issues[0].path).toEqual([1, 'title'])
    const twice = [1, 2].map(() => ({ id: 'x', title: 'X' }))
    expect(() => library.books.addAll(twice)).toThrow(DuplicateKeyError)
    expect(() => library.books.add({ id: 'sea', title: 'Again' })).toThrow(/id "sea".*upsert/)
    expect(() => library.books.add(library.books.get('sea'))).toThrow(DuplicateKeyError)
    expect(() => new Library().books.add(library.books.get('sea'))).toThrow(/already has a parent/)
    expect(() => library.books.addAll({ title: 'A' })).toThrow(/takes a list/)
    expect(getSnapshot(library)).toBe(before)
    expect(sizes).toEqual([4])
  })

  it('upserts in place, by the key after its own steps', () => {
    class Code extends Store.with({ code: types.str.toUpper.primary.alias('Code'), uses: types.int }) {}
    const { codes } = new (Store.with({ codes: collectionOf(Code) }))()
    const first = codes.upsert({ Code: 'ab', uses: 1 })
    expect(codes.upsert('{"Code":"aB"}')).toBe(first)
    expect(codes.toJSON()).toEqual([{ Code: 'AB', uses: null }])
    expect(() => codes.upsert({ uses: 2 })).toThrow(/Code: is required/)
    expect(() => codes.upsert([])).toThrow(/must be an object/)
  })

  it('wakes get only for its own key', () => {
    const library = makeLibrary()
    const { books } = library
    const seen = watch(() => books.get('late')?.id)
    const sky = watch(() => books.get('sky')?.id)
    books.add({ title: 'Other' })
    books.get('sky').year = 5
    library.books = [...books].reverse()
    books.add({ id: 'late', title: 'Late' })
    books.clear()
    expect(seen).toEqual([undefined, 'late', undefined])
    expect(sky).toEqual(['sky', undefined])
    expect(library.books).toBe(books)
  })

  it('hydrates in place, and refuses a repeated key on every way in', () => {
    const library = makeLibrary()
    const sky = library.books.get('sky')
    library.fromJSON({
      books: [
        { id: 'new', title: 'New' },
        { id: 'sky', title: 'Sky 2' },
      ],
    })
    expect(library.books.get('sky')).toBe(sky)
    const books = [1, 2].map(() => ({ id: 'sky', title: 'Twice' }))
    expect(() => library.fromJSON({ books })).toThrow('Library.books[1] has the id "sky"')
    expect(() => applySnapshot(library, { books })).toThrow(DuplicateKeyError)
    expect(() => (library.books = books)).toThrow(DuplicateKeyError)
    expect(() => library.fromJSON({ books: {} })).toThrow(/must be a list/)
    expect(library.books.toJSON().map(({ title }) => title)).toEqual(['New', 'Sky 2'])
  })

  it('gives patches by position, and undoes a delete into its place', () => {
    const library = makeLibrary()
    const history = createHistory(library)
    const patches = []
    onPatch(library, (each) => patches.push(...each))
    library.books.delete('ice')
    library.books.get('ash').year = 1
    expect(patches).toEqual([
      { op: 'remove', path: '/books/2' },
      { op: 'replace', path: '/books/2/year', value: 1 },
    ])
    history.undo()
    history.undo()
    expect(ids(library.books)).toEqual(['sea', 'sky', 'ice', 'ash'])
  })

  it('keeps its order when many records come back at one place', () => {
    const library = new Library()
    const all = ids(
      library.books.addAll(Array.from({ length: 700 }, (_, n) => ({ title: 'T', year: n % 2 }))),
    )
    const odd = watch(() => library.books.find({ year: 1 }).exec())
    const history = createHistory(library, { limit: 1000 })
    for (const id of all.slice(50, 650)) library.books.delete(id)
    while (history.canUndo) history.undo()
    expect(ids(library.books)).toEqual(all)
    expect(ids(odd.at(-1))).toEqual(all.filter((_, n) => n % 2))
  })

  it('is rolled back by a transaction, with its live answers', () => {
    const library = makeLibrary()
    const seen = watch(() => ids(library.books.find({ year: 2001 }).exec()))
    const fail = () => {
      library.books.delete('sea')
      expect(ids(library.books.find({ year: 2001 }).exec())).toEqual(['ice'])
      throw new Error('no')
    }
    expect(() => transact(library, fail)).toThrow('no')
    expect(seen.at(-1)).toEqual(['sea', 'ice'])
    expect(ids(library.books.find({ year: 2001 }).skip(0).limit(1).exec())).toEqual(['sea'])
  })

  it('works with decorators, number keys and nested collections', () => {
    class Item extends Store {
      @State.byType(types.int.primary) accessor n
      @State.byVal accessor note
      @State.byType(collectionOf(() => Item)) accessor parts
    }
    const item = new Item().fromJSON({ n: 0, parts: [{ n: '7', note: { a: 1 }, parts: [{ n: 8 }] }] })
    expect(item.parts.get('7')).toBe(item.parts.get(7))
    expect(item.parts.find({ 'note.a': 1, 'parts.n': 8 }).count()).toBe(1)
  })

  it('needs a primary key', () => {
    const Root = Store.with({ all: collectionOf(class Loose extends Store.with({ a: types.int }) {}) })
    expect(() => new Root()).toThrow('collectionOf(Loose) needs a primary key')
  })

  it('asks canCreate and canDelete of the operator', () => {
    class Note extends Store.with({ id: types.id, owner: types.str }) {
      static config = {
        canCreate: (note, operator) => note.owner === operator.id,
        canDelete: (note, operator) => note.owner === operator.id,
      }
    }
    const { notes } = new (Store.with({ notes: collectionOf(Note) }))()
    const [operator, stranger] = [{ id: 'a' }, { id: 'b' }]
    expect(thrown(() => notes.add({ owner: 'a' })).code).toBe('forbidden')
    expect(thrown(() => notes.add(new Note(), { operator })).code).toBe('forbidden')
    const note = notes.add({ owner: 'a' }, { operator })
    expect(thrown(() => notes.delete(note, { operator: stranger })).code).toBe('forbidden')
    expect(thrown(() => notes.clear()).code).toBe('forbidden')
    expect(thrown(() => assign(getParent(note), { notes: [] }, { operator: stranger })).code).toBe(
      'forbidden',
    )
    expect(notes.delete(note, { operator })).toBe(true)
  })
})

describe('a unique index', () => {
  const email = 'north@example.com'

  it('refuses a clash in add, assign, upsert and fromJSON, and changes nothing', () => {
    const library = makeLibrary()
    const before = getSnapshot(library)
    const south = library.authors.get('south')
    const seen = watch(() => [south.email, library.authors.size])
    for (const call of [
      () => library.authors.add({ email }),
      () => library.authors.add(Author.create({ email })),
      () => library.authors.addAll([{ email: 'a' }, { email: 'a' }]),
      () => library.authors.upsert({ id: 'west', email }),
      () => library.authors.upsert({ id: 'south', email }),
      () => assign(south, { email }),
      () => south.fromJSON({ email }),
      () => library.fromJSON({ authors: [{ email }, { email }] }),
      () => Library.create({ authors: [{ email }, { email }] }),
    ]) {
      expect(call).toThrow(DuplicateKeyError)
    }
    expect(getSnapshot(library)).toBe(before)
    expect(seen).toHaveLength(1)
    library.authors.addAll([{}, { email: null }])
    expect(getErrors(library)).toEqual([])
  })

  it('lets fromJSON swap two values', () => {
    const library = Library.create({
      authors: [
        { id: 'a', email: '1' },
        { id: 'b', email: '2' },
      ],
    })
    library.fromJSON({
      authors: [
        { id: 'a', email: '2' },
        { id: 'b', email: '1' },
      ],
    })
    expect(library.authors.one({ email: '1' }).id).toBe('b')
  })

  it('keeps a clash that was assigned or loaded, and shows it in getErrors', () => {
    const library = makeLibrary()
    const south = library.authors.get('south')
    const seen = watch(() => getErrors(library).map(({ path, code }) => `${path.join('.')} ${code}`))
    south.email = email
    expect(seen.at(-1)).toEqual(['authors.0.email unique', 'authors.1.email unique'])
    expect(getErrors(south)).toMatchObject([{ path: ['email'], code: 'unique' }])
    expect(getErrors(clone(library))).toHaveLength(2)
    expect(ids(library.authors.find({ email }).exec())).toEqual(['north', 'south'])
    assign(south, { name: 'Still editable' })
    runInAction(() => library.authors.delete('north'))
    expect(seen.at(-1)).toEqual([])
  })

  it('shows a clash in a draft, and lets a draft of the root pass an old one', () => {
    const library = makeLibrary()
    const south = library.authors.get('south')
    const { value } = createDraft(south)
    const seen = watch(() => getErrors(value).map(({ code }) => code))
    value.email = email
    library.authors.get('north').email = 'other'
    expect(seen).toEqual([[], ['unique'], []])

    south.email = 'other'
    const draft = createDraft(library)
    draft.value.authors.add({ id: 'west' })
    draft.commit()
    draft.value.authors.get('west').email = 'other'
    expect(() => draft.commit()).toThrow(DuplicateKeyError)
    expect(ids(library.authors)).toEqual(['north', 'south', 'west'])
  })

  it('may be compound, partial, collated, nested or over a list', () => {
    class Seat extends Store.with({ row: types.int }) {}
    class Ticket extends Store.with({
      id: types.id,
      hall: types.str.compoundUnique('slot'),
      hour: types.int.compoundUnique('slot'),
      name: types.str,
      open: types.bool,
      codes: types.listOf(types.str).unique,
      seat: types.objOf(Seat),
    }) {
      static config = {
        indexes: [
          {
            fields: ['name'],
            unique: true,
            partial: { open: true },
            collation: { locale: 'en', strength: 2 },
          },
          { fields: ['seat.row'], unique: true },
        ],
      }
    }
    const { tickets } = new (Store.with({ tickets: collectionOf(Ticket) }))()
    const first = tickets.add({
      hall: 'A',
      hour: 1,
      name: 'Gala',
      open: true,
      codes: ['x', 'x', 'y'],
      seat: { row: 1 },
    })
    const [second] = tickets.addAll([
      { hall: 'A', hour: 2, seat: { row: 2 } },
      { hall: 'A' },
      { hall: 'A', name: 'gala' },
    ])
    expect(() => tickets.add({ hall: 'A', hour: 1 })).toThrow(`"${first.id}" has this hall and hour already`)
    expect(() => tickets.add({ name: 'GALA', open: true })).toThrow(DuplicateKeyError)
    expect(() => tickets.add({ codes: ['y', 'z'] })).toThrow(DuplicateKeyError)
    expect(() => assign(second.seat, { row: 1 })).toThrow(DuplicateKeyError)
  })

  it.each([
    [{ fields: ['nmae'] }, /has no field "nmae"/],
    [{ fields: [] }, /at least one field/],
    [{ fields: ['name'], uniqe: true }, /no option "uniqe"/],
    [{ fields: ['author.name'] }, /only what the record stores/],
    [{ fields: ['name'], expireAfterSeconds: 5 }, /must be a date/],
    [{ fields: ['name'], type: 'hash' }, /unknown type/],
  ])('refuses the definition %j', (index, message) => {
    class Entry extends Store.with({ id: types.id, name: types.str, author: types.objOf(Author).linkTo }) {
      static config = { indexes: [index] }
    }
    expect(() => new (Store.with({ entries: collectionOf(Entry) }))()).toThrow(message)
  })
})
