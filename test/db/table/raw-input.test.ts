import fc from 'fast-check'
import { autorun, runInAction } from 'mobx'
import {
  applySnapshot,
  clone,
  collectionOf,
  createHistory,
  getErrors,
  getParent,
  getSnapshot,
  onPatch,
  State,
  Store,
  transact,
  types,
} from 'statekeep'
import { expect, it, vi } from 'vitest'
import { collectionNodeOf } from '../../../src/db/api/collection.js'

const rawCount = (collection) =>
  collectionNodeOf(collection)
    .rows.slice()
    .filter((row) => row.raw).length

function shelfOf(Base) {
  class Place extends Base.with({
    name: types.str.trim,
    codes: types.listOf(types.int),
    within: types.objOf(() => Place),
  }) {}
  class Item extends Base.with({
    id: types.id,
    tags: types.listOf(types.str).nullable,
    weight: types.int.min(0).index,
    from: types.objOf(Place),
    at: types.datetime.index,
    size: types.tuple([types.int, types.int]),
    note: State.byVal,
    to: types.objOf(Place),
  }) {}
  return class Shelf extends Store.with({ items: collectionOf(Item) }) {}
}

class Eager extends Store {
  static config = { lazy: false }
}

const optional = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true })
const flatPlace = { name: fc.constantFrom(' Oslo ', 'Lima', null), codes: fc.array(fc.nat(3)) }
const place = fc.option(optional({ ...flatPlace, within: optional(flatPlace) }))
const id = fc.constantFrom('a', 'b', 'c', 'd', 'e', 'null')
const item = fc
  .tuple(
    id,
    optional({
      tags: fc.option(fc.array(fc.constantFrom('', 'x'))),
      weight: fc.oneof({ weight: 20, arbitrary: fc.nat(3) }, fc.constantFrom(-1, '2', null)),
      from: place,
      at: fc.constantFrom('2020-01-01T00:00Z', '2021-01-01T00:00Z', null),
      size: fc.constant([1, 2]),
      note: fc.constantFrom(0, false, [1], { a: [] }),
      to: place,
    }),
  )
  .map(([key, fields]) => ({ id: key, ...fields }))
const items = fc.oneof(
  fc.uniqueArray(item, { selector: (each) => each.id }),
  fc.array(item, { maxLength: 3 }),
)

const step = fc.oneof(
  items.map((list) => (shelf) => void shelf.fromJSON({ items: list })),
  items.map((list) => (shelf) => {
    transact(shelf, () => {
      shelf.items.clear()
      shelf.fromJSON({ items: list })
      throw new Error('taken back')
    })
  }),
  item.map((each) => (shelf) => void shelf.items.add(each)),
  id.map((key) => (shelf) => shelf.items.delete(key)),
  id.map((key) => (shelf) => shelf.items.get(key)?.toJSON()),
  id.map((key) => (shelf) => shelf.items.getOrThrow(key).weight++),
  id.map((key) => (shelf) => getParent(getParent(shelf.items.getOrThrow(key).from)) === shelf),
  fc.constantFrom(
    (shelf) => shelf.items.clear(),
    (shelf) => shelf.items.find().order('-weight').limit(1).toJSON(),
    (shelf) => shelf.items.find({ at: { $gt: new Date('2020-06-01') } }).toJSON(),
    (shelf) => shelf.items.find({ 'from.name': 'Oslo' }).count(),
    (shelf) => clone(shelf).toJSON(),
    (shelf) => getSnapshot(Object.assign(shelf, { items: [...shelf.items].reverse() })),
    (shelf) => getErrors(shelf),
    (shelf) => {
      const history = createHistory(shelf)
      shelf.items.clear()
      history.undo()
      history.dispose()
    },
  ),
)

function outcome(run) {
  try {
    return run()
  } catch (error) {
    return [error.code, error.message]
  }
}

it('raw records behave as stores that were made at once', () => {
  const classes = [shelfOf(Store), shelfOf(Eager)]
  let raw = 0
  const property = fc.property(items, fc.array(step), (list, steps) => {
    const [lazy, eager] = classes.map((Shelf) => {
      const shelf = new Shelf()
      const seen = []
      const stop = autorun(() => seen.push(shelf.items.get('a')?.weight, shelf.items.size))
      seen.push(outcome(() => void shelf.fromJSON({ items: list })))
      raw += rawCount(shelf.items)
      for (const each of steps) seen.push(outcome(() => each(shelf)))
      stop()
      return [seen, getSnapshot(shelf)]
    })
    expect(lazy).toEqual(eager)
  })
  fc.assert(property, { seed: 1, numRuns: 800 })
  expect(raw).toBeGreaterThan(200)
})

const Plain = Store.with({ id: types.id, rank: types.int.index })
const records = Array.from({ length: 100 }, (_, rank) => ({ id: `r${rank}`, rank }))
const newHolder = (Class) => new (Store.with({ all: collectionOf(Class) }))()

it('a look-up builds one record, and a count builds none', () => {
  const { all } = newHolder(Plain).fromJSON({ all: records })
  expect(all.find({ rank: { $lt: 3 } }).count()).toBe(3)
  expect(all.get('r50')).toBe(all.get('r50'))
  expect(rawCount(all)).toBe(99)
})

it('a raw record shares nothing with its input', () => {
  const input = { id: 'a', tags: ['x'], from: { name: 'Lima' } }
  const shelf = new (shelfOf(Store))().fromJSON({ items: [input] })
  input.tags.push('y')
  input.from.name = 'Oslo'
  expect(rawCount(shelf.items)).toBe(1)
  expect(shelf.items.get('a').toJSON()).toMatchObject({ tags: ['x'], from: { name: 'Lima' } })
})

it.each([
  [
    'a constructor',
    (see) =>
      class extends Plain {
        constructor() {
          super()
          see(this)
        }
      },
  ],
  [
    'a class field',
    (see) =>
      class extends Plain {
        seen = see(this)
      },
  ],
  [
    'a private field',
    (see) =>
      class extends Plain {
        #seen = see(this)
        seen() {
          return this.#seen
        }
      },
  ],
  [
    'a validator',
    (see) =>
      class extends Plain {
        static config = { validators: [(record) => void see(record)] }
      },
  ],
  [
    'the default of a temp field',
    (see) => {
      class Panel extends Store {
        constructor() {
          super()
          see(this)
        }
      }
      return Plain.with({ panel: types.objOf(Panel).temp.default({}) })
    },
    (record) => record.panel,
  ],
  ['a default', (see) => Plain.with({ note: types.str.default((_, { self }) => void see(self)) })],
  [
    'a serializer',
    (see) =>
      Plain.with({ note: State.byCustomVal({ parse: (_, self) => void see(self), serialize: String }) }),
  ],
])('the instance that %s has seen is the record', (_title, classFor, partOf = (record) => record) => {
  const see = vi.fn()
  const { all } = newHolder(classFor(see)).fromJSON({ all: records })
  expect(see).toHaveBeenCalledTimes(records.length)
  expect([...all].every((record, at) => partOf(record) === see.mock.calls[at][0])).toBe(true)
  expect(see).toHaveBeenCalledTimes(records.length)
})

it('a listener hears of records that were loaded in the same batch before it joined', () => {
  const holder = newHolder(Plain)
  const listener = vi.fn()
  runInAction(() => {
    applySnapshot(holder, { all: records })
    onPatch(holder, listener)
    holder.all.delete('r1')
  })
  expect(listener.mock.calls).toEqual([
    [[{ op: 'remove', path: '/all/1' }], [{ op: 'add', path: '/all/1', value: records[1] }], 'local'],
  ])
})

it('JSON that stays raw gets the same checks and conversions', () => {
  const classes = [Store, Eager].map((Base) => {
    class Part extends Base.with({ name: types.str.maxLength(2).required }) {}
    class Kit extends Base.with({
      part: types.objOf(Part).required,
      id: types.id,
      codes: types.listOf(types.int.min(0)).alias('numbers'),
      count: types.int,
    }) {}
    return class Box extends Store.with({ kits: collectionOf(Kit) }) {}
  })
  const mostly = (sound, ...odd) =>
    fc.oneof({ weight: 12, arbitrary: sound }, fc.constantFrom(undefined, null, ...odd))
  const number = mostly(fc.nat(9), -1, '7', 1.5)
  const kit = fc.record(
    {
      part: mostly(
        fc.record({ name: mostly(fc.constant('ab'), 'abc', 5) }, { noNullPrototype: true }),
        [],
        'a',
      ),
      numbers: mostly(fc.array(number, { maxLength: 2 }), {}, '1'),
      count: number,
    },
    { noNullPrototype: true },
  )
  const property = fc.property(
    fc.array(kit, { minLength: 2, maxLength: 4 }),
    fc.boolean(),
    (list, validate) => {
      const kits = list.map((each, at) => ({ id: `k${at}`, ...each }))
      const [lazy, eager] = classes.map((Box) =>
        outcome(() => getSnapshot(new Box().fromJSON({ kits }, { validate }))),
      )
      expect(lazy).toEqual(eager)
    },
  )
  fc.assert(property, { seed: 1, numRuns: 1000 })
})
