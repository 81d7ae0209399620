import { autorun, isObservableArray, isObservableMap, isObservableSet } from 'mobx'
import { applySnapshot, assign, clone, createHistory, getErrors, getSnapshot, Store, types } from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { Point, Size } from './step-cases.js'
import { brief, classOf, failures, issueOf, read, viaText } from './support.js'

const { str, int, float, bool } = types

describe('scalars', () => {
  test.each([
    [str, 12.5, '12.5'],
    [int, ' 42 ', 42],
    [int, '42.0', 42],
    [int, ' ', null],
    [float, '-.5e1', -5],
    [bool, 'YES', true],
    [bool, 'False', false],
    [bool, 0, false],
    [types.id, 7, '7'],
  ])('%#: also accepts another form, unless strict', (chain, input, value) => {
    expect(read(chain, input)).toBe(value)
    expect(issueOf(chain.strict, input).code).toBe('type')
  })

  test.each([
    [int, '1,234', /comma/],
    [float, '1 234', /ambiguous/],
    [int, 2.5, /fraction/],
    [int, 2 ** 53, /2\^53/],
    [int, '9007199254740993', /2\^53/],
    [types.id, 2 ** 60, /2\^53/],
    [int, '0x10', /other text/],
    [float, NaN, /NaN/],
    [int, true, /boolean/],
    [str, ['a'], /array/],
    [types.bigint, '1'.repeat(10_001), /10000 digits/],
  ])('%#: guesses nothing, and names the cause', (chain, input, cause) => {
    expect(issueOf(chain, input)).toMatchObject({ code: 'type', message: expect.stringMatching(cause) })
  })

  test('bigint, decimal, bytes and regexp are text in JSON, and equal data keeps the object', () => {
    const { bigint, decimal, bytes, regexp } = types
    const json = { bigint: '-12345678901234567890', decimal: '1.10', bytes: 'AP8=', regexp: '/a+/gi' }
    const store = new (Store.with({ bigint, decimal, bytes, regexp }))().fromJSON(json)
    const held = [store.bigint, store.decimal, store.bytes, store.regexp]
    expect(held).toEqual([-12345678901234567890n, '1.10', new Uint8Array([0, 255]), /a+/gi])
    expect(store.toJSON()).toEqual(json)
    store.fromJSON(json)
    expect(store.bytes).toBe(held[2])
    expect(store.regexp).toBe(held[3])
  })

  test('an id is generated, stays through fromJSON, and is written once', () => {
    const Row = classOf(types.id)
    expect(new Set(Array.from({ length: 5000 }, () => new Row().value)).size).toBe(5000)
    const row = Row.create({ value: 'a' })
    expect(row.fromJSON({}).fromJSON({ value: null }).value).toBe('a')
    expect(failures(() => assign(row, { value: 'b' }))).toEqual(['value forbidden'])
    expect(new (classOf(types.id.default('fixed')))().value).toBe('fixed')
  })

  test('any holds a copy of plain data', () => {
    const input = JSON.parse('{"a":[1],"__proto__":{"b":2}}')
    const value = read(types.any, input)
    expect(Object.entries(value)).toEqual(Object.entries(input))
    expect(value.a).not.toBe(input.a)
  })

  test('custom parses JSON, takes a finished value from code, and stores its serialized form', () => {
    const codec = { parse: (text) => ({ parts: text.split('.') }), serialize: ({ parts }) => parts.join('.') }
    const Class = classOf(types.custom(codec))
    expect(Class.create({ value: '1.2' }).value).toEqual({ parts: ['1', '2'] })
    const store = Class.create({ value: { parts: ['3'] } })
    expect([getSnapshot(store), store.toJSON(), clone(store).value]).toEqual([
      { value: '3' },
      { value: '3' },
      { parts: ['3'] },
    ])
  })
})

describe('enum', () => {
  enum Level {
    Low,
    High,
  }

  test('a numeric enum has no members named by numbers', () => {
    expect([read(types.enum(Level), 1), read(types.enum(Level), '0')]).toEqual([Level.High, Level.Low])
    expect(issueOf(types.enum(Level), 'High').message).toBe('must be 0 or 1')
  })

  test.each([
    [types.enum(Size).outputName, 'Small'],
    [types.enum(Size).outputLowerName, 'small'],
    [types.enum(Size).outputName.outputValue, 's'],
  ])('%#: the output form reads back, and never reaches a snapshot', (chain, json) => {
    const store = classOf(chain).create({ value: Size.Small })
    expect([store.toJSON().value, getSnapshot(store).value, read(chain, json)]).toEqual([json, 's', 's'])
    expect(store.fromJSON({}).toJSON()).toEqual({ value: null })
  })

  test('inputName replaces the value in JSON; code may still give a member', () => {
    const chain = types.enum(Size).inputName
    expect(issueOf(chain, 's').code).toBe('type')
    expect(classOf(chain).create({ value: Size.Small }).value).toBe('s')
    expect(read(chain.default(Size.Large), null)).toBe('l')
  })
})

describe('containers', () => {
  const Bag = Store.with({
    list: types.listOf(int.min(0)),
    dict: types.dictOf(Point),
    set: types.setOf(str),
    pair: types.tuple([types.datetime, int.min(0).nullable]),
    line: types.tuple([Point, Point]),
  })

  test('start empty and observable, unless nullable', () => {
    const bag = new Bag()
    expect([isObservableArray(bag.list), isObservableMap(bag.dict), isObservableSet(bag.set)]).toEqual([
      true,
      true,
      true,
    ])
    expect(bag.toJSON()).toEqual({ list: [], dict: {}, set: [], pair: null, line: null })
    expect(new (classOf(types.listOf(int).nullable))().value).toBe(null)
  })

  test('items are required unless nullable, and each failing one is reported', () => {
    const json = { list: [null, -1, 'x'], dict: { a: { x: 'x' } }, pair: [null, -1], line: [{}, 1] }
    expect(failures(() => new Bag().fromJSON(json))).toEqual([
      'list.0 required',
      'list.1 min',
      'list.2 type',
      'dict.a.x type',
      'pair.0 required',
      'pair.1 min',
      'line.1 type',
    ])
    expect([...read(types.listOf(int.nullable), [null, ''])]).toEqual([null, null])
  })

  test('a set holds each member once, wakes its readers, and can be undone', () => {
    const bag = new Bag().fromJSON({ set: ['a', 'b', 'a'] })
    const history = createHistory(bag)
    const seen = []
    const stop = autorun(() => seen.push([...bag.set].join('') + bag.set.size))
    bag.set.add('c').add('a')
    expect([bag.set.delete('a'), bag.set.delete('z'), bag.set.has('b')]).toEqual([true, false, true])
    history.undo()
    expect(failures(() => assign(bag, { set: ['x'], list: [-1] }))).toEqual(['list.0 min'])
    bag.set.clear()
    bag.set = new Set(['q'])
    expect(seen).toEqual(['ab2', 'abc3', 'bc2', 'abc3', '0', 'q1'])
    expect(getSnapshot(bag).set).toEqual(['q'])
    stop()
  })

  test('equal data notifies nobody, also under transformers', () => {
    const Sorted = Bag.with({
      points: types.listOf(Point).filter((point) => point.x > 0),
      words: types.listOf(str).reverse,
    })
    const json = {
      set: ['a'],
      pair: ['2020-01-01T00:00:00Z', 1],
      points: [{ x: 1 }, { x: 0 }],
      words: ['a', 'b'],
    }
    const store = new Sorted().fromJSON(json)
    const reader = vi.fn(() => [[...store.set], store.pair, store.points[0].x, [...store.words]])
    const stop = autorun(reader)
    store.fromJSON(json)
    expect(reader).toHaveBeenCalledTimes(1)
    stop()
  })

  test('what a transformer makes of a list must still be of its type', () => {
    expect(failures(() => read(types.listOf(int).map(types.div(2)), [2, 1]))).toEqual(['value.1 type'])
    expect(failures(() => read(types.listOf(int).len, [1]))).toEqual(['value type'])
  })

  test('a rule of a field is refused on its items', () => {
    expect(() => new (classOf(types.listOf(str.writeOnly)))()).toThrow(/writeOnly is a step of a field/)
    expect(() => str.int).toThrow(/one data type/)
  })
})

describe('union', () => {
  class Cat extends Store.with({ kind: types.literal('cat').required, lives: int.max(9) }) {}
  class Dog extends Store.with({ kind: types.literal('dog').required, lives: int }) {}
  const Home = classOf(types.union([Cat, Dog]))

  test('tries exact matches before conversions', () => {
    expect([read(types.union([int, str]), '1'), read(types.union([str, int]), 1)]).toEqual(['1', 1])
    expect([read(types.union([int, bool]), '7'), read(types.union([int, bool]), 'no')]).toEqual([7, false])
    expect(issueOf(types.union([int.min(5), str]), 1).code).toBe('min')
    expect(read(types.union([str.email, str.url]), 'http://a.b')).toBe('http://a.b')
    expect([...read(types.union([types.listOf(int), types.listOf(str)]), ['1'])]).toEqual(['1'])
  })

  test('tells classes apart by a literal field', () => {
    const home = new Home().fromJSON({ value: { kind: 'dog', lives: 10 } })
    expect(clone(home).value).toBeInstanceOf(Dog)
    assign(home, { value: { lives: 1 } })
    expect(home.value.toJSON()).toEqual({ kind: 'dog', lives: 1 })
    home.value = { kind: 'cat' }
    expect(home.value).toBeInstanceOf(Cat)
    expect(failures(() => home.fromJSON({ value: { kind: 'cat', lives: 10 } }))).toEqual(['value.lives max'])
    expect(() => home.fromJSON({ value: { kind: 'fox' } })).toThrow(/"kind" names none/)
    expect(() => home.fromJSON({ value: { lives: 1 } })).toThrow(/"kind" names none/)
  })

  test('without one, goes by the keys, and reports a class that would not come back', () => {
    class Twin extends Store.with({ x: int }) {}
    class Label extends Store.with({ text: str }) {}
    const store = new (classOf(types.union([Point, Label, Twin])))().fromJSON({ value: { text: 'a' } })
    expect(clone(store).value).toBeInstanceOf(Label)
    store.value = new Twin()
    expect(() => getSnapshot(store)).toThrow(/Twin would come back from its snapshot as Point/)
  })

  test('a date beside text comes back as a date', () => {
    const store = classOf(types.union([str, types.datetime])).create({ value: new Date(0) })
    expect([clone(store).value, store.toJSON().value]).toEqual([new Date(0), '1970-01-01T00:00:00.000Z'])
  })
})

describe('an invalid value that was assigned', () => {
  test.each([
    [int.min(5), 1, 'min'],
    [int, 2.5, 'type'],
    [int, NaN, 'type'],
    [int, '42', 'type'],
    [str.required.default('x'), null, 'required'],
    [types.date, '2020-02-30', 'type'],
    [types.date, new Date(5), 'type'],
    [types.datetime, new Date(NaN), 'type'],
    [types.datetime, '2020-01-01T00:00:00.000Z', 'type'],
    [types.enum(['a']), 'b', 'type'],
    [types.tuple([int, int]), [1], 'type'],
    [types.tuple([int, int]), 'a', 'type'],
    [types.union([int, bool]), 'a', 'type'],
  ])('%#: stays, is stored and reloads', (chain, value, code) => {
    const Class = classOf(chain)
    const [store, reloaded] = [new Class(), new Class()]
    store.value = value
    applySnapshot(reloaded, viaText(getSnapshot(store)))
    expect(reloaded.value).toEqual(value)
    expect(brief(getErrors(reloaded))).toEqual([`value ${code}`])
  })

  test('is not the same as a snapshot of the wrong shape', () => {
    for (const [chain, value] of [
      [int, '42'],
      [str, 1],
      [types.listOf(str), 'a'],
      [types.datetime, 'soon'],
      [types.union([int, bool]), 'a'],
    ]) {
      expect(failures(() => applySnapshot(new (classOf(chain))(), { value }))).toEqual(['value type'])
    }
  })
})
