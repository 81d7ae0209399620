import fc from 'fast-check'
import _ from 'lodash'
import { autorun, computed, intercept, observable, observe, runInAction } from 'mobx'
import { collectionOf, getSnapshot, State, Store, types } from 'statekeep'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { boards, Card, followed, ids } from './boards.js'

afterEach(() => vi.restoreAllMocks())

class Tag extends Store.with({ id: types.id, usedBy: types.listOf(() => Shelf).linkedThru('tags') }) {}
class Shelf extends Store.with({
  id: types.id,
  plain: State.byArray,
  numbers: types.listOf(types.int.required),
  cards: types.listOf(Card),
  refs: State.byRefArray(Card),
  customRefs: State.byCustomRefArray(() => Card),
  grid: types.listOf(types.listOf(types.int)),
  piles: types.listOf(types.listOf(Card)),
  links: types.listOf(Card).linkTo,
  tags: types.listOf(Tag).linkedThru('usedBy'),
}) {}
class Room extends Store.with({
  shelves: collectionOf(Shelf),
  catalogue: collectionOf(Card),
  tags: collectionOf(Tag),
}) {}

const KEYS = _.range(60).map(String)
const record = (n) => ({ id: String(n) })
const numberOf = (item) => Number(Array.isArray(item) ? numberOf(item[0]) : (item.id ?? item))

/** For each list: its JSON for a number, and an item that can be added. */
const kinds = {
  plain: { json: Number, item: Number },
  numbers: { json: Number, item: Number },
  cards: { json: record, item: (n) => Card.create(record(n)), isUnique: true },
  refs: { json: record, item: record, isUnique: true },
  customRefs: { json: record, item: (n) => Card.create(record(n)), isUnique: true },
  grid: { json: (n) => [n], item: (n) => [n] },
  piles: { json: (n) => [record(n)], item: (n) => [record(n)], isUnique: true },
  links: { json: String, item: (n, room) => room.catalogue.get(n) },
  tags: { json: String, item: (n, room) => room.tags.get(n), isUnique: true },
}

function furnished(name, numbers = [0, 1, 2, 3]) {
  const shelves = [{ id: 's', [name]: numbers.map(kinds[name].json) }]
  const world = followed(Room, { shelves, catalogue: KEYS.map(record), tags: KEYS.map(record) })
  const list = world.store.shelves.get('s')[name]
  return { ...world, list, item: (n) => kinds[name].item(n, world.store), shown: () => list.map(numberOf) }
}

const descending = (a, b) => numberOf(b) - numberOf(a)
const isOdd = (item) => numberOf(item) % 2 === 1
const method = (name, argsOf) => ({
  [name]: (list, ...given) => list[name](...argsOf(...given)),
  [`${name}.call`]: (list, ...given) => Array.prototype[name].apply(list, argsOf(...given)),
})
function swap(list, i, j) {
  if (i in list && j in list) [list[i], list[j]] = [list[j], list[i]]
}

/** Each takes a list, two small numbers and new items. */
const operations = {
  ...method('push', (_i, _j, items) => items),
  ...method('unshift', (_i, _j, items) => items),
  ...method('pop', () => []),
  ...method('shift', () => []),
  ...method('splice', (i, j, items) => [i, j, ...items]),
  ...method('reverse', () => []),
  ...method('sort', () => [descending]),
  swap,
  truncate: (list, i) => (list.length = _.clamp(i, 0, list.length)),
  compact(list) {
    let kept = 0
    for (let index = 0; index < list.length; index++) if (isOdd(list[index])) list[kept++] = list[index]
    list.length = kept
  },
  replaceFirstByLast(list) {
    if (list.length > 0) list[0] = list[list.length - 1]
    list.pop()
  },
  '_.remove': (list) => _.remove(list, isOdd),
  '_.pull': (list, i) => _.pullAllBy(list, list.slice(i, i + 2), numberOf),
  '_.pullAt': (list, i, j) => _.compact(_.pullAt(list, [i, j])),
  '_.reverse': (list) => _.reverse(list),
}
const repeating = {
  ...method('copyWithin', (i, j) => [i, j]),
  ...method('fill', (i, j, [item]) => (item ? [item, i, j] : [0, 0, 0])),
  '_.fill': (list, i, j, [item]) => item && _.fill(list, item, i, j),
}

describe.each(Object.keys(kinds))('%s', (name) => {
  const all = kinds[name].isUnique ? operations : { ...operations, ...repeating }
  const small = fc.integer({ min: -3, max: 5 })
  const call = fc.tuple(fc.constantFrom(...Object.keys(all)), small, small, fc.nat(3), fc.boolean())

  test('random operations agree with a plain array, in an action or outside one', () => {
    const noise = [vi.spyOn(console, 'warn'), vi.spyOn(console, 'error')]
    const property = fc.property(fc.array(call, { maxLength: 12, size: 'max' }), (calls) => {
      const { store, list, item, shown, history, patches, expectAgreement } = furnished(name)
      const start = getSnapshot(store)
      const oracle = [0, 1, 2, 3]
      let seen
      const stop = autorun(() => (seen = shown()))
      let next = 4
      for (const [operation, i, j, count, inAction] of calls) {
        const numbers = _.range(next, next + count)
        next += count
        const run = () => all[operation](list, i, j, numbers.map(item))
        const result = inAction ? runInAction(run) : run()
        const expected = all[operation](oracle, i, j, numbers)
        expect(seen).toEqual(oracle)
        expect(shown()).toEqual(oracle)
        if (operation.endsWith('.call') && name !== 'piles')
          expect([result ?? []].flat().map(numberOf)).toEqual([expected ?? []].flat())
      }
      stop()
      expect(JSON.stringify(patches)).not.toContain('null')
      expectAgreement()
      while (history.canUndo) history.undo()
      expect(getSnapshot(store)).toEqual(start)
      expectAgreement()
    })
    fc.assert(property, { seed: 14, numRuns: 40 })
    for (const spy of noise) expect(spy).not.toHaveBeenCalled()
  })

  test.each(['splice', 'shift', 'unshift', 'pop', 'reverse', 'sort'])(
    'a native %s outside an action is one render and one undo step',
    (operation) => {
      const { list, item, shown, history } = furnished(name)
      const render = vi.fn(shown)
      const stop = autorun(render)
      operations[`${operation}.call`](list, 0, 1, [item(8), item(9)])
      stop()
      expect(render).toHaveBeenCalledTimes(2)
      history.undo()
      expect([shown(), history.canUndo]).toEqual([[0, 1, 2, 3], false])
    },
  )

  test('two devices that each pull an item lose both and no other', () => {
    const { list, other, network, shown } = furnished(name)
    _.pull(list, list[0])
    _.pullAt(other.shelves.get('s')[name], 2)
    network.settle()
    expect(shown()).toEqual([1, 3])
  })

  test("a library's wrappers are called, and can be taken off", () => {
    const { store, list, item, shown, history } = furnished(name)
    const called = []
    const names = ['push', 'pop', 'shift', 'splice', 'unshift', 'slice', 'indexOf']
    for (const key of names) {
      const base = list[key]
      Object.defineProperty(list, key, {
        configurable: true,
        value(...args) {
          called.push(key)
          return base.apply(this, args)
        },
      })
    }
    list.push(item(4))
    list.splice(0, 2)
    list[0] = item(5)
    list.remove(list[1])
    history.undo()
    store.fromJSON(store.toJSON())
    expect(called).toEqual(['push', 'splice'])
    for (const key of names) delete list[key]
    list.shift()
    expect([called.length, shown(), Object.keys(list)]).toEqual([2, [3, 4], ['0', '1']])
  })

  test('observers and interceptors hear what they hear of an array of MobX', () => {
    const { list, item, shown, expectAgreement } = furnished(name)
    const listen = (array, make) => {
      const heard = []
      const brief = ({ type, object, index, added, removedCount, newValue }) =>
        heard.push([type, object === array, index, removedCount, (added ?? [newValue]).map(numberOf)])
      observe(array, brief, true)
      const stop = intercept(array, (change) => {
        brief(change)
        const [first] = change.added ?? [change.newValue]
        if (first && numberOf(first) === 13) return null
        if (first && numberOf(first) === 6) return { ...change, added: [make(7)], newValue: make(7) }
        return change
      })
      array.push(make(4))
      array[0] = make(13)
      heard.push(array.splice(0, 2, make(13)))
      array[1] = make(6)
      array.shift()
      array.replace([make(8), make(9)])
      array.splice(0, 1, make(6))
      stop()
      array.push(make(13))
      return heard
    }
    let seen
    const stop = autorun(() => (seen = shown()))
    expect(listen(list, item)).toEqual(listen(observable([0, 1, 2, 3]), Number))
    stop()
    expect(seen).toEqual([7, 9, 13])
    expectAgreement()
  })

  test('a reaction follows the source that it copies, and every way of reading the list', () => {
    const { list, item, shown } = furnished(name, [])
    const source = observable.array([item(1)], { deep: false })
    const copy = vi.fn(() => list.replace(source))
    const readers = [() => 1 in list, () => Object.hasOwn(list, 1), () => Object.keys(list).length > 1]
    const seen = []
    const stops = [autorun(copy), ...readers.map((read, at) => autorun(() => (seen[at] = read())))]
    runInAction(() => source.replace([item(2), item(3)]))
    for (const stop of stops) stop()
    expect([shown(), seen, copy.mock.calls.length]).toEqual([[2, 3], [true, true, true], 2])
  })

  test('an index or a length far past the end is refused', () => {
    const { list, item, shown } = furnished(name)
    const limit = expect.objectContaining({ code: 'limit', message: expect.stringContaining(name) })
    expect(() => (list[Date.now()] = item(4))).toThrow(limit)
    expect(() => (list[1e6] = item(4))).toThrow(limit)
    expect(() => (list.length = 1e9)).toThrow(limit)
    expect(shown()).toEqual([0, 1, 2, 3])
  })
})

describe.each(boards)('%s', (_form, Board) => {
  const deal = () => followed(Board, { todo: ['a', 'b', 'c'].map(record) })

  test('a swap outside an action is one step, and keeps an edit made elsewhere', () => {
    const { store, other, history, network } = deal()
    const [a] = store.todo
    other.todo[0].title = 'edited'
    swap(store.todo, 0, 2)
    network.settle()
    expect([ids(other.todo), store.todo[2] === a, a.title]).toEqual(['cba', true, 'edited'])
    history.undo()
    expect([ids(store.todo), history.canUndo]).toEqual(['abc', false])
  })

  test('generic code that fails leaves the list as it was', () => {
    const { store, expectAgreement } = deal()
    const { todo } = store
    const { push, splice, unshift } = Array.prototype
    for (const fail of [
      () => push.call(todo, record('x'), 5),
      () => unshift.call(todo, record('x'), 5),
      () => splice.call(todo, 0, 1, record('x'), 5),
      () => splice.call(todo, 0, 2, record('x'), 5),
      () => splice.call(todo, 3, 0, record('x'), 5),
      () => unshift.call(todo, todo[1]),
      () => store.edit(() => _.fill(todo, Card.create())),
      () => todo.copyWithin(0, 1),
    ]) {
      expect(fail).toThrow(/must be an object|already has a parent/)
      expect(ids(todo)).toBe('abc')
    }
    expectAgreement()
  })

  test.each([
    ['half a swap', (list) => (list[0] = list[1])],
    ['copyWithin', (list) => Array.prototype.copyWithin.call(list, 0, 1)],
    ['fill', (list) => _.fill(list, Card.create())],
    ['fill in an action', (list) => runInAction(() => _.fill(list, Card.create()))],
  ])('%s, which leaves a store in two places, is reported and taken back', async (_name, repeat) => {
    const reported = vi.spyOn(console, 'error').mockImplementation(() => {})
    const { store, expectAgreement } = deal()
    repeat(store.todo)
    let seen
    const stop = autorun(() => (seen = ids(store.todo)))
    await Promise.resolve()
    stop()
    expect(reported.mock.calls.flat()).toContainEqual(expect.objectContaining({ code: 'parent' }))
    expect([seen, ids(store.todo)]).toEqual(['abc', 'abc'])
    expectAgreement()
  })
})

test('half a swap is reported and dropped when the list changes under it', () => {
  const reported = vi.spyOn(console, 'error').mockImplementation(() => {})
  const { list, shown, history } = furnished('cards')
  list.pop()
  list[0] = list[1]
  history.undo()
  expect([shown(), reported.mock.calls.length]).toEqual([[0, 1, 2, 3], 1])
})

test('nested lists that swap stay the same lists, and one that is repeated is copied', () => {
  const { list, shown, expectAgreement } = furnished('grid')
  const [first] = list
  swap(list, 0, 1)
  first.push(9)
  expect(list[1]).toEqual([0, 9])
  list[2] = first
  list[2].pop()
  expect([shown(), [...first]]).toEqual([
    [1, 0, 0, 3],
    [0, 9],
  ])
  expectAgreement()
})

test('the items of a tuple swap and reverse', () => {
  class Match extends Store.with({ sides: types.tuple([Card, Card]) }) {}
  const { store, expectAgreement } = followed(Match, { sides: [record('a'), record('b')] })
  swap(store.sides, 0, 1)
  expect(ids(store.sides)).toBe('ba')
  expectAgreement()
  _.reverse(store.sides)
  expect(ids(store.sides)).toBe('ab')
  expectAgreement()
})

test('a write that only looks like the start of a native method is not held back', async () => {
  const shelf = Shelf.create({ plain: [1, 2, 3] })
  const { plain } = shelf
  plain[0] = Array.prototype.slice.call(plain).at(-1)
  expect(getSnapshot(shelf).plain).toEqual([3, 2, 3])
  let seen
  const stop = autorun(() => (seen = plain.join()))
  plain[1] = Array.prototype.slice.call(plain).at(-1)
  await Promise.resolve()
  stop()
  expect(seen).toBe('3,3,3')
})

test('generic code works on a long list', () => {
  const oracle = _.range(5000)
  const { plain } = Shelf.create({ plain: oracle })
  for (const list of [plain, oracle]) {
    list.shift()
    _.pull(list, 7, 4000)
    list.unshift(-1)
    Array.prototype.pop.call(list)
  }
  expect([...plain]).toEqual(oracle)
})

test('an observer of links hears of a change from the other side', () => {
  const { store, list } = furnished('tags')
  const heard = []
  const stop = observe(list, ({ index, removed }) => heard.push([index, ids(removed)]))
  store.tags.delete('1')
  stop()
  store.tags.delete('2')
  expect(heard).toEqual([[1, '1']])
})

test('sorting or reversing in place warns inside a getter, once for each list', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  class Scores extends Store.with({ points: types.listOf(types.int) }) {
    get sorted() {
      return this.points.sort(_.subtract)
    }
    get reversed() {
      return _.reverse(this.points)
    }
    get copied() {
      return [this.points.toSorted(_.subtract), this.points.slice().reverse()]
    }
    tidy() {
      this.points.sort(_.subtract)
    }
  }
  const make = () => Scores.create({ points: [2, 1] })
  make().tidy()
  expect(make().copied.flat()).toEqual([1, 2, 1, 2])
  expect(warn).not.toHaveBeenCalled()
  const scores = make()
  expect([scores.sorted, scores.sorted, make().reversed].join()).toBe('1,2,1,2,1,2')
  const { points } = make()
  autorun(() => computed(() => points.reverse()).get())()
  expect(warn.mock.calls).toEqual(
    Array(3).fill([expect.stringMatching(/Scores\.points was sorted.*toSorted/)]),
  )
})
