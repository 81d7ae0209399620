import { getSnapshot, State, Store } from 'statekeep'
import { expect, onTestFinished, test, vi } from 'vitest'
import { compact, dump, failing, faulty, open, start, storageWith, texts } from './support/notes.js'

class Item extends Store.with({ title: State.byVal }) {}
class Items extends Store.with({ theme: State.byVal, items: State.byRefArray(Item) }) {}

const toItems = (draft) => {
  draft.items = draft.notes
  delete draft.notes
  for (const item of draft.items) {
    item.title = item.text
    delete item.text
  }
}
const shout = (draft) => draft.items.forEach((item) => (item.title += '!'))
const v2 = { version: 2, migrations: { 2: toItems } }
const v3 = { version: 3, migrations: { 2: toItems, 3: shout } }
const titles = (app) => app.items.map((item) => item.title)

test('migrations run in order and once, however many tabs start together', async () => {
  const storage = await storageWith('a')
  const migrations = { 2: vi.fn(toItems), 3: vi.fn(shout) }
  const tabs = await Promise.all([1, 2, 3].map(() => open(storage, { version: 3, migrations }, new Items())))
  tabs.push(await open(storage, { version: 3, migrations }, new Items()))
  expect(tabs.map(({ app }) => titles(app).join())).toEqual(['a!', 'a!', 'a!', 'a!'])
  expect([migrations[2].mock.calls.length, migrations[3].mock.calls.length]).toEqual([1, 1])
})

test('without a lock, only one of the migrations that race is kept', async () => {
  const storage = faulty(await storageWith('a'), { exclusively: (_, task) => task() })
  const tabs = await Promise.all([1, 2].map(() => open(storage, v3, new Items())))
  expect(tabs.map(({ app }) => titles(app))).toEqual([['a!'], ['a!']])
})

test('edits made while the migration runs go on top', async () => {
  const { app, saved } = start(await storageWith('a'), v3, new Items())
  app.items.push(Item.create({ title: 'early' }))
  await saved.ready
  expect(titles(app)).toEqual(['a!', 'early'])
})

test.each([
  ['throws', { 2: toItems, 3: () => JSON.parse('{') }, {}, 'migration'],
  ['is missing', { 2: toItems }, {}, 'migration'],
  ['cannot be written', v3.migrations, { replace: failing('QuotaExceededError') }, 'quota'],
])('a migration that %s rejects ready and leaves the data whole', async (_, migrations, faults, code) => {
  const storage = await storageWith('a')
  const before = await dump(storage)
  const { app, saved } = start(faulty(storage, faults), { version: 3, migrations }, new Items())
  app.theme = 'dark'
  await expect(saved.ready).rejects.toMatchObject({ code })
  expect(JSON.parse(await saved.export())).toMatchObject({ version: 1, data: { notes: [{ text: 'a' }] } })
  expect(await dump(storage)).toEqual(before)
})

test('data newer than the code is never written to', async () => {
  const storage = await storageWith('a')
  const backup = await (await open(storage)).saved.export()
  await open(storage, v2, new Items())
  const before = await dump(storage)
  const { app, saved } = start(storage)
  app.add('b')
  const outdated = { code: 'outdated' }
  await expect(saved.ready).rejects.toMatchObject(outdated)
  expect(saved.status).toBe('outdated')
  for (const call of [saved.flush(), saved.clear(), saved.import(backup)]) {
    await expect(call).rejects.toMatchObject(outdated)
  }
  expect(JSON.parse(await saved.export()).version).toBe(2)
  expect(await dump(storage)).toEqual(before)
})

test('an open tab with older code becomes outdated and writes no more', async () => {
  const storage = await storageWith('a')
  const old = await open(storage)
  await open(storage, v2, new Items())
  await expect.poll(() => old.saved.status).toBe('outdated')
  const before = await dump(storage)
  old.app.add('b')
  await expect(old.saved.flush()).rejects.toMatchObject({ code: 'outdated' })
  expect(await dump(storage)).toEqual(before)
})

test('older tabs that have not heard hand over their edits, across two migrations and a compaction', async () => {
  const storage = await storageWith('a', 'b')
  const deaf = faulty(storage, { deaf: true })
  const olds = [await open(deaf), await open(deaf)]
  const middle = await open(deaf, v2, new Items())
  const newest = await open(storage, v3, new Items())
  const [item] = newest.app.items
  newest.app.items.push(Item.create({ title: 'new' }))
  await compact(storage, newest)

  olds[0].app.notes[0].text = 'A'
  olds[0].app.add('c')
  await olds[0].saved.flush()
  await expect.poll(() => titles(newest.app).sort()).toEqual(['A!', 'b!', 'c!', 'new'])
  olds[1].app.notes.pop()
  middle.app.theme = 'dark'
  await Promise.all([olds[1].saved.flush(), middle.saved.flush()])
  await expect
    .poll(() => [newest.app.theme, titles(newest.app).sort()])
    .toEqual(['dark', ['A!', 'c!', 'new']])
  expect(newest.app.items[0]).toBe(item)
  expect([...olds, middle].map(({ saved }) => saved.status)).toEqual(['outdated', 'outdated', 'outdated'])
  expect(getSnapshot((await open(storage, v3, new Items())).app)).toEqual(getSnapshot(newest.app))
})

test('edits that were queued behind a full disk are handed over, with no newer tab open', async () => {
  const storage = await storageWith('a')
  const view = faulty(storage)
  const old = await open(view)
  view.faults.append = failing('QuotaExceededError')
  old.app.add('b')
  await (await open(storage, v2, new Items())).saved.dispose()
  delete view.faults.append
  await expect.poll(() => old.saved.status).toBe('outdated')
  expect(texts(old.app)).toEqual(['a', 'b'])
  expect(titles((await open(storage, v3, new Items())).app)).toEqual(['a!', 'b!'])
})

test('after a month the old document is dropped, and an edit to it is set aside and reported', async () => {
  const storage = await storageWith('a')
  const old = await open(faulty(storage, { deaf: true }))
  const current = await open(storage, v2, new Items())
  const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 31 * 24 * 3600 * 1000)
  onTestFinished(() => now.mockRestore())
  await compact(storage, current)
  expect(JSON.parse((await dump(storage)).header).retired).toEqual([])
  old.app.add('late')
  await expect.poll(() => current.errors.map(({ code }) => code)).toEqual(['damagedRow'])
  expect(JSON.parse(await current.saved.export()).damaged.join()).toContain('late')
})
