/* oxlint-disable typescript/no-misused-spread -- spreading a store is what is tested */
import { runInAction } from 'mobx'
import {
  assign,
  collectionOf,
  createDraft,
  createHistory,
  getSnapshot,
  onPatch,
  State,
  Store,
  types,
} from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { describe, expect, test } from 'vitest'
import { Address, forms } from './forms.js'

const milk = { id: 'a', title: 'Milk', secret: 'one', tags: ['shop'], address: { city: 'Oslo' } }
const rent = { id: 'b', title: 'Rent', secret: 'two' }
const finish = (todo) => (todo.id === 'a' ? { ...todo, done: true } : { ...todo })

function patchesOf(store, edit) {
  const patches = []
  const stop = onPatch(store, (each) => patches.push(...each))
  edit()
  stop()
  return patches
}

describe.each(forms)('a spread copy of a keyed record of %s', (_form, Todo) => {
  class Board extends Store.with({
    list: types.listOf(Todo),
    other: types.listOf(Todo),
    refs: State.byRefArray(Todo),
    plain: State.byRefArray(Todo, true),
    set: types.setOf(Todo),
    map: types.dictOf(Todo),
    records: collectionOf(Todo),
    one: types.objOf(Todo),
    custom: State.byCustomRefArray(() => Todo),
  }) {}
  const both = [milk, rent]
  const make = () =>
    Board.create({
      list: both,
      refs: both,
      plain: both,
      set: both,
      records: both,
      custom: both,
      map: { milk, rent },
      one: milk,
    })
  const finishEntries = (map) => new Map([...map].map(([key, todo]) => [key, finish(todo)]))

  test.each([
    ['/list/0', (board) => (board.list = board.list.map(finish))],
    ['/list/0', (board) => (board.list[0] = finish(board.list[0]))],
    ['/list/0', (board) => board.list.splice(0, 1, finish(board.list[0]))],
    ['/list/0', (board) => board.list.replace(board.list.map(finish))],
    ['/list/0', (board) => assign(board, { list: board.list.map(finish) })],
    ['/refs/0', (board) => (board.refs = board.refs.map(finish))],
    ['/plain/0', (board) => (board.plain = board.plain.map(finish))],
    ['/custom/0', (board) => (board.custom = board.custom.map(finish))],
    ['/set/0', (board) => (board.set = new Set([...board.set].map(finish)))],
    ['/records/0', (board) => (board.records = [...board.records].map(finish))],
    ['/map/milk', (board) => board.map.set('milk', finish(board.map.get('milk')))],
    ['/map/milk', (board) => board.map.replace(finishEntries(board.map))],
    ['/map/milk', (board) => (board.map = finishEntries(board.map))],
    ['/one', (board) => (board.one = finish(board.one))],
  ])('changes only %s/done in %s', (path, edit) => {
    const board = make()
    expect(patchesOf(board, () => edit(board))).toEqual([
      { op: 'replace', path: `${path}/done`, value: true },
    ])
  })

  test('is saved whole, and undone as one step', async () => {
    const storage = memoryStorage()
    const board = make()
    const before = getSnapshot(board)
    const history = createHistory(board)
    const saved = persist(board, { name: 'board', storage })
    await saved.ready
    board.list = board.list.map(finish).reverse()
    await saved.dispose()

    const reloaded = new Board()
    const again = persist(reloaded, { name: 'board', storage })
    await again.ready
    await again.dispose()
    expect(getSnapshot(reloaded).list).toEqual([before.list[1], { ...before.list[0], done: true }])
    history.undo()
    expect(getSnapshot(board)).toEqual(before)
  })

  test('may leave out a field, which resets it, and may hold copies itself', () => {
    const board = make()
    const [todo] = board.list
    const { title: _title, ...rest } = todo
    board.list[0] = { ...rest, tags: [...todo.tags, 'cold'], address: { ...todo.address, city: 'Rome' } }
    expect(board.list[0]).toBe(todo)
    expect(todo).toMatchObject({
      title: null,
      secret: 'one',
      tags: ['shop', 'cold'],
      address: { city: 'Rome' },
    })
  })

  test('that cannot be read changes nothing', () => {
    const board = make()
    const before = getSnapshot(board)
    expect(() => (board.list = board.list.map((todo) => ({ ...todo, done: true, tags: 5 })))).toThrow(
      'Board.list[0].tags: must be a list',
    )
    expect(getSnapshot(board)).toEqual(before)
  })

  test('takes all its data to another list', () => {
    const board = make()
    const before = getSnapshot(board).list
    const first = board.list.shift()
    board.other.push(finish(first))
    runInAction(() => {
      board.other = [...board.other, finish(board.list[0])]
      board.list = []
    })
    expect(getSnapshot(board).other).toEqual([{ ...before[0], done: true }, before[1]])
  })

  test('takes its nested stores to another list before it leaves the first', () => {
    const board = make()
    const [before] = getSnapshot(board).list
    runInAction(() => {
      board.other.push(finish(board.list[0]))
      board.list.shift()
    })
    expect(getSnapshot(board).other).toEqual([{ ...before, done: true }])
  })

  test('takes no hidden field to another tree', () => {
    const elsewhere = new Board()
    elsewhere.list.push({ ...make().list[1] })
    expect(elsewhere.list[0]).toMatchObject({ title: 'Rent', secret: null })
  })

  test("goes through a draft's commit", () => {
    const board = make()
    const draft = createDraft(board)
    draft.value.list = draft.value.list.map(finish)
    expect(patchesOf(board, () => draft.commit())).toEqual([
      { op: 'replace', path: '/list/0/done', value: true },
    ])
  })
})

describe('a spread copy of a store without a key', () => {
  class Login extends Store.with({ name: types.str, role: types.str, hash: types.str.writeOnly }) {}
  class Visit extends Store.with({ note: types.str, address: types.objOf(Address) }) {}
  class Site extends Store.with({ logins: types.listOf(Login), visits: types.listOf(Visit) }) {}
  const make = () =>
    Site.create({
      logins: ['a', 'b', 'c'].map((name) => ({ name, role: 'user', hash: `${name}#` })),
      visits: [{ note: 'first', address: { city: 'Oslo' } }],
    })

  test('keeps its own hidden fields through filtering and sorting', () => {
    const site = make()
    site.logins = site.logins
      .slice(1)
      .map((login) => ({ ...login, role: 'admin' }))
      .reverse()
    expect(getSnapshot(site).logins).toEqual([
      { name: 'c', role: 'admin', hash: 'c#' },
      { name: 'b', role: 'admin', hash: 'b#' },
    ])
  })

  test('is told from a new object in the same place, which inherits nothing', () => {
    const site = make()
    site.logins[0] = { name: 'd', role: 'user' }
    expect(site.logins[0].hash).toBeNull()
  })

  test('keeps its nested stores', () => {
    const site = make()
    site.visits = site.visits.map((visit) => ({ ...visit, note: 'second' }))
    expect(site.visits).toEqual([{ note: 'second', address: { city: 'Oslo' } }])
  })

  test('keeps the keys that chose its class', () => {
    class Circle extends Store.with({ size: State.byVal }) {}
    class Drawing extends Store.with({
      shapes: State.byCustomRefArray((json) => json.type === 'circle' && Circle),
    }) {}
    const drawing = new Drawing().fromJSON({ shapes: [{ type: 'circle', size: 1 }] })
    drawing.shapes = drawing.shapes.map((shape) => ({ ...shape, size: 2 }))
    expect(drawing.toJSON()).toEqual({ shapes: [{ type: 'circle', size: 2 }] })
  })
})

test('a spread copy keeps its links, also to records that are missing', () => {
  class Person extends Store.with({
    id: types.id,
    name: types.str,
    boss: types.objOf(() => Person).linkTo,
    peers: types.listOf(() => Person).linkTo,
    staff: types.listOf(() => Person).linkedBy('boss'),
  }) {}
  const firm = new (Store.with({ people: collectionOf(Person) }))().fromJSON({
    people: [
      { id: 'a', boss: 'gone', peers: ['gone', 'b'] },
      { id: 'b', boss: 'a' },
    ],
  })
  const rename = () => (firm.people = [...firm.people].map((person) => ({ ...person, name: person.id })))
  expect(patchesOf(firm, rename).map(({ path }) => path)).toEqual(['/people/0/name', '/people/1/name'])
})

test('a spread copy in a union keeps its class, unless its deciding field changes', () => {
  class Cat extends Store.with({ id: types.id, kind: types.literal('cat') }) {}
  class Dog extends Store.with({ id: types.id, kind: types.literal('dog') }) {}
  const home = Store.with({ pets: types.listOf(types.union([Cat, Dog])) }).create({
    pets: [
      { id: 'a', kind: 'dog' },
      { id: 'b', kind: 'dog' },
    ],
  })
  const [first] = home.pets
  home.pets = [{ ...home.pets[0] }, { ...home.pets[1], kind: 'cat' }]
  expect(home.pets[0]).toBe(first)
  expect(home.pets[1]).toBeInstanceOf(Cat)
})
