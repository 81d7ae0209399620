import { runInAction } from 'mobx'
import { expect, test } from 'vitest'
import { collectionOf, Store, types } from 'statekeep'
import { crudRemote } from 'statekeep/crud'
import { memoryStorage, persist } from 'statekeep/persist'
import { json } from '../rest-backend.js'
import { conflictsOf, Issue, issueBody, openTab, Project, serve, syncedTab, Tracker } from '../tracker.js'

test('other fields stay on the device, are never pending, and outlast pulls and reloads', async () => {
  const backend = await serve()
  const tab = await syncedTab(backend)
  tab.store.theme = 'dark'
  tab.store.selected = tab.store.issues.getOrThrow(1)
  expect(tab.saved.sync).toMatchObject({ status: 'synced', pending: 0 })
  await tab.saved.flush()
  expect(tab.saved.sync).toMatchObject({ status: 'synced', pending: 0 })
  await tab.sync()
  await tab.saved.dispose()
  const next = await syncedTab(backend, { storage: tab.storage })
  expect([next.store.theme, next.store.selected?.title, backend.writes]).toEqual(['dark', 'One', []])
})

test('clear() minds edits to resources only, and sends nothing', async () => {
  const backend = await serve()
  const { store, saved, sync, remote } = await syncedTab(backend)
  store.issues.getOrThrow(1).title = 'Pending'
  await expect(saved.clear()).rejects.toMatchObject({ code: 'unsynced' })
  await sync()
  store.theme = 'dark'
  await saved.clear()
  await remote.receive('issues', { id: 3 })
  expect([store.issues.size, saved.sync.error?.code, backend.writes.length]).toEqual([0, 'detached', 1])
})

test('records from before there was a remote are created, unless the server has them', async () => {
  const backend = await serve()
  const storage = memoryStorage()
  const store = new Tracker()
  const saved = persist(store, { name: 'tracker', storage })
  await saved.ready
  store.issues.addAll([
    { id: '2', title: 'Stale' },
    { title: 'Local', project: { name: 'Mine' } },
  ])
  store.theme = 'dark'
  await saved.dispose()

  const tab = openTab(backend, { storage })
  await tab.saved.ready
  const local = tab.store.issues.one({ title: 'Local' })
  await tab.sync()
  expect(backend.writes).toEqual([
    ['POST /projects', { name: 'Mine', lead: null }],
    ['POST /issues', issueBody({ title: 'Local', project: 100 })],
  ])
  expect([local.id, tab.store.issues.size, tab.store.theme]).toEqual(['101', 3, 'dark'])
  expect(conflictsOf(tab)).toEqual([['overwritten', 'issues/2/title', 'Stale']])
})

test('so are those of a collection that becomes a resource', async () => {
  const backend = await serve()
  const first = await syncedTab(backend, { resources: { issues: '/issues' } })
  first.store.projects.add({ name: 'Local' })
  await first.saved.dispose()
  await openTab(backend, { storage: first.storage }).sync()
  expect(backend.writes).toEqual([['POST /projects', { name: 'Local', lead: null }]])
})

test('sample data goes only to a server that has nothing, and edits made before the load go to any', async () => {
  const backend = await serve({ projects: [] })
  const store = Tracker.create({
    projects: [{ name: 'Welcome' }],
    issues: [{ title: 'Sample' }, { id: '9' }],
  })
  const tab = openTab(backend, { store })
  store.issues.add({ title: 'Early' })
  await tab.sync()
  expect(backend.writes.map(([, body]) => body.name ?? body.title)).toEqual(['Welcome', 'Early'])
  expect(new Set([...store.issues].map(({ title }) => title))).toEqual(new Set(['Early', 'One', 'Two']))
})

test('import() sends the difference, also from a backup with temporary keys', async () => {
  const backend = await serve()
  const { store, saved, sync } = await syncedTab(backend)
  const issue = store.issues.add({ title: 'New' })
  const backup = await saved.export()
  await sync()
  issue.title = 'Renamed'
  store.issues.add({ title: 'Later' })
  await sync()
  backend.calls.length = 0
  await saved.import(backup)
  await sync()
  expect(backend.writes).toEqual([['DELETE /issues/101'], ['PATCH /issues/100', { title: 'New' }]])
  expect([[...store.issues].map(({ id }) => id), saved.sync.rejected]).toEqual([['1', '2', '100'], []])
})

test('a record that moves between a resource and the device is deleted and created', async () => {
  class Shelves extends Store.with({
    projects: collectionOf(Project),
    issues: collectionOf(Issue),
    drafts: types.listOf(Issue),
  }) {}
  const backend = await serve()
  const { store, sync } = await syncedTab(backend, { store: new Shelves() })
  store.drafts.push(Issue.create({ title: 'Draft' }))
  const [draft] = store.drafts
  const two = store.issues.getOrThrow(2)
  runInAction(() => store.issues.add(store.drafts.pop()))
  draft.points = 1
  runInAction(() => store.issues.delete(two) && store.drafts.push(two))
  await sync()
  expect(backend.writes).toEqual([
    ['POST /issues', issueBody({ title: 'Draft', points: 1 })],
    ['DELETE /issues/2'],
  ])
  expect([store.issues.get(100) === draft, store.drafts[0] === two]).toEqual([true, true])
})

test('a migration carries the queue, and a create that may have arrived is not doubled', async () => {
  class Task extends Store.with({ id: types.id, title: types.str, size: types.int }) {}
  class Next extends Store.with({ issues: collectionOf(Task) }) {}
  const backend = await serve()
  const resources = { issues: '/issues' }
  const old = await syncedTab(backend, { resources })
  old.store.issues.add({ title: 'New' })
  backend.once('POST', (_call, proceed) => (proceed(), json({}, 504)))
  await old.attempt()
  old.store.issues.getOrThrow(1).points = 5
  await old.saved.dispose()

  const toSize = ({ issues }: any) => void issues.forEach((issue) => (issue.size = issue.points ?? null))
  const next = openTab(backend, {
    store: new Next(),
    resources,
    storage: old.storage,
    version: 2,
    migrations: { 2: toSize },
  })
  await next.sync()
  expect(backend.writes.slice(1)).toEqual([['PATCH /issues/1', { size: 5 }]])
  expect([[...next.store.issues].map(({ id }) => id), conflictsOf(next)]).toEqual([['1', '2', '100'], []])
})

test('a tab without the remote folds the log to the same state', async () => {
  const backend = await serve()
  backend.validate = (_name, row) => (row.title === 'Bad' ? json({}, 422) : undefined)
  const tab = await syncedTab(backend)
  const plain = new Tracker()
  const saved = persist(plain, { name: 'tracker', storage: tab.storage })
  await saved.ready
  plain.issues.addAll([{ title: 'Bad' }, { title: 'Good', project: { name: 'New' } }])
  await saved.flush()
  await tab.sync()
  await expect.poll(() => plain.toJSON()).toEqual(tab.store.toJSON())
  expect(plain.issues.getOrThrow(101).project?.id).toBe('100')
  await saved.dispose()
})

test.each([
  [
    { resources: { theme: '/theme' } },
    'resources.theme is no collection of Tracker. It has projects, issues',
  ],
  [{}, 'resources must be an object'],
  [{ resources: { issues: { path: '/issues', id: 'client' } } }, 'resources.issues.id is no option'],
  [{ resources: { issues: { path: '/issues', method: 'POST' } } }, "method must be 'PATCH' or 'PUT'"],
  [{ resources: { issues: {} } }, 'needs a path'],
  [{ resources: {}, debounceMs: -1 }, 'debounceMs'],
])('the options %j are refused', (options: any, message) => {
  const open = () =>
    persist(new Tracker(), { name: 'x', storage: memoryStorage(), remote: crudRemote(options) })
  expect(open).toThrow(message)
})
