import { collectionOf, Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { ids } from '../library.js'

class Place extends Store.with({ floor: types.int }) {}
const fields = {
  id: types.id,
  n: types.int,
  group: types.int,
  code: types.str,
  name: types.str,
  rare: types.int,
  open: types.bool,
  score: types.int,
  day: types.datetime,
  tags: types.listOf(types.int),
  place: types.objOf(Place),
  parent: types.objOf(() => Row).linkTo,
}
const english = { locale: 'en', strength: 2 }
class Row extends Store.with({
  ...fields,
  n: types.int.index,
  code: types.str.unique,
  day: types.datetime.index,
}) {
  static config = {
    indexes: [
      { fields: ['group', '-n'], name: 'newest' },
      { fields: ['name'], collation: english },
      { fields: ['rare'], sparse: true },
      { fields: ['score'], partial: { open: true } },
      { fields: ['tags'] },
      { fields: ['place.floor'] },
    ],
  }
}
const records = Array.from({ length: 1000 }, (_, n) => ({
  id: n,
  n,
  group: n % 10,
  code: `c${n}`,
  name: `Name ${n % 100}`,
  rare: n < 3 ? n : null,
  open: n % 2 === 0,
  score: n % 50,
  day: new Date(Date.UTC(2020, 0, 1, n)),
  tags: [n % 20, 20 + (n % 25)],
  place: { floor: n % 4 },
  parent: n >> 3,
}))
const [indexed, plain] = [Row, Store.with(fields)].map(
  (Class) => Store.with({ rows: collectionOf(Class) }).create({ rows: records }).rows,
)

it.each([
  [
    'the filter of a partial index',
    (rows) => rows.find({ open: true, score: { $ne: 1 } }).order('name'),
    'score',
    500,
  ],
  ['a scan', (rows) => rows.find({ open: false }), null, 1000],
  ['a scan that stops', (rows) => rows.find({ open: false }).limit(2), null, 4],
  ['the primary key', (rows) => rows.find({ id: { $in: ['7', '5', '7', 'none'] } }), 'id', 2],
  ['equality', (rows) => rows.find({ code: 'c5' }), 'code', 1],
  ['$in', (rows) => rows.find({ n: { $in: [9, 3, 3] } }), 'n', 2],
  ['a range', (rows) => rows.find({ n: { $gt: 10, $lte: 20 } }), 'n', 10],
  ['a prefix', (rows) => rows.find({ code: { $prefix: 'c99' } }), 'code', 11],
  ['a day', (rows) => rows.find({ day: { $on: '2020-01-02' } }), 'day', 24],
  ['an order', (rows) => rows.find().order('n').limit(5), 'n', 5],
  ['an order backwards', (rows) => rows.find({ open: false }).order('-n').skip(1).limit(2), 'n', 5],
  ['ties backwards', (rows) => rows.find().order('-place.floor').limit(3), 'place.floor', 3],
  ['the first key of an order', (rows) => rows.find().order('group', 'code').limit(3), 'newest', 100],
  ['a compound order', (rows) => rows.find({ group: 3 }).order('-n').limit(4), 'newest', 4],
  ['a compound range', (rows) => rows.find({ group: { $in: [1, 2] }, n: { $lt: 50 } }), 'newest', 10],
  ['the narrower of two', (rows) => rows.find({ group: 3, code: 'c13' }), 'code', 1],
  ['a list', (rows) => rows.find({ tags: { $all: [0, 20] } }), 'tags', 50],
  ['one end of a range over a list', (rows) => rows.find({ tags: { $gt: 43, $lt: 5 } }), 'tags', 40],
  ['a link', (rows) => rows.find({ parent: '2' }), 'parent', 8],
  ['a sparse index', (rows) => rows.find({ rare: { $gte: 1 } }), 'rare', 2],
  ['no sparse index for null', (rows) => rows.find({ rare: null }), null, 1000],
  ['no sparse index for an order', (rows) => rows.find().order('rare').limit(1), null, 1000],
  ['a partial index', (rows) => rows.find({ open: true, score: 4 }), 'score', 20],
  ['no partial index without its filter', (rows) => rows.find({ score: 4 }), null, 1000],
  ['a collation', (rows) => rows.find({ name: 'NAME 7' }).collation(english), 'name', 10],
  ['no index of another collation', (rows) => rows.find({ name: 'Name 7' }), null, 1000],
])('explains %s, and gives what a scan gives', (_name, build, index, scanned) => {
  expect(build(indexed).explain()).toEqual({ index, scanned })
  expect(ids(build(indexed).exec())).toEqual(ids(build(plain).exec()))
  expect(build(indexed).count()).toBeGreaterThan(0)
})

it('uses the index that fields share through compoundIndex', () => {
  const Seat = Store.with({
    id: types.id,
    row: types.int.compoundIndex('place'),
    n: types.int.compoundIndex('place'),
  })
  const { seats } = Store.with({ seats: collectionOf(Seat) }).create({
    seats: Array.from({ length: 100 }, (_, id) => ({ id, row: id % 10, n: id })),
  })
  const query = seats.find({ row: 3, n: { $gt: 80 } })
  expect([query.explain(), ids(query.exec())]).toEqual([{ index: 'place', scanned: 2 }, ['83', '93']])
})
