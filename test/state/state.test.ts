import { applySnapshot, getSnapshot, ObservableArray, ObservableMap, State, Store } from 'statekeep'
import { describe, expect, test, vi } from 'vitest'

class Pin extends Store.with({ x: State.byVal }) {}
class Flag extends Store.with({ x: State.byVal }) {}
const choose = (json) => (json.flagged ? Flag : Pin)

const forms = {
  'extends Store': (field) =>
    class extends Store {
      @field accessor value
    },
  '@Store': (field) => {
    @Store
    class Holder {
      @field value
    }
    return Holder
  },
  'Store.with': (field) => Store.with({ value: field }),
}

describe.each(Object.entries(forms))('%s', (_name, classWith) => {
  const load = (field, value) => new (classWith(field))().fromJSON({ value })
  const read = (field, value) => load(field, value).value

  test('byVal copies and bySimpleVal does not', () => {
    const size = { width: 3 }
    expect(read(State.byVal, size)).toEqual(size)
    expect(read(State.byVal, size)).not.toBe(size)
    expect(read(State.bySimpleVal, size)).toBe(size)
  })

  test('booleans and numbers are converted', () => {
    const booleans = ['true', 'false', 7, 0, undefined].map((value) => read(State.byBooleanVal, value))
    expect(booleans).toEqual([true, false, true, false, false])
    expect(['8', 'n', null].map((value) => read(State.byNumberVal, value))).toEqual([8, NaN, null])
  })

  test('byCustomVal parses, serializes and has a default', () => {
    const field = State.byCustomVal(
      { parse: (text) => text.split('/'), serialize: (parts) => parts.join('/') },
      'home',
    )
    expect(read(field, undefined)).toEqual(['home'])
    expect(load(field, 'a/b').toJSON()).toEqual({ value: 'a/b' })
  })

  test('refs give an instance or null when missing', () => {
    expect(read(State.byRef(Pin), undefined)).toBeInstanceOf(Pin)
    expect(read(State.byOptionalRef(Pin), undefined)).toBeNull()
    expect(read(State.byOptionalRef(Pin), { x: 4 }).x).toBe(4)
  })

  test.each([false, true])('null in an array or map of refs is an empty store (static: %s)', (isStatic) => {
    const [list, map] = [State.byRefArray(Pin, isStatic), State.byRefMap(Pin, isStatic)]
    const empty = new Pin().toJSON()
    expect(load(list, [null, { x: 1 }]).toJSON().value).toEqual([empty, { ...empty, x: 1 }])
    expect(load(map, { corner: null }).toJSON().value).toEqual({ corner: empty })
    expect(() => applySnapshot(load(list, []), { value: [null] })).toThrow('must be an object for Pin')
  })

  test('a custom ref comes back from its snapshot as the same class', () => {
    const field = State.byCustomRefArray(choose)
    const copy = load(field, [])
    applySnapshot(copy, getSnapshot(load(field, [{ x: 1 }, { x: 2, flagged: true }])))
    expect(copy.value.map((item) => item.constructor)).toEqual([Pin, Flag])
    const made = new Pin()
    expect(
      read(
        State.byCustomRef(() => made),
        { x: 5 },
      ),
    ).toBe(made)
    expect(made.x).toBe(5)
  })

  test('arrays and maps are observable unless static, and empty for other input', () => {
    expect(read(State.byArray, [1])).toBeInstanceOf(ObservableArray)
    expect(read(State.byArray, 9)).toHaveLength(0)
    expect(read(State.byArray(true), [1])).not.toBeInstanceOf(ObservableArray)
    expect(read(State.byRefArray(Pin, true), [{}])[0]).toBeInstanceOf(Pin)
    expect(read(State.byMap, { a: 1 })).toBeInstanceOf(ObservableMap)
    expect(read(State.byMap, 9).size).toBe(0)
    expect(read(State.byMap(true), { a: 1 })).toEqual({ a: 1 })
    expect(read(State.byRefMap(Pin), { a: {} }).get('a')).toBeInstanceOf(Pin)
    expect(read(State.byRefMap(Pin, true), { a: {} }).a).toBeInstanceOf(Pin)
  })

  test('primitives pass through byVal and bySimpleVal, and a missing key is undefined', () => {
    for (const field of [State.byVal, State.bySimpleVal]) {
      expect([6, 'six', null, undefined].map((value) => read(field, value))).toEqual([
        6,
        'six',
        null,
        undefined,
      ])
    }
    expect([true, false].map((value) => read(State.byBooleanVal, value))).toEqual([true, false])
    expect([6, undefined].map((value) => read(State.byNumberVal, value))).toEqual([6, undefined])
  })

  test('a serializer is given the store and the name of the property', () => {
    const serializer = { parse: vi.fn((json) => json * 2), serialize: vi.fn((value) => value / 2) }
    const store = load(State.byCustomVal(serializer, 1), 4)
    expect([store.value, store.toJSON()]).toEqual([8, { value: 4 }])
    for (const [[, owner, name]] of [serializer.parse.mock.calls, serializer.serialize.mock.calls]) {
      expect(owner).toBe(store)
      expect(name).toBe('value')
    }
  })

  test.each([State.byRef(Pin), State.byOptionalRef(Pin)])(
    'a ref holds an instance with the data',
    (field) => {
      expect(read(field, { x: 4 })).toBeInstanceOf(Pin)
      expect(load(field, { x: 4 }).toJSON()).toEqual({ value: { x: 4 } })
    },
  )

  test('an empty ref has empty fields', () => {
    expect(read(State.byRef(Pin), undefined).toJSON()).toEqual({})
  })

  test('getType is given the JSON and the owner, and is not called for a missing key', () => {
    const getType = vi.fn(choose)
    expect(read(State.byCustomRef(getType), undefined)).toBeNull()
    expect(getType).not.toHaveBeenCalled()
    const store = load(State.byCustomRef(getType), { x: 3, flagged: true })
    expect([store.value.constructor, store.value.x]).toEqual([Flag, 3])
    expect(getType.mock.calls[0][1]).toBe(store)
    expect(store.fromJSON({ value: { x: 4 } }).value).toBeInstanceOf(Pin)
    expect(
      read(
        State.byCustomRef(() => null),
        {},
      ),
    ).toBeNull()
  })

  test.each([
    ['byArray', (isStatic) => State.byArray(isStatic), [5, 6], (item) => item],
    [
      'byRefArray',
      (isStatic) => State.byRefArray(Pin, isStatic),
      [{ x: 5 }, { x: 6 }],
      (item) => item instanceof Pin && item.x,
    ],
    [
      'byCustomRefArray',
      (isStatic) => State.byCustomRefArray(choose, isStatic),
      [
        { x: 5, flagged: true },
        { x: 6, flagged: true },
      ],
      (item) => item instanceof Flag && item.x,
    ],
  ])('%s holds its items in order, observable or static', (_kind, fieldFor, json, valueOf) => {
    for (const isStatic of [false, true]) {
      const list = read(fieldFor(isStatic), json)
      expect([list instanceof Array, list instanceof ObservableArray]).toEqual([true, !isStatic])
      expect([valueOf(list.at(0)), valueOf(list[1])]).toEqual([5, 6])
      for (const other of [undefined, 9]) {
        const empty = read(fieldFor(isStatic), other)
        expect([empty.length, empty instanceof ObservableArray]).toEqual([0, !isStatic])
      }
    }
  })

  test.each([
    ['byMap', (isStatic) => State.byMap(isStatic), { k: 5 }, (item) => item],
    [
      'byRefMap',
      (isStatic) => State.byRefMap(Pin, isStatic),
      { k: { x: 5 } },
      (item) => item instanceof Pin && item.x,
    ],
  ])('%s holds its entries, observable or static', (_kind, fieldFor, json, valueOf) => {
    expect([valueOf(read(fieldFor(false), json).get('k')), valueOf(read(fieldFor(true), json).k)]).toEqual([
      5, 5,
    ])
    for (const other of [undefined, 9]) {
      expect(read(fieldFor(false), other)).toBeInstanceOf(ObservableMap)
      expect(read(fieldFor(false), other).size).toBe(0)
      expect(read(fieldFor(true), other)).toStrictEqual({})
    }
  })

  test('an alias is the only name in JSON', () => {
    const Holder = classWith(State.alias('other', State.byVal))
    expect(new Holder().fromJSON({ value: 1 }).value).toBeUndefined()
    expect(new Holder().fromJSON({ other: 1 }).value).toBe(1)
    expect(new Holder().fromJSON({ other: 1 }).toJSON()).toEqual({ other: 1 })
  })
})

test('decorated classes that one loop declares each keep their initializers', () => {
  const classes = []
  for (const n of [1, 2]) {
    class Counter extends Store {
      @State.byVal accessor count = n
      @State.byVal step = -n
    }
    classes.push(Counter)
  }
  expect(classes.map((Counter) => new Counter().toJSON())).toEqual([
    { count: 1, step: -1 },
    { count: 2, step: -2 },
  ])
})
