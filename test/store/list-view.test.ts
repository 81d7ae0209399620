import fc from 'fast-check'
import { autorun, intercept, isObservableArray, observe, onBecomeObserved, toJS } from 'mobx'
import { getParent, getSnapshot, State, Store } from 'statekeep'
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

test('a reader depends on a list only once it looks at its items', () => {
  const bag = Bag.create({ items: [1] })
  const readers = {
    holds: (items) => [items.then, items.map, Array.isArray(items), isObservableArray(items)],
    length: (items) => items.length,
    item: (items) => items[5],
    has: (items) => 1 in items,
    keys: (items) => Object.keys(items),
    loop: (items) => [...items],
    text: (items) => [String(items), JSON.stringify(items)],
    some: (items) => items.some(Boolean),
    includes: (items) => items.includes(2),
    indexOf: (items) => items.indexOf(2),
    slice: (items) => items.slice(1),
  }
  // The first reader makes MobX's own array, so going backwards tracks the others without it.
  for (const names of [Object.keys(readers).reverse(), Object.keys(readers)]) {
    const ran = []
    const stops = names.map((name) => autorun(() => ran.push(name, void readers[name](bag.items))))
    ran.length = 0
    bag.items.push(2)
    expect(new Set(ran.filter(Boolean))).toEqual(new Set(names.filter((name) => name !== 'holds')))
    for (const stop of stops) stop()
  }
})

test("MobX's own functions work on a list", () => {
  const { items } = Bag.create({ items: [1, 2] })
  const heard = []
  onBecomeObserved(items, () => heard.push('observed'))
  observe(items, ({ index, added, removed }) => heard.push([index, added, removed]))
  autorun(() => items.map(String))()
  items.splice(1, 1, 3, 4)
  expect([heard, toJS(items)]).toEqual([
    ['observed', [1, [3, 4], [2]]],
    [1, 3, 4],
  ])
})

test('a callback gets the list itself, and may not freeze it', () => {
  const bag = Bag.create({ items: [1] })
  const self = {}
  bag.items.forEach(function (item, index, items) {
    expect([this === self, item, index, items === bag.items]).toEqual([true, 1, 0, true])
  }, self)
  expect(bag.items.reduce((sum, item, index, items) => [sum + item, index, items === bag.items], 2)).toEqual([
    3,
    0,
    true,
  ])
  expect(() => Object.freeze(bag.items)).toThrow(TypeError)
  bag.items.push(2)
  expect([...bag.items]).toEqual([1, 2])
})

test('observe hears an assigned item as an update, and an interceptor may cancel a write', () => {
  const { items } = Bag.create({ items: [1, 2] })
  const heard = []
  observe(items, ({ type, newValue, oldValue }) => heard.push([type, oldValue, newValue]))
  items[1] = 3
  expect(heard).toEqual([['update', 2, 3]])
  intercept(items, () => null)
  let seen
  const stop = autorun(() => (seen = items.join()))
  items.push(4)
  stop()
  expect([seen, items.join()]).toEqual(['1,3', '1,3'])
})

test('a write that the tree could not follow is refused', () => {
  const bag = Bag.create({ items: [1, 2, 3] })
  for (const length of [1.5, -1, NaN]) expect(() => (bag.items.length = length)).toThrow(RangeError)
  for (const key of [1, 'length'])
    expect(() => Object.defineProperty(bag.items, key, { value: 0 })).toThrow(TypeError)
  bag.items.length = '2'
  expect([bag.items.slice(), bag.toJSON().items]).toEqual([
    [1, 2],
    [1, 2],
  ])
})

class Card extends Store.with({ n: State.byNumberVal }) {}
class Deck extends Store.with({ cards: State.byRefArray(Card) }) {
  edit(change) {
    change(this.cards)
  }
}
const deal = () => Deck.create({ cards: [0, 1, 2, 3].map((n) => ({ n })) })

test('a list is the parent of exactly the stores that a batch leaves in it, however often it held them', () => {
  const index = fc.nat(3)
  const splices = fc.array(fc.tuple(index, fc.nat(2), fc.array(index, { maxLength: 3 })), { maxLength: 6 })
  const property = fc.property(splices, (edits) => {
    const deck = deal()
    const all = [...deck.cards]
    const oracle = [...all]
    const run = (cards) =>
      edits.forEach(([at, count, added]) => cards.splice(at, count, ...added.map((n) => all[n])))
    run(oracle)
    const isSound = new Set(oracle).size === oracle.length
    const once = isSound ? oracle : all
    if (isSound) deck.edit(run)
    else expect(() => deck.edit(run)).toThrow(expect.objectContaining({ code: 'parent' }))
    expect(deck.cards.map((card) => card.n)).toEqual(once.map((card) => card.n))
    expect(all.map((card) => [getParent(card) === deck, deck.cards.indexOf(card)])).toEqual(
      all.map((card) => [once.includes(card), once.indexOf(card)]),
    )
  })
  fc.assert(property, { seed: 4, numRuns: 300 })
})

test("a push that fails on another list's store leaves the list's own stores in it", () => {
  const [deck, other] = [deal(), deal()]
  expect(() => deck.cards.push(other.cards[0], deck.cards[0])).toThrow('already has a parent')
  expect(deck.cards.map((card) => getParent(card) === deck)).toEqual([true, true, true, true])
})

test('the iterator of a list is live, and can be resumed, as that of an array is', () => {
  const walk = (list) => {
    const iterator = list[Symbol.iterator]()
    const [first] = iterator
    list.splice(1, 1)
    list.push(-1)
    const rest = [...iterator]
    list.push(-2)
    return [first, rest, iterator.next(), Object.prototype.toString.call(iterator)]
  }
  const numbers = Array.from({ length: 3000 }, (_, index) => index)
  const list = Bag.create({ items: numbers }).items
  expect(walk(list)).toEqual(walk(numbers))
})
