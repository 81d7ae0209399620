import assert from 'node:assert'
import { inspect, isDeepStrictEqual, stripVTControlCharacters } from 'node:util'
import { processError } from 'vitest/internal/browser'
import { expect as jestExpect } from 'expect'
import _ from 'lodash'
import { observe, toJS } from 'mobx'
import { collectionOf, State, Store, types } from 'statekeep'
import { describe, expect, it } from 'vitest'
import { watch } from '../db/library.js'
import { compareStructural } from '../support/mobx.js'

class Item extends Store.with({ id: types.str.primary, name: types.str, secret: types.str.writeOnly }) {}

const fields = {
  map: State.byMap,
  refMap: State.byRefMap(Item),
  staticMap: State.byRefMap(Item, true),
  dict: types.dictOf(types.listOf(types.str)),
  set: types.setOf(types.str),
  items: collectionOf(Item),
}

class Inferred extends Store.with(fields) {}

class Accessors extends Store {
  @State.byMap accessor map
  @State.byRefMap(Item) accessor refMap
  @State.byRefMap(Item, true) accessor staticMap
  @State.byType(fields.dict) accessor dict
  @State.byType(fields.set) accessor set;
  @State.byType(fields.items) accessor items
}

@Store
class Decorated {
  @State.byMap map
  @State.byRefMap(Item) refMap
  @State.byRefMap(Item, true) staticMap
  @State.byType(fields.dict) dict
  @State.byType(fields.set) set;
  @State.byType(fields.items) items
}

const item = (name) => ({ id: 'a', name, secret: 'hush' })
const jsonWith = (name) => ({
  map: { a: name },
  refMap: { a: item(name) },
  staticMap: { a: item(name) },
  dict: { a: [name] },
  set: [name],
  items: [item(name)],
})

function failureOf(check) {
  try {
    check()
  } catch (error) {
    // A TypeError would mean that the library broke, not that it saw a difference.
    if (error instanceof TypeError) throw error
    return error
  }
  return undefined
}

const passes = (check) => (a, b) => !failureOf(() => check(a, b))
const comparers = {
  'Vitest toEqual': passes((a, b) => expect(a).toEqual(b)),
  'Vitest toStrictEqual': passes((a, b) => expect(a).toStrictEqual(b)),
  'Vitest toMatchObject': passes((a, b) => expect({ a }).toMatchObject({ a: b })),
  'Jest toEqual': passes((a, b) => jestExpect(a).toEqual(b)),
  'Jest toStrictEqual': passes((a, b) => jestExpect(a).toStrictEqual(b)),
  'Jest toMatchObject': passes((a, b) => jestExpect({ a }).toMatchObject({ a: b })),
  'assert.deepEqual': passes(assert.deepEqual),
  'assert.deepStrictEqual': isDeepStrictEqual,
  lodash: _.isEqual,
  MobX: compareStructural,
}

/** The comparers that give another answer than `wanted`. */
const dissenters = (a, b, wanted) =>
  Object.keys(comparers).filter(
    (name) => comparers[name](a, b) !== wanted || comparers[name](b, a) !== wanted,
  )

const parts = [
  ...Object.keys(fields).map((name) => [name, (store) => store[name]]),
  ['a query', (store) => store.items.find({ id: 'a' })],
  ["a query's results", (store) => store.items.find().exec()],
  ['the whole store', (store) => store],
]

describe.each([
  ['Store.with', Inferred],
  ['extends Store', Accessors],
  ['@Store', Decorated],
])('%s', (_form, Class) => {
  const make = (name) => new Class().fromJSON(jsonWith(name))

  describe.each(parts)('%s', (partName, partOf) => {
    it('is equal by content, whatever its history and observers', () => {
      const used = make('Tea')
      watch(() => JSON.stringify([used, used.map.has('b'), partOf(used)]))
      observe(used.map, () => {})
      used.fromJSON({}).fromJSON(jsonWith('Milk'))
      expect(dissenters(partOf(used), partOf(make('Milk')), true)).toEqual([])
      expect(dissenters(partOf(used), partOf(make('Bread')), false)).toEqual([])
    })

    it('shows its data, and nothing else, in a log and in the diff of a failure', () => {
      const [milk, bread] = [partOf(make('Milk')), partOf(make('Bread'))]
      const texts = [
        inspect(milk, { depth: 5 }),
        processError(failureOf(() => expect(milk).toEqual(bread))).diff,
        failureOf(() => jestExpect(milk).toEqual(bread)).message,
        failureOf(() => assert.deepStrictEqual(milk, bread)).message,
      ]
      for (const text of texts.map(stripVTControlCharacters)) {
        expect(text).toContain('Milk')
        expect(text).not.toMatch(/hush|_:|_"|mobx|mirror/i)
      }
    })

    // As in MobX, `toJS` leaves a plain array or object as it is.
    const isPlain = /static|results/.test(partName)
    const copiers = [
      ['cloneDeep', _.cloneDeep],
      ['structuredClone', structuredClone],
      ...(isPlain ? [] : [['toJS', toJS]]),
    ]
    it.each(copiers)('gives %s a copy of its data', (_name, copyOf) => {
      const store = make('Milk')
      if (partName === 'the whole store') store.staticMap = {}
      if (copyOf === structuredClone && /dict|whole/.test(partName)) {
        // These hold a list, which is a proxy.
        expect(() => copyOf(partOf(store))).toThrow(/could not be cloned/)
        return
      }
      const copy = copyOf(partOf(store))
      const before = inspect(copy, { depth: 5 })
      expect(before).toContain('Milk')
      store.fromJSON(jsonWith('Bread'))
      expect(inspect(copy, { depth: 5 })).toBe(before)
    })
  })
})

it('a map or set equals a native one, except where the prototypes must be the same', () => {
  const { map, set, dict } = new Inferred().fromJSON(jsonWith('Milk'))
  const natives = (name) => [new Map([['a', name]]), new Set([name]), new Map([['a', [name]]])]
  ;[map, set, dict].forEach((view, index) => {
    const others = dissenters(view, natives('Milk')[index], true)
    expect(others.filter((name) => name !== 'assert.deepStrictEqual')).toEqual([])
    expect(dissenters(view, natives('Bread')[index], false)).toEqual([])
    expect(inspect(view)).toBe(inspect(natives('Milk')[index]))
    expect(_.cloneDeep(view)).toBeInstanceOf(natives('Milk')[index].constructor)
  })
})

it('a set inside a map is compared too, but by toMatchObject, which takes it for an object with no keys', () => {
  const make = (name) =>
    Store.with({ sets: types.dictOf(types.setOf(types.str)) }).create({ sets: { a: [name] } }).sets
  expect(dissenters(make('Milk'), make('Milk'), true)).toEqual([])
  expect(
    dissenters(make('Milk'), make('Bread'), false).filter((name) => !name.endsWith('toMatchObject')),
  ).toEqual([])
})

it("a collection's records can be read but not written, and its copy is equal to it", () => {
  const { items } = new Inferred().fromJSON(jsonWith('Milk'))
  expect(items.records).toEqual([{ id: 'a', name: 'Milk' }])
  expect(() => items.records.pop()).toThrow(TypeError)
  expect(() => observe(items, () => {})).toThrow(/cannot observe/)
  expect(_.cloneDeep(items)).toEqual(items)
  expect(toJS(items)).toEqual({ records: [{ id: 'a', name: 'Milk' }] })
})
