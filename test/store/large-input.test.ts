import { assign, collectionOf, createHistory, Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { thrown } from '../db/library.js'

// More than a call takes as arguments.
const COUNT = 150_000
const many = (make) => Array.from({ length: COUNT }, (_, n) => make(n))

it('reports every issue of a large instance, in the order of the fields', () => {
  class Scores extends Store.with({ all: types.listOf(types.int.min(0)) }) {}
  class Game extends Store.with({ scores: types.objOf(Scores), round: types.int }) {}
  const scores = Object.assign(new Scores(), { all: many(() => -1) })
  const { issues } = thrown(() => Game.create({ scores, round: 'first' }))
  expect([issues.length, issues[0].path, issues.at(-1).path]).toEqual([
    COUNT + 1,
    ['scores', 'all', 0],
    ['round'],
  ])
})

it('follows a long chain of cascades, and undoes it', () => {
  class Step extends Store.with({ id: types.id, next: types.objOf(() => Step).linkTo.cascade }) {}
  const plan = Store.with({ steps: collectionOf(Step) }).create({
    steps: many((id) => ({ id, next: id + 1 })),
  })
  const history = createHistory(plan)
  plan.steps.delete(1)
  expect(plan.steps.size).toBe(1)
  history.undo()
  expect(plan.steps.find({ id: { $in: many(String) } }).count()).toBe(COUNT)
})

it('replaces, reverses and restores a long list', () => {
  const series = new (Store.with({ values: types.listOf(types.int) }))()
  const history = createHistory(series)
  assign(series, { values: many((n) => n) })
  series.values.reverse()
  expect(series.values[0]).toBe(COUNT - 1)
  history.undo()
  expect([series.values.length, series.values[0]]).toEqual([COUNT, 0])
})

it('adds a long chain of new records that link to each other', () => {
  class Step extends Store.with({ id: types.id, previous: types.objOf(() => Step).linkTo }) {}
  const { steps } = new (Store.with({ steps: collectionOf(Step) }))()
  let last = null
  for (let count = 0; count < 30_000; count++) last = Step.create({ previous: last })
  steps.add(last)
  expect(steps.size).toBe(30_000)
})

it('plans a query with many bounds on one index', () => {
  const Row = Store.with({ id: types.id, n: types.int.index })
  const { rows } = Store.with({ rows: collectionOf(Row) }).create({ rows: [{ n: -1 }, { n: 0 }] })
  const $and = Array.from({ length: 30_000 }, (_, at) => ({ n: { $gte: -at } }))
  expect(rows.find({ $and }).explain()).toEqual({ index: 'n', scanned: 1 })
})

it('refuses includes that nest past the limit', () => {
  class Step extends Store.with({ id: types.id, next: types.objOf(() => Step).linkTo }) {}
  const { steps } = new (Store.with({ steps: collectionOf(Step) }))()
  const nest = (depth) => (depth > 0 ? steps.find().include('next', nest(depth - 1)) : steps.find())
  expect([nest(32).toJSON(), thrown(() => nest(33)).code]).toEqual([[], 'limit'])
})
