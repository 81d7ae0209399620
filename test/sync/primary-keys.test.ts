import { collectionOf, createHistory, getSnapshot, Store, types } from 'statekeep'
import { memoryStorage } from 'statekeep/persist'
import { describe, expect, test } from 'vitest'
import { diff, Document, migrate } from '../../src/document/index.js'
import { pair } from '../persist/binding/network.js'
import { open } from '../persist/support/notes.js'
import { serverBackend } from './backends.js'
import { setUp, syncAll } from './devices.js'

describe.each([
  ['id', types.id, ['1', '2']],
  ['sku', types.str.primary, ['1', '2']],
  ['number', types.int.primary, [1, 2]],
  ['at', types.datetime.primary, ['2020-01-01T00:00:00.000Z', '2021-01-01T00:00:00.000Z']],
])('records with the primary key "%s"', (name, type, [one, two]) => {
  const Item = Store.with({ [name]: type, title: types.str, note: types.str })
  const store = Store.with({ items: collectionOf(Item) })
  const item = (key, title, note = null) => ({ [name]: key, title, note })
  const before = (board) => board.items.addAll([item(one, 'b'), item(two, 'c')])

  test('keep the pending edits of other devices through an import', async () => {
    const { join } = await setUp(serverBackend({ store }))
    const a = await join({ store, before })
    const b = await join({ store })
    b.line.offline = true
    b.board.items.get(one).note = 'edited'
    b.board.items.delete(two)
    await a.saved.import((await a.saved.export()).replace('"b"', '"imported"'))
    await a.sync.now()
    b.line.offline = false
    await syncAll(b, a)
    expect([a.snapshot(), b.conflicts]).toEqual([{ items: [item(one, 'imported', 'edited')] }, []])
  })

  test.each(['items', 'renamed'])(
    'keep their edits when a migration rebuilds and sorts them as %s',
    async (field) => {
      const rebuild = ({ items }) => ({
        [field]: items
          .map((each) => item(each[name], each.title.toUpperCase(), each.note))
          .sort((p, q) => p.title.localeCompare(q.title)),
      })
      const next = {
        store: Store.with({ [field]: collectionOf(Item) }),
        version: 2,
        migrations: { 2: rebuild },
      }
      const { backend, join } = await setUp(serverBackend({ store }))
      const old = await join({ store, before })
      old.line.offline = true
      old.board.items.get(two).title = 'a'
      await old.saved.dispose()
      await backend.upgrade(next)
      const b = await join(next)
      b.board[field].get(two).note = 'for two'
      await b.sync.now()
      await syncAll(await join({ ...next, storage: old.storage }), b)
      expect(b.snapshot()).toEqual({ [field]: [item(two, 'A', 'for two'), item(one, 'B')] })
    },
  )
})

const upper = ({ sku, id, text }) => ({ sku: sku ?? id, text: text.toUpperCase() })
const byText = (a, b) => a.text.localeCompare(b.text)

test.each([
  [
    'a renamed key',
    (items) => ({ items: items.map(({ sku, text }) => ({ id: sku, text })) }),
    ({ items }) => items,
  ],
  [
    'a map',
    (items) => ({ bySku: Object.fromEntries(items.map((each) => [each.sku, each])) }),
    ({ bySku }) => Object.values(bySku),
  ],
  [
    'the keys of a map',
    (items) => ({ bySku: Object.fromEntries(items.map(({ sku, text }) => [sku, { text }])) }),
    ({ bySku }) => Object.entries(bySku).map(([sku, { text }]) => ({ sku, text })),
  ],
  [
    'nested lists',
    (items) => ({ boxes: items.map((each) => ({ items: [each] })) }),
    ({ boxes }) => boxes.flatMap(({ items }) => items),
  ],
])('a pending edit stays an edit of one field when records are rebuilt from %s', (_name, shape, gather) => {
  const stateWith = (text) => {
    const data = shape([
      { sku: 'x', text: 'b' },
      { sku: 'y', text },
    ])
    const ids = data.boxes?.map((_, at) => [['boxes', at, 'items'], ['xy'[at]]])
    return new Document({ data, ids: ids && [[['boxes'], ['one', 'two']], ...ids] })
  }
  const recipe = (draft) => ({ items: gather(draft).map(upper).sort(byText) })
  const { pending } = migrate(stateWith('c'), 1, 2, { 2: recipe }, [diff(stateWith('c'), stateWith('a'))])
  expect(pending[0].filter(({ op }) => op !== 'move')).toEqual([
    { op: 'set', path: ['items', 'y', 'text'], value: 'A' },
  ])
})

test('keyless items that lose their id field keep their places', () => {
  const stateWith = (text) =>
    new Document({ data: { items: [{ id: 7, text }] }, ids: [[['items'], ['hidden']]] })
  const recipe = ({ items }) => ({ items: items.map(({ text }) => ({ text })) })
  const { pending } = migrate(stateWith('a'), 1, 2, { 2: recipe }, [diff(stateWith('a'), stateWith('b'))])
  expect(pending).toEqual([[{ op: 'set', path: ['items', 'hidden', 'text'], value: 'b' }]])
})

describe('after a migration has changed the keys', () => {
  const App = Store.with({ items: collectionOf(Store.with({ id: types.id, by: types.str })) })
  const next = { version: 2, migrations: { 2: (draft) => void (draft.items[0].id = 'new') } }
  async function migrated() {
    const storage = memoryStorage()
    await (await open(storage, {}, App.create({ items: [{ id: 'old' }] }))).saved.dispose()
    const visit = () => open(storage, next, new App())
    const [a, b] = [await visit(), await visit()]
    const settle = async () => {
      for (const { saved } of [a, b, a, b]) await saved.flush()
      const reloaded = getSnapshot((await visit()).app)
      await expect.poll(() => [a, b].map(({ app }) => getSnapshot(app))).toEqual([reloaded, reloaded])
      return reloaded.items
    }
    return { a, b, settle }
  }

  test('two inserts of an old key are one record, the later', async () => {
    const { a, b, settle } = await migrated()
    a.app.items.add({ id: 'old', by: 'a' })
    b.app.items.add({ id: 'old', by: 'b' })
    expect([await settle(), a.errors]).toMatchObject([[{ id: 'new' }, { id: 'old', by: 'b' }], []])
  })

  test('a record that was stored twice stays deleted', async () => {
    const { a, b, settle } = await migrated()
    const history = createHistory(a.app)
    a.app.items.delete('new')
    await settle()
    history.undo()
    b.app.items.add({ id: 'new', by: 'b' })
    expect(await settle()).toHaveLength(1)
    a.app.items.delete('new')
    expect(await settle()).toEqual([])
  })
})

test('0 and -0 are one key', () => {
  const App = Store.with({ items: collectionOf(Store.with({ id: types.int.primary, by: types.str })) })
  const { network, a, b } = pair(App)
  a.items.add({ id: -0, by: 'a' })
  b.items.add({ id: 0, by: 'b' })
  for (const replica of network.replicas) replica.send()
  for (const replica of network.replicas) replica.receive()
  expect(JSON.stringify([a, b])).toBe(JSON.stringify([b, b]))
  expect(a.items.get(0).by).toBe('b')
})
