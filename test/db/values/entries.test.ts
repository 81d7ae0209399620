import fc from 'fast-check'
import { expect, it } from 'vitest'
import { compactEntry, orderBy, sortEntries } from '../../../src/db/values/entries.js'
import { compareKeys, toKey } from '../../../src/db/values/keys.js'

it('sorts thousands of entries as comparing them does', () => {
  const number = fc.oneof(
    fc.integer({ min: -3, max: 3 }),
    fc.constant(-0),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
  )
  const values = (...kinds) =>
    fc.array(fc.option(fc.oneof(...kinds)), { minLength: 1, maxLength: 40, size: 'max' })
  const pools = fc.oneof(
    values(number),
    values(fc.date({ noInvalidDate: true })),
    values(fc.double(), fc.constantFrom(NaN, -Infinity, Infinity)),
    values(number, fc.date(), fc.string(), fc.bigInt(), fc.array(number)),
  )
  const property = fc.property(pools, fc.constantFrom(1, -1), (pool, direction) => {
    const columns = [{ compare: compareKeys, direction }]
    const entries = Array.from({ length: 2500 }, (_, rank) =>
      compactEntry({ rank }, toKey(pool[rank % pool.length])),
    )
    const ranks = (sorted) => sorted.map(({ row }) => row.rank).join()
    expect(ranks(sortEntries([...entries], columns))).toBe(ranks(entries.toSorted(orderBy(columns))))
  })
  fc.assert(property, { seed: 1, numRuns: 200 })
})
