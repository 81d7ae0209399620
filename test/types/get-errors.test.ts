import fc from 'fast-check'
import { autorun, observable, runInAction } from 'mobx'
import {
  assign,
  clone,
  getErrors,
  getParent,
  isValid,
  State,
  Store,
  transact,
  types,
  validate,
} from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { brief, classOf, failures } from './support.js'

const { str, int } = types

test('reports every field below a store, the first failure of each, in order', () => {
  const Item = Store.with({ name: str.required, age: int.min(13).even })
  const store = new (Store.with({
    items: State.byRefArray(Item),
    tags: types.listOf(str.alpha).maxLength(1),
  }))()
  store.items.push({ name: 'a' }, { age: 1 })
  store.tags.push('a', '1')
  expect(brief(getErrors(store))).toEqual([
    'items.1.name required',
    'items.1.age min',
    'tags maxLength',
    'tags.1 alpha',
  ])
  expect([brief(getErrors(store.items[1])), isValid(store.items[0]), isValid(store)]).toEqual([
    ['name required', 'age min'],
    true,
    false,
  ])
  expect(() => validate(store)).toThrow(
    expect.objectContaining({ name: 'ValidationError', issues: getErrors(store) }),
  )
  expect(validate(store.items[0])).toBeUndefined()
})

test('whole-store validators run on sound fields, and an edit answers for what it breaks', () => {
  class Trip extends Store.with({ from: int.required, to: int.required, note: str }) {
    static config = {
      validators: [(trip) => trip.from.valueOf() <= trip.to || 'must not end before it starts'],
    }
  }
  expect(() => Trip.create({ from: 2, to: 1 })).toThrow('Trip: must not end before it starts')
  expect(failures(() => Trip.create({ from: 2 }))).toEqual(['to required'])
  expect(brief(getErrors(new Trip()))).toEqual(['from required', 'to required'])
  const trip = Trip.create({ from: 1, to: 2 })
  expect(failures(() => assign(trip, { to: 0 }))).toEqual(['validate'])
  trip.to = 0
  assign(trip, { note: 'still broken' })
  expect(brief(getErrors(trip))).toEqual(['validate'])
})

describe('while observed', () => {
  test('an edit in 10,000 records checks that record and its ancestors only', () => {
    const [onField, onRoot] = [vi.fn((n) => n >= 0), vi.fn()]
    const Row = Store.with({ n: int.validate(onField) })
    const root = new (classOf(types.listOf(Row), { validators: [onRoot] }))()
    root.fromJSON({ value: Array.from({ length: 10_000 }, (_, n) => ({ n })) })
    const seen = []
    const stop = autorun(() => seen.push(brief(getErrors(root))))
    const callsOf = (edit) => {
      vi.clearAllMocks()
      edit()
      return onField.mock.calls.length + onRoot.mock.calls.length
    }
    expect(callsOf(() => (root.value[5000].n = 1))).toBe(1)
    expect(callsOf(() => (root.value[5000].n = -1))).toBe(1)
    expect(callsOf(() => root.value.push({ n: 1 }))).toBe(2)
    expect(callsOf(() => root.value.shift())).toBe(1)
    expect(callsOf(() => isValid(root))).toBe(0)
    expect(seen).toEqual([[], ['value.5000.n validate'], ['value.4999.n validate']])
    stop()
  })

  test('follows whatever a check reads, inside an action too', () => {
    const limit = observable.box(5)
    const Row = Store.with({ n: int.max(() => limit.get()).min((_n, { self }) => getParent(self).floor) })
    const root = Store.with({ floor: int, rows: types.listOf(Row), draft: str.temp.alpha }).create({
      rows: [{ n: 3 }],
    })
    const seen = []
    const stop = autorun(() => seen.push(brief(getErrors(root)).join()))
    runInAction(() => limit.set(2))
    runInAction(() => {
      limit.set(5)
      root.floor = 4
      expect(brief(getErrors(root))).toEqual(['rows.0.n min'])
      root.floor = 0
    })
    root.draft = '1'
    expect(seen).toEqual(['', 'rows.0.n max', '', 'draft alpha'])
    stop()
    runInAction(() => {
      expect(isValid(root)).toBe(false)
      root.draft = 'a'
      expect(isValid(root)).toBe(true)
    })
  })

  test('equals a fresh check after every random edit', () => {
    class Tree extends Store.with({
      n: int.min(0),
      tags: types.listOf(int.min(0)).maxLength(2),
      grid: types.listOf(types.listOf(int.min(0)).minLength(1)),
      names: types.dictOf(int.min(0)),
      leaves: types.listOf(types.objOf(classOf(int.even)).validate((leaf) => leaf.value !== 2)),
      children: types.listOf(() => Tree),
    }) {}
    const all = (tree) => [tree, ...tree.children.flatMap(all)]
    const edits = [
      (tree, n) => (tree.n = n),
      (tree, n) => tree.tags.unshift(n),
      (tree) => tree.tags.pop(),
      (tree, n) => tree.grid.push(n > 0 ? [] : [n]),
      (tree, n) => tree.grid.at(-1)?.splice(0, 1, ...(n % 2 ? [n] : [])),
      (tree, n) => tree.names.set(`k${n % 2}`, n),
      (tree) => tree.names.delete('k-1'),
      (tree, n) => tree.leaves.push({ value: n }),
      (tree, n) => tree.leaves[0] && (tree.leaves[0].value = n),
      (tree, n) => tree.children.unshift({ n }),
      (tree) => tree.children.pop(),
      (tree) => tree.children.reverse(),
      (tree, _n, root) => tree.leaves.length > 0 && root.leaves.push(tree.leaves.shift()),
      (tree, n) => failures(() => transact(tree, () => assign(tree, { children: [{}], n }))),
      (tree, n) => tree.fromJSON({ n, children: [{ n }] }, { validate: false }),
    ]
    const edit = fc.tuple(fc.constantFrom(...edits), fc.nat(), fc.integer({ min: -2, max: 2 }))
    const property = fc.property(
      fc.array(fc.array(edit, { maxLength: 3 }), { minLength: 20, maxLength: 40 }),
      (batches) => {
        const root = new Tree()
        let live
        const stop = autorun(() => (live = getErrors(root)))
        for (const batch of batches) {
          runInAction(() => batch.forEach(([run, at, n]) => run(all(root)[at % all(root).length], n, root)))
          expect(live).toEqual(getErrors(clone(root)))
        }
        stop()
      },
    )
    fc.assert(property, { seed: 3, numRuns: 60 })
  })
})
