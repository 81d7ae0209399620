import fc from 'fast-check'
import { expect, it } from 'vitest'
import { SortedList } from '../../../src/db/table/sorted-list.js'

it('behaves as an array under splices of any size', () => {
  const size = fc.oneof(fc.nat(3), fc.nat(1500))
  const property = fc.property(
    fc.array(fc.tuple(fc.nat(), size, size), { maxLength: 40, size: 'max' }),
    (splices) => {
      const list = new SortedList()
      const array = []
      let next = 0
      for (const [at, most, length] of splices) {
        const index = at % (array.length + 1)
        const count = Math.min(most, array.length - index)
        const added = Array.from({ length }, () => next++)
        list.splice(index, count, added)
        array.splice(index, count, ...added)
        const sought = at % (array.length + 1)
        const positions = new Map(array.map((item, position) => [item, position]))
        expect([list.length, list.at(sought), list.search((item) => positions.get(item) >= sought)]).toEqual([
          array.length,
          array[sought],
          sought,
        ])
      }
      expect(list.slice().join()).toBe(array.join())
    },
  )
  fc.assert(property, { seed: 1, numRuns: 40 })
})
