import { autorun } from 'mobx'
import { collectionOf, State, Store, types } from 'statekeep'
import { expect, it } from 'vitest'

class Money {
  #cents
  constructor(cents) {
    this.#cents = cents
  }
  get cents() {
    return this.#cents
  }
}

const codec = { parse: (cents) => new Money(cents), serialize: (money) => money.cents }
const money = types.custom(codec)
const Line = Store.with({ price: money })

function collect(field, values) {
  const Record = Store.with({ id: types.id, value: field })
  const all = values.map((value, at) => ({ id: 'abc'[at], value }))
  return new (Store.with({ all: collectionOf(Record) }))().fromJSON({ all }).all
}

/** The ids that each filter finds, which must be the same when all of them are observed at once. */
function found(all, ...filters) {
  const ask = () =>
    filters.map((filter) =>
      all
        .find(filter)
        .exec()
        .map(({ id }) => id)
        .join(''),
    )
  let observed
  autorun(() => (observed = ask()))()
  expect(observed).toEqual(ask())
  return observed
}

it.each([
  ['types.custom', money, (price) => price],
  ['an index', money.index, (price) => price],
  ['byCustomVal', State.byCustomVal(codec), (price) => price],
  ['a list', types.listOf(money), (price) => [price]],
  ['a tuple', types.tuple([types.str, money]), (price) => ['net', price]],
  ['a map', types.dictOf(money), (price) => ({ net: price })],
  ['a nested store', types.objOf(Line), (price) => ({ price })],
  ['a list of stores', types.listOf(Line), (price) => [{ price }]],
  ['a union with another encoded type', types.union([types.bigint.strict, money]), (price) => price],
  ['byRef', State.byRef(Line), (price) => ({ price })],
  ['a union', types.union([types.str.strict, money]), (price) => price],
])('instances with private state compare by their JSON in %s', (_title, field, around) => {
  const all = collect(field, [around(1), around(2)])
  const filters = [1, 2, 99].map((cents) => ({ value: around(new Money(cents)) }))
  expect(found(all, ...filters)).toEqual(['a', 'b', ''])
})

it('they are found by their JSON, by ranges and by getters, and are ordered', () => {
  const all = collect(money, [20, 3, 100])
  const filters = [
    { value: 3 },
    { value: { $ne: 3 } },
    { value: { $in: [3, 20] } },
    { value: { $gt: 3 } },
    { 'value.cents': 100 },
  ]
  expect(found(all, ...filters)).toEqual(['b', 'ac', 'ab', 'ac', 'c'])
  expect(all.find().max('value').cents).toBe(100)
})

it('only equal ones clash in a unique index', () => {
  expect(collect(money.unique, [1, 2]).size).toBe(2)
  expect(() => collect(money.unique, [1, 1])).toThrow(/unique/)
})

it('without a serializer, an instance that shows nothing equals only itself', () => {
  const prices = [new Money(1), new Money(2)]
  expect(found(collect(State.bySimpleVal, prices), { value: prices[1] }, { value: new Money(3) })).toEqual([
    'b',
    '',
  ])
})

it('live queries tell bytes from an object with the same JSON', () => {
  const all = collect(types.any, [{ 0: 1 }])
  expect(found(all, { value: { 0: 1 } }, { value: new Uint8Array([1]) })).toEqual(['a', ''])
})
