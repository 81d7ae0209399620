import { autorun } from 'mobx'
import { clone, collectionOf, getSnapshot, onPatch, State, Store, transact, types, update } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { Document } from '../../../src/document/index.js'
import { Network, pair, reloaded, Replica } from './network.js'

class Task extends Store.with({ title: State.byVal, tags: State.byArray }) {}

describe('the first load', () => {
  class App extends Store {
    @State.byVal accessor theme = 'light'
    @State.byVal accessor prefs = { size: 1, font: 'serif' }
    @State.byRefArray(Task) accessor tasks = [Task.create({ title: 'sample' })]
    @State.alias('label_list') @State.byArray accessor labels = ['default']
  }

  test('replaces the state, with the edits made before it on top', () => {
    const network = new Network(App, { theme: 'dark', tasks: [{ title: 'stored' }] })
    const replica = network.start()
    const { store } = replica
    store.tasks.push({ title: 'early' })
    const early = store.tasks[1]
    update(store, 'prefs', (prefs) => void (prefs.size = 2))
    network.open(replica)
    expect(store.tasks[1]).toBe(early)
    expect(network.settle()).toMatchObject({
      theme: 'dark',
      prefs: { size: 2 },
      tasks: [{ title: 'stored' }, { title: 'early' }],
    })
    expect(replica.lost).toEqual([])
  })

  test('an early edit finds a default record that was stored, and is a conflict if it was not', () => {
    for (const [json, lost] of [
      [{}, 0],
      [{ tasks: [{ title: 'other' }] }, 1],
    ]) {
      const network = new Network(App, json)
      const replica = network.start()
      replica.store.tasks[0].tags.push('x')
      network.open(replica)
      expect(network.settle().tasks[0].tags).toEqual(lost ? [] : ['x'])
      expect(replica.lost).toHaveLength(lost)
    }
  })

  test.each([
    ['lacks the field', {}, ['default', 'early']],
    ['has it under its property name', { labels: ['stored'] }, ['stored', 'early']],
  ])('an early edit lands on a state that %s', (_, stored, labels) => {
    const network = new Network(App, {}, stored)
    const replica = network.start()
    replica.store.labels.push('early')
    update(replica.store, 'prefs', (prefs) => void (prefs.size = 2))
    network.open(replica)
    expect(network.settle()).toMatchObject({ label_list: labels, prefs: { size: 2, font: 'serif' } })
  })

  test('writes nothing when all is stored, and is one change set with its origin', () => {
    const network = new Network(App, { theme: 'dark', tasks: [] })
    const replica = network.start()
    const origins = []
    onPatch(replica.store, (_patches, _inverse, origin) => origins.push(origin))
    network.open(replica)
    expect([origins, replica.unsent]).toEqual([['storage'], []])
  })

  test('an empty state resets the store', () => {
    const { a, one } = pair(App, { theme: 'dark', tasks: [], label_list: [] })
    one.rebase({ base: new Document({ data: {} }), pending: [] })
    expect(getSnapshot(a)).toEqual(getSnapshot(new App()))
  })

  test('a field that was set to undefined stays so', () => {
    const { network, a } = pair(App)
    a.theme = undefined
    network.settle()
    expect(network.open().store.theme).toBeUndefined()
  })
})

describe('fields that were not stored', () => {
  let made = 0
  class Note extends Store.with({ id: types.id, createdAt: types.datetime.createdAt, text: types.str }) {
    @State.byVal accessor serial = ++made
  }
  class App extends Store.with({
    notes: types.listOf(Note),
    main: State.byRef(Note),
    tags: State.byArray,
    scores: State.byMap,
  }) {}

  test('a generated value is stored once, and is the same in every tab', () => {
    const { network, a, b, one } = pair(App, {}, { notes: [{ text: 'x' }, { text: 'x' }] })
    const first = getSnapshot(a)
    expect(b.notes[0].id).not.toBe(a.notes[0].id)
    b.notes[1].text = 'y'
    expect(network.settle(one)).toEqual({
      ...first,
      notes: [first.notes[0], { ...first.notes[1], text: 'y' }],
    })
    expect(network.open().unsent).toEqual([])
  })

  test('a generated value that is rejected is not offered again', () => {
    const { one } = pair(App, {}, { notes: [{ text: 'x' }] })
    expect(one.unsent.splice(0)).toHaveLength(1)
    expect(one.rebase({ pending: [] }).unsent).toEqual([])
  })

  test('two tabs can add to a list and a map that were not stored', () => {
    const { network, a, b } = pair(App, {}, { scores: null })
    for (const [app, key] of [
      [a, 'a'],
      [b, 'b'],
    ]) {
      app.tags.push(key)
      app.scores.set(key, 1)
    }
    expect(network.settle()).toMatchObject({ tags: ['a', 'b'], scores: { a: 1, b: 1 } })
  })
})

test('fields that gained an alias are read and edited under their old names', () => {
  class App extends Store.with({ dueTasks: State.byRefArray(Task), isOpen: State.byBooleanVal }) {
    static config = { keys: 'snake_case' }
  }
  const { network, a, b } = pair(App, {}, { dueTasks: [{ title: 'x' }], isOpen: true })
  expect(a.isOpen).toBe(true)
  a.isOpen = false
  a.dueTasks[0].title = 'y'
  b.dueTasks.push({ title: 'z' })
  expect(network.settle()).toMatchObject({ is_open: false, due_tasks: [{ title: 'y' }, { title: 'z' }] })
})

describe('values that cannot be read', () => {
  class App extends Store.with({
    tasks: State.byRefArray(Task),
    counts: types.listOf(types.int),
    tags: State.byArray,
    age: types.int.min(18),
    shapes: State.byCustomRefArray((json) => (json.title.length > 0 ? Task : null)),
  }) {}
  const stored = {
    tasks: [{ title: 'a' }, 7, { title: 'b' }],
    counts: [1, [], 2],
    tags: 'text',
    age: 3,
    shapes: [{}, { title: 's' }],
    gone: { kept: true },
  }

  test('are reported by path, and the rest loads', () => {
    const { a, one } = pair(App, {}, stored)
    expect(getSnapshot(a)).toMatchObject({
      tasks: [{ title: 'a' }, { title: 'b' }],
      counts: [1, 2],
      tags: [],
      age: 3,
      shapes: [{ title: 's' }],
    })
    expect(one.problems.map(({ code }) => code)).toEqual(['unreadable'])
    expect(one.problems[0].cause.issues.map(({ path }) => path.join('.'))).toEqual([
      'tasks.1',
      'counts.1',
      'tags',
      'shapes.0',
    ])
    expect(one.unsent).toEqual([])
  })

  test('stay in storage through edits around them, as do keys that no field claims', () => {
    const { network, a, b } = pair(App, {}, stored)
    a.tasks.reverse()
    b.tasks.splice(1, 0, { title: 'c' })
    a.counts.pop()
    b.counts.unshift(0)
    expect(network.settle().counts).toEqual([0, 1])
    const { data } = network.fold()
    expect(data).toMatchObject({ counts: [0, 1, []], tags: 'text', gone: { kept: true } })
    expect(data.tasks).toContain(7)
  })

  test('give way when their field is edited, in two tabs at once too', () => {
    const { network, a, b } = pair(App, {}, stored)
    a.tags.push('a')
    b.tags.push('b')
    expect(network.settle().tags).toEqual(['a', 'b'])
  })
})

test('a value that JSON cannot carry is reported while it is there, and the others are saved', () => {
  class App extends Store.with({ data: State.byVal, title: State.byVal, tags: State.byArray }) {}
  const { network, a, one } = pair(App, { data: 1 })
  transact(a, () => ((a.data = { at: new Date() }), (a.title = 'saved'), a.tags.push('x', new Map(), 'y')))
  expect(one.problems.map(({ code, message }) => [code, message.split(':')[0]])).toEqual([
    ['notJson', 'App.data.at'],
    ['notJson', 'App.tags[1]'],
  ])
  one.send()
  expect(network.fold().data).toEqual({ data: 1, title: 'saved', tags: ['x', 'y'] })
  a.data = 2
  expect(one.binding.problems.unsavedError.message).toMatch(/^App.tags\[1]/)
  a.tags.splice(1, 1)
  expect(one.binding.problems.unsavedError).toBeUndefined()
  expect(network.settle()).toEqual({ data: 2, title: 'saved', tags: ['x', 'y'] })
})

test('an update() that mends a value which JSON cannot carry is saved', () => {
  class App extends Store.with({ data: State.byVal }) {}
  const { network, a } = pair(App)
  a.data = { at: new Date(), n: 1 }
  update(a, 'data', (data) => void delete data.at)
  expect(network.settle()).toEqual({ data: { n: 1 } })
})

test('500 levels of stores are saved and load, and one more is reported instead', () => {
  class Folder extends Store.with({ name: State.byVal, folders: State.byRefArray(() => Folder) }) {}
  let json = {}
  for (let level = 1; level < 500; level++) json = { folders: [json] }
  const { network, a, b, one, two } = pair(Folder, json)
  const deepest = (folder) => (folder.folders[0] ? deepest(folder.folders[0]) : folder)
  deepest(a).name = 'last'
  one.send()
  two.receive()
  expect(deepest(b).name).toBe('last')
  expect(deepest(new Replica(new Folder()).load(reloaded(network.fold(), 1000)).store).name).toBe('last')
  deepest(a).folders.push({})
  expect(one.problems.map(({ code }) => code)).toEqual(['limit'])
})

describe('rebasing', () => {
  class Row extends Store.with({ id: types.id, title: types.str }) {}
  class App extends Store.with({ rows: types.listOf(Row), title: State.byVal }) {}
  const json = { rows: [{ id: 'a' }, { id: 'b' }] }

  test('wakes only the readers of what the other tab changed', () => {
    const { a, b, one, two } = pair(App, json)
    a.rows.push({ id: 'c' })
    a.rows.reverse()
    a.rows[0].title = a.title = 'mine'
    const runs = []
    const stops = Object.entries({
      list: () => a.rows.slice(),
      mine: () => [a.title, a.rows[0].title],
      theirs: () => a.rows[1].title,
    }).map(([name, read]) => autorun(() => (read(), runs.push(name))))
    b.rows[1].title = 'theirs'
    two.send()
    runs.length = 0
    one.receive()
    expect(runs).toEqual(['theirs'])
    stops.forEach((stop) => stop())
  })

  test('keeps the edits of a batch that is still open', () => {
    const { network, a, b, one, two } = pair(App, json)
    b.rows.pop()
    two.send()
    transact(a, () => {
      a.title = 'open'
      one.rebase({ base: network.fold(), pending: [] }).read++
    })
    expect(network.settle()).toMatchObject({ title: 'open', rows: [{ id: 'a' }] })
  })

  test('saves what a reaction writes in answer to it', () => {
    const { network, a, b } = pair(App, json)
    const stop = autorun(() => (a.title = `${a.rows.length} rows`))
    b.rows.pop()
    expect(network.settle().title).toBe('1 rows')
    stop()
  })

  test('rolls back a rejected change set, and keeps those behind it', () => {
    const { a, one } = pair(App, json)
    a.rows.shift()
    a.title = 'kept'
    expect(one.binding.pending.settledDocument().data).toEqual(getSnapshot(new App().fromJSON(json)))
    one.rebase({ pending: one.unsent.slice(1) })
    expect(getSnapshot(a)).toMatchObject({ title: 'kept', ...json })
  })

  test('a list may hold one primary key twice, and a record may come back with another', () => {
    const { network, a } = pair(App, json)
    a.rows.push(clone(a.rows[0]))
    a.rows[2].title = 'copy'
    transact(a, () => a.rows.splice(1, 0, Object.assign(a.rows.splice(1, 1)[0], { id: 'z' })))
    a.rows[1].title = 'renamed'
    a.rows.push({ id: 'b' })
    expect(network.settle().rows.map(({ id, title }) => `${id} ${title}`)).toEqual([
      'a null',
      'z renamed',
      'a copy',
      'b null',
    ])
  })
})

describe('an attempt', () => {
  class App extends Store.with({ tasks: State.byRefArray(Task), count: types.int }) {}
  const start = () => {
    const tabs = pair(App, { tasks: [{ title: 'a' }], count: 1 })
    return { ...tabs, server: new Replica(new App()).load(tabs.network.fold()) }
  }

  test('shows its edits, and can be taken back or kept', () => {
    const { a, one, server } = start()
    const before = getSnapshot(server.store)
    transact(a, () => (a.tasks.pop(), a.count++))
    const attempt = server.binding.attempt(one.unsent[0])
    expect(attempt.changeSet.edits).toHaveLength(2)
    expect([attempt.issues, getSnapshot(server.store)]).toEqual([[], getSnapshot(a)])
    attempt.undo()
    expect([getSnapshot(server.store), server.binding.document.data]).toEqual([before, before])
    server.binding.attempt(one.unsent[0]).keep()
    expect(server.binding.pending.settledDocument().data).toEqual(getSnapshot(a))
  })

  test('names a primary key that it takes away, although the live record keeps it', () => {
    class Row extends Store.with({ id: types.id }) {}
    const { one } = pair(Store.with({ rows: types.listOf(Row) }), { rows: [{ id: 'a' }] })
    const { gaps } = one.binding.attempt([{ op: 'remove', path: ['rows', 'a', 'id'] }])
    expect(gaps.map(([, field]) => field.name)).toEqual(['id'])
  })

  test('names the keys that no field claims', () => {
    class Strict extends Task {
      static config = { extra: 'forbid' }
    }
    class Board extends Store.with({ tasks: State.byRefArray(Strict) }) {}
    const { unclaimed } = new Replica(new Board()).binding.attempt([
      { op: 'set', path: ['junk'], value: 1 },
      { op: 'insert', path: ['tasks', 'x'], value: { title: 'a', more: 1 } },
    ])
    expect(unclaimed.map(([node, key]) => `${node.className}.${key}`)).toEqual(['Board.junk', 'Strict.more'])
  })

  test.each([{ id: 'a' }, { id: null }])('names the record %j, which a collection cannot hold', (value) => {
    class Row extends Store.with({ id: types.str.primary }) {}
    class Table extends Store.with({ rows: collectionOf(Row) }) {}
    const { a, one } = pair(Table, { rows: [{ id: 'a' }] })
    expect(one.binding.attempt([{ op: 'insert', path: ['rows', 'other'], value }]).issues).toHaveLength(1)
    expect(a.rows.size).toBe(1)
  })

  test('names the values of the wrong shape', () => {
    const { server } = start()
    const before = getSnapshot(server.store)
    const attempt = server.binding.attempt([
      { op: 'set', path: ['count'], value: [] },
      { op: 'insert', path: ['tasks', 'x'], value: { tags: 5 } },
      { op: 'set', path: ['tasks', 'gone', 'title'], value: 1 },
    ])
    expect(attempt.issues.map(({ path }) => path.join('.'))).toEqual(['count', 'tasks.1.tags'])
    attempt.undo()
    expect(getSnapshot(server.store)).toEqual(before)
  })
})
