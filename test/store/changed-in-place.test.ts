import { autorun } from 'mobx'
import {
  assign,
  collectionOf,
  createDraft,
  createHistory,
  getSnapshot,
  onPatch,
  State,
  Store,
  transact,
  types,
  update,
} from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { StoreNode } from '../../src/store/store-node.js'
import { pair, wire } from '../persist/binding/network.js'

let warn
beforeEach(() => void (warn = vi.spyOn(console, 'warn').mockImplementation(() => {})))
afterEach(() => warn.mockRestore())

const day = (n) => new Date(Date.UTC(2030, 0, n)).toISOString()
const nextDay = (date) => date.setUTCDate(date.getUTCDate() + 1)

/** Each kind of value: its type, its JSON after n changes, one change in place, and a shallow copy. */
const KINDS = {
  date: [types.datetime, (n) => day(n + 1), nextDay, (date) => new Date(+date)],
  bytes: [types.bytes, (n) => btoa(String.fromCharCode(n)), (bytes) => bytes[0]++, (bytes) => bytes.slice()],
  tuple: [
    types.tuple([types.datetime, types.int]),
    (n) => [day(n + 1), 0],
    ([at]) => nextDay(at),
    (all) => [...all],
  ],
  any: [types.any, (n) => ({ deep: { n } }), (data) => data.deep.n++, (data) => ({ ...data })],
}

/** Each place for a value: its field, its JSON, how to read it, and how to write it with `=` and by `assign`. */
const PLACES = {
  field: [
    (type) => type,
    (json) => json,
    (held) => held,
    (store, value) => (store.value = value),
    (value) => value,
  ],
  list: [
    (type) => types.listOf(type),
    (json) => [json],
    (list) => list[0],
    (store, value) => (store.value[0] = value),
    (value) => [value],
  ],
  map: [
    (type) => types.dictOf(type),
    (json) => ({ k: json }),
    (map) => map.get('k'),
    (store, value) => store.value.set('k', value),
    (value) => ({ k: value }),
  ],
  set: [
    (type) => types.setOf(type),
    (json) => [json],
    (set) => [...set][0],
    (store, value) => store.value.replace([value]),
    (value) => [value],
  ],
}

describe.each(Object.keys(KINDS).flatMap((kind) => Object.keys(PLACES).map((place) => [kind, place])))(
  '%s in a %s, changed in place and then assigned',
  (kind, place) => {
    const [type, json, change, copy] = KINDS[kind]
    const [field, wrap, read, write, input] = PLACES[place]
    const Holder = Store.with({ value: field(type) })
    const state = (n) => ({ value: wrap(json(n)) })
    const changed = (store, same) => {
      const value = read(store.value)
      change(value)
      return same ? value : copy(value)
    }
    const ways = {
      '=': (store, same) => write(store, changed(store, same)),
      'a whole =': (store, same) => (store.value = input(changed(store, same))),
      assign: (store, same) => assign(store, { value: input(changed(store, same)) }),
      'a draft'(store, same) {
        const draft = createDraft(store)
        write(draft.value, changed(draft.value, same))
        expect(draft.isModified).toBe(true)
        draft.commit()
      },
    }

    test.each(
      Object.keys(ways).flatMap((way) => [
        [way, false],
        [way, true],
      ]),
    )('through %s (same object: %s) is saved, shown and undone', (way, same) => {
      const { network, a } = pair(Holder, state(0))
      const history = createHistory(a)
      const shown = []
      const stop = autorun(() => shown.push(JSON.stringify(read(a.value))))
      for (const n of [1, 2]) {
        ways[way](a, same)
        expect(network.settle()).toEqual(state(n))
        expect(new Set(shown).size).toBe(n + 1)
      }
      for (const [step, n] of [
        ['undo', 1],
        ['undo', 0],
        ['redo', 1],
        ['redo', 2],
      ]) {
        history[step]()
        expect(wire(a)).toEqual(state(n))
        expect(network.settle()).toEqual(state(n))
      }
      stop()
      expect(warn).not.toHaveBeenCalled()
    })
  },
)

class Task extends Store {
  @State.byType(types.datetime) accessor due
  @State.byVal accessor data
  @State.bySimpleVal accessor simple
  @State.byArray(true) accessor fixed
  @State.byArray accessor rows
  @State.byCustomVal({ parse: (json) => new Set(json), serialize: (set) => [...set] }, []) accessor tags

  get when() {
    return this.due
  }
}

describe('a value that was changed in place and assigned', () => {
  test('is saved and undone in State fields', () => {
    const json = { due: null, data: { a: [1] }, simple: { n: 1 }, fixed: [1], rows: [{ n: 1 }], tags: ['a'] }
    const { network, a } = pair(Task, json)
    const history = createHistory(a)
    transact(a, () => {
      a.data.a.push(2)
      a.simple.n++
      a.fixed.push(2)
      a.rows[0].n++
      a.tags.add('b')
      Object.assign(a, { data: a.data, simple: a.simple, fixed: a.fixed, rows: a.rows, tags: a.tags })
    })
    const next = { data: { a: [1, 2] }, simple: { n: 2 }, fixed: [1, 2], rows: [{ n: 2 }], tags: ['a', 'b'] }
    expect(network.settle()).toEqual({ due: null, ...next })
    history.undo()
    expect(network.settle()).toEqual(json)
  })

  test('keeps its identity, and wakes the readers of a getter', () => {
    const task = new Task().fromJSON({ due: day(1) })
    const shown = []
    autorun(() => shown.push(task.when.getUTCDate()))
    const { due } = task
    task.due = due
    nextDay(due)
    task.due = due
    expect(task.due).toBe(due)
    expect(shown).toEqual([1, 2])
  })

  test('is an edit of each field that holds it', () => {
    const due = new Date(day(1))
    const tasks = [new Task(), new Task()]
    const inverses = []
    for (const task of tasks) task.due = due
    for (const task of tasks) onPatch(task, (_, [inverse]) => inverses.push(inverse.value))
    nextDay(due)
    for (const task of tasks) task.due = due
    expect(inverses).toEqual([day(1), day(1)])
  })

  test('is an edit when one batch takes it out, changes it and puts it back', () => {
    const { network, a } = pair(Task, { due: day(1), rows: [{ n: 1 }] })
    const history = createHistory(a)
    transact(a, () => {
      const [row, due] = [a.rows.pop(), a.due]
      a.due = null
      row.n++
      nextDay(due)
      a.rows.push(row)
      a.due = due
    })
    expect(network.settle()).toMatchObject({ due: day(2), rows: [{ n: 2 }] })
    history.undo()
    expect(network.settle()).toMatchObject({ due: day(1), rows: [{ n: 1 }] })
  })

  test('is an edit when it came in as input, and was never read', () => {
    const [simple, data] = [{ n: 1 }, { deep: { n: 1 } }]
    const task = new Task().fromJSON({ simple })
    assign(task, { data })
    getSnapshot(task)
    simple.n++
    data.deep.n++
    task.simple = simple
    assign(task, { data })
    expect(getSnapshot(task)).toMatchObject({ simple: { n: 2 }, data: { deep: { n: 2 } } })
  })

  test('is committed by a draft time after time, and does not reach the store before', () => {
    const task = new Task().fromJSON({ data: { deep: { n: 0 } }, rows: [{ n: 0 }, { n: 0 }] })
    const draft = createDraft(task)
    for (const n of [1, 2]) {
      const { data, rows } = draft.value
      data.deep.n = n
      draft.value.data = data
      rows.forEach((row, at) => (rows[at] = Object.assign(row, { n })))
      expect(task.toJSON()).toMatchObject({ data: { deep: { n: n - 1 } } })
      draft.commit()
      expect(getSnapshot(task)).toMatchObject({ data: { deep: { n } }, rows: [{ n }, { n }] })
    }
  })

  test('can be added to its set again, or deleted from it', () => {
    const { network, a } = pair(Store.with({ days: types.setOf(types.datetime) }), { days: [day(1), day(9)] })
    const [first] = a.days
    nextDay(first)
    a.days.add(first)
    expect(network.settle().days.toSorted()).toEqual([day(2), day(9)])
    nextDay(first)
    expect(a.days.delete(first)).toBe(true)
    expect(network.settle().days).toEqual([day(9)])
  })

  test('does not get past a write rule', () => {
    const log = Store.with({ at: types.datetime.writeOnce }).create({ at: day(1) })
    expect(() => assign(log, { at: new Date(nextDay(log.at)) })).toThrow('cannot change once it is set')
  })

  test('moves its record in indexes and live queries', () => {
    class Job extends Store.with({ id: types.id, due: types.datetime.index }) {}
    const { jobs } = Store.with({ jobs: collectionOf(Job) }).create({ jobs: [{ id: 'a', due: day(1) }] })
    const late = jobs.find({ due: { $gt: day(1) } })
    const counts = []
    autorun(() => counts.push(late.count()))
    const job = jobs.get('a')
    assign(job, { due: new Date(nextDay(job.due)) })
    const { due } = job
    due.setUTCDate(1)
    job.due = due
    expect(counts).toEqual([0, 1, 0])
  })

  test('update() edits bytes, and the dates in a tuple', () => {
    const File = Store.with({ body: types.bytes, span: types.tuple([types.datetime]) })
    const json = { body: 'AA==', span: [day(1)] }
    const { network, a } = pair(File, json)
    const history = createHistory(a)
    update(a, 'body', (body) => void body[0]++)
    update(a, 'span', ([from]) => void nextDay(from))
    expect(network.settle()).toEqual({ body: 'AQ==', span: [day(2)] })
    history.undo()
    history.undo()
    expect(network.settle()).toEqual(json)
  })

  test.each([1, 2, 3, 4, 5])('random edits are undone and redone exactly (seed %i)', (seed) => {
    const below = (limit) => (seed = (seed * 48271) % 2147483647) % limit
    const { network, a } = pair(Task, { data: { deep: { n: 0 } }, rows: [{ n: 0 }] })
    const history = createHistory(a)
    const maybeCopy = (value) => (below(2) ? value : { ...value })
    const edits = [
      () => a.rows.splice(below(a.rows.length + 1), 0, { n: below(2) }),
      () => (a.rows.length > 1 ? a.rows.splice(below(a.rows.length), 1) : a.rows.push({ n: 5 })),
      (at = below(a.rows.length)) =>
        (a.rows[at] = maybeCopy(Object.assign(a.rows[at], { n: 1 - a.rows[at].n }))),
      () => (a.data = { ...a.data, other: seed }),
      () => (a.data.deep.n++, (a.data = maybeCopy(a.data))),
    ]
    const states = [wire(a)]
    for (let step = 0; step < 40; step++) {
      edits[below(edits.length)]()
      states.push(wire(a))
    }
    for (const state of states.toReversed().slice(1)) {
      history.undo()
      expect(wire(a)).toEqual(state)
    }
    for (const state of states.slice(1)) {
      history.redo()
      expect(wire(a)).toEqual(state)
    }
    expect(network.settle()).toEqual(states.at(-1))
  })
})

describe('flush in development', () => {
  class Row extends Store.with({ id: types.id, due: types.datetime, marks: types.listOf(types.datetime) }) {}
  class Table extends Store.with({ rows: collectionOf(Row) }) {}

  async function open(size) {
    const rows = Array.from({ length: size }, (_, id) => ({ id, due: day(1), marks: [day(1)] }))
    const table = new Table().fromJSON({ rows })
    const saved = persist(table, { name: 'table', storage: memoryStorage() })
    const dates = [...table.rows].map((row) => row.due)
    await saved.flush()
    return { table, saved, dates }
  }

  test('looks at neither every record nor every date that was read', async () => {
    const { table, saved, dates } = await open(3000)
    const row = table.rows.get('1')
    const entries = vi.spyOn(StoreNode.prototype, 'entries')
    let looks = 0
    for (const date of dates) date.valueOf = () => (looks++, date.getTime())
    row.due = new Date(nextDay(row.due))
    await saved.flush()
    expect(entries.mock.calls.length).toBeLessThan(5)
    expect(looks).toBeLessThan(1100)
    entries.mockRestore()
    await saved.dispose()
  })

  test('warns at once of a value that was just read, and soon of one that was read long ago', async () => {
    const { table, saved, dates } = await open(1500)
    nextDay(table.rows.get('7').marks[0])
    await saved.flush()
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('Table.rows[7].marks[0] was changed in place')],
    ])
    nextDay(dates[1400])
    for (let round = 0; round < 20; round++) await saved.flush()
    expect(warn.mock.calls.slice(1)).toEqual([[expect.stringContaining('Table.rows[1400].due')]])
    await saved.dispose()
  })
})
