import { collectionOf, createHistory, State, Store, transact, types, update } from 'statekeep'
import { memoryStorage } from 'statekeep/persist'
import { describe, expect, test } from 'vitest'
import { restBackend, serverBackend } from './backends.js'
import { isStream, isWrite, Line, openTab } from './devices.js'

class Author extends Store.with({ name: types.str }) {}
class ByCard extends Store.with({ kind: types.literal('card').required, last: types.str }) {}
class ByBank extends Store.with({ kind: types.literal('bank').required, iban: types.str }) {}
class Task extends Store.with({
  id: types.id,
  title: types.str.maxLength(40).default(''),
  body: types.str,
  tags: types.listOf(types.str),
  createdAt: types.datetime.createdAt,
  updatedAt: types.datetime.updatedAt,
}) {}
class Column extends Store.with({ id: types.id, tasks: types.listOf(Task) }) {}
class App extends Store.with({
  name: types.str,
  padding: types.str,
  tasks: collectionOf(Task),
  columns: types.listOf(Column),
  scores: types.listOf(types.int),
  settings: types.dictOf(types.str),
  shelf: types.dictOf(Task),
  prefs: State.byVal,
  author: types.objOf(Author),
  pay: types.union([ByCard, ByBank]),
}) {}

const SAMPLE = {
  tasks: [{ id: 'one' }, { id: 'two' }],
  columns: [{ id: 'todo', tasks: [{ id: 'card' }] }, { id: 'done' }],
  scores: [1, 2],
  settings: { old: 'seen' },
  prefs: { size: 1 },
  pay: { kind: 'card' },
}

const one = (app) => app.tasks.get('one')
const type = (text, write) => [...text].forEach((_, at) => write(text.slice(0, at + 1)))
const moveCard = (app, to) => transact(app, () => to.push(app.columns[0].tasks.pop()))
const byText = (left, right) => String(left).localeCompare(String(right))
const brief = ({ kind, path, value }) => [kind, path.join('.'), value]

/** An event stream that tells nothing, so that a device pulls only when a test has it do so. */
const silence = ({ signal }) =>
  new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))

/** Two sides that see each other's edits only in `meet`, which puts those of the first side first in the log. */
async function twoSides(transport, serverOptions = {}) {
  const backend = await {
    restRemote: restBackend,
    syncRemote: () => serverBackend({ store: App, ...serverOptions }),
  }[transport]?.()
  const shared = backend ? undefined : memoryStorage()
  const remote = backend && ((own) => backend.remote({ url: 'http://localhost/app', pollMs: 0, ...own }))
  const open = async (options = {}) => {
    const line = new Line((request) => (isStream(request) ? silence(request) : backend.handle(request)))
    const tab = openTab(remote, { store: App, storage: shared, line, offline: true, ...options })
    await tab.saved.ready
    return tab
  }
  const exchange = async (tab) => {
    await tab.saved.flush()
    tab.line.offline = false
    await (tab.sync?.now() ?? new Promise((resolve) => setTimeout(resolve, 5)))
    tab.line.offline = true
  }
  const meet = async (...tabs) => {
    for (const tab of [...tabs, ...tabs]) await exchange(tab)
  }
  const a = await open({ before: (app) => app.fromJSON(SAMPLE) })
  await exchange(a)
  const b = await open()
  await exchange(b)
  return { a, b, open, meet, exchange, backend }
}

/** The entries of both sides, each value once. */
function onRecord(...tabs) {
  const entries = tabs.flatMap((tab) => tab.saved.conflicts.map(brief))
  for (const { saved } of tabs)
    expect(new Set(saved.conflicts.map((each) => JSON.stringify(brief(each)))).size).toBe(
      saved.conflicts.length,
    )
  return [...new Map(entries.map((entry) => [JSON.stringify(entry), entry])).values()]
}

const anyId = (list) => expect.stringMatching(new RegExp(`^${list}\\.[^.]+$`))

const OVERWRITES = [
  ['a field', (app, text) => (one(app).title = text), 'tasks.one.title', 'first'],
  ['a field, by typing', (app, text) => type(text, (typed) => (app.name = typed)), 'name', 'first'],
  ['a map key', (app, text) => app.settings.set('new', text), 'settings.new', 'first'],
  ['list[i]', (app, text) => (app.scores[1] = text.length), anyId('scores'), 5],
  [
    'a key inside update()',
    (app, text) => update(app, 'prefs', (prefs) => void (prefs.size = text)),
    'prefs.size',
    'first',
  ],
  ['a whole plain value', (app, text) => (app.prefs = { text }), 'prefs', { text: 'first' }],
  [
    'a field that holds a store',
    (app, name) => (app.author = Author.create({ name })),
    'author',
    { name: 'first' },
  ],
  [
    'a primary key',
    (app, title) => app.tasks.add({ id: 'new', title }),
    'tasks.new',
    expect.objectContaining({ title: 'first' }),
  ],
]

const deleteOne = (app) => app.tasks.delete('one')
const deleteAndUndo = (app) => {
  const history = createHistory(app)
  deleteOne(app)
  history.undo()
}
const DELETES = [
  ['a field', (app) => (one(app).title = 'work'), deleteOne, 'tasks.one.title', 'work'],
  [
    'typing',
    (app) => type('work', (typed) => (one(app).title = typed)),
    deleteOne,
    'tasks.one.title',
    'work',
  ],
  ['an insert', (app) => one(app).tags.push('work'), deleteOne, anyId('tasks.one.tags'), 'work'],
  ['list[i]', (app) => (app.scores[1] = 7), (app) => app.scores.pop(), anyId('scores'), 7],
  [
    'a move',
    (app) => moveCard(app, app.columns[1].tasks),
    (app) => app.columns.pop(),
    'columns.done.tasks.card',
    expect.objectContaining({ id: 'card' }),
  ],
]

describe.each(['tabs', 'restRemote', 'syncRemote'])('%s', (transport) => {
  test.each(OVERWRITES)('the earlier of two values for %s is on record', async (_, write, path, value) => {
    const { a, b, meet } = await twoSides(transport)
    write(a.board, 'first')
    await Promise.resolve()
    write(b.board, 'second')
    await meet(a, b)
    expect(onRecord(a, b)).toEqual([['overwritten', path, value]])
    expect([a.conflicts, b.conflicts]).toEqual([[], []])
  })

  describe.each(['edit', 'delete'])('with the %s first', (first) => {
    test.each(DELETES)(
      '%s in what is deleted is on record, and its editor is told',
      async (_, edit, remove, path, value) => {
        const { a, b, meet } = await twoSides(transport)
        const steps = [() => edit(a.board), () => remove(b.board)]
        for (const step of first === 'edit' ? steps : steps.toReversed()) step()
        await (first === 'edit' ? meet(a, b) : meet(b, a))
        expect(onRecord(a)).toEqual([['deleted', path, value]])
        expect(onRecord(a, b)).toHaveLength(1)
        expect(a.conflicts.map((lost) => lost.value)).toContainEqual(value)
        expect(b.conflicts).toEqual([])
      },
    )

    test('each unseen edit is on record although both tabs closed before they met', async () => {
      const { a, b, open, meet } = await twoSides(transport)
      one(a.board).tags.push('seen')
      await meet(a, b)
      const edit = () => transact(a.board, () => Object.assign(one(a.board), { title: 'head', body: 'text' }))
      const steps = [edit, () => deleteOne(b.board)]
      for (const step of first === 'edit' ? steps : steps.toReversed()) step()
      await Promise.all([a.saved.dispose(), b.saved.dispose()])
      const [c, d] = [await open({ storage: a.storage }), await open({ storage: b.storage })]
      await (first === 'edit' ? meet(c, d) : meet(d, c))
      expect(onRecord(c, d)).toEqual([
        ['deleted', 'tasks.one.title', 'head'],
        ['deleted', 'tasks.one.body', 'text'],
      ])
    })
  })

  test('equal values, generated values and values that were seen make no entry', async () => {
    const { a, b, meet } = await twoSides(transport)
    a.board.name = 'seen'
    a.board.tasks.get('two').title = 'seen'
    await meet(a, b)
    for (const [{ board }, time] of [
      [a, 1000],
      [b, 2000],
    ]) {
      board.settings.set('same', 'same')
      board.tasks.add({ id: 'same', createdAt: new Date(time), updatedAt: new Date(time) })
    }
    one(a.board).title = 'one field'
    for (const start = Date.now(); Date.now() === start;);
    one(b.board).body = 'another'
    b.board.name = 'replaced'
    b.board.tasks.delete('two')
    await meet(a, b)
    expect([onRecord(a, b), a.conflicts, b.conflicts]).toEqual([[], [], []])
  })

  test.each([
    ['is put back by undo', deleteAndUndo],
    [
      'moves first',
      (app) => {
        const task = one(app)
        transact(app, () => (app.tasks.delete(task), app.shelf.set('here', task)))
        app.shelf.delete('here')
      },
    ],
  ])('the editor is told of each unseen edit when the deleted record %s', async (_, remove) => {
    const { a, b, meet } = await twoSides(transport)
    one(a.board).title = 'head'
    one(a.board).body = 'text'
    await Promise.resolve()
    remove(b.board)
    await meet(a, b)
    expect(a.conflicts.map((lost) => lost.value)).toEqual(expect.arrayContaining(['head', 'text']))
    expect(a.saved.conflicts.map(({ value }) => value).sort(byText)).toEqual(['head', 'text'])
  })

  test('a move onto a map key, a deleted key and an edit for a store of another class are on record', async () => {
    const { a, b, meet } = await twoSides(transport)
    a.board.shelf.set('here', Task.create({ id: 'added' }))
    a.board.settings.set('old', 'unseen')
    a.board.pay = ByBank.create({ kind: 'bank' })
    await Promise.resolve()
    transact(b.board, () => b.board.shelf.set('here', b.board.columns[0].tasks.pop()))
    b.board.settings.delete('old')
    b.board.pay.last = '4242'
    await meet(a, b)
    expect(onRecord(a, b)).toEqual([
      ['overwritten', 'shelf.here', expect.objectContaining({ id: 'added' })],
      ['deleted', 'settings.old', 'unseen'],
      ['overwritten', 'pay.last', '4242'],
    ])
  })

  test('the editor is told when a record with its edit gives way to another of the same key', async () => {
    const { a, b, meet } = await twoSides(transport)
    a.board.tasks.add({ id: 'new' }).title = 'work'
    await Promise.resolve()
    const later = b.board.tasks.add({ id: 'new' })
    type('own', (typed) => (later.body = typed))
    await meet(a, b)
    expect(onRecord(a, b)).toEqual([['overwritten', 'tasks.new', expect.objectContaining({ title: 'work' })]])
    expect(a.conflicts.map((lost) => lost.value)).toContain('work')
    expect(b.conflicts).toEqual([])
  })

  test('a record that is too large to outline is on record whole', async () => {
    const { a, b, meet } = await twoSides(transport)
    one(a.board).tags = Array.from({ length: 200 }, (_, at) => `tag ${at}`)
    await meet(a, b)
    one(a.board).title = 'work'
    deleteOne(b.board)
    await meet(a, b)
    expect(onRecord(b)).toEqual([['deleted', 'tasks.one', expect.objectContaining({ title: 'work' })]])
    expect(a.conflicts.map((lost) => lost.value)).toContain('work')
  })
})

describe.each(['restRemote', 'syncRemote'])('%s alone', (transport) => {
  const V2 = { store: App, version: 2, migrations: { 2() {} } }

  test('edits on top of a rejected one are no conflict', async () => {
    const { a, b, meet } = await twoSides(transport, { validate: true })
    for (const id of ['one', 'two']) a.board.tasks.get(id).title = 'x'.repeat(41)
    one(a.board).title = 'short'
    a.board.tasks.delete('two')
    // A whole document is judged by how it ends, so the refused titles must be sent by themselves.
    a.board.tasks.add({ id: 'last' }).title = 'x'.repeat(41)
    await meet(a, b)
    expect(a.sync.rejected.length).toBeGreaterThan(0)
    expect(onRecord(a, b)).toEqual([])
  })

  test('two tabs that are offline list their conflict at once, and it stays dismissed when it is sent', async () => {
    const { a, b, open, meet } = await twoSides(transport)
    const second = await open({ storage: a.storage })
    a.board.name = 'first'
    second.board.name = 'second'
    await expect.poll(() => onRecord(a)).toEqual([['overwritten', 'name', 'first']])
    await expect.poll(() => second.saved.conflicts).toEqual(a.saved.conflicts)
    second.saved.dismissConflict(a.saved.conflicts[0])
    await second.saved.dispose()
    await meet(a, b)
    expect(onRecord(a, b)).toEqual([])
  })

  test('the leading tab hears of the lost edit of a tab that has closed', async () => {
    const { a, b, open, meet } = await twoSides(transport)
    const second = await open({ storage: a.storage })
    one(second.board).title = 'work'
    await second.saved.dispose()
    deleteOne(b.board)
    await meet(b, a)
    expect(a.conflicts.map((lost) => lost.value)).toContain('work')
  })

  test('the leading tab hears of it too when the delete comes second', async () => {
    const { a, b, open, meet } = await twoSides(transport)
    const second = await open({ storage: a.storage })
    one(second.board).title = 'work'
    await second.saved.dispose()
    deleteOne(b.board)
    await meet(a, b)
    expect(a.conflicts.map((lost) => lost.value)).toContain('work')
    expect(onRecord(a)).toEqual([['deleted', 'tasks.one.title', 'work']])
  })

  test('a conflict is on record when the answer to its push is lost, and a snapshot comes next', async () => {
    const { a, b, meet, exchange } = await twoSides(transport, { compactAfter: 1 })
    a.board.name = 'first'
    await exchange(a)
    b.board.name = 'second'
    const lost = b.line.loseNextAnswer()
    await exchange(b).catch(() => {})
    await lost
    for (const letter of 'abc') {
      a.board.padding = letter.repeat(5000)
      await exchange(a)
    }
    await meet(b, a)
    expect(onRecord(a, b)).toEqual([['overwritten', 'name', 'first']])
  })

  test.each(['pulled', 'not pulled'])(
    'a pending delete that has %s the edit crosses a migration',
    async (state) => {
      const { a, b, open, meet, exchange, backend } = await twoSides(transport)
      deleteOne(b.board)
      await b.saved.dispose()
      await backend.upgrade(V2)
      await a.saved.dispose()
      const editor = await open({ ...V2, storage: a.storage })
      one(editor.board).title = 'work'
      await exchange(editor)
      const deleter = await open({ ...V2, storage: b.storage })
      if (state === 'pulled') {
        deleter.line.intercept = (request, pass) =>
          isWrite(request) ? Promise.reject(new TypeError()) : pass()
        await exchange(deleter).catch(() => {})
      }
      await deleter.saved.dispose()
      const V3 = { ...V2, version: 3, migrations: { 2() {}, 3() {} } }
      await backend.upgrade(V3)
      const later = await open({ ...V3, storage: b.storage })
      await meet(later)
      expect(onRecord(later)).toEqual([['deleted', 'tasks.one.title', 'work']])
    },
  )

  test('an import that deletes or overwrites an unseen edit puts it on record', async () => {
    const { a, b, meet } = await twoSides(transport)
    const backup = JSON.parse(await b.saved.export())
    backup.data.tasks.shift()
    backup.data.name = 'imported'
    await b.saved.import(JSON.stringify(backup))
    one(a.board).title = 'work'
    a.board.name = 'typed'
    await meet(a, b)
    expect(onRecord(b).sort(byText)).toEqual([
      ['deleted', 'tasks.one.title', 'work'],
      ['overwritten', 'name', 'typed'],
    ])
    expect(a.conflicts.map((lost) => lost.value)).toContain('work')
  })

  test('data from before the first contact puts on record what it overwrites, but not defaults', async () => {
    const { a, open, meet } = await twoSides(transport)
    a.board.name = 'remote'
    await meet(a)
    const guest = openTab(undefined, { store: App })
    guest.board.name = 'guest'
    guest.board.padding = 'only here'
    await guest.saved.dispose()
    const joined = await open({ storage: guest.storage })
    await meet(joined, a)
    expect(onRecord(a, joined)).toEqual([['overwritten', 'name', 'remote']])
  })
})

test('syncRemote: a push from an old cursor finds its conflicts although the server has compacted', async () => {
  const { a, open, exchange } = await twoSides('syncRemote', { compactAfter: 1 })
  const b = await open({ offline: false })
  await b.sync.now()
  deleteOne(a.board)
  for (const letter of 'abc') {
    a.board.name = letter
    a.board.padding = letter.repeat(5000)
    await exchange(a)
  }
  transact(b.board, () => {
    one(b.board).title = 'work'
    b.board.name = 'second'
    b.board.settings.set('long', 'x'.repeat(20_000))
  })
  await expect.poll(() => b.sync.pending).toBe(0)
  expect(onRecord(b).sort(byText)).toEqual([
    ['deleted', 'tasks.one.title', 'work'],
    ['overwritten', 'name', 'c'],
  ])
  expect(b.conflicts.map((lost) => lost.value)).toContain('work')
})
