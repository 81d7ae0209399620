import { expect, onTestFinished, test } from 'vitest'
import { collectionOf, Store, types } from '../../src/index.js'
import { memoryStorage, persist } from '../../src/persist.js'
import { loadRelease } from './released-build.js'

async function openTab(library, storage) {
  class Note extends library.Store.with({ id: library.types.id, text: library.types.str }) {}
  class App extends library.Store.with({ title: library.types.str, notes: library.collectionOf(Note) }) {}
  const app = App.create({ notes: [{ id: 'n' }, { id: 'm' }] })
  const errors: unknown[] = []
  const told: unknown[] = []
  const saved = library.persist(app, {
    name: 'notes',
    storage,
    onError: (error) => errors.push(error),
    onConflict: ({ value }) => told.push(value),
  })
  onTestFinished(() => saved.dispose())
  await saved.ready
  return { app, saved, errors, told }
}

test('a released tab is unharmed by the list of conflicts, and its compaction does not erase it', async () => {
  const today = { collectionOf, persist, Store, types }
  const released = await loadRelease()
  const storage = memoryStorage()
  const [newer, older] = [await openTab(today, storage), await openTab(released, storage)]
  const values = ({ saved }) => saved.conflicts.map(({ value }) => value)

  older.app.title = 'overwritten'
  older.app.notes.get('n').text = 'deleted'
  await Promise.resolve()
  newer.app.title = 'kept'
  newer.app.notes.delete('n')
  await expect.poll(() => values(newer)).toEqual(['overwritten', 'deleted'])
  await expect.poll(() => older.told).toEqual(['deleted'])
  newer.saved.dismissConflict(newer.saved.conflicts[0])
  newer.app.notes.get('m').text = 'work'
  await Promise.resolve()
  older.app.notes.delete('m')
  const kept = ['deleted', { id: 'm', text: 'work' }]
  await expect.poll(() => values(newer)).toEqual(kept)

  const connection = storage.connect('notes', () => {})
  const header = async () => (await connection.read(Infinity)).header
  const before = await header()
  older.app.title = 'x'.repeat(150_000)
  await expect.poll(header).not.toBe(before)
  await expect.poll(async () => values(await openTab(today, storage))).toEqual(kept)

  newer.app.title = 'y'.repeat(150_000)
  const afterReleased = await header()
  await expect.poll(header).not.toBe(afterReleased)
  connection.close()
  const reloaded = await openTab(released, storage)
  expect(reloaded.app.toJSON()).toEqual(newer.app.toJSON())
  expect([older.errors, reloaded.errors, newer.errors]).toEqual([[], [], []])
})
