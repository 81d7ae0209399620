import fc from 'fast-check'
import { autorun } from 'mobx'
import { collectionOf, Store, types } from 'statekeep'
import { expect, it, vi } from 'vitest'
import { Evaluator } from '../../../src/db/running/evaluator.js'

class Item extends Store.with({ id: types.id, rank: types.int.index }) {}
class Shelf extends Store.with({ items: collectionOf(Item) }) {}

const COUNT = 900
const load = (rankOf) =>
  new Shelf().fromJSON({ items: Array.from({ length: COUNT }, (_, n) => ({ id: `i${n}`, rank: rankOf(n) })) })
    .items
const idsOf = (records) => records.map(({ id }) => id)

it('a deep window is that of a stable sort, before and after edits', () => {
  const spread = fc.constantFrom(1, 3, 200, 5000)
  const window = fc.tuple(fc.integer({ min: 480, max: COUNT + 10 }), fc.integer({ min: 1, max: 60 }))
  const property = fc.property(
    spread,
    fc.constantFrom(1, 0, -1),
    window,
    (ranks, direction, [skip, limit]) => {
      const items = load((n) => (n % 50 === 0 ? null : (n * 7919) % ranks))
      const all = direction ? items.find().order(direction > 0 ? 'rank' : '-rank') : items.find()
      const query = all.skip(skip).limit(limit)
      const expected = () =>
        idsOf(
          [...items].sort((a, b) => ((a.rank ?? -1) - (b.rank ?? -1)) * direction).slice(skip, skip + limit),
        )
      expect(idsOf(query.exec())).toEqual(expected())
      let shown
      const stop = autorun(() => (shown = idsOf(query.exec())))
      for (const edit of [
        () => (items.get('i1').rank = 9999),
        () => items.delete('i2'),
        () => items.add({ rank: 0 }),
      ]) {
        edit()
        expect(shown).toEqual(expected())
      }
      stop()
    },
  )
  fc.assert(property, { seed: 1, numRuns: 40 })
})

it('a deep window looks only at its own records', () => {
  const items = load((n) => n % 7)
  const entryFor = vi.spyOn(Evaluator.prototype, 'entryFor')
  autorun(() => items.find().order('-rank').skip(800).limit(10).exec())()
  expect(entryFor).toHaveBeenCalledTimes(10)
  entryFor.mockRestore()
})
