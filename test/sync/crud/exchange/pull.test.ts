import { autorun } from 'mobx'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { collectionOf, createHistory, onSnapshot, Store, types } from 'statekeep'
import { collectionNodeOf } from '../../../../src/db/api/collection.js'
import { json, type RestBackend } from '../rest-backend.js'
import { conflictsOf, countingStorage, openTab, serve, syncedTab } from '../tracker.js'

const idsOf = ({ issues }) => [...issues].map(({ id }) => id)

function answerList(backend: RestBackend, answer: (query: URLSearchParams) => Response | 'drop') {
  backend.hook = ({ method, path, query }) =>
    method === 'GET' && /^\/issues(\?|$)/.test(path) ? answer(query) : undefined
}

test('server data merges under local edits, is no undo step, runs no save hook and leaves temp fields alone', async () => {
  const saves: unknown[] = []
  class Note extends Store.with({
    id: types.id,
    a: types.str.onSave((value: unknown) => saves.push(value)),
    b: types.str,
    c: types.str,
    nested: types.dictOf(types.int),
    isOpen: types.bool.temp,
  }) {}
  class Notes extends Store.with({ notes: collectionOf(Note) }) {}
  const backend = await serve({ notes: [{ id: 1, a: 'a', b: 'b', c: 'c', nested: { x: 1 } }] })
  const { store, attempt } = await syncedTab(backend, { store: new Notes(), resources: { notes: '/notes' } })
  const note = store.notes.getOrThrow(1)
  note.isOpen = true
  note.b = 'mine'
  saves.length = 0
  const history = createHistory(store)
  backend.tables.notes = [{ id: 1, a: 'theirs', b: 'b', nested: { y: 2 }, isOpen: false }]
  backend.once('PATCH', () => json({}, 500))
  await attempt()
  expect(note.toJSON()).toMatchObject({ a: 'theirs', b: 'mine', c: 'c' })
  expect([[...note.nested], note.isOpen, history.canUndo, saves]).toEqual([[['y', 2]], true, false, []])
})

test('a complete list removes what it lacks, unless that is pending', async () => {
  const backend = await serve()
  const { store, attempt } = await syncedTab(backend)
  store.issues.getOrThrow(1).title = 'Edited'
  backend.tables.issues = []
  backend.once('PATCH', () => json({}, 500))
  await attempt()
  expect(idsOf(store)).toEqual(['1'])
})

test.each([
  ['an error', () => json([], 500), 'remoteFailed'],
  ['a 404', () => json([], 404), 'remoteFailed'],
  ['a cut connection', () => 'drop' as const, 'offline'],
  ['a page of HTML', () => new Response('<html></html>'), 'badResponse'],
  ['no body', () => new Response(''), 'badResponse'],
  ['JSON that breaks off', () => new Response('[{"id":1},'), 'badResponse'],
  ['an envelope', () => json({ records: [] }), 'badResponse'],
  ['a part', () => json([{ id: 1 }], 200, { 'x-total-count': '2' }), undefined],
  ['a range', () => json([{ id: 1 }], 200, { 'content-range': 'issues 0-0/2' }), undefined],
  ['records without ids', () => json([null, { title: 'x' }]), undefined],
  [
    'a next page elsewhere',
    () => json([], 200, { link: '<https://elsewhere.invalid/issues>; rel="next"' }),
    'badResponse',
  ],
  ['pages in a circle', () => json([], 200, { link: '</api/issues?page=2>; rel="next"' }), 'badResponse'],
])('%s in place of the list removes nothing', async (_name, answer, code) => {
  const backend = await serve()
  const asked: string[] = []
  const fetch = (url, init) =>
    url.startsWith(backend.url) ? globalThis.fetch(url, init) : (asked.push(url), Promise.reject())
  const { store, attempt } = await syncedTab(backend, { fetch })
  answerList(backend, answer)
  store.projects.getOrThrow(1).name = 'Sent all the same'
  expect([await attempt(), idsOf(store), asked]).toEqual([code, ['1', '2'], []])
  expect(backend.writes).toHaveLength(code === 'offline' ? 0 : 1)
})

test.each([
  ['empty pages', () => [], 21],
  ['new records', (page: number) => [{ id: 1000 + page }], 2000],
])('an endless chain of %s ends with an error', async (_name, recordsOf, most) => {
  const backend = await serve()
  const { store, sync } = await syncedTab(backend, {
    fetch: (url, init) => backend.handle(url, init) as never,
  })
  answerList(backend, (query) => {
    const page = Number(query.get('page'))
    return json(recordsOf(page), 200, { link: `<?page=${page + 1}>; rel=next` })
  })
  await expect(sync()).rejects.toThrow(/The pages of "issues" go/)
  expect(backend.reads.filter((path) => path.startsWith('/issues'))).toHaveLength(most)
  expect(store.issues.getMany([1, 2])).toHaveLength(2)
})

test('a record that is missing from several pages is asked for by id', async () => {
  const backend = await serve({ issues: [1, 2, 3, 4].map((id) => ({ id })) })
  const { store, sync } = await syncedTab(backend)
  backend.tables.issues = [{ id: 1 }, { id: 2, title: 'Slipped' }, { id: 4 }]
  const link = '<?page=1>; rel="first", <?page=2>; rel="next last"'
  answerList(backend, (query) => (query.has('page') ? json([{ id: 4 }]) : json([{ id: 1 }], 200, { link })))
  await sync()
  expect(backend.reads.slice(-2).sort()).toEqual(['/issues/2', '/issues/3'])
  expect([idsOf(store), store.issues.getOrThrow(2).title]).toEqual([['1', '2', '4'], 'Slipped'])
})

test('a record that cannot be read is reported once, and the rest load', async () => {
  const backend = await serve()
  const { store, sync, errors, saved } = await syncedTab(backend)
  backend.tables.issues = [{ id: 1, title: 'Changed', points: 'many' }, { id: 3, tags: 7 }, { id: 4 }]
  await sync()
  await sync()
  expect([idsOf(store), store.issues.getOrThrow(1).title, saved.sync.status]).toEqual([
    ['1', '4'],
    'One',
    'synced',
  ])
  expect(errors).toMatchObject([
    { code: 'unreadable', message: expect.stringMatching(/"1" of "issues"[^]*points[^]*"3"/) },
  ])
})

test('a related record that comes embedded goes into its own collection', async () => {
  const backend = await serve({
    projects: [{ id: 1, name: 'Core', issues: [{ id: 9, title: 'Inner' }] }],
    issues: [{ id: 1, project: { id: 5, name: 'Embedded' }, blockers: [{ id: 9 }] }],
  })
  const { store, sync } = await syncedTab(backend)
  await sync()
  const issue = store.issues.getOrThrow(1)
  expect(issue.project).toBe(store.projects.getOrThrow(5))
  expect([issue.project?.name, issue.blockers[0].project?.name, backend.writes]).toEqual([
    'Embedded',
    'Core',
    [],
  ])
})

test('since asks for what changed after the greatest mark, also after a reload', async () => {
  const backend = await serve({
    issues: [
      { id: 1, rev: 9 },
      { id: 2, rev: 10 },
    ],
  })
  const since = { param: 'after', field: 'rev', deleted: 'gone' }
  const resources = { issues: { path: '/issues', params: { team: ['a b', 'c'] }, since } }
  const first = await syncedTab(backend, { resources })
  backend.tables.issues = [
    { id: 3, rev: 12 },
    { id: 1, rev: 11, gone: true },
  ]
  await first.sync()
  expect([backend.reads, idsOf(first.store)]).toEqual([['/issues?team=a+b&team=c&after=10'], ['2', '3']])
  await first.saved.dispose()
  await openTab(backend, { resources, storage: first.storage }).sync()
  expect(backend.reads.at(-1)).toMatch(/after=12$/)
})

describe('10,000 records', () => {
  const many = (title = 'Issue') =>
    Array.from({ length: 10_000 }, (_, id) => ({ id, title, tags: ['a'], project: 1 }))

  test('arrive as JSON, and an unchanged pull notifies nobody and writes nothing', async () => {
    const backend = await serve({ issues: many() })
    const storage = countingStorage()
    const { store, sync, saved, remote } = await syncedTab(backend, { storage })
    expect(collectionNodeOf(store.issues).rawCount).toBe(10_000)
    const heard = vi.fn()
    onSnapshot(store, heard)
    autorun(() =>
      heard(store.issues.size, remote.stateOf(store.issues.getOrThrow(1)), { ...saved.sync }, saved.status),
    )
    storage.appends = 0
    await sync()
    expect([storage.appends, heard.mock.calls.length]).toEqual([0, 1])
  })

  test('stay so beside a record that has changed its key', async () => {
    const backend = await serve({ issues: [] })
    const { store, sync } = await syncedTab(backend)
    backend.nextId = 20_000
    const mine = store.issues.add({ title: 'Mine' })
    await sync()
    backend.tables.issues = backend.tables.issues.concat(many())
    await sync()
    expect([collectionNodeOf(store.issues).rawCount, store.issues.get(20_000) === mine]).toEqual([
      10_000,
      true,
    ])
  })
})

describe('load and receive', () => {
  const resources = { issues: { path: '/issues', lazy: true } }

  test('a lazy resource lists nothing, and any tab loads pages into it, which delete nothing', async () => {
    const backend = await serve()
    const first = openTab(backend, { resources })
    await first.sync()
    const second = openTab(backend, { resources, storage: first.storage })
    answerList(backend, (query) =>
      query.has('page')
        ? json([{ id: 1 }])
        : json([{ id: 3 }, { id: 2 }], 200, { link: '<?q=x&page=2>; rel="next"' }),
    )
    const page = await second.remote.load('issues', { q: 'x' })
    const last = await second.remote.load('issues', page.next)
    expect(page.records).toEqual(second.store.issues.getMany([3, 2]))
    expect([last.next, backend.reads]).toEqual([undefined, ['/issues?q=x', '/issues?q=x&page=2']])
    await expect.poll(() => idsOf(first.store)).toEqual(['3', '2', '1'])
  })

  test('an answer that was overtaken undoes nothing', async () => {
    const backend = await serve()
    const { store, sync, remote } = await syncedTab(backend, { resources: { issues: '/issues' } })
    const answer = backend.hold('GET')
    const syncing = sync()
    await answer.arrived
    void remote.receive('issues', [{ id: 1, title: 'Newer' }, { id: 3 }])
    await remote.receiveDelete('issues', 2)
    answer.release()
    await syncing
    expect([idsOf(store), store.issues.getOrThrow(1).title]).toEqual([['1', '3'], 'Newer'])
  })

  test('what is pushed goes under pending edits, and a pushed delete puts them on record', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    const one = tab.store.issues.getOrThrow(1)
    one.title = 'Mine'
    await tab.remote.receive('issues', '{ "id": 1, "title": "One", "points": 8 }')
    expect([one.title, one.points]).toEqual(['Mine', 8])
    await tab.remote.receiveDelete('issues', '1')
    expect([conflictsOf(tab), tab.saved.sync.pending]).toEqual([[['deleted', 'issues/1/title', 'Mine']], 0])
    expect(() => tab.remote.receive('isues', {})).toThrow('"isues" is no resource')
  })
})

test('it polls also while edits are being sent, and pulls when any tab gets the focus', async () => {
  const backend = await serve()
  const polling = await syncedTab(backend, { pollMs: 100, debounceMs: 0 })
  backend.tables.issues.push({ id: 3 })
  let points = 0
  await expect
    .poll(() => ((polling.store.issues.getOrThrow(1).points = points++), polling.store.issues.size), {
      interval: 10,
    })
    .toBe(3)
  await polling.saved.dispose()

  const leader = await syncedTab(backend)
  const window = new EventTarget()
  vi.stubGlobal('addEventListener', window.addEventListener.bind(window))
  onTestFinished(() => void vi.unstubAllGlobals())
  const follower = await syncedTab(backend, { storage: leader.storage })
  backend.tables.issues.push({ id: 4 })
  window.dispatchEvent(new Event('focus'))
  await expect.poll(() => follower.store.issues.size).toBe(4)
})
