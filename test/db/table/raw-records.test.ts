import fc from 'fast-check'
import { autorun, runInAction } from 'mobx'
import {
  applySnapshot,
  collectionOf,
  createDraft,
  createHistory,
  getErrors,
  getSnapshot,
  onPatch,
  State,
  Store,
  types,
} from 'statekeep'
import { defineRemote, memoryStorage, persist } from 'statekeep/persist'
import { textIndex } from 'statekeep/search'
import { mergedText } from 'statekeep/text'
import { describe, expect, it, vi } from 'vitest'
import { collectionNodeOf } from '../../../src/db/api/collection.js'

const builtCount = (collection) => collection.size - collectionNodeOf(collection).rawCount

function trackerOf(lazy) {
  class Base extends Store {
    static config = { lazy }
  }
  class Step extends Base.with({ text: types.str.trim, done: types.bool.default(false) }) {}
  class Project extends Base.with({
    id: types.id,
    name: types.str,
    issues: types.listOf(() => Issue).linkedBy('project').cascade,
  }) {}
  class Issue extends Base.with({
    id: types.id,
    title: types.str.trim.minLength(1),
    code: types.int.unique,
    state: types.enum(['open', 'done']).default('open'),
    due: types.datetime.index,
    tags: types.listOf(types.str),
    marks: types.setOf(types.int),
    votes: types.dictOf(types.int.min(0)),
    first: types.objOf(Step),
    steps: types.listOf(Step),
    project: types.objOf(Project).linkTo,
    seeAlso: types.listOf(() => Issue).linkTo,
    isSelected: types.bool.temp.default(false),
    note: State.byVal,
    body: mergedText(),
    grid: types.listOf(types.listOf(types.int)),
  }) {
    static config = { indexes: [textIndex({ title: 1, body: 1, 'steps.text': 1 })] }
  }
  return class Tracker extends Store.with({ projects: collectionOf(Project), issues: collectionOf(Issue) }) {}
}

const [Lazy, Eager] = [trackerOf(undefined), trackerOf(false)]
const projects = [
  { id: 'p', name: 'Pear' },
  { id: 'q', name: 'Quince' },
]

const optional = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true })
const rarely = (usual, ...odd) => fc.oneof({ weight: 25, arbitrary: usual }, fc.constantFrom(...odd))
const few = (item) => fc.array(item, { maxLength: 2 })
const IDS = ['a', 'b', 'c', 'd', 'e', 'f']
const id = fc.constantFrom(...IDS)
const stepJson = optional({ text: fc.constantFrom(' cut ', 'fit'), done: fc.boolean() })
const fields = optional({
  title: rarely(fc.constantFrom(' One ', 'Two'), '', 7, null),
  code: fc.nat(60),
  state: rarely(fc.constantFrom('open', 'done'), 'lost'),
  due: rarely(fc.constantFrom('2020-01-30T00:00:00.000Z', '2021-01-01T01:00+01:00', null), '2020-02-30'),
  tags: rarely(few(fc.constantFrom('x', 'y')), [null], 'x'),
  marks: few(fc.nat(2)),
  votes: rarely(fc.constantFrom({ a: 1, b: 2 }, { b: 2, a: 1 }, {}), { a: -1 }),
  first: fc.option(stepJson),
  steps: few(stepJson),
  project: fc.constantFrom('p', 'q', 'gone', null),
  seeAlso: few(id),
  note: rarely(fc.constantFrom(0, 'text'), { deep: [1] }),
  body: fc.constantFrom('', 'cut twice'),
  grid: few(few(fc.nat(1))),
})
const issues = fc
  .tuple(rarely(fc.subarray(IDS), ['b', 'a'], ['a', 'a']), fc.array(fields, { minLength: 6, maxLength: 6 }))
  .map(([ids, all]) => ids.map((key, at) => ({ id: key, ...all[at] })))

const idsOf = (query) => query.exec().map((issue) => issue.id)
const FILTERS = [
  { state: 'open' },
  { tags: 'x' },
  { marks: { $size: 1 } },
  { 'votes.a': 1 },
  { due: { $gt: new Date('2020-06-01') } },
  { 'first.text': 'cut' },
  { first: { text: 'fit', done: true } },
  { steps: { $elemMatch: { done: false } } },
  { project: 'p' },
  { project: { $exists: true } },
  { 'project.name': 'Quince' },
  { 'seeAlso.state': 'done' },
  { isSelected: false },
  { $text: { $search: 'cut' } },
  (issue) => issue.tags.length === 1,
]

/** Each step is given a tracker and its history, and gives what users can see of it. */
const step = fc.oneof(
  issues.map((list) => (tracker) => void tracker.fromJSON(structuredClone({ projects, issues: list }))),
  issues.map((list) => (tracker) => applySnapshot(tracker, { projects, issues: list })),
  fc.tuple(id, fields).map(([key, json]) => (tracker) => {
    const { issues: all } = tracker.toJSON()
    tracker.fromJSON({ projects, issues: all.map((each) => (each.id === key ? { id: key, ...json } : each)) })
  }),
  fc.tuple(id, fields).map(
    ([key, json]) =>
      (tracker) =>
        void tracker.issues.add({ id: key, ...json }),
  ),
  fc.constantFrom(...FILTERS).map((filter) => (tracker) => tracker.issues.find(filter).count()),
  fc.constantFrom(...FILTERS).map((filter) => (tracker) => idsOf(tracker.issues.find(filter).order('-due'))),
  id.map((key) => (tracker) => tracker.issues.get(key)?.toJSON()),
  id.map((key) => (tracker) => tracker.issues.delete(key)),
  id.map((key) => (tracker) => void (tracker.issues.getOrThrow(key).title = '')),
  id.map((key) => (tracker) => void tracker.issues.getOrThrow(key).seeAlso.push('a')),
  id.map((key) => (tracker) => void (tracker.issues.getOrThrow(key).steps.at(-1).done = true)),
  id.map((key) => (tracker) => void (tracker.issues.getOrThrow(key).steps.at(-1).text += '!')),
  id.map((key) => (tracker) => void (tracker.issues.getOrThrow(key).body += '!')),
  id.map((key) => (tracker) => void tracker.issues.getOrThrow(key).grid.at(-1).push(7)),
  fc.tuple(id, id).map(([from, to]) => (tracker) => {
    const [source, target] = [from, to].map((key) => tracker.issues.getOrThrow(key).steps)
    runInAction(() => target.push(...source.splice(0, 1)))
  }),
  id.map((key) => (tracker) => {
    const { issues: all } = getSnapshot(tracker)
    return all.includes(getSnapshot(tracker.issues.getOrThrow(key)))
  }),
  id.map((key) => (tracker) => {
    runInAction(() => {
      tracker.issues.delete(key)
      tracker.issues.add({ id: `${key}${tracker.issues.size}` })
    })
  }),
  id.map((key) => (tracker) => {
    const draft = createDraft(tracker)
    draft.value.issues.getOrThrow(key).state = 'done'
    draft.commit()
  }),
  fc.constantFrom(
    (tracker) => getSnapshot(tracker),
    (tracker) => applySnapshot(tracker, structuredClone(getSnapshot(tracker))),
    (tracker) => Array.from(tracker.issues.find().groupBy('project', 'tags'), (group) => group.sum('code')),
    (tracker) => getErrors(tracker),
    (tracker) => tracker.issues.find().sum('code'),
    (tracker) => tracker.projects.get('p')?.issues.map((issue) => issue.id),
    (tracker) => tracker.projects.delete('q'),
    (_tracker, history) => history?.undo(),
    (_tracker, history) => history?.undo(),
    (_tracker, history) => history?.redo(),
  ),
)

function outcome(run) {
  try {
    return run()
  } catch (error) {
    return [error.code, error.message]
  }
}

/** Attaches listeners that add what they hear to `seen`. */
function listen(tracker, { patches, reactions }, seen) {
  const stops = []
  if (patches) stops.push(onPatch(tracker, (...heard) => seen.push(heard)))
  if (reactions) {
    stops.push(autorun(() => seen.push(tracker.issues.find({ project: 'p' }).count(), getErrors(tracker))))
  }
  return () => stops.forEach((stop) => stop())
}

const listeners = fc.record({ history: fc.boolean(), patches: fc.boolean(), reactions: fc.boolean() })
const runs = (numRuns) => ({ seed: Number(process.env.SEED ?? 1), numRuns })

describe('nothing but time and memory tells raw records from built ones', () => {
  it('in one store', () => {
    let rawCount = 0
    const property = fc.property(issues, listeners, fc.array(step), (list, attached, steps) => {
      const [lazy, eager] = [Lazy, Eager].map((Tracker) => {
        const tracker = new Tracker()
        const seen = []
        const history = attached.history ? createHistory(tracker) : undefined
        const stop = listen(tracker, attached, seen)
        seen.push(outcome(() => void tracker.fromJSON({ projects, issues: list })))
        rawCount += collectionNodeOf(tracker.issues).rawCount
        for (const each of steps) seen.push(outcome(() => each(tracker, history)))
        stop()
        return JSON.stringify([seen, getSnapshot(tracker), tracker], null, 1)
      })
      expect(lazy).toBe(eager)
    })
    fc.assert(property, runs(300))
    expect(rawCount).toBeGreaterThan(150)
  })

  it('in two tabs, and after a reload', async () => {
    // A turn without a step loads its tab anew, which makes edited records raw again.
    const turns = fc.array(fc.tuple(fc.nat(1), fc.option(step, { freq: 5 })), { maxLength: 10 })
    let rawCount = 0
    const play = async (Tracker, list, attached, steps) => {
      const storage = memoryStorage()
      const open = async (tracker = new Tracker()) => {
        const saved = persist(tracker, { name: 'tracker', storage, onError() {}, onConflict() {} })
        await saved.ready
        return { tracker, saved, history: createHistory(tracker) }
      }
      const first = new Tracker()
      const seen = [outcome(() => applySnapshot(first, { projects, issues: list }))]
      const tabs = [await open(first), await open()]
      rawCount += collectionNodeOf(tabs[1].tracker.issues).rawCount
      const stop = listen(tabs[1].tracker, attached, seen)
      for (const [at, each] of steps) {
        if (each) seen.push(outcome(() => each(tabs[at].tracker, tabs[at].history)))
        else tabs[at] = await tabs[at].saved.dispose().then(() => open())
        await tabs[at].saved.flush()
        await new Promise((resolve) => setTimeout(resolve))
        await tabs[1 - at].saved.flush()
      }
      stop()
      tabs.push(await open())
      for (const { saved } of tabs) await saved.dispose()
      return [seen, tabs.map(({ tracker }) => getSnapshot(tracker))]
    }
    const property = fc.asyncProperty(issues, listeners, turns, async (...input) => {
      expect(await play(Lazy, ...input)).toEqual(await play(Eager, ...input))
    })
    await fc.assert(property, runs(80))
    expect(rawCount).toBeGreaterThan(40)
  })
})

describe('a store that another tab moves into a new record', () => {
  class Card extends Store.with({ text: types.str }) {}
  class Column extends Store.with({ id: types.id, cards: types.listOf(Card) }) {}
  class Board extends Store.with({ inbox: types.listOf(Card), columns: collectionOf(Column) }) {}

  it.each([
    ['the first of its collection', [], 0],
    ['one of many that are new', [{ id: 'old' }], 100],
  ])('stays the same instance, if the record is %s', async (_, columns, otherCount) => {
    const options = { name: 'moves', storage: memoryStorage() }
    const [mover, watcher] = [Board.create({ inbox: [{ text: 'cut' }], columns }), new Board()]
    const moving = persist(mover, options)
    await moving.ready
    const watching = persist(watcher, options)
    await watching.ready
    const held = watcher.inbox[0]

    runInAction(() => {
      for (let n = 0; n < otherCount; n++) mover.columns.add({ id: `other${n}` })
      mover.columns.add({ id: 'new' }).cards.push(mover.inbox.pop())
    })
    await vi.waitFor(() => expect(watcher.columns.has('new')).toBe(true))
    expect(watcher.columns.get('new').cards[0]).toBe(held)

    held.text = 'fit'
    await vi.waitFor(() => expect(mover.columns.get('new').cards[0].text).toBe('fit'))
    await Promise.all([moving.dispose(), watching.dispose()])
  })
})

describe('a large load', () => {
  const COUNT = 4000
  const data = {
    projects,
    issues: Array.from({ length: COUNT }, (_, n) => ({
      id: `i${n}`,
      title: ` Issue ${n} `,
      code: n,
      due: new Date(1.7e12 + ((n * 7919) % COUNT) * 1000).toISOString(),
      tags: ['x'],
      first: { text: 'cut' },
      project: n % 1000 === 0 ? 'q' : 'p',
    })),
  }
  const newest = (tracker) => idsOf(tracker.issues.find({ state: 'open' }).order('-due').limit(3))
  const expectedNewest = () => newest(new Eager().fromJSON(data))

  async function stored(edit = (_tracker) => {}) {
    const options = { name: 'large', storage: memoryStorage() }
    const tracker = new Lazy().fromJSON(data)
    const saved = persist(tracker, options)
    await saved.ready
    edit(tracker)
    await saved.dispose()
    return options
  }

  /** Opens the data with a clock that ends every slice at once, and calls `midway` during the load. */
  function openInSlices(options, midway = (_tracker, _saved) => {}, at = 0.7) {
    let time = 0
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (time += 10))
    const tracker = new Lazy()
    const saved = persist(tracker, options)
    const shown = []
    const stop = autorun(() => {
      const isMidway = saved.progress >= at && shown.at(-1)?.[0] < at
      shown.push([saved.progress, tracker.issues.size])
      if (isMidway) queueMicrotask(() => midway(tracker, saved))
    })
    const end = () => {
      clock.mockRestore()
      stop()
    }
    return { tracker, saved, shown, loaded: saved.ready.finally(end) }
  }

  it('builds only what is used, with a history and getErrors', () => {
    const tracker = new Lazy()
    const history = createHistory(tracker)
    const stop = autorun(() => getErrors(tracker))
    tracker.fromJSON(data)
    tracker.fromJSON(data)
    expect(getSnapshot(tracker).issues[1].title).toBe('Issue 1')
    expect(tracker.issues.find({ 'project.name': 'Quince', 'first.text': 'cut' }).count()).toBe(4)
    expect(builtCount(tracker.issues)).toBe(0)
    expect(newest(tracker)).toEqual(expectedNewest())
    tracker.projects.delete('q')
    expect(tracker.issues.size).toBe(COUNT - 4)
    expect(builtCount(tracker.issues)).toBeLessThan(20)
    history.undo()
    history.undo()
    expect(tracker.issues.size).toBe(0)
    stop()
  })

  it('reports progress, and shows the state in one batch', async () => {
    const { tracker, saved, shown, loaded } = openInSlices(await stored())
    await loaded
    const progress = shown.map(([share]) => share)
    expect(progress).toEqual(progress.toSorted((a, b) => a - b))
    expect([progress[0], progress.length > 10, saved.progress]).toEqual([0, true, 1])
    expect(new Set(shown.map(([, size]) => size))).toEqual(new Set([0, COUNT]))
    expect(builtCount(tracker.issues)).toBe(0)
    expect(newest(tracker)).toEqual(expectedNewest())
    tracker.issues.get('i5').title = 'Edited'
    tracker.issues.add({ id: 'new' })
    tracker.issues.delete('i9')
    await saved.dispose()
    expect(builtCount(tracker.issues)).toBeLessThan(20)
  })

  it('takes in the log after the shelf, and keeps an edit that is made meanwhile', async () => {
    const options = await stored((tracker) => {
      tracker.issues.get('i1').due = new Date(2e12)
      tracker.issues.delete('i2')
      tracker.issues.add({ id: 'logged' })
    })
    for (const edit of [undefined, (tracker) => tracker.issues.add({ id: 'early' })]) {
      const { tracker, saved, loaded } = openInSlices(options, edit)
      await loaded
      expect(builtCount(tracker.issues)).toBeLessThan(10)
      expect(newest(tracker)[0]).toBe('i1')
      const has = ['i2', 'logged', 'early'].map((key) => tracker.issues.has(key))
      expect(has).toEqual([false, true, !!edit])
      await saved.dispose()
    }
  })

  it('keeps the instances that the store started with', async () => {
    const options = await stored()
    const tracker = new Lazy().fromJSON({ issues: [{ id: 'sample' }, { id: 'i3' }] })
    const kept = tracker.issues.get('i3')
    const saved = persist(tracker, options)
    await saved.ready
    expect([tracker.issues.get('i3') === kept, kept.title]).toEqual([true, 'Issue 3'])
    expect([tracker.issues.size, builtCount(tracker.issues)]).toEqual([COUNT, 1])
    expect(newest(tracker)).toEqual(expectedNewest())
    await saved.dispose()
  })

  it('can be cleared or disposed of midway', async () => {
    const options = await stored()
    let ending = Promise.resolve()
    const disposed = openInSlices(options, (_, saved) => (ending = saved.dispose()))
    await disposed.loaded
    await ending
    expect([disposed.saved.status, disposed.tracker.issues.size]).toEqual(['closed', 0])

    const cleared = openInSlices(options, (_, saved) => (ending = saved.clear()))
    await cleared.loaded
    await ending
    expect(cleared.tracker.issues.size).toBe(0)
    await cleared.saved.dispose()
  })

  it('hears of what another tab writes meanwhile', async () => {
    const options = await stored()
    const other = new Lazy()
    const otherSaved = persist(other, options)
    await otherSaved.ready
    const { tracker, saved, loaded } = openInSlices(options, () => (other.issues.get('i7').title = 'Theirs'))
    await loaded
    await expect.poll(() => tracker.issues.get('i7').title).toBe('Theirs')
    expect(builtCount(tracker.issues)).toBeLessThan(10)
    other.issues.addAll(Array.from({ length: 600 }, (_, n) => ({ id: `new${n}` })))
    await expect.poll(() => tracker.issues.size, { timeout: 5000 }).toBe(COUNT + 600)
    expect(builtCount(tracker.issues)).toBeLessThan(10)
    await Promise.all([saved.dispose(), otherSaved.dispose()])
  })

  /** A storage that can no longer compact once it has its first state. */
  function uncompacted() {
    const inner = memoryStorage()
    return {
      connect(...args) {
        const connection = inner.connect(...args)
        const replace = connection.replace.bind(connection)
        connection.replace = (expected, next) =>
          expected === undefined ? replace(expected, next) : Promise.reject(new Error('No compaction'))
        return connection
      },
    }
  }

  const offline = () => Promise.reject(new TypeError('Failed to fetch'))

  it.each([
    ['a long log', undefined],
    ['a long outbox', defineRemote(() => ({ pull: offline, push: offline, create: offline }))],
  ])('loads %s as it does a shelf', async (_name, remote) => {
    const options = { name: 'logged', storage: uncompacted(), remote, onError() {} }
    const writer = new Lazy()
    const written = persist(writer, options)
    await written.ready
    writer.projects.addAll(projects)
    writer.issues.addAll(data.issues)
    writer.issues.get('i1').title = 'Edited'
    await written.dispose()

    const { tracker, saved, shown, loaded } = openInSlices(options)
    await loaded
    expect(new Set(shown.map(([share]) => share)).size).toBeGreaterThan(20)
    expect(new Set(shown.map(([, size]) => size))).toEqual(new Set([0, COUNT]))
    expect(builtCount(tracker.issues)).toBe(0)
    expect(getSnapshot(tracker)).toEqual(getSnapshot(writer))
    await saved.dispose()

    const edited = openInSlices(options, (early) => early.issues.add({ id: 'early' }))
    await edited.loaded
    expect([edited.tracker.issues.size, edited.tracker.issues.has('early')]).toEqual([COUNT + 1, true])
    await edited.saved.dispose()
  })

  it('leaves pulled records raw', async () => {
    const state = { data: getSnapshot(new Eager().fromJSON(data)) }
    const pull = async ({ cursor }) => ({ cursor: 'one', counter: 0, ...(!cursor && { state }) })
    const remote = defineRemote(() => ({ pull, async push() {}, async create() {} }))
    const tracker = new Lazy()
    const saved = persist(tracker, { name: 'pulled', storage: memoryStorage(), remote })
    await saved.sync.now()
    expect([tracker.issues.size, builtCount(tracker.issues)]).toEqual([COUNT, 0])
    await saved.dispose()
  })

  it.each([
    ['is stored under another id than its key', 'code', []],
    ['breaks a rule, and another has no key', 'id', [{ id: null }]],
  ])('keeps the instance of a record that %s', async (_, key, others) => {
    const Part = Store.with({ [key]: types.str.primary, name: types.str, stock: types.int.min(1) })
    const Shop = Store.with({ parts: collectionOf(Part) })
    const parts = Array.from({ length: COUNT }, (_, n) => ({
      [key]: `p${n}`,
      name: 'x'.repeat(99),
      stock: n,
    }))
    const pulls = [{ cursor: 'one', counter: 0, state: { data: { parts: [{ [key]: 'p0', stock: 1 }] } } }]
    const pull = async () => pulls.at(-1)
    const remote = defineRemote(() => ({ pull, async push() {}, async create() {} }))
    const shop = new Shop()
    const saved = persist(shop, { name: 'shop', storage: memoryStorage(), remote, onError() {} })
    await saved.sync.now()
    const held = shop.parts.get('p0')
    pulls.push({ cursor: 'two', counter: 0, state: { data: { parts: [...parts, ...others] } } })
    await saved.sync.now()
    expect([shop.parts.size, shop.parts.get('p0') === held, held.stock]).toEqual([COUNT, true, 0])
    await saved.dispose()
  })
})

it.each([
  ['an empty storage', memoryStorage(), 'saved'],
  ['a storage that cannot be read', unreadableStorage(), 'error'],
])('progress goes from 0 to 1 with %s too', async (_, storage, status) => {
  const saved = persist(new Lazy(), { name: 'small', storage, onError() {} })
  const shown = []
  const stop = autorun(() => shown.push(saved.progress))
  await saved.ready.catch(() => {})
  expect([shown, saved.status]).toEqual([[0, 1], status])
  stop()
  await saved.dispose().catch(() => {})
})

function unreadableStorage() {
  const read = () => Promise.reject(new Error('No disk'))
  return { connect: (...args) => Object.assign(memoryStorage().connect(...args), { read }) }
}

it('a stored date reads as the engine reads it, and a day that the calendar lacks is refused', () => {
  const Log = Store.with({ entries: collectionOf(Store.with({ id: types.id, at: types.datetime })) })
  const load = (at) => new Log().fromJSON({ entries: [{ id: 'a', at }] }).entries
  const property = fc.property(
    fc.date({ noInvalidDate: true, min: new Date(-4e13), max: new Date(4e13) }),
    (date) => {
      const entries = load(date.toISOString())
      expect([entries.find({ at: date }).count(), entries.get('a').at]).toEqual([1, date])
    },
  )
  fc.assert(property, runs(200))
  for (const day of ['2023-02-29', '2024-04-31', '2024-12-32', '2024-01-00']) {
    expect(() => load(`${day}T00:00:00.000Z`)).toThrow('no such day')
  }
  expect(load('2024-02-29T00:00:00.000Z').size).toBe(1)
})

it('a generated default is the same on first use, and is stored', async () => {
  const Old = Store.with({ notes: collectionOf(Store.with({ id: types.id })) })
  const New = Store.with({ notes: collectionOf(Store.with({ id: types.id, at: types.datetime.createdAt })) })
  const loaded = new New().fromJSON({ notes: [{}] })
  const [json] = getSnapshot(loaded).notes
  expect(builtCount(loaded.notes)).toBe(0)
  expect(loaded.notes.get(json.id).toJSON()).toEqual(json)

  const options = { name: 'notes', storage: memoryStorage() }
  await persist(new Old().fromJSON({ notes: [{ id: 'a' }] }), options).dispose()
  const store = new New()
  const saved = persist(store, options)
  await saved.ready
  expect(await saved.export()).toContain(store.notes.get('a').at.toJSON())
  await saved.dispose()
})
