import { applySnapshot, getSnapshot, ObservableArray, ObservableMap, State, Store } from 'statekeep'
import { describe, expect, test } from 'vitest'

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
})
