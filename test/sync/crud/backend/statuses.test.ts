import { expect, test, vi } from 'vitest'
import { RemoteError } from 'statekeep/crud'
import { json } from '../rest-backend.js'
import { serve, syncedTab } from '../tracker.js'

test.each([
  ...[402, 404, 405, 410, 412, 415, 423].map((status) => ['POST', status] as const),
  ...[405, 412, 428].flatMap((status) => [['PATCH', status] as const, ['DELETE', status] as const]),
])('a %s that is answered with %i leaves the queue, and is kept as rejected', async (method, status) => {
  const backend = await serve()
  const { store, saved, sync } = await syncedTab(backend)
  backend.hook = (call) => (call.method === method ? json({}, status) : undefined)
  store.issues.add({ title: 'New' })
  store.issues.getOrThrow(1).title = 'Edited'
  store.issues.delete(2)
  await sync()
  const issues = [{ message: expect.stringContaining(`answered ${status}`) }]
  expect(saved.sync).toMatchObject({ status: 'synced', pending: 0, rejected: [{ issues }] })
  const titles = (records: any[]) => records.map(({ title }): string => title).sort()
  expect(titles([...store.issues])).toEqual(titles(backend.tables.issues))
})

test.each([
  [425, {}],
  [423, { 'retry-after': '0' }],
])('%i with the headers %o is retried', async (status, headers) => {
  const backend = await serve()
  const { store, saved, attempt } = await syncedTab(backend)
  backend.once('POST', () => json({}, status, headers))
  store.issues.add({ title: 'New' })
  expect([await attempt(), await attempt()]).toEqual(['remoteFailed', undefined])
  expect([backend.tables.issues.length, saved.sync.rejected]).toEqual([3, []])
})

test('a create function that throws notFound refuses the record', async () => {
  const create = () => Promise.reject(new RemoteError('notFound', 'No such project'))
  const { store, saved, sync } = await syncedTab(await serve(), {
    resources: { issues: { path: '/issues', create } },
  })
  store.issues.add({ title: 'New' })
  await sync()
  expect(saved.sync).toMatchObject({ pending: 0, rejected: [{ issues: [{ message: 'No such project' }] }] })
})

test('a 403 on one list removes nothing, and holds up no write', async () => {
  const backend = await serve()
  const { store, saved, attempt } = await syncedTab(backend)
  let isFirst = true
  backend.hook = ({ method, path }) => {
    if (path !== '/projects') return undefined
    if (method === 'GET') return json({}, 403)
    if (!isFirst) return undefined
    isFirst = false
    return json({}, 504)
  }
  store.issues.getOrThrow(1).title = 'Sent'
  store.projects.add({ name: 'Sent at the second try' })
  expect([await attempt(), await attempt()]).toEqual(['remoteFailed', 'remoteFailed'])
  expect(saved.sync.error?.message).toMatch(/projects answered 403$/)
  expect([backend.tables.issues[0].title, backend.tables.projects.length]).toEqual(['Sent', 2])
  expect([store.projects.size, saved.sync.pending]).toEqual([2, 0])
})

test('a 403 on every list is a login that has run out, and the edits wait', async () => {
  const backend = await serve()
  const { store, attempt } = await syncedTab(backend)
  backend.hook = () => json({}, 403)
  store.issues.getOrThrow(1).title = 'Kept'
  expect([await attempt(), backend.writes]).toEqual(['unauthorized', []])
  backend.hook = undefined
  await attempt()
  expect(backend.tables.issues[0].title).toBe('Kept')
})

test('an edit does not wait for the retry of a list', async () => {
  const backend = await serve()
  const fetch = (url, init) => backend.handle(url, init) as never
  const { store, attempt, saved } = await syncedTab(backend, { debounceMs: 0, fetch })
  backend.hook = ({ path }) => (path === '/projects' ? json({}, 403) : undefined)
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  try {
    await attempt()
    store.issues.getOrThrow(1).title = 'Sent'
    await saved.flush()
    // The first retry is at least 250 ms away.
    for (let turn = 0; turn < 100; turn++) await vi.advanceTimersByTimeAsync(1)
    expect(backend.writes).toEqual([['PATCH /issues/1', { title: 'Sent' }]])
    expect(backend.reads).toHaveLength(4)
  } finally {
    vi.useRealTimers()
  }
})

test.each([403, 404, 405])('a create is retried in a lazy resource whose list gives %i', async (status) => {
  const backend = await serve()
  const { store, attempt } = await syncedTab(backend, {
    resources: { issues: { path: '/issues', lazy: true } },
  })
  backend.once('POST', () => json({}, 503))
  store.issues.add({ title: 'New' })
  await attempt()
  backend.once('GET', () => json({}, status))
  expect([await attempt(), backend.tables.issues.length]).toEqual([undefined, 3])
})
