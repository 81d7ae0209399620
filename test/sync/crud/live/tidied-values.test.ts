import { describe, expect, test } from 'vitest'
import { createHistory } from 'statekeep'
import { json } from '../rest-backend.js'
import { conflictsOf, countingStorage, openTab, serve, syncedTab } from '../tracker.js'

/** A backend that trims titles and puts tags in lower case, and a tab with a history. */
async function open(options = {}) {
  const backend = await serve()
  backend.validate = (_name, row) => {
    row.title = row.title?.trim()
    row.tags &&= row.tags.map((tag: string) => tag.toLowerCase())
  }
  const tab = await syncedTab(backend, options)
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

test('an item that is taken out while the request that adds it is on its way stays out', async () => {
  const { backend, one, sync, saved } = await open()
  const { arrived, release } = backend.hold('PATCH')
  one.tags.push('Bug', 'UI')
  const syncing = sync()
  await arrived
  one.tags.shift()
  await saved.flush()
  release()
  await syncing
  await sync()
  expect([backend.tables.issues[0].tags, [...one.tags], saved.conflicts]).toEqual([['ui'], ['ui'], []])
})

describe('when a write is answered without the record', () => {
  async function openSilent(options = {}) {
    const tab = await open(options)
    tab.backend.hook = ({ method }, proceed) => {
      if (method === 'GET') return undefined
      const response = proceed()
      if (method === 'POST') return json({ id: tab.backend.nextId - 1 }, 201)
      return response.ok ? new Response(null, { status: 204 }) : response
    }
    /** Sends, and then pulls what the backend has made of it. */
    const settle = () => tab.sync().then(tab.sync)
    return { ...tab, settle }
  }

  test.each(['PATCH', 'PUT'])('undo and redo pass over what a later pull has tidied (%s)', async (method) => {
    const resources = { projects: '/projects', issues: { path: '/issues', method } }
    const { backend, history, one, settle, saved } = await openSilent({ resources })
    const shown: unknown[] = []
    for (const step of [
      () => (one.title = ' A '),
      () => (one.title = ' B '),
      history.undo,
      history.undo,
      history.redo,
    ]) {
      step()
      await settle()
      shown.push(one.title)
    }
    expect([shown, backend.writes.length, saved.conflicts]).toEqual([['A', 'B', 'A', 'One', 'A'], 5, []])
  })

  test.each([
    ['a slug', 'Héllo, World', 'hello-world'],
    ['a text that is cut short', 'A title that is far too long', 'A title that is'],
    ['a text without its markup', 'A <b>bold</b> one', 'A bold one'],
    ['an escaped text', 'Q & A', 'Q &amp; A'],
    ['null for an empty text', '', null],
  ])('so it does for %s', async (_name, sent, stored) => {
    const { backend, history, one, settle } = await openSilent()
    backend.validate = (_name, row) => void (row.title === sent && (row.title = stored))
    one.title = sent
    await settle()
    expect(one.title).toBe(stored)
    history.undo()
    await settle()
    expect(backend.writes.at(-1)).toEqual(['PATCH /issues/1', { title: 'One' }])
  })

  test('so it does for a list that is sorted too, in a tab that does not lead', async () => {
    const { backend, storage, sync } = await openSilent()
    backend.validate = (_name, row) => void (row.tags = row.tags.map((tag) => tag.toLowerCase()).sort())
    const other = await syncedTab(backend, { storage })
    const history = createHistory(other.store)
    const { tags } = other.store.issues.getOrThrow(1)
    for (const tag of ['ui', 'Bug']) {
      tags.push(tag)
      await other.sync().then(other.sync)
    }
    expect([...tags]).toEqual(['bug', 'ui'])
    history.undo()
    await other.sync().then(sync)
    expect(backend.tables.issues[0].tags).toEqual(['ui'])
  })

  test('so it does for a new record, and for a value that a socket brings', async () => {
    const { backend, history, store, sync, remote } = await openSilent()
    const issue = store.issues.add({ title: 'First' })
    issue.title = ' Second '
    await sync()
    await remote.receive('issues', backend.tables.issues[2])
    expect(issue.title).toBe('Second')
    history.undo()
    await sync()
    history.undo()
    await sync()
    expect(backend.writes.slice(1)).toEqual([
      ['PATCH /issues/100', { title: 'First' }],
      ['DELETE /issues/100'],
    ])
  })

  test.each([
    ['an edit', ({ one }) => (one.title = 'A b'), { title: 'A b', tags: ['bug'] }],
    ['an undo', ({ history }) => history.undo(), { title: 'A', tags: [] }],
    ['a delete', ({ store }) => store.issues.delete(1), { id: 2 }],
  ])('%s that is queued before that pull goes out, and is no conflict', async (_name, edit, expected) => {
    const tab = await openSilent()
    tab.one.title = 'A '
    tab.one.tags.push('Bug')
    await tab.sync()
    edit(tab)
    await tab.settle()
    expect(tab.backend.tables.issues[0]).toMatchObject(expected)
    expect(tab.store.issues.toJSON()[0].title).toBe(tab.backend.tables.issues[0].title)
    expect(conflictsOf(tab)).toEqual([])
  })

  test("undo keeps off another's value in that pull, and off any change after it", async () => {
    const { backend, history, one, store, sync } = await openSilent()
    const two = store.issues.getOrThrow(2)
    one.title = 'Mine'
    two.title = 'mine'
    await sync()
    backend.tables.issues[0].title = 'Mine, and theirs'
    await sync()
    backend.tables.issues[1].title = 'MINE'
    await sync()
    history.undo()
    history.undo()
    expect([one.title, two.title]).toEqual(['Mine, and theirs', 'MINE'])
  })

  test('a pull that only confirms the values writes nothing', async () => {
    const storage = countingStorage()
    const { one, sync } = await openSilent({ storage })
    one.title = 'Tidy'
    await sync()
    const before = storage.appends
    await sync()
    expect(storage.appends).toBe(before)
  })
})
