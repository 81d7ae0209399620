import { collectionOf, createDraft, createHistory, Store, types } from 'statekeep'
import { fileField } from 'statekeep/files'
import { defineRemote, memoryStorage, RemoteError } from 'statekeep/persist'
import { afterEach, expect, test, vi } from 'vitest'
import { tabExtenders } from '../../src/persist/extension.js'
import { everyTree } from '../../src/store/plugin.js'
import { open, png, restBackend, storedNames, textOf, Tracker } from './support.js'

afterEach(() => vi.useRealTimers())

/** Opens and closes a tab, which collects, and gives the files that are left. */
async function afterVisit(storage, options, app) {
  const { saved } = await open(storage, options, app)
  await new Promise((resolve) => setTimeout(resolve, 20))
  await saved.dispose()
  return storedNames(storage)
}

const skipDays = (days) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * 86_400_000 })

/** Runs a tab that knows nothing of files, as one of an earlier release. */
async function withoutFiles(storage, use) {
  const [extender] = tabExtenders.all(everyTree)
  tabExtenders.detach(everyTree, extender)
  const tab = await open(storage)
  await use(tab)
  await tab.saved.dispose()
  tabExtenders.attach(everyTree, extender)
}

test('bytes that nothing refers to go at the next visit, and no record is built for that', async () => {
  let built = 0
  class Photo extends Store.with({ id: types.id, file: fileField(), more: types.listOf(fileField()) }) {
    static config = { lazy: true }
    count = built++
  }
  class Album extends Store.with({ photos: collectionOf(Photo) }) {}
  const { app, saved, storage } = await open(undefined, {}, new Album())
  for (const id of ['a', 'b']) app.photos.add({ id, file: png(id), more: [png(`${id}2`)] })
  await saved.flush()
  app.photos.delete('b')
  await saved.dispose()
  built = 0
  expect(await afterVisit(storage, {}, new Album())).toEqual(['a.png', 'a2.png'])
  expect(built).toBe(0)
})

test("bytes stay for another tab's undo and draft, until that tab has closed", async () => {
  const { app, saved, storage } = await open(undefined, {}, Tracker.create({ logo: png('a') }))
  const history = createHistory(app)
  const draft = createDraft(app)
  app.logo = null
  await saved.flush()
  skipDays(2)
  expect(await afterVisit(storage)).toEqual(['a.png'])
  expect(await afterVisit(storage)).toEqual(['a.png'])
  history.undo()
  expect([await textOf(app.logo), await textOf(draft.value.logo)]).toEqual(['a', 'a'])
  history.redo()
  await saved.flush()
  await afterVisit(storage)
  skipDays(1)
  await open(storage)
  await saved.dispose()
  expect(await afterVisit(storage)).toEqual([])
})

test('bytes stay for an undo step that is made at once, or that outlasts a dispose', async () => {
  const first = await open(undefined, {}, Tracker.create({ logo: png('a') }))
  await first.saved.dispose()
  const { app, saved, storage } = await open(first.storage)
  const history = createHistory(app)
  app.logo = null
  await new Promise((resolve) => setTimeout(resolve, 20))
  await saved.dispose()
  expect(await afterVisit(storage, {}, app)).toEqual(['a.png'])
  expect(history.canUndo).toBe(true)
})

test('bytes stay for a conflict until it is dismissed', async () => {
  const one = await open()
  const two = await open(one.storage)
  one.app.logo = png('a')
  two.app.logo = png('b')
  await Promise.all([one.saved.dispose(), two.saved.dispose()])
  expect(await afterVisit(one.storage)).toEqual(['a.png', 'b.png'])
  const { saved, app } = await open(one.storage)
  expect(saved.conflicts).toHaveLength(1)
  saved.dismissConflict()
  await saved.dispose()
  expect(await afterVisit(one.storage)).toEqual([app.logo.name])
})

test('bytes stay for the queue and for a rejection', async () => {
  let refuses = false
  const { files } = await restBackend()
  const remote = defineRemote(() => ({
    files,
    pull: async ({ cursor }) => ({ cursor: '1', counter: 0, state: cursor ? undefined : { data: {} } }),
    create: async () => {},
    push: async () => {
      throw new RemoteError(refuses ? 'rejected' : 'offline', 'No')
    },
  }))
  const { app, saved, storage } = await open(undefined, { remote })
  await saved.sync.now()
  app.logo = png('a')
  await vi.waitFor(() => expect(app.logo.status).toBe('synced'))
  app.logo = null
  await saved.dispose()
  expect(await afterVisit(storage, { remote })).toEqual(['a.png'])
  refuses = true
  const second = await open(storage, { remote })
  await vi.waitFor(() => expect(second.saved.sync.rejected).toHaveLength(2))
  await second.saved.dispose()
  expect(await afterVisit(storage, { remote })).toEqual(['a.png'])
  const third = await open(storage, { remote })
  third.saved.sync.dismiss()
  await third.saved.dispose()
  expect(await afterVisit(storage, { remote })).toEqual([])
})

test('the only copy of a file stays for 30 days, since another device may bring its reference back', async () => {
  const backend = await restBackend()
  backend.before = () => Promise.reject(new RemoteError('offline', 'No'))
  const { app, saved, storage } = await open(undefined, backend.options())
  app.logo = png('a')
  await saved.sync.now()
  app.logo = null
  await saved.sync.now()
  await saved.dispose()
  await afterVisit(storage, backend.options())
  skipDays(29)
  expect(await afterVisit(storage, backend.options())).toEqual(['a.png'])
  skipDays(2)
  expect(await afterVisit(storage, backend.options())).toEqual([])
})

test('a tab of an earlier release gets a day for its undo, but its log-out erases at once', async () => {
  const storage = memoryStorage()
  await afterVisit(storage, {}, Tracker.create({ logo: png('a'), issues: [{ photo: png('b') }] }))
  await withoutFiles(storage, ({ app }) => (app.logo = null))
  expect(await afterVisit(storage)).toEqual(['a.png', 'b.png'])
  skipDays(1.1)
  expect(await afterVisit(storage)).toEqual(['b.png'])
  const { saved } = await open(storage)
  const connection = storage.connect('files', () => {})
  const { header } = await connection.read(Infinity)
  const erased = JSON.stringify({
    ...JSON.parse(header),
    epoch: 'next',
    revision: 'next',
    shelf: '',
    through: 0,
  })
  await connection.replace(header, { header: erased, shelves: {}, keep: [], through: Infinity })
  connection.post()
  await vi.waitFor(async () => expect(await storedNames(storage)).toEqual([]))
  expect(saved.status).toBe('saved')
})
