import fc from 'fast-check'
import { aggregate } from 'mingo'
import { autorun, runInAction } from 'mobx'
import { collectionOf, createHistory, Store, transact, types } from 'statekeep'
import { expect, it } from 'vitest'

class Owner extends Store.with({ id: types.id, rank: types.int }) {}
class Item extends Store.with({
  id: types.id,
  a: types.int.index,
  x: types.float,
  s: types.str,
  at: types.datetime,
  nums: types.listOf(types.int),
  owner: types.objOf(Owner).linkTo,
}) {}
class Root extends Store.with({ owners: collectionOf(Owner), items: collectionOf(Item) }) {}

const int = fc.integer({ min: 0, max: 3 })
const ownerId = fc.constantFrom('o1', 'o2')
const values = {
  a: fc.option(int),
  x: fc.option(fc.constantFrom(0.5, 0.25, -3, 1e9)),
  s: fc.option(fc.constantFrom('a', 'B', 'null')),
  at: fc.option(int.map((day) => new Date(Date.UTC(2020, 0, 1 + day)))),
  nums: fc.array(int, { maxLength: 3 }),
  owner: fc.option(ownerId),
}
const id = fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f')
const record = fc.record({ id, ...values })
const edit = fc.oneof(
  record.map((json) => (root) => root.items.upsert(json)),
  fc.tuple(record, fc.constantFrom('a', 'x', 's', 'at', 'nums')).map(([json, name]) => (root) => {
    if (root.items.has(json.id)) root.items.get(json.id)[name] = json[name]
  }),
  id.map((key) => (root) => root.items.delete(key)),
  fc.record({ id: ownerId, rank: int }).map((json) => (root) => root.owners.upsert(json)),
  ownerId.map((key) => (root) => root.owners.delete(key)),
)
const step = fc.record({
  how: fc.constantFrom('singly', 'singly', 'action', 'rollback', 'undo', 'toggle'),
  edits: fc.array(edit, { minLength: 1, maxLength: 3 }),
})
const sources = {
  all: [(items) => items.find(), []],
  filtered: [(items) => items.find({ a: { $gte: 1 } }), [{ $match: { a: { $gte: 1 } } }]],
  tested: [(items) => items.find(isNotOne), [{ $match: { a: { $ne: 1 } } }]],
  limited: [
    (items) => items.find().order('-id').skip(1).limit(3),
    [{ $sort: { id: -1 } }, { $skip: 1 }, { $limit: 3 }],
  ],
}
const isNotOne = (item) => item.a !== 1

/** The groups as mingo finds them, in the order of their sums and then of their keys. */
function expected({ items }, stages, paths, least) {
  const documents = [...items].map(({ id, a, x, s, at, nums, owner }) => ({
    id,
    a,
    x,
    s,
    at,
    nums: nums.length > 0 ? [...new Set(nums)] : [null],
    owner: owner?.id ?? null,
    rank: owner?.rank ?? null,
  }))
  const keys = paths.map((path, at) => [`k${at}`, path === 'owner.rank' ? '$rank' : `$${path}`])
  const totals = { sum: { $sum: '$x' }, avg: { $avg: '$x' }, min: { $min: '$x' }, max: { $max: '$x' } }
  return aggregate(documents, [
    ...stages,
    ...(paths.includes('nums') ? [{ $unwind: '$nums' }] : []),
    { $group: { _id: Object.fromEntries(keys), count: { $sum: 1 }, ...totals, ids: { $push: '$id' } } },
    { $match: { count: { $gte: least } } },
    { $sort: { sum: -1, ...Object.fromEntries(keys.map(([name]) => [`_id.${name}`, 1])) } },
  ]).map(({ _id, min = null, max = null, avg, ...rest }) => ({
    key: keys.map(([name]) => _id[name]),
    min,
    max,
    // The mean of no numbers is null in MongoDB.
    avg: min === null ? null : avg,
    ...rest,
  }))
}

const summary = (group) => ({
  key: [group.key].flat().map((part) => (part instanceof Owner ? part.id : part)),
  count: group.count(),
  sum: group.sum('x'),
  avg: group.avg('x'),
  min: group.min('x'),
  max: group.max('x'),
  ids: group.exec().map((item) => item.id),
})

it.each(Object.keys(sources))('groups of %s records equal those of mingo after any edits', (name) => {
  const [source, stages] = sources[name]
  const property = fc.property(
    fc.uniqueArray(record, { selector: (json) => json.id }),
    fc.uniqueArray(fc.constantFrom('a', 's', 'at', 'nums', 'owner', 'owner.rank'), {
      minLength: 1,
      maxLength: 2,
    }),
    fc.constantFrom(1, 1, 2),
    fc.array(step, { maxLength: 10 }),
    (items, paths, least, steps) => {
      const root = new Root().fromJSON({ owners: [{ id: 'o1', rank: 1 }], items })
      const history = createHistory(root)
      const groups = () =>
        source(root.items)
          .groupBy(paths)
          .find({ count: { $gte: least } })
          .order('-sum.x')
      const read = () => groups().exec().map(summary)
      const check = (answer) => expect(answer).toEqual(expected(root, stages, paths, least))
      let shown
      const observe = () => autorun(() => (shown = read()), { onError: (error) => (shown = error) })
      let stop = observe()
      for (const { how, edits } of steps) {
        const editAndRead = () => {
          for (const apply of edits) apply(root)
          check(read())
        }
        if (how === 'singly') editAndRead()
        else if (how === 'action') runInAction(editAndRead)
        else if (how === 'undo') history.undo()
        else if (how === 'toggle') stop = stop ? stop() : observe()
        else {
          const fail = () => {
            editAndRead()
            throw new Error('taken back')
          }
          expect(() => transact(root, fail)).toThrow('taken back')
        }
        if (stop) check(shown)
        check(read())
      }
      stop?.()
    },
  )
  fc.assert(property, { seed: 18, numRuns: 60 })
})
