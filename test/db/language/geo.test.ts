import fc from 'fast-check'
import { collectionOf, Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { ids, watch } from '../library.js'
import { metresBetween, near } from '../globe.js'

class Bare extends Store.with({ id: types.id, position: types.listOf(types.float), size: types.int }) {}
class Spot extends Bare {
  static config = { indexes: [{ fields: ['position'], type: 'geo' }] }
}
const spotsAt = (positions, Class = Spot) =>
  Store.with({ spots: collectionOf(Class) }).create({
    spots: positions.map((position, id) => ({ id, position, size: id })),
  }).spots

it('finds the nearest first across the date line and over the poles, with or without an index', () => {
  const around = (centres, reach) =>
    fc
      .tuple(fc.constantFrom(...centres), fc.integer({ min: 0, max: reach * 1000 }))
      .map(([centre, off]) => centre - ((centre < 0 ? -1 : 1) * off) / 1000)
  const point = fc.tuple(around([180, -180, 90, 0], 3), around([90, -90, 0, 60], 2))
  const distance = fc.constantFrom(undefined, 50_000, 400_000, 9_000_000, 30_000_000)
  const property = fc.property(
    fc.array(point, { minLength: 40, maxLength: 80 }),
    point,
    distance,
    fc.constantFrom(1, 5, 100),
    (points, centre, most, limit) => {
      const right = points
        .map((each) => metresBetween(each, centre))
        .filter((each) => each <= (most ?? Infinity))
        .sort((a, b) => a - b)
        .slice(0, limit)
      const [indexed, bare] = [Spot, Bare].map((Class) =>
        spotsAt(points, Class)
          .find({ position: near(centre, most) })
          .limit(limit)
          .exec(),
      )
      expect(indexed.map(({ position }) => metresBetween(position, centre))).toEqual(
        right.map((each) => expect.closeTo(each, 0)),
      )
      expect(ids(indexed)).toEqual(ids(bare))
    },
  )
  fc.assert(property, { seed: 3, numRuns: 100 })
})

it('is live, passes over records with no place, and gives way to an order', () => {
  const spots = spotsAt([[179.9, 0], [-179.95, 0], [], [0, 0], [500, 0]])
  const query = spots.find({ position: near([180, 0], 20_000) })
  const seen = watch(() => ids(query.exec()))
  expect(query.explain()).toEqual({ index: 'position', scanned: 2 })
  spots.get(3).position = [-180, 0]
  spots.get(1).position[1] = 1
  expect(seen).toEqual([
    ['1', '0'],
    ['3', '1', '0'],
    ['3', '0'],
  ])
  expect([
    ids(query.order('size').exec()),
    query.sum('size'),
    ids(spots.find(query.toQueryString()).exec()),
  ]).toEqual([['0', '3'], 3, ['3', '0']])
  expect(
    ids(
      spots
        .find({ position: { $near: { type: 'Point', coordinates: [180, 0] }, $minDistance: 20_000 } })
        .exec(),
    ),
  ).toEqual(['1'])
})

it('refuses a bad point or distance, and $near inside $or', () => {
  const spots = spotsAt([])
  expect(() => spots.find({ position: near([40, 120]) })).toThrow(/\[longitude, latitude\]/)
  expect(() => spots.find({ position: near([0, 0], -1) })).toThrow(/at least 0/)
  expect(() => spots.find({ $or: [{ position: near([0, 0]) }, {}] })).toThrow(/only at the top/)
})

it('refuses a geo index over a field that holds no point', () => {
  class Counter extends Store.with({ id: types.id, count: types.int }) {
    static config = { indexes: [{ fields: ['count'], type: 'geo' }] }
  }
  expect(() => Store.with({ counters: collectionOf(Counter) }).create({})).toThrow(
    '"count" needs a field of [longitude, latitude]',
  )
})
