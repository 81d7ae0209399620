// The options and features of the remote in pairs, as apps meet them.
import { autorun, runInAction } from 'mobx'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { collectionOf, createDraft, createHistory, Store, types } from 'statekeep'
import { keyOf, RemoteError, temporaryId } from 'statekeep/crud'
import { json, type RestBackend } from './rest-backend.js'
import { conflictsOf, issueBody, openTab, serve, syncedTab } from './tracker.js'

const titlesOf = ({ issues }) => [...issues].map(({ title }) => title)
const withIssues = (options) => ({
  resources: { projects: '/projects', issues: { path: '/issues', ...options } },
})
const loseAnswer = (backend: RestBackend, method: string) =>
  backend.once(method, (_call, proceed) => (proceed(), json({}, 504)))

describe('after a create with an unknown outcome', () => {
  class Card extends Store.with({
    id: types.id,
    title: types.str,
    column: types.enum(['todo', 'doing']),
    colour: types.str.default('grey'),
    done: types.bool.default(false),
    slug: types.str,
    createdAt: types.datetime,
  }) {}
  class Board extends Store.with({ cards: collectionOf(Card) }) {}
  const open = (backend) => syncedTab(backend, { store: new Board(), resources: { cards: '/cards' } })

  test.each([{}, { title: '' }, { column: 'doing' }])(
    "the blank record %j is not taken for another's",
    async (values) => {
      const backend = await serve({ cards: [] })
      const { store, attempt, sync } = await open(backend)
      const card = store.cards.add(values)
      backend.once('POST', () => json({}, 503))
      await attempt()
      card.title = 'Mine'
      backend.tables.cards.push({ id: 7, title: 'Theirs', column: 'doing', colour: 'grey', done: false })
      await sync()
      expect(backend.tables.cards.map(({ title }) => title)).toEqual(['Theirs', 'Mine'])
    },
  )

  test.each([
    [{}, { createdAt: '2030-01-02T03:04:05Z' }],
    [{ title: '' }, { title: null }],
    [{ title: 'Two  words\r\n' }, { title: 'Two words', slug: 'two-words', column: 'todo' }],
  ])('%j is found although the backend has stored %j', async (values, stored) => {
    const backend = await serve({ cards: [] })
    backend.validate = (_name, row) => void Object.assign(row, stored)
    const { store, attempt, sync } = await open(backend)
    const card = store.cards.add(values)
    loseAnswer(backend, 'POST')
    await attempt()
    await sync()
    expect([card.id, backend.writes.length]).toEqual(['100', 1])
  })

  test("with ids: 'client' it is looked for by its id, whatever its fields are now", async () => {
    const backend = await serve()
    const { store, attempt, sync } = await syncedTab(backend, withIssues({ ids: 'client', lazy: true }))
    const issue = store.issues.add({ id: 'mine', title: 'New' })
    loseAnswer(backend, 'POST')
    await attempt()
    backend.tables.issues[2].title = 'Renamed'
    await sync()
    expect([backend.writes.length, backend.reads.at(-1), issue.title]).toEqual([1, '/issues/mine', 'Renamed'])
  })

  test('a record that is deleted meanwhile is found, and deleted on the backend', async () => {
    const backend = await serve()
    const { store, attempt, sync } = await syncedTab(backend)
    const issue = store.issues.add({ title: 'New' })
    loseAnswer(backend, 'POST')
    await attempt()
    store.issues.delete(issue)
    await sync()
    expect([titlesOf(store), titlesOf(backend.tables)]).toEqual([
      ['One', 'Two'],
      ['One', 'Two'],
    ])
  })
})

describe('since', () => {
  /** A backend that stamps each write, and lists what has changed. */
  async function serveChanges() {
    const backend = await serve({ issues: [{ id: 1, title: 'One', rev: 1 }] })
    let rev = 1
    backend.validate = (_name, row) => void (row.rev = ++rev)
    const changed = ({ method, path, query }) =>
      method === 'GET' && path.startsWith('/issues?')
        ? json(backend.tables.issues.filter((row) => row.rev > Number(query.get('after'))))
        : undefined
    backend.hook = changed
    const options = withIssues({ since: { param: 'after', field: 'rev', deleted: 'gone' } })
    return { backend, changed, options, stamp: () => ++rev }
  }

  test("the stamp in an answer or a push does not skip another's earlier edit", async () => {
    const { backend, options, stamp } = await serveChanges()
    const { store, sync, remote } = await syncedTab(backend, { ...options, debounceMs: 0 })
    Object.assign(backend.tables.issues[0], { title: 'Theirs', rev: stamp() })
    const issue = store.issues.add({ title: 'New' })
    await expect.poll(() => issue.id).toBe('100')
    await remote.receive('issues', backend.tables.issues[1])
    await sync()
    expect(titlesOf(store)).toEqual(['Theirs', 'New'])
  })

  test('a create whose answer is lost is found among the changes, after a reload', async () => {
    const { backend, changed, options } = await serveChanges()
    const first = await syncedTab(backend, options)
    first.store.issues.add({ title: 'New' })
    loseAnswer(backend, 'POST')
    await first.attempt()
    await first.saved.dispose()
    backend.hook = changed
    const { store } = await syncedTab(backend, { ...options, storage: first.storage })
    expect([titlesOf(store), titlesOf(backend.tables)]).toEqual([
      ['One', 'New'],
      ['One', 'New'],
    ])
  })

  test('a tombstone puts a pending edit on record, and the record can come back', async () => {
    const { backend, options, stamp } = await serveChanges()
    const tab = await syncedTab(backend, options)
    tab.store.issues.getOrThrow(1).title = 'Mine'
    Object.assign(backend.tables.issues[0], { gone: true, rev: stamp() })
    await tab.sync()
    expect([titlesOf(tab.store), backend.writes, conflictsOf(tab)]).toEqual([
      [],
      [],
      [['deleted', 'issues/1/title', 'Mine']],
    ])
    Object.assign(backend.tables.issues[0], { gone: false, rev: stamp() })
    await tab.sync()
    expect(titlesOf(tab.store)).toEqual(['One'])
  })

  test('a refused delete does not lose what has changed meanwhile', async () => {
    const { backend, changed, options, stamp } = await serveChanges()
    const { store, sync } = await syncedTab(backend, options)
    store.issues.delete(1)
    Object.assign(backend.tables.issues[0], { title: 'Theirs', rev: stamp() })
    backend.hook = (call) => (call.method === 'DELETE' ? json({}, 409) : changed(call))
    await sync()
    expect(titlesOf(store)).toEqual(['Theirs'])
  })
})

describe('lazy', () => {
  test('a link to a record that is not loaded goes back as it came, and leads there once it is', async () => {
    const backend = await serve()
    const resources = {
      projects: { path: '/projects', lazy: true },
      issues: { path: '/issues', method: 'PUT' },
    } as const
    const { store, sync, remote } = await syncedTab(backend, { resources })
    const one = store.issues.getOrThrow(1)
    one.title = 'Edited'
    await sync()
    await remote.load('projects')
    expect([backend.tables.issues[0].project, one.project?.name]).toEqual([1, 'Core'])
  })

  test('a load keeps pending edits, brings back no pending delete, and fails offline with nothing lost', async () => {
    const backend = await serve()
    const { store, remote, network } = await syncedTab(backend, withIssues({ lazy: true }))
    await remote.load('issues')
    store.issues.getOrThrow(1).title = 'Mine'
    store.issues.delete(2)
    const { records } = await remote.load('issues')
    expect(titlesOf({ issues: records })).toEqual(['Mine'])
    network.isOnline = false
    await expect(remote.load('issues')).rejects.toMatchObject({ code: 'offline' })
    expect(titlesOf(store)).toEqual(['Mine'])
  })

  test.each([['c2'], [2], [{ after: 2 }]])(
    'the page after %j of a list function has the search of the first',
    async (cursor) => {
      const asked: unknown[] = []
      const list = async ({ params, next }) => {
        asked.push([params, next])
        return { records: [{ id: asked.length }], next: next ? null : cursor }
      }
      const { remote } = openTab(
        { url: '' },
        { resources: { issues: { lazy: true, params: { team: 1 }, list } } },
      )
      const first = await remote.load('issues', { q: 'crash' })
      const second = await remote.load('issues', first.next)
      expect([first.next, second.next]).toEqual([cursor, undefined])
      expect(asked).toEqual([
        [{ team: 1, q: 'crash' }, undefined],
        [{ team: 1, q: 'crash' }, cursor],
      ])
    },
  )
})

describe('PUT', () => {
  test('one whose answer is lost is not sent again once a pull shows it, beside newer values', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend, withIssues({ method: 'PUT' }))
    const one = tab.store.issues.getOrThrow(1)
    one.points = 3
    loseAnswer(backend, 'PUT')
    await tab.attempt()
    backend.tables.issues[0].title = 'Theirs'
    await tab.sync()
    expect([backend.writes.length, one.title, one.points, tab.saved.sync.pending, conflictsOf(tab)]).toEqual([
      1,
      'Theirs',
      3,
      0,
      [],
    ])
  })

  test('a value that is pushed while one is on its way, and that it puts back, is on record', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend, withIssues({ method: 'PUT' }))
    const { arrived, release } = backend.hold('PUT')
    tab.store.issues.getOrThrow(1).points = 3
    const syncing = tab.sync()
    await arrived
    await tab.remote.receive('issues', { id: 1, title: 'Theirs' })
    release()
    await syncing
    expect(conflictsOf(tab)).toEqual([['overwritten', 'issues/1/title', 'Theirs']])
  })

  test("it carries others' edits that a pull has shown, and the new id of a link", async () => {
    const backend = await serve()
    const tab = await syncedTab(backend, withIssues({ method: 'PUT' }))
    tab.store.issues.getOrThrow(1).project = tab.store.projects.add({ name: 'New' })
    backend.tables.issues[0].title = 'Theirs'
    await tab.sync()
    expect(backend.writes[1]).toEqual([
      'PUT /issues/1',
      { id: 1, ...issueBody({ title: 'Theirs', project: 100 }) },
    ])
    expect(conflictsOf(tab)).toEqual([])
  })

  test("one that surely has not arrived does not put back others' old values", async () => {
    const backend = await serve()
    const tab = await syncedTab(backend, withIssues({ method: 'PUT' }))
    tab.store.issues.getOrThrow(1).points = 3
    backend.once('PUT', () => json({}, 401))
    await tab.attempt()
    backend.tables.issues[0].title = 'Theirs'
    await tab.sync()
    expect([backend.tables.issues[0], conflictsOf(tab)]).toMatchObject([{ title: 'Theirs', points: 3 }, []])
  })

  test.each([
    ['was cut off', () => 'drop' as const],
    ['was answered with 503', () => json({}, 503)],
  ])('nor does one that %s, in the end', async (_name, answer) => {
    const backend = await serve()
    const tab = await syncedTab(backend, withIssues({ method: 'PUT' }))
    tab.store.issues.getOrThrow(1).points = 3
    backend.once('PUT', answer)
    await tab.attempt()
    backend.tables.issues[0].title = 'Theirs'
    await tab.sync()
    expect([backend.tables.issues[0], conflictsOf(tab)]).toMatchObject([{ title: 'Theirs', points: 3 }, []])
    expect(tab.store.issues.getOrThrow(1).title).toBe('Theirs')
  })
})

describe('a retried PATCH of a list', () => {
  test('adds its item once if it had arrived, and another has added one since', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    const one = tab.store.issues.getOrThrow(1)
    one.tags.push('mine')
    loseAnswer(backend, 'PATCH')
    await tab.attempt()
    backend.tables.issues[0].tags.push('theirs')
    await tab.sync()
    expect([backend.tables.issues[0].tags.toSorted(), [...one.tags].sort(), conflictsOf(tab)]).toEqual([
      ['mine', 'theirs'],
      ['mine', 'theirs'],
      [],
    ])
  })

  test('adds its item once if it arrives after it was given up on', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    const one = tab.store.issues.getOrThrow(1)
    one.tags.push('mine')
    backend.once('PATCH', () => 'drop')
    await tab.attempt()
    one.title = 'Later'
    backend.once('PATCH', () => json({}, 401))
    await tab.attempt()
    backend.tables.issues[0].tags = ['mine']
    await tab.sync()
    expect(backend.tables.issues[0]).toMatchObject({ title: 'Later', tags: ['mine'] })
  })

  test('keeps the item that another has added meanwhile', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    const one = tab.store.issues.getOrThrow(1)
    one.tags.push('mine')
    backend.once('PATCH', () => json({}, 503))
    await tab.attempt()
    backend.tables.issues[0].tags = ['theirs']
    await tab.sync()
    expect([backend.tables.issues[0].tags.toSorted(), [...one.tags].sort()]).toEqual([
      ['mine', 'theirs'],
      ['mine', 'theirs'],
    ])
  })
})

describe('numeric keys', () => {
  class Team extends Store.with({ id: types.int.primary.default(temporaryId), name: types.str }) {}
  class Member extends Store.with({
    id: types.int.primary.default(temporaryId),
    name: types.str,
    team: types.objOf(Team).linkTo.required,
  }) {}
  class Club extends Store.with({ teams: collectionOf(Team), members: collectionOf(Member) }) {}
  const options = (more = {}) => ({
    store: new Club(),
    resources: { teams: '/teams', members: '/members' },
    ...more,
  })

  test('records from two visits offline get distinct keys, and their links follow', async () => {
    const backend = await serve({ teams: [], members: [] })
    let storage
    for (const name of ['a', 'b']) {
      const visit = openTab(backend, options({ storage }))
      visit.network.isOnline = false
      await visit.saved.ready
      visit.store.members.add({ name, team: visit.store.teams.add({ name }) })
      await visit.saved.dispose()
      storage = visit.storage
    }
    const { store } = await syncedTab(backend, options({ storage }))
    const nameOfTeam = (id) => backend.tables.teams.find((team) => team.id === id)?.name
    expect(backend.tables.members.map(({ name, team }) => [name, nameOfTeam(team)])).toEqual([
      ['a', 'a'],
      ['b', 'b'],
    ])
    expect([...store.members].map(({ id, team }) => [id > 0, team.name])).toEqual([
      [true, 'a'],
      [true, 'b'],
    ])
  })

  test('live queries, a draft and undo follow them, and an id of 0 is an id', async () => {
    const backend = await serve({ teams: [], members: [] })
    backend.nextId = 0
    const { store, sync } = await syncedTab(backend, options())
    const history = createHistory(store)
    const team = store.teams.add({ name: 'Team' })
    const member = store.members.add({ name: 'Ada', team })
    const key = keyOf(member)
    const counts = new Set()
    const stop = autorun(() => counts.add(store.members.find({ team }).count()))
    const draft = createDraft(member)
    draft.value.name = 'Grace'
    await sync()
    draft.commit()
    await sync()
    history.undo()
    await sync()
    stop()
    expect([[...counts], keyOf(member), team.id]).toEqual([[1], key, 0])
    expect(backend.writes.slice(1)).toEqual([
      ['POST /members', { name: 'Ada', team: 0 }],
      ['PATCH /members/1', { name: 'Grace' }],
      ['PATCH /members/1', { name: 'Ada' }],
    ])
  })
})

describe('history', () => {
  test('a delete is undone and redone again and again, with the edits before it', async () => {
    const backend = await serve()
    const { store, sync, saved } = await syncedTab(backend)
    const history = createHistory(store)
    const two = store.issues.getOrThrow(2)
    const { undo, redo } = history
    for (const step of [
      () => (two.title = 'Edited'),
      () => store.issues.delete(two),
      undo,
      redo,
      undo,
      undo,
    ]) {
      step()
      await sync()
    }
    expect(backend.writes.map(([request]) => request)).toEqual([
      'PATCH /issues/2',
      'DELETE /issues/2',
      'POST /issues',
      'DELETE /issues/100',
      'POST /issues',
      'PATCH /issues/101',
    ])
    expect([store.issues.get(101) === two, two.title, saved.conflicts]).toEqual([true, 'Two', []])
  })

  test('an add is undone although the backend has filled in and stamped the record', async () => {
    const backend = await serve()
    backend.validate = (_name, row) => void (row.points = 1)
    const { store, sync } = await syncedTab(backend)
    const history = createHistory(store)
    store.issues.add({ title: 'New' })
    await sync()
    history.undo()
    await sync()
    expect(backend.writes.at(-1)).toEqual(['DELETE /issues/100'])
  })

  test('an undo that is made while the delete is on its way creates the record again', async () => {
    const backend = await serve()
    const { store, sync } = await syncedTab(backend)
    const history = createHistory(store)
    const { arrived, release } = backend.hold('DELETE')
    store.issues.delete(2)
    const syncing = sync()
    await arrived
    history.undo()
    release()
    await syncing.then(sync)
    expect([titlesOf(store), titlesOf(backend.tables)]).toEqual([
      ['One', 'Two'],
      ['One', 'Two'],
    ])
  })
})

describe('functions of the app', () => {
  test('unauthorized pauses, and a function that hangs is aborted and retried under its key', async () => {
    const calls: { idempotencyKey: string; signal: AbortSignal }[] = []
    const update = async (_id, _body, request) => {
      calls.push(request)
      if (calls.length === 1) throw new RemoteError('unauthorized', 'Sign in')
      if (calls.length === 2) await new Promise(() => {})
    }
    const resources = { issues: { list: async () => [{ id: 'a' }], update } }
    const { store, attempt, remote } = openTab({ url: '' }, { resources, timeoutMs: 30 })
    await attempt()
    const issue = store.issues.getOrThrow('a')
    issue.title = 'Edited'
    expect([await attempt(), await attempt(), await attempt()]).toEqual([
      'unauthorized',
      'offline',
      undefined,
    ])
    expect(new Set(calls.map(({ idempotencyKey }) => idempotencyKey)).size).toBe(1)
    expect([calls[1].signal.aborted, remote.stateOf(issue)]).toEqual([true, 'synced'])
  })

  test('one function beside a path replaces only its own request, and its issues name their fields', async () => {
    const backend = await serve()
    const issues = [{ path: ['title'], code: 'taken', message: 'is taken' }]
    const update = () => Promise.reject(new RemoteError('rejected', 'No', { issues }))
    const { store, sync, remote } = await syncedTab(backend, withIssues({ update }))
    const one = store.issues.getOrThrow(1)
    one.title = 'Two'
    store.issues.delete(2)
    await sync()
    expect([backend.writes, one.title, remote.stateOf(one), remote.issuesOf(one)]).toEqual([
      [['DELETE /issues/2']],
      'One',
      'rejected',
      issues,
    ])
  })
})

describe('a refusal', () => {
  test('of one record in a change set leaves the others, and shows in another tab and after a reload', async () => {
    const backend = await serve()
    backend.validate = (_name, { id }) => (id === 1 ? json({ errors: { title: ['no'] } }, 422) : undefined)
    const first = await syncedTab(backend)
    const second = await syncedTab(backend, { storage: first.storage })
    runInAction(() => second.store.issues.records.forEach((issue) => (issue.title = 'All')))
    await second.sync()
    await first.saved.dispose()
    for (const { store, remote } of [second, await syncedTab(backend, { storage: first.storage })]) {
      expect(titlesOf(store)).toEqual(['One', 'All'])
      expect([...store.issues].map(remote.stateOf)).toEqual(['rejected', 'synced'])
    }
    second.saved.sync.dismiss()
    expect([...second.store.issues].map(second.remote.stateOf)).toEqual(['synced', 'synced'])
  })

  test('of a create does not take with it the correction that was typed while it was on its way', async () => {
    const backend = await serve()
    backend.validate = (_name, { title }) => (title ? undefined : json({ title: ['is blank'] }, 422))
    const { store, sync, saved } = await syncedTab(backend)
    const { arrived, release } = backend.hold('POST')
    const issue = store.issues.add({})
    const syncing = sync()
    await arrived
    issue.title = 'Typed'
    release()
    await syncing.then(sync)
    expect(JSON.stringify([backend.tables.issues, saved.sync.rejected, saved.conflicts])).toContain('Typed')
  })
})

describe('an edit that is sent with no pull before it', () => {
  test("takes others' fields from its answer, and puts on record a value that is pushed ahead of that", async () => {
    const backend = await serve()
    const tab = await syncedTab(backend, { debounceMs: 0 })
    const one = tab.store.issues.getOrThrow(1)
    Object.assign(backend.tables.issues[0], { title: 'Theirs', points: 5 })
    const { arrived, release } = backend.hold('PATCH')
    one.title = 'Mine'
    await arrived
    await tab.remote.receive('issues', { id: 1, title: 'Theirs' })
    release()
    await expect.poll(() => tab.remote.stateOf(one)).toBe('synced')
    expect([backend.reads, one.title, one.points]).toEqual([[], 'Mine', 5])
    expect(conflictsOf(tab)).toEqual([['overwritten', 'issues/1/title', 'Theirs']])
  })
})

test('a migration that renames a field carries a queued edit and a queued link to a new record', async () => {
  class Group extends Store.with({ id: types.id, name: types.str }) {}
  class Note extends Store.with({ id: types.id, heading: types.str, project: types.objOf(Group).linkTo }) {}
  class Next extends Store.with({ projects: collectionOf(Group), issues: collectionOf(Note) }) {}
  const backend = await serve()
  const first = await syncedTab(backend)
  const one = first.store.issues.getOrThrow(1)
  one.title = 'Edited'
  one.project = first.store.projects.add({ name: 'New' })
  await first.saved.dispose()
  const rename = ({ title, ...rest }) => ({ ...rest, heading: title })
  backend.tables.issues = backend.tables.issues.map(rename as never)
  const migrations = { 2: (data) => ({ ...data, issues: data.issues.map(rename) }) }
  const next = openTab(backend, { store: new Next(), storage: first.storage, version: 2, migrations })
  await next.sync()
  expect(backend.writes).toEqual([
    ['POST /projects', { name: 'New' }],
    ['PATCH /issues/1', { heading: 'Edited', project: 100 }],
  ])
  expect(conflictsOf(next)).toEqual([])
})

test.each([
  [{ title: 'Edited', points: 5 }, ['Edited', 5]],
  [{ title: 'Success', points: 5 }, [' Edited ', null]],
  [{ points: 5 }, [' Edited ', null]],
])('the answer %j, which has no id, is merged only if it shows the update', async (answer, expected) => {
  const backend = await serve()
  const { store, sync } = await syncedTab(backend)
  const one = store.issues.getOrThrow(1)
  one.title = ' Edited '
  backend.once('PATCH', () => json(answer))
  await sync()
  expect([one.title, one.points]).toEqual(expected)
})

test('a record that is embedded in the answer to a write goes into its own collection', async () => {
  const backend = await serve()
  const resources = { projects: { path: '/projects', lazy: true }, issues: '/issues' }
  const { store, sync } = await syncedTab(backend, { resources })
  backend.once('POST', () => json({ id: 9, project: { id: 1, name: 'Core' } }, 201))
  const issue = store.issues.add({ title: 'New' })
  await sync()
  expect([issue.title, issue.project, backend.writes.length]).toEqual([
    'New',
    store.projects.one({ name: 'Core' }),
    1,
  ])
})

test('by default it sends 300 ms after an edit, polls every 30 s, retries by itself, and pulls on reconnecting', async () => {
  const backend = await serve()
  const window = new EventTarget()
  vi.stubGlobal('addEventListener', window.addEventListener.bind(window))
  vi.stubGlobal('removeEventListener', window.removeEventListener.bind(window))
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  onTestFinished(() => void vi.useRealTimers().unstubAllGlobals())
  const { store } = await syncedTab(backend, {
    resources: { issues: '/issues' },
    pollMs: undefined,
    debounceMs: undefined,
    fetch: (url, init) => backend.handle(url, init) as never,
  })
  /** The methods of the requests that are made in the next milliseconds. */
  async function requestsIn(ms: number) {
    for (const wait of [0, ms]) {
      await vi.advanceTimersByTimeAsync(wait)
      for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate)
    }
    return backend.calls.splice(0).map(({ method }) => method)
  }
  store.issues.getOrThrow(1).title = 'Edited'
  expect([await requestsIn(299), await requestsIn(1)]).toEqual([[], ['PATCH']])
  expect([await requestsIn(29_699), await requestsIn(1)]).toEqual([[], ['GET']])
  window.dispatchEvent(new Event('online'))
  expect(await requestsIn(0)).toEqual(['GET'])
  backend.once('DELETE', () => json({}, 408))
  store.issues.delete(2)
  expect([await requestsIn(300), await requestsIn(500)]).toEqual([['DELETE'], ['GET', 'DELETE']])
})
