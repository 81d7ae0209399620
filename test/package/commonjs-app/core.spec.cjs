// Runs in Jest's node and jsdom environments. Each test needs two entry points to share their state.
const { autorun } = require('mobx')
const { collectionOf, createHistory, Store, types } = require('statekeep')
const { memoryStorage, persist } = require('statekeep/persist')
const { textIndex } = require('statekeep/search')

class Note extends Store.with({ id: types.id, title: types.str.required, tags: types.setOf(types.str) }) {
  static config = { indexes: [textIndex({ title: 1 })] }
}
class Notebook extends Store.with({ notes: collectionOf(Note) }) {}

test('a search is live on the MobX of the app, and follows an undo', () => {
  const notebook = new Notebook()
  const history = createHistory(notebook)
  const counts = []
  const stop = autorun(() => counts.push(notebook.notes.find({ $text: { $search: 'fern' } }).count()))
  notebook.notes.add({ title: 'Water the fern' })
  history.undo()
  stop()
  expect(counts).toEqual([0, 1, 0])
})

test('what is persisted comes back', async () => {
  const storage = memoryStorage()
  const first = new Notebook()
  const saved = persist(first, { name: 'notes', storage })
  await saved.ready
  first.notes.add({ id: 'a', title: 'Fern', tags: ['green'] })
  await saved.dispose()

  const second = new Notebook()
  const loaded = persist(second, { name: 'notes', storage })
  await loaded.ready
  expect(second.notes.get('a')).toEqual({ id: 'a', title: 'Fern', tags: new Set(['green']) })
  await loaded.dispose()
})
