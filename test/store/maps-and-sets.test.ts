import fc from 'fast-check'
import * as mobx from 'mobx'
import { createHistory, ObservableMap, State, Store, transact, types } from 'statekeep'
import { describe, expect, it } from 'vitest'
import { watch } from '../db/library.js'

class Cell extends Store.with({ n: types.int }) {}

const fieldOf = (field) => new (Store.with({ field }))().field
const newMap = () => fieldOf(State.byMap).merge({ a: 1, b: 2 })
const newSet = () => fieldOf(types.setOf(types.int)).replace([1, 2])

const key = fc.constantFrom('a', 'b', 'c', '2', '1', '10', '', '__proto__')
const number = fc.nat(5)
const pairs = fc.array(fc.tuple(key, number), { maxLength: 6 })
const call = (name, ...args) => fc.tuple(fc.constant(name), ...args)

const MAP_CALLS = [call('set', key, number), call('set', key, number), call('delete', key), call('clear')]
const SET_CALLS = [call('add', number), call('add', number), call('delete', number), call('clear')]

describe.each([
  ['byMap', State.byMap, (n) => n],
  ['dictOf', types.dictOf(types.int), (n) => n],
  ['byRefMap', State.byRefMap(Cell), (n) => ({ n })],
  ['setOf', types.setOf(types.int), (n) => n],
])('%s', (name, field, valueOf) => {
  const isSet = name === 'setOf'
  const Native = isSet ? Set : Map
  const content = (iterable) => JSON.stringify([...iterable])

  /** What a native map or set does for the methods that only MobX has, and for edits inside a loop. */
  function perform(target, [method, first, second]) {
    const given = () => first.map((item) => (isSet ? item : [item[0], valueOf(item[1])]))
    if (method === 'prune') {
      const visited = []
      target.forEach((_, each) => visited.push(each) % 2 && target.delete(each))
      return visited
    }
    if (method === 'merge' || method === 'replace') {
      if (target[method]) return target[method](given()) === target
      if (method === 'replace') target.clear()
      for (const item of given()) void (isSet ? target.add(item) : target.set(...item))
      return true
    }
    const result = target[method](first, valueOf(second))
    return result === target ? 'itself' : result
  }

  it('agrees with a native one through random calls, rollbacks and undo', () => {
    const calls = isSet
      ? [...SET_CALLS, call('replace', fc.array(number))]
      : [...MAP_CALLS, call('replace', pairs), call('merge', pairs)]
    const batch = fc.array(fc.oneof(...calls, call('prune')), { minLength: 1, maxLength: 4 })
    const step = fc.tuple(fc.constantFrom('plain', 'plain', 'action', 'failed', 'undone'), batch)
    const property = fc.property(fc.array(step, { maxLength: 20, size: 'max' }), (steps) => {
      const store = new (Store.with({ field }))()
      const history = createHistory(store)
      const view = store.field
      const plain = new Native()
      const seen = watch(() => content(view))
      for (const [how, batch] of steps) {
        const onBoth = () =>
          batch.forEach((each) => expect(perform(view, each)).toEqual(perform(plain, each)))
        const onView = () => batch.forEach((each) => perform(view, each))
        if (how === 'plain') onBoth()
        else if (how === 'action') mobx.runInAction(onBoth)
        else if (how === 'failed') {
          expect(() => transact(store, () => (onView(), JSON.parse('{')))).toThrow(SyntaxError)
        } else {
          history.clear()
          mobx.runInAction(onView)
          const edited = content(view)
          history.undo()
          history.redo()
          expect(content(view)).toBe(edited)
          history.undo()
        }
        expect(seen.at(-1)).toBe(content(plain))
        expect(view.size).toBe(plain.size)
        for (const method of ['keys', 'values', 'entries']) {
          expect(content(view[method]())).toBe(content(plain[method]()))
          expect(content(Native.prototype[method].call(view))).toBe(content(plain[method]()))
        }
        for (const each of isSet ? [0, 1, 2] : ['a', '1', '__proto__']) {
          expect([view.has(each), Native.prototype.has.call(view, each)]).toEqual([
            plain.has(each),
            plain.has(each),
          ])
        }
        expect(content(new store.constructor().fromJSON(store.toJSON()).field)).toBe(content(plain))
      }
    })
    fc.assert(property, { seed: 1, numRuns: 50 })
  })
})

describe("beside MobX's own", () => {
  /** Before 6.13.7, MobX's set ignores an interceptor's new value, and so is no model for that. */
  function takesAlteredMembers() {
    const set = mobx.observable.set()
    mobx.intercept(set, (change) => ({ ...change, newValue: 40 }))
    return set.add(4).has(40)
  }

  /** Refuses some changes and alters others, and logs all that it and a listener hear. */
  function spyOn(target) {
    const alters = mobx.isObservableMap(target) || takesAlteredMembers()
    const log = []
    const note = ({ object, type, name, newValue, oldValue }) =>
      log.push([object === target, type, name, newValue, oldValue])
    mobx.intercept(target, (change) => {
      if (change.newValue === 3 || change.name === 'b' || change.oldValue === 2) return null
      return alters && change.newValue === 4 ? { ...change, newValue: 40 } : change
    })
    mobx.observe(target, note)
    return log
  }

  it.each([
    [
      'map',
      newMap,
      () => mobx.observable.map({ a: 1, b: 2 }),
      [call('replace', pairs), call('merge', pairs)],
    ],
    ['set', newSet, () => mobx.observable.set([1, 2]), [call('replace', fc.array(number))]],
  ])('a %s gives the same content and events under intercept and observe', (kind, ours, theirs, bulk) => {
    const calls = fc.oneof(...(kind === 'map' ? MAP_CALLS : SET_CALLS), ...bulk)
    const property = fc.property(fc.array(calls), (steps) => {
      const [view, model] = [ours(), theirs()]
      const [heard, expected] = [spyOn(view), spyOn(model)]
      const seen = watch(() => [...view])
      for (const [method, ...args] of steps) {
        const [result, wanted] = [view[method](...args), mobx.runInAction(() => model[method](...args))]
        if (method === 'delete') expect(result).toBe(wanted)
        expect(seen.at(-1)).toEqual([...view])
        // MobX's set ignores the order that `replace` is given.
        if (kind === 'map') expect([...view]).toEqual([...model])
        else expect(new Set(view)).toEqual(new Set(model))
        // A call with many entries reports their net effect, where MobX reports each.
        const [events, wantedEvents] = [heard.splice(0), expected.splice(0)]
        if (!Array.isArray(args[0])) expect(new Set(events)).toEqual(new Set(wantedEvents))
      }
    })
    fc.assert(property, { seed: 1, numRuns: 150 })
  })

  it('both are what MobX and instanceof take them for', () => {
    expect([mobx.isObservableMap(newMap()), mobx.isObservableSet(newSet())]).toEqual([true, true])
    expect([newMap() instanceof ObservableMap, newSet() instanceof mobx.ObservableSet]).toEqual([true, true])
    const map = newMap()
    const log = []
    mobx.onBecomeObserved(map, () => log.push('observed'))
    mobx.observe(map, 'a', ({ newValue }) => log.push(newValue))
    watch(() => mobx.keys(map))
    mobx.set(map, 'a', 5)
    mobx.remove(map, 'b')
    expect([log, mobx.entries(map)]).toEqual([['observed', 5], [['a', 5]]])
  })

  it('an interceptor refuses calls on the map, and leaves a load and its readers alone', () => {
    const store = new (Store.with({ map: State.byMap }))().fromJSON({ map: { a: 1, b: 2 } })
    mobx.intercept(store.map, 'a', () => null)
    mobx.intercept(store.map, (change) => (change.name === 'b' ? null : change))
    const seen = watch(() => [...store.map.values()])
    store.map.merge({ a: 3, b: 4 })
    store.fromJSON({ map: { a: 5, b: 6 } })
    store.map.set('a', 7)
    expect(seen).toEqual([
      [1, 2],
      [5, 6],
    ])
  })

  it('a listener that throws leaves no reader stale', () => {
    const map = newMap()
    mobx.observe(map, () => JSON.parse('{'))
    const seen = watch(() => map.get('b'))
    expect(() => map.merge({ a: 3, b: 4 })).toThrow(SyntaxError)
    expect(seen).toEqual([2, 4])
  })

  it.each([
    ['merge', newMap, () => mobx.observable.map(), (source) => source.set('z', 9)],
    ['merge', newMap, () => mobx.observable({}), (source) => (source.z = 9)],
    ['replace', newMap, () => mobx.observable([]), (source) => source.push(['z', 9])],
    ['replace', newMap, newMap, (source) => source.set('z', 9)],
    ['replace', newSet, () => mobx.observable.set(), (source) => source.add(9)],
    ['replace', newSet, () => mobx.observable([]), (source) => source.push(9)],
  ])(
    'a reaction that calls %s follows the source, and not the target (%#)',
    (method, make, makeSource, edit) => {
      const [target, source] = [make(), makeSource()]
      const runs = watch(() => void target[method](source))
      mobx.runInAction(() => edit(source))
      expect([...target.values()]).toContain(9)
      target.clear()
      expect(runs).toHaveLength(2)
    },
  )
})

it.each([['{"c":3}'], [''], [7], [true], [['ab']], [new Set(['ab'])], [new Date(0)]])(
  'a map refuses %o and keeps its entries',
  (input) => {
    const store = new (Store.with({ map: State.byMap }))().fromJSON({ map: { a: 1 } })
    expect(() => store.map.replace(input)).toThrow(
      /map: a map takes a Map, an object or \[key, value\] pairs/,
    )
    expect(() => store.map.merge(input)).toThrow(/a map takes/)
    expect(() => (store.map = input)).toThrow(/must be an object/)
    expect([...store.map]).toEqual([['a', 1]])
  },
)

it('a map takes any iterable of pairs', () => {
  expect([...newMap().replace(new Map([['z', 9]]).entries())]).toEqual([['z', 9]])
  expect([...newMap().replace(new URLSearchParams('z=9'))]).toEqual([['z', '9']])
})

it.each([['12'], [7], [{ a: 1 }]])('a set refuses %o and keeps its members', (input) => {
  const set = newSet()
  expect(() => set.replace(input)).toThrow(/field: a set takes a Set or a list/)
  expect([...set]).toEqual([1, 2])
})

it('a write through the native prototype is reported on the next use', () => {
  const [map, set] = [newMap(), newSet()]
  Map.prototype.set.call(map, 'a', 9)
  expect(() => map.get('a')).toThrow(/written through Map.prototype/)
  Set.prototype.clear.call(set)
  expect(() => set.size).toThrow(/written through Set.prototype/)
  expect([map.get('a'), set.size]).toEqual([1, 2])
})
