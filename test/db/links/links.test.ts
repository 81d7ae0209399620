import { isObservableArray, runInAction } from 'mobx'
import {
  applyPatch,
  applySnapshot,
  assign,
  clone,
  collectionOf,
  createDraft,
  createHistory,
  DuplicateKeyError,
  getErrors,
  getSnapshot,
  NotFoundError,
  onPatch,
  State,
  Store,
  types,
} from 'statekeep'
import { describe, expect, it } from 'vitest'
import { Author, Book, ids, Library, makeLibrary, Tag, thrown, watch } from '../library.js'

const stored = (record, name) => getSnapshot(record)[name]

describe('linkTo', () => {
  it('stores the id, and takes a record or an id', () => {
    const { books, authors } = makeLibrary()
    const [north, south] = authors
    const book = books.add({ title: 'A', author: north })
    expect(book.author).toBe(north)
    book.author = 'south'
    expect(book.author).toBe(south)
    assign(book, { author: { id: 'north' } })
    expect([stored(book, 'author'), book.toJSON().author]).toEqual(['north', 'north'])
    book.author = null
    expect([book.author, stored(book, 'author')]).toEqual([null, null])
  })

  it('refuses what is no record of its class', () => {
    const library = makeLibrary()
    const sea = library.books.get('sea')
    for (const author of [true, [], library.tags.get('new')]) {
      expect(() => (sea.author = author)).toThrow(/author: must be .*Author.* id/)
    }
    expect(() => sea.fromJSON({ title: 'T', author: { id: 'x', name: 'Y' } })).toThrow(/author: must be/)
    expect(() => sea.tags.push(null)).toThrow(/tags\[1\]: must be/)
    expect(thrown(() => (sea.author = new Library().authors.add())).code).toBe('link')
    expect(sea.author.id).toBe('north')
  })

  it('reads a missing record as null, keeps its id, and resolves when it arrives', () => {
    const { books, authors } = makeLibrary()
    const book = books.add({ title: 'A', author: 'late' })
    const seen = watch(() => book.author?.id)
    const orphans = watch(() => books.find({ author: null }).count())
    expect([stored(book, 'author'), books.find({ author: 'late' }).count()]).toEqual(['late', 1])
    authors.add({})
    const late = authors.add({ id: 'late' })
    expect(seen).toEqual([undefined, 'late'])
    expect(orphans).toEqual([2, 1])
    expect(ids(late.books)).toEqual([book.id])
  })

  it('adds a record that is in no collection, whenever the store gets into the tree', () => {
    const library = makeLibrary()
    const history = createHistory(library)
    const [a, b, c] = ['a', 'b', 'c'].map((id) => Author.create({ id }))
    library.books.get('ash').author = a
    const loose = Book.create({ title: 'Loose', author: b, tags: [{ id: 'fresh', label: 'Fresh' }] })
    expect(loose.author).toBe(b)
    expect([ids(loose.tags), library.authors.has(b)]).toEqual([['fresh'], false])
    runInAction(() => {
      library.books.add(loose)
      expect([library.authors.has(b), library.tags.get('fresh').books[0] === loose]).toEqual([true, true])
    })
    library.books = [...library.books, Book.create({ title: 'Assigned', author: c })]
    expect(ids(library.authors).slice(2)).toEqual(['a', 'b', 'c'])
    for (let step = 0; step < 3; step++) history.undo()
    expect(getSnapshot(library)).toEqual(getSnapshot(makeLibrary()))
    expect(Library.create({ books: [{ title: 'T', author: { name: 'New' } }] }).authors.size).toBe(1)
  })

  it('changes nothing if the new record cannot be added', () => {
    const library = makeLibrary()
    const before = getSnapshot(library)
    const author = Author.create({ email: 'north@example.com' })
    expect(() => (library.books.get('ash').author = author)).toThrow(DuplicateKeyError)
    expect(() => library.books.add({ title: 'T', author })).toThrow(DuplicateKeyError)
    expect(getSnapshot(library)).toBe(before)
    expect(library.books.get('ash').author).toBe(null)
  })

  it('works from the root and from stores that are not records', () => {
    class Shelf extends Store.with({ books: types.listOf(Book).linkTo }) {}
    class Shop extends Library.with({
      featured: types.objOf(Book).linkTo,
      shelves: State.byRefArray(Shelf),
    }) {}
    const shop = Shop.create({ featured: { id: 'a', title: 'A' } })
    const shelf = Shelf.create({ books: ['a', Book.create({ id: 'b', title: 'B' })] })
    const seen = watch(() => ids(shelf.books))
    shop.shelves.push(shelf)
    expect(seen).toEqual([['b'], ['a', 'b']])
    expect(ids(shop.books)).toEqual(['a', 'b'])
    expect(shop.featured).toBe(shop.books.get('a'))
  })

  it('is an observable array in a list, which keeps the ids of missing records', () => {
    const Shop = Store.with({ tags: collectionOf(Author), picks: types.listOf(Author).linkTo })
    const shop = Shop.create({ tags: [{ id: 'new' }, { id: 'sale' }], picks: ['new', 'late'] })
    const { tags, picks: list } = shop
    const seen = watch(() => ids(list))
    expect([Array.isArray(list), isObservableArray(list), list === shop.picks]).toEqual([true, true, true])
    list.push('sale')
    list.reverse()
    tags.add({ id: 'other' })
    tags.add({ id: 'late' })
    list.remove(tags.get('sale'))
    list[0] = tags.get('other')
    expect(seen).toEqual([
      ['new'],
      ['new', 'sale'],
      ['sale', 'new'],
      ['sale', 'late', 'new'],
      ['late', 'new'],
      ['other', 'new'],
    ])
  })

  it.each([
    ['shift', (list) => list.shift(), '1 2 b c 3'],
    ['pop', (list) => list.pop(), '1 a 2 b 3'],
    ['unshift', (list) => list.unshift('n'), 'n 1 a 2 b c 3'],
    ['push', (list) => list.push('n'), '1 a 2 b c 3 n'],
    ['a splice that grows', (list) => list.splice(0, 1, 'n', 'n'), '1 n n 2 b c 3'],
    ['a splice across one', (list) => list.splice(0, 2), '1 2 c 3'],
    ['reverse', (list) => list.reverse(), '1 c 2 b a 3'],
  ])('leaves the ids of missing records between their neighbours: %s', (_name, edit, stored) => {
    const Shop = Store.with({ tags: collectionOf(Author), picks: types.listOf(Author).linkTo })
    const shop = Shop.create({
      tags: 'a b c n'.split(' ').map((id) => ({ id })),
      picks: '1 a 2 b c 3'.split(' '),
    })
    edit(shop.picks)
    expect(shop.toJSON().picks.join(' ')).toBe(stored)
  })

  it('chooses between two collections with in', () => {
    class Pick extends Store.with({
      old: types.objOf(Author).linkTo.in('archive'),
      vague: types.objOf(Author).linkTo,
      wrong: types.objOf(Author).linkTo.in('archives'),
    }) {}
    class Root extends Store.with({
      authors: collectionOf(Author),
      archive: collectionOf(Author),
      pick: State.byRef(Pick),
    }) {}
    const root = new Root().fromJSON({ authors: [{ id: 'a' }], archive: [{ id: 'a' }], pick: { old: 'a' } })
    expect(root.pick.old).toBe(root.archive.get('a'))
    for (const name of ['vague', 'wrong'])
      expect(() => root.pick[name]).toThrow(".in('authors') or .in('archive')")
  })

  it('keeps number keys as numbers, and counts an id as present for required', () => {
    class Step extends Store.with({ n: types.int.primary, next: types.objOf(() => Step).linkTo.required }) {}
    const root = new (Store.with({ steps: collectionOf(Step) }))().fromJSON({
      steps: [
        { n: 1, next: '0' },
        { n: 0, next: 9 },
      ],
    })
    expect([root.steps.get(1).next.n, stored(root.steps.get(1), 'next')]).toEqual([0, 0])
    expect(getErrors(root)).toEqual([])
    expect(() => root.steps.add({ n: 2 })).toThrow(/next: is required/)
    expect(() => root.steps.add({ n: 2, next: 'x' })).toThrow(/next: must be an integer/)
  })
})

describe('linkedBy', () => {
  it('is live, stores nothing, and wakes only for its own records', () => {
    const { authors, books } = makeLibrary()
    const north = authors.get('north')
    const seen = watch(() => ids(north.books))
    books.get('ash').author = 'south'
    books.get('sea').year = 1
    books.get('ice').author = north
    books.delete('sea')
    expect(seen).toEqual([
      ['sea', 'sky'],
      ['sea', 'sky', 'ice'],
      ['sky', 'ice'],
    ])
    expect(getSnapshot(north)).not.toHaveProperty('books')
    expect(north.toJSON()).not.toHaveProperty('books')
  })

  it('writes the other side when it is edited', () => {
    const { authors, books } = makeLibrary()
    const [north, south] = authors
    south.books.push(books.get('sea'), Book.create({ id: 'new', title: 'New' }))
    expect([ids(north.books), ids(south.books)]).toEqual([['sky'], ['sea', 'ice', 'new']])
    assign(south, { books: ['ash'] })
    expect(books.get('ice').author).toBeNull()
    expect(books.get('ash').author).toBe(south)
    expect(ids(authors.add({ books: ['ice', 'sea'] }).books)).toEqual(['sea', 'ice'])
    expect(() => (north.books = ['none'])).toThrow(NotFoundError)
    for (const book of authors.find().exec().at(-1).books) book.author = north
    expect(ids(north.books)).toEqual(['sea', 'sky', 'ice'])
  })

  it('is empty for a record in another collection than the link chooses', () => {
    class Pen extends Store.with({ id: types.id, inks: types.listOf(() => Ink).linkedBy('pen').cascade }) {}
    class Ink extends Store.with({ id: types.id, pen: types.objOf(Pen).linkTo.in('pens') }) {}
    const Root = Store.with({ pens: collectionOf(Pen), archive: collectionOf(Pen), inks: collectionOf(Ink) })
    const { pens, archive, inks } = Root.create({
      pens: [{ id: 'a' }],
      archive: [{ id: 'a' }],
      inks: [{ id: 'blue', pen: 'a' }],
    })
    expect([ids(pens.get('a').inks), ids(archive.get('a').inks)]).toEqual([['blue'], []])
    archive.clear()
    expect(inks.size).toBe(1)
  })

  it('can be filtered on, live and through an index', () => {
    const { authors, books } = makeLibrary()
    const query = authors.find({ books: 'ice' })
    const seen = watch(() => [ids(query.exec()), authors.find({ books: { $size: 0 } }).count()])
    books.get('ice').author = 'north'
    expect(seen).toEqual([
      [['south'], 0],
      [['north'], 1],
    ])
    expect(query.explain()).toEqual({ index: 'books', scanned: 1 })
  })

  it('needs a linkTo that points back', () => {
    class Shelf extends Store.with({ id: types.id, books: types.listOf(Book).linkedBy('author') }) {}
    expect(() => new (Store.with({ shelves: collectionOf(Shelf) }))()).toThrow(
      /Shelf.books: linkedBy needs Book.author/,
    )
  })
})

describe('linkedThru', () => {
  it('is edited from either side and stored once', () => {
    const library = makeLibrary()
    const { books, tags } = library
    const [sea, sale] = [books.get('sea'), tags.get('sale')]
    const seen = watch(() => [ids(sea.tags), ids(sale.books)])
    sea.tags.push(sale)
    sale.books.push(sea)
    sea.tags.shift()
    sale.books = ['ash']
    expect(seen.slice(1)).toEqual([
      [
        ['new', 'sale'],
        ['sky', 'sea'],
      ],
      [['sale'], ['sky', 'sea']],
      [[], ['ash']],
    ])
    expect(library.toJSON().tags.map((tag) => tag.books)).toEqual([['sky'], ['ash']])
    expect(getSnapshot(library).books.some((book) => 'tags' in book)).toBe(false)
  })

  it('loads from either side or both, and equal data notifies nobody', () => {
    const json = { books: [{ id: 'a', title: 'A', tags: ['x', 'late'] }], tags: [{ id: 'x', books: ['a'] }] }
    const library = new Library().fromJSON(json)
    const seen = watch(() => getSnapshot(library))
    library.fromJSON(json)
    expect(seen).toHaveLength(1)
    const late = library.tags.add({ id: 'late' })
    expect([ids(late.books), ids(library.books.get('a').tags).sort()]).toEqual([['a'], ['late', 'x']])
    late.books.clear()
    expect(ids(library.books.get('a').tags)).toEqual(['x'])
  })

  it('may join a class to itself through one field', () => {
    class Town extends Store.with({ id: types.id, roads: types.listOf(() => Town).linkedThru('roads') }) {}
    const root = Store.with({ towns: collectionOf(Town) }).create({
      towns: [{ id: 'a' }, { id: 'b' }, { id: 'c' }],
    })
    const [a, b, c] = root.towns
    a.roads.push(b)
    b.roads.push(c, b)
    expect([a, b, c].map((town) => ids(town.roads).sort())).toEqual([['b'], ['a', 'b', 'c'], ['b']])
    expect(getSnapshot(root).towns.flatMap((town) => town.roads)).toHaveLength(3)
    b.roads.remove(a)
    root.towns.delete(c)
    expect(getSnapshot(root).towns.map((town) => town.roads)).toEqual([[], ['b']])
  })
})

describe('links in a draft', () => {
  it('read the live records, and are written by commit alone', () => {
    const library = makeLibrary()
    const before = getSnapshot(library)
    const draft = createDraft(library.books.get('sea'))
    expect([draft.value.author.id, ids(draft.value.tags)]).toEqual(['north', ['new']])
    draft.value.author = Author.create({ id: 'west' })
    draft.value.tags = ['sale', Tag.create({ id: 'rare' })]
    expect([draft.value.author.id, ids(draft.value.tags), draft.modifiedFields]).toEqual([
      'west',
      ['sale', 'rare'],
      ['author', 'tags'],
    ])
    expect(getSnapshot(library)).toBe(before)
    draft.commit()
    const sea = library.books.get('sea')
    expect([sea.author?.id, ids(sea.tags), ids(draft.value.tags)]).toEqual([
      'west',
      ['sale', 'rare'],
      ['sale', 'rare'],
    ])
  })

  it('bring back no record that was deleted meanwhile', () => {
    const { books, tags, authors } = makeLibrary()
    const draft = createDraft(books.get('sea'))
    draft.value.tags.push(tags.get('sale'))
    draft.value.author = authors.get('south')
    tags.delete('new')
    authors.delete('south')
    draft.commit()
    expect([ids(tags), ids(authors), ids(books.get('sea').tags)]).toEqual([['sale'], ['north'], ['sale']])
  })

  it('may drop every link, and refuse to edit linkedBy', () => {
    const library = makeLibrary()
    const draft = createDraft(library.books.get('sky'))
    draft.value.tags.clear()
    draft.commit()
    expect(ids(library.books.get('sky').tags)).toEqual([])
    const { value } = createDraft(library.authors.get('north'))
    expect(ids(value.books)).toEqual(['sea', 'sky'])
    expect(() => value.books.pop()).toThrow(/a draft cannot edit it/)
  })
})

describe('a whole library', () => {
  it('can be drafted and patched', () => {
    const library = makeLibrary()
    const mirror = clone(library)
    onPatch(library, (patches) => applyPatch(mirror, patches))
    const draft = createDraft(library)
    draft.value.authors.delete('south')
    draft.value.books.add({ id: 'new', title: 'New', author: 'north', tags: ['sale', 'late'] })
    expect(library.books.get('ice').author.id).toBe('south')
    draft.commit()
    for (const { authors, books } of [library, mirror]) {
      expect([ids(authors), ids(authors.get('north').books), ids(books.get('new').tags)]).toEqual([
        ['north'],
        ['sea', 'sky', 'new'],
        ['sale'],
      ])
    }
    library.books.get('new').tags = []
    expect(getSnapshot(mirror)).toEqual(getSnapshot(library))
  })

  it('refuses a link that is an item of a list', () => {
    const build = () =>
      Library.with({ picks: types.listOf(types.objOf(Book).linkTo) }).create({ picks: ['a'] })
    expect(thrown(build).code).toBe('declaration')
  })
})

describe('delete rules', () => {
  class Team extends Store.with({
    id: types.id,
    members: types.listOf(() => Member).linkedBy('team').cascade,
  }) {}
  class Member extends Store.with({
    id: types.id,
    team: types.objOf(Team).linkTo,
    mentor: types.objOf(() => Member).linkTo,
    trainees: types.listOf(() => Member).linkedBy('mentor'),
    partner: types.objOf(() => Member).linkTo.cascade,
    badge: types.objOf(() => Badge).linkedBy('holder').deny,
  }) {}
  class Badge extends Store.with({ id: types.id, holder: types.objOf(Member).linkTo.unique }) {}
  class Club extends Store.with({
    teams: collectionOf(Team),
    members: collectionOf(Member),
    badges: collectionOf(Badge),
  }) {}
  const makeClub = () =>
    new Club().fromJSON({
      teams: [{ id: 'red' }, { id: 'blue' }],
      members: [
        { id: 'a', team: 'red', partner: 'c' },
        { id: 'b', team: 'blue', mentor: 'a' },
        { id: 'c', team: 'blue', partner: 'a' },
        { id: 'd', team: 'red', mentor: 'b' },
      ],
    })

  it('nullify is the default', () => {
    const library = makeLibrary()
    library.authors.delete('north')
    library.books.delete('sky')
    expect(stored(library.books.get('sea'), 'author')).toBe(null)
    expect(library.tags.toJSON().map((tag) => tag.books)).toEqual([['sea'], []])
  })

  it('cascade goes round a cycle once, and one undo restores all of it', () => {
    const club = makeClub()
    const before = getSnapshot(club)
    const history = createHistory(club)
    const a = club.members.get('a')
    club.teams.delete('red')
    expect(getSnapshot(club).members).toEqual([{ id: 'b', team: 'blue', mentor: null, partner: null }])
    history.undo()
    expect(getSnapshot(club)).toEqual(before)
    expect([club.members.get('b').mentor === a, ids(a.trainees), history.canUndo]).toEqual([
      true,
      ['b'],
      false,
    ])
  })

  it('deny, however far away, stops the whole delete', () => {
    const club = makeClub()
    const badge = club.badges.add({ holder: 'c' })
    const seen = watch(() => getSnapshot(club))
    expect(club.members.get('c').badge).toBe(badge)
    expect(thrown(() => club.teams.delete('red')).code).toBe('denied')
    expect(() => club.members.clear()).toThrow(/"c" cannot be deleted while its badge/)
    expect(seen).toHaveLength(1)
    club.members.get('c').badge = null
    club.teams.clear()
    expect([club.members.size, badge.holder]).toEqual([0, null])
  })

  it('run for the records that assign or a draft of the root drops, once all of it is in', () => {
    const club = makeClub()
    const draft = createDraft(club)
    draft.value.members.delete('d')
    club.badges.add({ holder: 'd' })
    expect(thrown(() => draft.commit()).code).toBe('denied')
    expect(thrown(() => assign(club, { teams: [{ id: 'blue' }] })).code).toBe('denied')
    expect(ids(club.members)).toEqual(['a', 'b', 'c', 'd'])
    assign(club, { teams: [{ id: 'blue' }], badges: [] })
    expect(getSnapshot(club).members).toEqual([{ id: 'b', team: 'blue', mentor: null, partner: null }])
  })

  it('follow a chain of any length', () => {
    const members = Array.from({ length: 20_000 }, (_, n) => ({ id: n, partner: n + 1 }))
    const club = new Club().fromJSON({ members })
    club.members.delete(0)
    expect(club.members.size).toBe(0)
  })

  it('do not run when exact state takes a record away', () => {
    const club = makeClub()
    const history = createHistory(club)
    const whole = getSnapshot(club)
    for (const load of [(json) => club.fromJSON(json), (json) => applySnapshot(club, json)]) {
      load({ ...whole, teams: [] })
      expect([club.members.size, club.members.get('a').team]).toEqual([4, null])
      load(whole)
      expect(ids(club.teams.get('red').members)).toEqual(['a', 'd'])
    }
    club.members.add({ id: 'e', team: 'green' })
    club.teams.add({ id: 'green' })
    history.undo()
    expect([club.members.get('e').team, stored(club.members.get('e'), 'team')]).toEqual([null, 'green'])
    expect(ids(clone(club).members.get('b').trainees)).toEqual(['d'])
  })
})
