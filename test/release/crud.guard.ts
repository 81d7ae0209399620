import { expect, onTestFinished, test } from 'vitest'
import { collectionOf, Store, types } from '../../src/index.js'
import { memoryStorage, persist } from '../../src/persist.js'
import { crudRemote } from '../../src/sync/crud/index.js'
import { RestBackend } from '../sync/crud/rest-backend.js'
import { loadRelease } from './released-build.js'

const today = { collectionOf, persist, Store, types }

async function openTab(library, storage, remote?) {
  const { types } = library
  class Project extends library.Store.with({ id: types.id, name: types.str }) {}
  class Issue extends library.Store.with({
    id: types.id,
    title: types.str,
    project: types.objOf(Project).linkTo,
  }) {}
  class App extends library.Store.with({
    projects: library.collectionOf(Project),
    issues: library.collectionOf(Issue),
  }) {}
  const app = new App()
  const errors: unknown[] = []
  const saved = library.persist(app, {
    name: 'tracker',
    storage,
    remote,
    onError: (error) => errors.push(error),
  })
  onTestFinished(() => saved.dispose())
  await saved.ready
  return { app, saved, errors }
}

async function setUp() {
  const backend = await new RestBackend({
    projects: [],
    issues: [
      { id: 1, title: 'One', project: null, undeclared: true },
      { id: 2, title: 'Two', project: null },
    ],
  }).listen()
  backend.validate = (_name, row) => void (row.title &&= row.title.trim())
  const storage = memoryStorage()
  const resources = { projects: '/projects', issues: { path: '/issues', method: 'PUT' } } as const
  const openNewer = () =>
    openTab(today, storage, crudRemote({ url: backend.url, resources, pollMs: 0, debounceMs: 0 }))
  const newer = await openNewer()
  await newer.saved.sync.now()
  return { backend, storage, newer, openNewer, older: await openTab(await loadRelease(), storage) }
}

test('a released tab opens the data of a crudRemote, and its edits are sent', async () => {
  const { backend, newer, older } = await setUp()
  expect(older.app.toJSON()).toEqual(newer.app.toJSON())

  const project = older.app.projects.add({ name: 'New' })
  older.app.issues.add({ title: 'Three', project })
  older.app.issues.get('1').title = ' Edited '
  older.app.issues.delete('2')
  await expect
    .poll(() => backend.tables)
    .toEqual({
      projects: [{ id: 100, name: 'New' }],
      issues: [
        { id: 1, title: 'Edited', project: null, undeclared: true },
        { id: 101, title: 'Three', project: 100 },
      ],
    })
  await newer.saved.sync.now()
  await expect.poll(() => older.app.toJSON()).toEqual(newer.app.toJSON())

  // These records have changed their keys under the released tab.
  older.app.issues.get('101').title = 'Renamed'
  older.app.issues.get('1').project = older.app.projects.get('100')
  await expect.poll(() => backend.tables.issues).toMatchObject([{ project: 100 }, { title: 'Renamed' }])
  older.app.issues.delete('101')
  await expect.poll(() => backend.tables.issues.length).toBe(1)
  expect([older.errors, newer.errors, newer.saved.conflicts]).toEqual([[], [], []])
})

test('what a released tab edits and compacts alone is sent by the next tab that has the remote', async () => {
  const { backend, storage, newer, openNewer, older } = await setUp()
  newer.app.issues.add({ title: 'Three' })
  await newer.saved.sync.now()
  await newer.saved.dispose()
  const connection = storage.connect('tracker', () => {})
  onTestFinished(() => connection.close())
  const header = async () => (await connection.read(Infinity)).header
  const before = await header()
  const title = 'x'.repeat(150_000)
  await expect.poll(() => older.app.issues.has('100')).toBe(true)
  older.app.issues.get('100').title = 'Renamed'
  older.app.issues.get('1').title = title
  await expect.poll(header).not.toBe(before)

  const next = await openNewer()
  await next.saved.sync.now()
  expect(backend.tables.issues).toEqual([
    { id: 1, title, project: null, undeclared: true },
    { id: 2, title: 'Two', project: null },
    { id: 100, title: 'Renamed', project: null },
  ])
  expect([older.errors, next.errors]).toEqual([[], []])
})
