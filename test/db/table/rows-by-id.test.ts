import { autorun } from 'mobx'
import { collectionOf, createHistory, Store, types } from 'statekeep'
import { expect, it } from 'vitest'

class Item extends Store.with({ id: types.id, kind: types.int.index }) {}
class Shelf extends Store.with({ items: collectionOf(Item) }) {}

const items = Array.from({ length: 1200 }, (_, n) => ({ id: `i${n}`, kind: n % 3 }))

it.each([
  ['fromJSON', (shelf) => shelf.fromJSON({ items })],
  ['addAll', (shelf) => shelf.items.addAll(items)],
])('%s of many records wakes every reader, and their keys can be used again', (_name, fill) => {
  const shelf = new Shelf()
  const history = createHistory(shelf)
  const readers = [
    () => shelf.items.has('i4'),
    () => shelf.items.find({ kind: 1 }).count(),
    () => [...shelf.items.find().groupBy('kind')].map((group) => group.count()).join(),
  ]
  const seen = []
  const stops = readers.map((read, at) => autorun(() => (seen[at] = read())))
  fill(shelf)
  expect(seen).toEqual([true, 400, '400,400,400'])
  shelf.items.delete('i4')
  expect(seen).toEqual([false, 399, '400,399,400'])
  shelf.items.add({ id: 'i4', kind: 2 })
  expect(seen).toEqual([true, 399, '400,399,401'])
  while (history.canUndo) history.undo()
  expect(seen).toEqual([false, 0, ''])
  history.redo()
  expect(seen).toEqual([true, 400, '400,400,400'])
  for (const stop of stops) stop()
})

it('a key that repeats among many records is refused', () => {
  const shelf = new Shelf()
  expect(() => shelf.fromJSON({ items: [...items, { id: 'i7' }] })).toThrow('"i7"')
  expect(() => shelf.items.addAll([...items, { id: 'i7' }])).toThrow('"i7"')
  expect(shelf.items.size).toBe(0)
})
