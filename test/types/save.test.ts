import { runInAction } from 'mobx'
import {
  applySnapshot,
  assign,
  createHistory,
  getSnapshot,
  onPatch,
  Store,
  touch,
  transact,
  types,
} from 'statekeep'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { withOrigin } from '../../src/changes/stream.js'

const { str, int, datetime } = types

class Line extends Store.with({ text: str, updatedAt: datetime.updatedAt }) {}
class Page extends Store.with({
  title: str,
  draft: str.temp,
  lines: types.listOf(Line),
  createdAt: datetime.readOnly.createdAt,
  updatedAt: datetime.readOnly.updatedAt,
  revision: int.default(0).setOnSave(types.add(1)),
}) {}

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: 1000 }))
afterEach(() => void vi.useRealTimers())

test('stamps are written once, inside the change set', () => {
  const page = Page.create({ lines: [{}, {}] })
  const sets = []
  onPatch(page, (patches) => sets.push(patches.map(({ path }) => path).sort()))
  vi.setSystemTime(2000)
  runInAction(() => {
    transact(page, () => (page.title = 'a'))
    page.lines[0].text = 'b'
  })
  expect(sets).toEqual([['/lines/0/text', '/lines/0/updatedAt', '/revision', '/title', '/updatedAt']])
  expect([+page.createdAt, +page.updatedAt, +page.lines[1].updatedAt, page.revision]).toEqual([
    1000, 2000, 1000, 1,
  ])
})

test('a tree that nobody listens to is stamped too', () => {
  const page = new Page()
  page.lines.push({})
  assign(page, { title: 'a' })
  expect(page.revision).toBe(2)
})

test('nothing runs for loading, undo, remote changes, temp fields or no change', () => {
  const page = new Page()
  const history = createHistory(page)
  page.title = 'a'
  vi.setSystemTime(2000)
  history.undo()
  expect([page.revision, +page.updatedAt]).toEqual([0, 1000])
  page.fromJSON({ title: 'b', updatedAt: new Date(5) })
  applySnapshot(page, { ...getSnapshot(page), title: 'c' })
  withOrigin('remote', () => (page.title = 'd'))
  page.draft = 'e'
  runInAction(() => {
    page.title = 'f'
    page.title = 'd'
  })
  expect(() => assign(page, { title: 'g', revision: 'x' })).toThrow()
  expect([page.revision, +page.updatedAt]).toEqual([0, 5])
})

test('onSave, onUpdate and onWrite fire after the change set', () => {
  const log = []
  const listen =
    (name) =>
    (value, { before }) =>
      log.push(`${name} ${before} ${value}`)
  const store = Store.with({
    a: str.onSave(listen('save')).onUpdate(listen('update')).onWrite(listen('write')),
    b: int,
  }).create({ a: 'x' })
  runInAction(() => {
    store.a = 'y'
    store.a = 'z'
    expect(log).toEqual([])
  })
  store.b = 1
  store.a = null
  store.fromJSON({ a: 'loaded' })
  expect(log).toEqual(['save x z', 'update x z', 'write x z', 'save z z', 'save z null', 'update z null'])
})

test('a listener that throws stops no other', () => {
  const error = vi.spyOn(console, 'error').mockImplementation(() => {})
  const second = vi.fn()
  const store = new (Store.with({ a: str.onSave(() => JSON.parse('')).onSave(second) }))()
  store.a = 'x'
  expect([second.mock.calls.length, error.mock.calls.length]).toEqual([1, 1])
  error.mockRestore()
})

test('touch runs forceSetOnSave when nothing changed', () => {
  const plain = new Page()
  touch(plain)
  expect(plain.revision).toBe(0)
  const store = new (Store.with({ title: str, count: int.forceSetOnSave((count) => (count ?? 0) + 1) }))()
  touch(store)
  touch(store)
  store.title = 'a'
  expect(store.count).toBe(3)
})
