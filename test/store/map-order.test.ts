import { runInAction } from 'mobx'
import {
  applySnapshot,
  assign,
  clone,
  createDraft,
  createHistory,
  getSnapshot,
  onSnapshot,
  State,
  Store,
  transact,
  types,
} from 'statekeep'
import { describe, expect, it } from 'vitest'
import { editAtRandom, allTwigs, seeded, startingTree } from '../changes/random-edits.js'
import { watch } from '../db/library.js'

class Cell extends Store.with({ n: types.int }) {}

const keysOf = (map) => (map.keys ? [...map.keys()] : Object.keys(map)).join(' ')
const fail = () => JSON.parse('{')

describe.each([
  ['byMap', State.byMap, () => 1],
  ['byRefMap', State.byRefMap(Cell), () => ({ n: 1 })],
  ['dictOf', types.dictOf(types.int), () => 1],
  ['dictOf stores', types.dictOf(Cell), () => ({ n: 1 })],
  ['dictOf maps', types.dictOf(types.dictOf(types.int)), () => ({ n: 1 })],
])('the order of %s', (_name, field, value) => {
  class Table extends Store.with({ map: field }) {}
  const entries = (keys) => new Map(keys.split(' ').map((key) => [key, value()]))
  const make = (keys) => new Table().fromJSON({ map: entries(keys) })
  const reorder = (table, keys) => table.map.replace(keys.split(' ').map((key) => [key, table.map.get(key)]))

  it.each([
    ['replace', (table, keys) => table.map.replace(entries(keys))],
    ['replace with its own values', reorder],
    ['assignment', (table, keys) => (table.map = entries(keys))],
    ['fromJSON', (table, keys) => table.fromJSON(make(keys).toJSON())],
    ['applySnapshot', (table, keys) => applySnapshot(table, getSnapshot(make(keys)))],
  ])('is what %s gives, for readers, snapshots, undo and redo', (_how, give) => {
    const table = make('a 2 b 1')
    const history = createHistory(table)
    const seen = watch(() => keysOf(table.map))
    const snapshots = []
    onSnapshot(table, (snapshot) => snapshots.push(snapshot))
    give(table, 'b 1 a 2')
    expect(keysOf(clone(table).map)).toBe('b 1 a 2')
    history.undo()
    history.redo()
    expect(seen).toEqual(['a 2 b 1', 'b 1 a 2', 'a 2 b 1', 'b 1 a 2'])
    expect(snapshots).toHaveLength(3)
    expect([...Map.prototype.keys.call(table.map)].join(' ')).toBe('b 1 a 2')
  })

  it('comes back when a delete or a clear is undone or rolled back', () => {
    const table = make('a 2 b 1')
    const history = createHistory(table)
    for (const edit of [() => table.map.delete('a'), () => table.map.delete('b'), () => table.map.clear()]) {
      edit()
      history.undo()
      expect(keysOf(table.map)).toBe('a 2 b 1')
      expect(() => transact(table, () => (edit(), fail()))).toThrow(SyntaxError)
      expect(keysOf(table.map)).toBe('a 2 b 1')
      expect(history.canUndo).toBe(false)
    }
  })

  it('is no edit when it ends as it began', () => {
    const table = make('a b c')
    const history = createHistory(table)
    const snapshot = getSnapshot(table)
    const end = history.begin()
    reorder(table, 'c a b')
    reorder(table, 'a b c')
    end()
    runInAction(() => ['b c a', 'a b c'].forEach((keys) => reorder(table, keys)))
    expect(history.canUndo).toBe(false)
    expect(getSnapshot(table)).toEqual(snapshot)
  })

  it('is committed by a draft, beside what the store has gained since', () => {
    const table = make('a 2 b')
    const draft = createDraft(table)
    reorder(draft.value, 'b a 2')
    expect(draft.modifiedFields).toEqual(['map'])
    table.map.set('z', value())
    draft.commit()
    expect(keysOf(table.map)).toBe('b a 2 z')
    expect(draft.isModified).toBe(false)
  })
})

it.each([
  ['byMap', State.byMap(true), 1],
  ['byRefMap', State.byRefMap(Cell, true), { n: 1 }],
])('a static %s keeps the order that it is given', (_name, field, value) => {
  const table = new (Store.with({ map: field }))().fromJSON({ map: { a: value, b: value } })
  const history = createHistory(table)
  const snapshot = getSnapshot(table)
  const seen = watch(() => keysOf(table.map))
  table.fromJSON({ map: { b: value, a: value } })
  expect(keysOf(getSnapshot(table).map)).toBe('b a')
  applySnapshot(table, snapshot)
  history.undo()
  table.map = { a: table.map.a, b: table.map.b }
  expect(seen).toEqual(['a b', 'b a', 'a b', 'b a', 'a b'])
})

it('undo puts a key beside the neighbour that others have left', () => {
  const table = new (Store.with({ map: State.byMap }))().fromJSON({ map: { a: 1, b: 2, c: 3, d: 4 } })
  const history = createHistory(table)
  table.map.delete('c')
  history.ignore(() => table.map.set('z', 0).delete('b'))
  history.undo()
  expect(keysOf(table.map)).toBe('a c d z')
})

it('a new order is a save, and a failed one wakes nobody', () => {
  let saves = 0
  const fields = { map: types.dictOf(types.int).onUpdate(() => saves++), n: types.int }
  const table = Store.with(fields).create({ map: { a: 1, b: 2 } })
  saves = 0
  const seen = watch(() => keysOf(table.map))
  expect(() => table.fromJSON({ map: { b: 2, a: 1 }, n: 'many' })).toThrow(/n/)
  table.map.replace({ b: 2, a: 1 })
  expect(seen).toEqual(['a b', 'b a'])
  expect(saves).toBe(1)
})

it('assign does not reorder a read-only map', () => {
  const table = new (Store.with({ map: types.dictOf(types.int).readOnly }))().fromJSON({
    map: { a: 1, b: 2 },
  })
  assign(table, { map: { b: 2, a: 1 } })
  expect(() => assign(table, { map: new Map([...table.map].reverse()) })).toThrow(/read-only/)
  expect(keysOf(table.map)).toBe('a b')
})

it('undo and redo retrace the order of every map through random edits', () => {
  const orders = (root) =>
    JSON.stringify(allTwigs(root).map((twig) => [keysOf(twig.marks), keysOf(twig.named)]))
  for (let seed = 1; seed <= 60; seed++) {
    const random = seeded(seed)
    const root = startingTree()
    const history = createHistory(root)
    const states = [orders(root)]
    onSnapshot(root, () => states.push(orders(root)))
    for (let step = 0; step < 25; step++) editAtRandom(root, random)
    const distinct = (list) => list.filter((state, index) => state !== list[index - 1])
    const forwards = distinct(states)
    states.splice(0, Infinity, orders(root))
    while (history.canUndo) history.undo()
    expect(distinct(states), `seed ${seed}`).toEqual(forwards.toReversed())
    states.splice(0, Infinity, orders(root))
    while (history.canRedo) history.redo()
    expect(distinct(states), `seed ${seed}`).toEqual(forwards)
  }
})
