import fc from 'fast-check'
import { Query as Mingo } from 'mingo'
import { autorun, runInAction } from 'mobx'
import { collectionOf, createHistory, parseQuery, Store, transact, types } from 'statekeep'
import { expect, it } from 'vitest'

class Part extends Store.with({ k: types.int.required, w: types.str }) {}
class Owner extends Store.with({ id: types.id, rank: types.int }) {}
const fields = {
  id: types.id,
  a: types.int,
  b: types.int,
  x: types.float,
  s: types.str,
  at: types.datetime,
  nums: types.listOf(types.int),
  main: types.objOf(Part).required,
  parts: types.listOf(Part),
  owner: types.objOf(Owner).linkTo,
}
class Plain extends Store.with(fields) {}
class Indexed extends Store.with(fields) {
  static config = {
    indexes: [
      { fields: ['a'] },
      { fields: ['b', '-a'] },
      { fields: ['-s'] },
      { fields: ['at'], sparse: true },
      { fields: ['nums'] },
      { fields: ['main.k', 'nums'] },
      { fields: ['parts.k'], sparse: true },
      { fields: ['x'], partial: { b: { $gte: 2 } } },
    ],
  }
}

const int = fc.integer({ min: 0, max: 4 })
const text = fc.constantFrom('', 'a', 'ab', 'abc', 'B', 'b', 'é', 'null')
const date = int.map((day) => new Date(Date.UTC(2020, 0, 1 + day)))
const ownerId = fc.constantFrom('o1', 'o2', 'o3')
const part = fc.record({ k: int, w: fc.option(text) })
const values = {
  a: fc.option(int),
  b: fc.option(int),
  x: fc.option(fc.constantFrom(0.1, 0.25, -3, 1e9)),
  s: fc.option(text),
  at: fc.option(date),
  nums: fc.array(int, { maxLength: 3 }),
  main: part,
  parts: fc.array(part, { maxLength: 2 }),
  owner: fc.option(ownerId),
}
const record = fc.record(values)

const compare = (value) =>
  fc.oneof(
    value,
    fc.dictionary(fc.constantFrom('$eq', '$ne', '$gt', '$gte', '$lt', '$lte'), value, {
      minKeys: 1,
      maxKeys: 2,
    }),
    fc.dictionary(fc.constantFrom('$in', '$nin'), fc.array(value, { maxLength: 3 }), {
      minKeys: 1,
      maxKeys: 1,
    }),
    value.map(($gt) => ({ $not: { $gt } })),
  )
const nullable = (value) =>
  fc.oneof(
    { weight: 4, arbitrary: compare(value) },
    fc.constantFrom(null, { $ne: null }, { $exists: true }, { $exists: false }, { $in: [null] }),
  )
const conditions = {
  id: compare(fc.constantFrom('r1', 'r2', 'r30')),
  a: nullable(int),
  b: nullable(int),
  x: nullable(fc.constantFrom(0.1, 0.25, 7)),
  s: fc.oneof(nullable(text), fc.record({ $prefix: text }), fc.constant({ $regex: '^b', $options: 'i' })),
  at: nullable(date),
  nums: fc.oneof(
    compare(int),
    values.nums,
    fc.record({ $size: int }),
    fc.record({ $all: fc.array(int, { minLength: 1, maxLength: 2 }) }),
    fc.record({ $elemMatch: fc.record({ $gt: int, $lte: int }) }),
  ),
  'main.k': compare(int),
  'parts.k': compare(int),
  parts: fc.record({ $elemMatch: fc.record({ k: compare(int), w: text }, { requiredKeys: ['k'] }) }),
  'owner.rank': nullable(int),
}
const single = fc.oneof(
  ...Object.entries(conditions).map(([path, condition]) => condition.map((each) => ({ [path]: each }))),
)
const filter = fc.oneof(
  { weight: 6, arbitrary: fc.array(single, { maxLength: 2 }).map((parts) => Object.assign({}, ...parts)) },
  fc.dictionary(fc.constantFrom('$and', '$or', '$nor'), fc.array(single, { minLength: 1, maxLength: 3 }), {
    minKeys: 1,
    maxKeys: 1,
  }),
)
const term = fc.tuple(
  fc.constantFrom('a', 'a', 'b', 's', 'x', 'at', 'id', 'main.k', 'owner.rank'),
  fc.constantFrom(1, -1),
)
const query = fc.record({
  filter,
  order: fc.uniqueArray(term, { maxLength: 2, selector: ([path]) => path }),
  skip: fc.constantFrom(0, 0, 1, 5),
  limit: fc.constantFrom(1, 2, 3, 1000),
})
const edit = fc.oneof(
  fc.record({ op: fc.constant('add'), record }),
  {
    weight: 4,
    arbitrary: fc.record({
      op: fc.constant('set'),
      at: fc.nat(),
      name: fc.constantFrom(...Object.keys(values)),
      record,
    }),
  },
  fc.record({
    op: fc.constantFrom('delete', 'drain', 'nested', 'undo', 'redo', 'hydrate', 'rollback'),
    at: fc.nat(),
  }),
  fc.record({ op: fc.constant('owner'), id: ownerId, rank: fc.option(int) }),
)

/** Rewrites the operators that mean something else, or nothing, to mingo. */
function forMingo(value) {
  if (Array.isArray(value)) return value.map(forMingo)
  if (!value || typeof value !== 'object' || value instanceof Date) return value
  if ('$exists' in value) return value.$exists ? { $ne: null } : { $eq: null }
  if ('$prefix' in value) return { $regex: `^${value.$prefix}` }
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, forMingo(each)]))
}

function expected(documents, { filter, order, skip, limit }) {
  const matches = new Mingo(forMingo(filter)).find(documents).all()
  const valueAt = (document, path) => path.split('.').reduce((value, step) => value[step], document)
  const sorted = matches.toSorted((first, second) => {
    for (const [path, direction] of order) {
      const [p, q] = [valueAt(first, path), valueAt(second, path)]
      const difference = p === null || q === null ? (q === null) - (p === null) : (p > q) - (p < q)
      if (difference) return difference * direction
    }
    return 0
  })
  const all = (name) => matches.flatMap((document) => document[name] ?? [])
  const sum = (numbers) => numbers.reduce((total, each) => total + each, 0)
  return {
    ids: sorted.slice(skip, skip + limit).map(({ id }) => id),
    first: sorted[skip]?.id,
    count: matches.length,
    pages: Math.ceil(matches.length / 30),
    sum: sum(all('nums')),
    avg: all('a').length > 0 ? sum(all('a')) / all('a').length : null,
    min: all('a').length > 0 ? Math.min(...all('a')) : null,
    max: all('nums').length > 0 ? Math.max(...all('nums')) : null,
  }
}

const ANSWERS = {
  ids: (found) => found.exec().map(({ id }) => id),
  first: (found) => found.first()?.id,
  count: (found) => found.count(),
  pages: (found) => found.pages(),
  sum: (found) => found.sum('nums'),
  avg: (found) => found.avg('a'),
  min: (found) => found.min('a'),
  max: (found) => found.max('nums'),
}
const answersOf = (found) =>
  Object.fromEntries(Object.entries(ANSWERS).map(([name, ask]) => [name, ask(found)]))

function apply(root, history, step, newId) {
  const all = [...root.items]
  const target = all[step.at % all.length]
  if (step.op === 'add') root.items.add({ ...step.record, id: newId() })
  else if (step.op === 'undo' || step.op === 'redo') history[step.op]()
  else if (step.op === 'owner' && step.rank === null) root.owners.delete(step.id)
  else if (step.op === 'owner') root.owners.upsert({ id: step.id, rank: step.rank })
  else if (!target) return
  else if (step.op === 'set') target[step.name] = step.record[step.name]
  else if (step.op === 'delete') root.items.delete(target)
  else if (step.op === 'drain')
    runInAction(() => all.forEach((each, at) => (at + step.at) % 4 && root.items.delete(each)))
  else if (step.op === 'nested')
    runInAction(() => (target.nums.push(step.at % 5), (target.main.k = step.at % 3)))
  else if (step.op === 'hydrate') {
    const json = root.toJSON()
    json.items = json.items
      .filter((_, at) => (at + step.at) % 7)
      .map((each, at) => (at % 3 ? each : { ...each, a: at % 5 }))
    if (step.at % 2) json.items.reverse()
    root.fromJSON(json)
  } else {
    expect(() =>
      transact(root, () => {
        root.items.delete(target)
        root.items.find({ a: 1 }).exec()
        throw new Error('back')
      }),
    ).toThrow('back')
  }
}

it.each([Plain, Indexed].map((Class) => [Class.name, Class]))(
  'every live answer equals mingo after each edit: %s',
  (_name, Class) => {
    const Root = Store.with({ items: collectionOf(Class), owners: collectionOf(Owner) })
    const used = new Set()
    const scenario = fc.property(
      fc.array(record, { maxLength: 70, size: 'max' }),
      fc.array(query, { minLength: 4, maxLength: 4 }),
      fc.array(edit, { minLength: 1, maxLength: 12, size: 'max' }),
      (records, queries, edits) => {
        let last = 0
        const newId = () => `r${++last}`
        const root = Root.create({
          items: records.map((each) => ({ ...each, id: newId() })),
          owners: [{ id: 'o1', rank: 1 }],
        })
        const history = createHistory(root)
        const build = (items, { filter, order, skip, limit }) =>
          items
            .find(filter)
            .order(...order.map(([path, way]) => (way < 0 ? '-' : '') + path))
            .skip(skip)
            .limit(limit)
        const seen = queries.map(() => ({}))
        const stops = queries.flatMap((each, at) =>
          Object.entries(ANSWERS).map(([name, ask]) =>
            autorun(() => (seen[at][name] ??= []).push(ask(build(root.items, each)))),
          ),
        )
        const check = () => {
          const documents = Array.from(root.items, (item) => ({
            ...item.toJSON(),
            at: item.at,
            owner: { rank: item.owner?.rank ?? null },
          }))
          queries.forEach((each, at) => {
            const right = expected(documents, each)
            for (const [name, answers] of Object.entries(seen[at])) {
              expect({ [name]: answers.at(-1) }).toEqual({ [name]: right[name] })
              // A reader wakes only for another answer.
              if (answers.length > 1) expect(answers.at(-1)).not.toEqual(answers.at(-2))
            }
            // A filter that nobody observes is answered by a scan.
            const found = build(root.items, { ...each, filter: { $and: [each.filter, { $nor: [] }] } })
            expect(answersOf(found)).toEqual(right)
            const reread = root.items.find(parseQuery(found.toQueryString(), { regex: true }))
            expect(ANSWERS.ids(reread)).toEqual(right.ids)
            used.add(found.explain().index)
          })
        }
        try {
          check()
          for (const step of edits) {
            apply(root, history, step, newId)
            check()
          }
        } finally {
          for (const stop of stops) stop()
        }
      },
    )
    fc.assert(scenario, {
      seed: Number(process.env.SEED ?? 5),
      numRuns: Number(process.env.SEEDS ?? 60),
      endOnFailure: true,
    })
    expect(used.size).toBeGreaterThanOrEqual(Class === Indexed ? 8 : 2)
  },
  600_000,
)
