import { readFileSync } from 'node:fs'
import { reaction } from 'mobx'
import { restRemote } from 'statekeep/persist'
import { types } from 'statekeep'
import { expect, test } from 'vitest'
import { restBackend } from '../backends.js'
import { Board, TOO_LONG, V2 } from '../board.js'
import { isWrite, setUp, syncAll } from '../devices.js'

const FORMAT_1 = readFileSync(new URL('../fixtures/rest-document-1.json', import.meta.url), 'utf8')
const noPolling = { remote: { pollMs: 0 } }
const summaryOf = (request: Request) =>
  [request.method, ...['if-match', 'if-none-match'].filter((name) => request.headers.has(name))].join(' ')

test('the document has the whole snapshot under data, writeOnly fields too', async () => {
  class Account extends Board.with({ secret: types.str.writeOnly, scratch: types.str.temp }) {}
  const { backend, join } = await setUp(restBackend())
  const a = await join({ store: Account, version: 3 })
  Object.assign(a.board, { secret: 'token', scratch: 'typing' })
  await a.sync.now()
  const document = JSON.parse(backend.text)
  expect(document).toMatchObject({ statekeep: 1, version: 3, revision: 2, data: { secret: 'token' } })
  expect(document.data).toEqual(a.snapshot())
  expect(document.data).not.toHaveProperty('scratch')
  expect(Object.keys(document.clients)).toHaveLength(1)
})

test('it writes with If-None-Match at first, then with If-Match, and on 412 pulls and tries again', async () => {
  const { join } = await setUp(restBackend())
  const a = await join(noPolling)
  expect(a.line.requests.find(isWrite).headers.get('if-none-match')).toBe('*')
  const b = await join(noPolling)
  b.board.add('theirs')
  await b.sync.now()
  a.line.requests = []
  a.board.add('mine')
  await expect.poll(() => a.sync.status).toBe('synced')
  expect(a.line.requests.filter(isWrite).map(summaryOf)).toEqual(['PUT if-match', 'PUT if-match'])
  expect([a.ids(), a.errors]).toEqual([['theirs', 'mine'], []])
})

test('a poll that finds nothing new downloads and stores nothing', async () => {
  const { join } = await setUp(restBackend())
  const a = await join()
  const connection = a.storage.connect('board', () => {})
  const stored = await connection.read(0)
  const statuses: number[] = []
  a.line.intercept = (_request, pass) => pass().then((response) => (statuses.push(response.status), response))
  await expect.poll(() => statuses.slice(0, 3)).toEqual([304, 304, 304])
  expect(await connection.read(0)).toEqual(stored)
})

test.each([
  ['none', () => undefined, 'no ETag'],
  ['a weak one', (text) => `W/"${text.length}"`, 'weak ETag'],
])('a backend whose ETag is %s gets a clear error, unless overwrite is set', async (_name, etagOf, cause) => {
  const { backend, open, join } = await setUp(restBackend({ etagOf, checks: false }))
  const a = open()
  a.board.add('queued')
  const message = expect.stringMatching(new RegExp(`${cause}.*overwrite: true`))
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'noEtag', message })
  expect([a.sync.status, a.sync.pending, JSON.parse(backend.text).data.tasks]).toEqual(['error', 1, []])
  await a.saved.dispose()

  const remote = { overwrite: true, pollMs: 0 }
  const [b, c] = [await join({ remote, storage: a.storage }), await join({ remote })]
  b.board.add('from b')
  await b.sync.now()
  c.board.add('from c')
  await syncAll(c, b)
  expect(b.ids()).toEqual(['queued', 'from b', 'from c'])
})

test('an ETag that compression has altered gets a clear error, not endless retries', async () => {
  const { join } = await setUp(restBackend())
  const a = await join(noPolling)
  a.line.intercept = async (_request, pass) => {
    const response = await pass()
    if (response.status !== 200) return response
    return new Response(response.body, {
      headers: { etag: response.headers.get('etag')!.replace(/"$/, '-gzip"') },
    })
  }
  a.board.add('first')
  await a.sync.now()
  a.board.add('second')
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'noEtag' })
  expect(a.sync.pending).toBe(1)
})

test('a stale copy from a cache is passed over, and a restored backup is followed', async () => {
  const { backend, join } = await setUp(restBackend())
  const a = await join(noPolling)
  const backup = backend.text
  a.board.add('recent')
  await a.sync.now()
  a.line.intercept = () => {
    a.line.intercept = undefined
    return new Response(backup, { headers: { etag: '"stale"' } })
  }
  await a.sync.now()
  expect(a.ids()).toEqual(['recent'])

  await a.saved.dispose()
  backend.text = backup
  const later = await join({ storage: a.storage })
  later.board.add('since')
  await later.sync.now()
  expect([later.ids(), (await join()).ids()]).toEqual([['since'], ['since']])
})

test('a write that a slow upload wipes out is written again, and never leaves the screen', async () => {
  const { join } = await setUp(restBackend({ checks: false }))
  const [slow, fast] = [await join(noPolling), await join(noPolling)]
  let open
  const gate = new Promise((resolve) => (open = resolve))
  slow.line.intercept = (request, pass) => (isWrite(request) ? gate.then(pass) : pass())
  slow.board.add('slow')
  await expect.poll(() => slow.line.requests.filter(isWrite).length).toBe(2)
  for (const title of ['fast', TOO_LONG, 'faster']) {
    fast.board.tasks.add({ id: title.slice(0, 6) }).title = title
    await fast.sync.now()
  }
  open()
  await slow.sync.now()
  expect(slow.ids()).toEqual(['slow'])
  const seen: string[][] = []
  reaction(fast.ids, (ids) => seen.push(ids))
  await syncAll(fast, slow)
  expect(seen).toEqual([slow.ids()])
  expect(slow.ids()).toEqual(['slow', 'fast', 'xxxxxx', 'faster'])
})

test('a write that is made again puts on record what it overwrites', async () => {
  const { join } = await setUp(restBackend({ checks: false }))
  const [slow, fast] = [await join(noPolling), await join(noPolling)]
  let open
  const gate = new Promise((resolve) => (open = resolve))
  slow.line.intercept = (request, pass) => (isWrite(request) ? gate.then(pass) : pass())
  slow.board.name = 'slow'
  await expect.poll(() => slow.line.requests.filter(isWrite).length).toBe(2)
  fast.board.name = 'fast'
  await fast.sync.now()
  open()
  await syncAll(slow, fast)
  expect([slow.board.name, slow.saved.conflicts]).toEqual(['fast', []])
  expect(fast.saved.conflicts).toMatchObject([{ kind: 'overwritten', path: ['name'], value: 'slow' }])
})

test('a backend may reorder keys, and may edit data', async () => {
  const { backend, join } = await setUp(restBackend())
  const a = await join({ before: (board) => board.steps.push({ text: 'step' }), ...noPolling })
  const { data, ...rest } = JSON.parse(backend.text)
  backend.text = JSON.stringify({ data: { ...data, name: 'from the backend' }, ...rest }, null, 2)
  a.board.steps[0].text = 'edited'
  await a.sync.now()
  expect((await join()).snapshot()).toMatchObject({ name: 'from the backend', steps: [{ text: 'edited' }] })
})

test.each([
  [422, '{"message":"No swearing"}', 'No swearing'],
  [400, '{"error":"No swearing"}', 'No swearing'],
  [413, '<h1>Too large</h1>', '413'],
])('a %i to a PUT rejects the change set to blame', async (status, body, reason) => {
  const { join } = await setUp(restBackend())
  const a = await join()
  a.line.intercept = async (request, pass) =>
    (await request.text()).includes('darn') ? new Response(body, { status }) : pass()
  for (const id of ['a', 'b', 'darn', 'c', 'd']) a.board.add(id)
  await a.sync.now()
  expect(a.ids()).toEqual(['a', 'b', 'c', 'd'])
  expect(a.sync.rejected).toMatchObject([{ issues: [{ message: expect.stringContaining(reason) }] }])
})

test.each([400, 404, 405])('a plain %i to a PUT is not blamed on the data', async (status) => {
  const { join } = await setUp(restBackend())
  const a = await join()
  a.line.intercept = (request, pass) => (isWrite(request) ? new Response('No', { status }) : pass())
  a.board.add('kept')
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'remoteFailed' })
  expect([a.sync.pending, a.sync.rejected]).toEqual([1, []])
})

test.each([
  ['badResponse', '{"tasks":[]}'],
  ['badResponse', FORMAT_1.replace('"clients": {', '"clients": { "bad": "1",')],
  ['badResponse', FORMAT_1.slice(0, -20)],
  ['outdated', FORMAT_1.replace('"statekeep": 1', '"statekeep": 2')],
])('a document that cannot be read gives %s and is never overwritten (%#)', async (code, text) => {
  const { backend, open } = await setUp(Object.assign(restBackend(), { text }))
  const a = open()
  a.board.add('queued')
  await expect(a.sync.now()).rejects.toMatchObject({ code })
  expect([backend.text, a.ids()]).toEqual([text, ['queued']])
})

test('a migration that throws leaves the document alone', async () => {
  const { backend, open } = await setUp(Object.assign(restBackend(), { text: FORMAT_1 }))
  const a = open({ ...V2, migrations: { 2: (draft) => draft.missing.key } })
  a.board.heading = 'queued'
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'migration' })
  expect([backend.text, a.sync.pending]).toEqual([FORMAT_1, 1])
})

test('a document of format 1 opens, and keeps its counters and hidden ids when it is written', async () => {
  const { backend, join } = await setUp(Object.assign(restBackend(), { text: FORMAT_1 }))
  const a = await join()
  expect(a.snapshot()).toEqual({
    name: 'Release',
    notes: 'naïve 😀',
    tasks: [{ id: 'write', title: 'Write the notes', done: true }],
    archive: [{ id: 'plan', title: 'plan', done: false }],
    steps: [{ text: 'same' }, { text: 'same' }],
    tags: ['urgent', 'urgent'],
    settings: { theme: 'dark' },
  })
  a.board.steps[1].text = 'edited'
  await a.sync.now()
  const { clients, ids, moves, revision } = JSON.parse(FORMAT_1)
  expect(JSON.parse(backend.text)).toMatchObject({ clients, ids, moves, revision: revision + 1 })
  expect((await join(V2)).snapshot()).toMatchObject({ heading: 'Release', tasks: [{ state: 'closed' }] })
})

test('bad options are refused at once', () => {
  for (const options of [
    undefined,
    {},
    { url: '' },
    { url: '/a', pollMs: -1 },
    { url: '/a', timeoutMs: '5' },
  ]) {
    expect(() => restRemote(options)).toThrow(expect.objectContaining({ code: 'argument' }))
  }
})
