import fc from 'fast-check'
import { autorun } from 'mobx'
import { getSnapshot, State, Store } from 'statekeep'
import { expect, test, vi } from 'vitest'

class Bag extends Store.with({ items: State.byArray }) {}
const small = fc.integer({ min: -4, max: 4 })
const call = fc.tuple(
  fc.constantFrom('push', 'unshift', 'pop', 'shift', 'splice', 'reverse', 'fill', 'copyWithin'),
  fc.array(small, { minLength: 1, maxLength: 4 }),
)

test('a list, its observers and its snapshot follow a plain array, with no MobX warning', () => {
  const warn = vi.spyOn(console, 'warn')
  const follows = (calls) => {
    const bag = new Bag()
    const oracle = []
    let seen
    const stop = autorun(() => (seen = bag.items.slice()))
    for (const [name, args] of calls) {
      expect(bag.items[name](...args)).toEqual(oracle[name](...args))
      expect(seen).toEqual(oracle)
      expect(getSnapshot(bag).items).toEqual(oracle)
    }
    stop()
  }
  fc.assert(fc.property(fc.array(call, { maxLength: 30, size: 'max' }), follows), { seed: 2 })
  expect(warn).not.toHaveBeenCalled()
})

test('a list that is assigned over keeps its items', () => {
  const bag = Bag.create({ items: [1, 2] })
  const old = bag.items
  bag.items = []
  bag.items = old
  expect(bag.toJSON()).toEqual({ items: [1, 2] })
})
