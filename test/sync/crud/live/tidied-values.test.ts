import { expect, test } from 'vitest'
import { createHistory } from 'statekeep'
import { openTab, serve, syncedTab } from '../tracker.js'

/** A backend that trims titles and puts tags in lower case, and a tab with a history. */
async function open() {
  const backend = await serve()
  backend.validate = (_name, row) => {
    row.title = row.title?.trim()
    row.tags &&= row.tags.map((tag: string) => tag.toLowerCase())
  }
  const tab = await syncedTab(backend)
  return { ...tab, backend, history: createHistory(tab.store), one: tab.store.issues.getOrThrow(1) }
}

test('undo and redo send the opposite request for edits that the backend has tidied', async () => {
  const { backend, history, one, sync } = await open()
  const steps = [
    () => (one.title = ' A '),
    () => (one.title = ' B '),
    history.undo,
    history.undo,
    history.redo,
  ]
  for (const step of steps) {
    step()
    await sync()
  }
  expect(backend.writes.map(([, { title }]) => title)).toEqual([' A ', ' B ', 'A', 'One', 'A'])
})

test('an edit that the backend has tidied back to the old value does not block earlier steps', async () => {
  const { history, one, sync } = await open()
  for (const title of ['A', 'A ']) {
    one.title = title
    await sync()
  }
  history.undo()
  history.undo()
  expect(one.title).toBe('One')
})

test('a tidied item of a list is undone', async () => {
  const { backend, history, one, sync } = await open()
  for (const tag of ['ui', 'Bug']) {
    one.tags.push(tag)
    await sync()
  }
  expect([...one.tags]).toEqual(['ui', 'bug'])
  history.undo()
  await sync()
  expect(backend.writes.at(-1)).toEqual(['PATCH /issues/1', { tags: ['ui'] }])
  one.tags[0] = 'UX'
  await sync()
  history.undo()
  expect([...one.tags]).toEqual(['ui'])
})

test('an edit that went out with its new record is undone', async () => {
  const { backend, history, store, sync } = await open()
  const issue = store.issues.add({ title: 'First' })
  issue.title = ' Second '
  await sync()
  history.undo()
  await sync()
  expect(backend.writes.at(-1)).toEqual(['PATCH /issues/100', { title: 'First' }])
})

test('a tab that does not lead can undo its tidied edit', async () => {
  const { backend, storage } = await open()
  const other = openTab(backend, { storage })
  await other.sync()
  const history = createHistory(other.store)
  const one = other.store.issues.getOrThrow(1)
  one.title = ' A '
  await other.sync()
  expect(one.title).toBe('A')
  history.undo()
  expect(one.title).toBe('One')
})

test("undo still keeps off others' edits, also those that come in the same answer", async () => {
  const { backend, history, one, sync } = await open()
  one.points = 1
  await sync()
  one.title = ' A '
  backend.once('PATCH', () => void (backend.tables.issues[0].points = 2))
  await sync()
  backend.tables.issues[0].title = 'Theirs'
  await sync()
  history.undo()
  history.undo()
  expect([one.title, one.points]).toEqual(['Theirs', 2])
})

test('a rewritten value that is pushed ahead of its answer is no conflict, and is undone', async () => {
  const { backend, history, one, sync, remote, saved } = await open()
  backend.validate = (_name, row) => void (row.title = row.title.replace(' ', '-'))
  const { arrived, release } = backend.hold('PATCH')
  one.title = 'a b'
  const syncing = sync()
  await arrived
  await remote.receive('issues', backend.tables.issues[0])
  release()
  await syncing
  expect([one.title, saved.conflicts]).toEqual(['a-b', []])
  history.undo()
  expect(one.title).toBe('One')
})
