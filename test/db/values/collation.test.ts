import fc from 'fast-check'
import { collectionOf, Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { ids } from '../library.js'

const fields = { id: types.id, s: types.str, n: types.int, list: types.listOf(types.str) }
const text = fc.constantFrom('', 'a', 'A', 'á', 'an', 'An', 'Anna', 'anna', 'b', 'B', 'z', 'Z')
const record = fc.record({ s: fc.option(text), n: fc.nat(2), list: fc.array(text, { maxLength: 2 }) })
const condition = fc.oneof(
  fc.dictionary(fc.constantFrom('$eq', '$ne', '$gt', '$lte', '$prefix', '$prefixi'), text, {
    minKeys: 1,
    maxKeys: 2,
  }),
  fc.record({ $in: fc.array(text, { maxLength: 2 }) }),
)
const filter = fc.record({ s: condition, n: fc.nat(2), list: condition }, { requiredKeys: [] })

it.each([
  { fields: ['s'] },
  { fields: ['n', '-s'] },
  { fields: ['list'], sparse: true },
  { fields: ['n'], partial: { s: { $prefix: 'a' } } },
  { fields: ['s'], partial: { s: { $gt: 'a' } } },
])('an index with a collation changes no answer: %j', (index) => {
  let served = 0
  const property = fc.property(
    fc.constantFrom(1, 2, 3),
    fc.array(record, { maxLength: 30, size: 'max' }),
    fc.array(fc.tuple(filter, fc.constantFrom([], ['s'], ['-s'])), { minLength: 20, maxLength: 20 }),
    (strength, records, queries) => {
      const collation = { locale: 'en', strength }
      class Indexed extends Store.with(fields) {
        static config = { indexes: [{ ...index, collation }] }
      }
      const rows = records.map((each, id) => ({ ...each, id }))
      const both = [Indexed, Store.with(fields)].map(
        (Class) => Store.with({ rows: collectionOf(Class) }).create({ rows }).rows,
      )
      for (const [each, order] of queries) {
        const [indexed, plain] = both.map((all) =>
          all
            .find(each)
            .order(...order)
            .collation(collation)
            .limit(5),
        )
        expect(ids(indexed.exec())).toEqual(ids(plain.exec()))
        if (indexed.explain().index) served++
      }
    },
  )
  fc.assert(property, { seed: 1, numRuns: 60 })
  expect(served).toBeGreaterThan(0)
})
