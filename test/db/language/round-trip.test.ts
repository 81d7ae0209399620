import { collectionOf, Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { ids, makeLibrary, thrown } from '../library.js'

const [early, late] = [new Date(0), new Date(1e12)]
const Point = Store.with({ x: types.int, y: types.int })
const [inner, outer] = [{ x: 1 }, { x: 1, y: 2 }]

it.each([
  ['a map in $in', types.dictOf(types.int), inner, outer, { $in: [inner] }],
  ['a map in $nin', types.dictOf(types.int), outer, inner, { $nin: [inner] }],
  ['a store in $all', types.listOf(Point), [inner], [outer], { $all: [inner] }],
  ['a store in $elemMatch', types.listOf(Point), [inner], [outer], { $elemMatch: { $eq: inner } }],
  ['a map of dates', types.dictOf(types.datetime), { a: early }, { a: late }, { a: early.toISOString() }],
  ['a map of bigints', types.dictOf(types.bigint), { a: 1n }, { a: 2n }, { a: 1n }],
  ['a tuple', types.tuple([types.datetime, types.bigint]), [early, 1n], [late, 1n], [early, 1n]],
  ['no bytes', types.bytes, new Uint8Array(), null, new Uint8Array()],
  ['the empty member of an enum', types.enum(['', 'a']), '', null, ''],
])('finds %s, in code and from its query string', (_name, value, wanted, other, condition) => {
  const { rows } = Store.with({ rows: collectionOf(Store.with({ id: types.id, value })) }).create({
    rows: [
      { id: 'wanted', value: wanted },
      { id: 'other', value: other },
    ],
  })
  const query = rows.find({ value: condition })
  expect([ids(query.exec()), ids(rows.find(query.toQueryString()).exec())]).toEqual([['wanted'], ['wanted']])
})

it('refuses to write half of a character', () => {
  const query = makeLibrary().books.find({ title: { $prefix: '😀'[0] } })
  expect(thrown(() => query.toQueryString()).code).toBe('query')
})
