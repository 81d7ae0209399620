import {
  applyPatch,
  createDraft,
  createHistory,
  getErrors,
  getSnapshot,
  onPatch,
  Store,
  types,
} from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { expect, test } from 'vitest'
import { failures, viaText } from './support.js'

const { str, int } = types

class Cat extends Store.with({ kind: types.literal('cat').default('cat'), name: str.append('!') }) {}
class Dog extends Store.with({ kind: types.literal('dog').default('dog'), name: str }) {}
class Shelf extends Store.with({
  count: int.compare((before, after) => after >= before),
  at: types.datetime,
  bytes: types.bytes,
  site: types.custom({ parse: (text) => new URL(text), serialize: String }),
  either: types.union([str, types.datetime]),
  pets: types.listOf(types.union([Cat, Dog])),
  flags: types.setOf(str),
  days: types.dictOf(types.datetime),
  point: types.tuple([int, types.bigint]),
  pair: types.tuple([Cat, int]),
  maybe: types.listOf(int).nullable,
  secret: str.writeOnly,
}) {}

const EDITS = [
  (shelf) => Object.assign(shelf, { count: NaN, at: new Date(5), bytes: new Uint8Array([1]), secret: 's' }),
  (shelf) => Object.assign(shelf, { site: new URL('http://a/'), either: new Date(7), point: [1, 2n] }),
  (shelf) => shelf.pets.push(Cat.create({ name: 'a' }), { kind: 'dog' }),
  (shelf) => (shelf.pets[0] = new Dog()),
  (shelf) => shelf.flags.add('a').add('b').delete('a'),
  (shelf) => shelf.days.set('__proto__', new Date(9)),
  (shelf) => (shelf.pair = [{ name: 'b' }, 1]),
  (shelf) => (shelf.pair[0].name = 'c'),
  (shelf) => (shelf.maybe = [1]),
  (shelf) => Object.assign(shelf, { maybe: null, either: 'text', count: 'twelve' }),
]

test('every type survives a reload after every edit', async () => {
  const options = { name: 'shelf', storage: memoryStorage(), onError: (error) => errors.push(error) }
  const errors = []
  const shelf = new Shelf()
  const saved = persist(shelf, options)
  await saved.ready
  for (const edit of EDITS) {
    edit(shelf)
    await saved.flush()
    const again = new Shelf()
    const loaded = persist(again, options)
    await loaded.ready
    expect([getSnapshot(again), getErrors(again), errors]).toEqual([getSnapshot(shelf), getErrors(shelf), []])
    await loaded.dispose()
  }
  await saved.dispose()
})

test('every type goes through patches and undo', () => {
  const [shelf, mirror] = [new Shelf(), new Shelf()]
  const history = createHistory(shelf)
  const start = getSnapshot(shelf)
  onPatch(shelf, (patches) => applyPatch(mirror, viaText(patches)))
  for (const edit of EDITS) {
    edit(shelf)
    expect(getSnapshot(mirror)).toEqual(getSnapshot(shelf))
  }
  while (history.canUndo) history.undo()
  expect([getSnapshot(shelf), getSnapshot(mirror)]).toEqual([start, start])
})

test('every type goes through a draft, whose commit runs compare', () => {
  const shelf = Shelf.create({ count: 5 })
  const draft = createDraft(shelf)
  for (const edit of EDITS.slice(0, 6)) edit(draft.value)
  draft.value.count = 4
  expect(failures(() => draft.commit())).toEqual(['count compare'])
  draft.value.count = 6
  const wanted = getSnapshot(draft.value)
  draft.commit()
  expect(getSnapshot(shelf)).toEqual(wanted)
})
