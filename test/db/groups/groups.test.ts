import { isDeepStrictEqual } from 'node:util'
import { autorun, computed, runInAction } from 'mobx'
import { collectionOf, Store, types } from 'statekeep'
import { textIndex } from 'statekeep/search'
import { describe, expect, it } from 'vitest'
import { collectionNodeOf } from '../../../src/db/api/collection.js'
import { ids, makeLibrary, thrown, watch } from '../library.js'

class Task extends Store.with({
  id: types.id,
  project: types.str,
  title: types.str,
  points: types.float,
  big: types.bigint,
  cost: types.decimal,
  due: types.datetime,
}) {
  static config = { indexes: [textIndex({ title: 1 })] }

  get size() {
    return this.points > 2 ? 'large' : 'small'
  }
}
class Board extends Store.with({ tasks: collectionOf(Task) }) {}

const SOME = [
  { id: 'a1', project: 'a', points: 1 },
  { id: 'a2', project: 'a', points: 3 },
  { id: 'b1', project: 'b', points: 5 },
]
const tasksOf = (tasks = SOME) => new Board().fromJSON({ tasks }).tasks
const keys = (groups) => Array.from(groups, (group) => group.key)

describe('keys', () => {
  it('takes several paths in both spellings', () => {
    const query = tasksOf().find()
    const groups = query.groupBy('project', 'size')
    expect(keys(groups)).toEqual([
      ['a', 'large'],
      ['a', 'small'],
      ['b', 'large'],
    ])
    expect(ids(groups.get('a', 'small'))).toEqual(['a1'])
    expect(query.groupBy(['project', 'size']).get(['a', 'small'])).toBe(groups.get('a', 'small'))
    expect(groups.get('b', 'small')).toBeUndefined()
    expect(new Set(groups.exec().map((group) => group.id)).size).toBe(3)
  })

  it('gives the record of a link, and null for a missing one', () => {
    const { books, authors, tags } = makeLibrary()
    const groups = books.find().groupBy('author')
    const north = authors.get('north')
    expect(groups.get(north)).toBe(groups.get('north'))
    expect(groups.get('north').key).toBe(north)
    expect(keys(groups.find({ key: north }))).toEqual([north])
    const unlinked = watch(() => ids(groups.get(null)))
    authors.delete('south')
    expect(unlinked).toEqual([['ash'], ['ice', 'ash']])
    const onSale = watch(() => ids(books.find().groupBy('tags').get('sale')))
    tags.get('sale').books.push(books.get('ash'))
    expect(onSale).toEqual([['sky'], ['sky', 'ash']])
  })

  it('joins the values that a filter takes for equal', () => {
    const tasks = tasksOf([
      { project: 'App', cost: '1.0', due: '2020-01-01T00:00:00Z' },
      { project: 'app', cost: '1.00', due: '2020-01-01T01:00:00+01:00' },
    ])
    for (const task of tasks) task.points = NaN
    const query = tasks.find().collation({ locale: 'en', strength: 2 })
    expect(keys(query.groupBy('project', 'points', 'due', 'big'))).toEqual([
      ['App', NaN, new Date('2020-01-01'), null],
    ])
    expect(query.groupBy('cost').get('1').count()).toBe(2)
    expect(query.groupBy('due').get('2020-01-01T00:00:00Z').count()).toBe(2)
  })

  it('refuses what it cannot understand', () => {
    const query = tasksOf().find()
    const groups = query.groupBy('project')
    const mistakes = [
      [() => query.groupBy(), /at least one path/],
      [() => query.groupBy('nope'), /no field "nope"/],
      [() => groups.order('points'), /there is no "points"/],
      [() => groups.find({ 'sum.nope': 1 }), /no field "nope"/],
      [() => groups.find({ count: { $gtt: 1 } }), /not an operator/],
      [() => groups.find({ count: 'many' }), /must be a number/],
      [() => groups.order((a, b) => a.count() - b.count()), /no comparison/],
      [() => groups.get('a', 'b'), /one value for each of project/],
      [() => groups.limit(-1), /at least 0/],
      [() => groups.first().sum('title'), /numbers only/],
      [() => groups.first().toQueryString(), /does not work on a group/],
    ]
    for (const [call, message] of mistakes) {
      expect(thrown(call)).toMatchObject({ code: 'query', message: expect.stringMatching(message) })
    }
  })
})

describe('answers', () => {
  it('filters, orders and pages the groups', () => {
    const groups = tasksOf().find().groupBy('project')
    expect(keys(groups.order('sum.points', -1))).toEqual(['b', 'a'])
    expect(keys(groups.order((group) => group.count()))).toEqual(['b', 'a'])
    expect(keys(groups.order({ project: 'desc' }).limit(1))).toEqual(['b'])
    expect(keys(groups.find((group) => group.max('points') < 5))).toEqual(['a'])
    expect(keys(groups.find({ $or: [{ 'avg.points': 5 }, { key: 'z' }] }))).toEqual(['b'])
    expect([groups.skip(1).count(), groups.pageSize(1).pages()]).toEqual([2, 2])
    expect([groups.skip(1).get('a'), groups.find({ count: 1 }).get('a')]).toEqual([undefined, undefined])
  })

  it('converts what a total is compared with, as for a field', () => {
    const tasks = tasksOf([...SOME, { id: 'c1', project: 'c', big: '12345678901234567891', cost: '7.5' }])
    const found = (filter) => keys(tasks.find().groupBy('project').find(filter))
    expect(found({ count: '2' })).toEqual(['a'])
    expect(found({ 'sum.points': { $in: ['5'], $not: { $lt: '1' } } })).toEqual(['b'])
    expect(found({ 'avg.cost': { $gt: '7', $exists: 'true' } })).toEqual(['c'])
    expect(found({ 'sum.big': { $gt: '12345678901234567890' } })).toEqual(['c'])
  })

  it('shows its groups to matchers', () => {
    const groupsOf = (tasks) => tasksOf(tasks).find().groupBy('project')
    expect(isDeepStrictEqual(groupsOf(SOME), groupsOf(SOME))).toBe(true)
    expect(isDeepStrictEqual(groupsOf(SOME), groupsOf(SOME.slice(1)))).toBe(false)
    expect(() => expect(groupsOf(SOME)).toEqual(groupsOf(SOME.slice(1)))).toThrow('to deeply equal')
  })

  it('makes each group a query of its own', () => {
    const tasks = tasksOf()
    const group = tasks.find().pick('id').groupBy('project').get('a')
    const top = watch(() => group.order('-points').limit(1).toJSON())
    const sizes = watch(() => keys(group.groupBy('size')))
    tasks.get('a1').points = 4
    expect(top).toEqual([[{ id: 'a2' }], [{ id: 'a1' }]])
    expect(sizes).toEqual([['large', 'small'], ['large']])
  })

  it('keeps sums exact', () => {
    const tasks = tasksOf([
      { id: 'x', project: 'a', points: 0.1, big: '9007199254740993', cost: '9.1' },
      { id: 'y', project: 'a', points: 0, big: '2', cost: '1.2' },
      { id: 'z', project: 'b', cost: '9' },
    ])
    const groups = tasks.find().groupBy('project')
    const sums = watch(() => groups.get('a').sum('points'))
    for (const points of [1e20, Infinity, NaN, 0]) tasks.get('y').points = points
    expect(sums).toEqual([0.1, 1e20, Infinity, NaN, 0.1])
    expect([groups.first().sum('big'), groups.first().sum('cost')]).toEqual([9007199254740995n, '10.3'])
    expect(keys(groups.order('sum.cost'))).toEqual(['b', 'a'])
    expect(keys(groups.find({ 'sum.cost': { $gt: '10' } }))).toEqual(['a'])
  })

  it('follows a text search', () => {
    const tasks = tasksOf()
    const seen = watch(() => Array.from(tasks.find({ $text: { $search: 'sea' } }).groupBy('project'), ids))
    tasks.get('b1').title = 'sea'
    expect(seen).toEqual([[], [['b1']]])
  })
})

describe.each([
  ['a stored key', (tasks) => tasks.find().groupBy('project')],
  ['a function as the filter', (tasks) => tasks.find(Boolean).groupBy('project')],
  ['a limit', (tasks) => tasks.find().limit(9).groupBy('project')],
])('live, with %s', (_, groupsOf) => {
  it('wakes a reader only for its own answer', () => {
    const tasks = tasksOf()
    const list = watch(() => keys(groupsOf(tasks)))
    const [a, b, c] = ['a', 'b', 'c'].map((key) => watch(() => groupsOf(tasks).get(key)?.sum('points')))
    const least = watch(() => groupsOf(tasks).get('a').min('points'))
    tasks.get('a2').points = 4
    tasks.get('b1').title = 'no total'
    tasks.get('a1').project = 'c'
    expect({ list, a, b, c, least }).toEqual({
      list: [
        ['a', 'b'],
        ['a', 'b', 'c'],
      ],
      a: [4, 5, 4],
      b: [5],
      c: [undefined, 1],
      least: [1, 4],
    })
  })

  it('keeps a group that empties and returns', () => {
    const tasks = tasksOf()
    const group = groupsOf(tasks).get('b')
    const seen = watch(() => [group.count(), group.sum('points'), group.max('points')])
    tasks.delete('b1')
    expect(groupsOf(tasks).get('b')).toBeUndefined()
    tasks.add({ project: 'b', points: 2 })
    expect(groupsOf(tasks).get('b')).toBe(group)
    expect(seen).toEqual([
      [1, 5, 5],
      [0, 0, null],
      [1, 2, 2],
    ])
  })

  it("shows an action its own writes, also through the app's computed values", () => {
    const tasks = tasksOf()
    const total = computed(() => groupsOf(tasks).get('b').sum('points'))
    const seen = watch(() => total.get())
    runInAction(() => {
      tasks.get('a1').project = 'b'
      expect(total.get()).toBe(6)
      tasks.get('a2').project = 'b'
    })
    expect(seen).toEqual([5, 9])
  })

  it('wakes nobody for a load that fails', () => {
    const tasks = tasksOf()
    const group = groupsOf(tasks).get('a')
    const seen = watch(() => ids(group))
    expect(() => tasks.addAll([{ project: 'a' }, { id: 'b1' }])).toThrow()
    expect([seen, ids(group.limit(1).exec())]).toEqual([[['a1', 'a2']], ['a1']])
  })
})

it('tests only the edited record, and none once unobserved', () => {
  const tasks = tasksOf(Array.from({ length: 600 }, (_, id) => ({ id: `t${id}`, points: id })))
  let tested = 0
  const query = tasks.find((task) => {
    tested++
    return task.points >= 0
  })
  const stop = autorun(() => query.groupBy('size').get('large').max('points'))
  tested = 0
  tasks.get('t599').points = 0
  expect(tested).toBe(1)
  stop()
  tasks.get('t598').points = 0
  expect(tested).toBe(1)
})

it('leaves nothing on the collection once unobserved, and still answers', () => {
  const tasks = tasksOf()
  const { listeners, live } = collectionNodeOf(tasks)
  const before = listeners.length
  const group = tasks.find().groupBy('project').get('a')
  const stop = autorun(() => group.sum('points'))
  expect(listeners.length).toBe(before + 1)
  stop()
  expect([listeners.length, live.size]).toEqual([before, 0])
  tasks.get('b1').project = 'a'
  expect(group.sum('points')).toBe(9)
})
