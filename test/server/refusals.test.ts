import { once } from 'node:events'
import { request } from 'node:http'
import { describe, expect, test } from 'vitest'
import { LIMITS } from '../../src/sync/remotes/protocol.js'
import { Board, board } from './board.js'
import { DATABASES, dump, move, set, startServer, useDatabase } from './support.js'

const nested = (levels) => JSON.parse(`${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`)
const pushOf = (...changeSets) => ({ settled: 0, changeSets })
const edit = (counter) => ({ counter, changes: [set('title', 'changed')] })

describe.each(DATABASES)('on %s', (kind) => {
  const held = useDatabase(kind)

  async function start(options = {}) {
    const server = await startServer({ store: Board, database: held.database, ...options })
    const editor = server.client()
    await editor.create(board({ title: 'Secret plan' }))
    const before = await dump(held.database, server.document)
    const expectNoChange = async () => expect(await dump(held.database, server.document)).toEqual(before)
    return { ...server, editor, expectNoChange }
  }

  test('a refused reader gets no data, by pull, push or event stream', async () => {
    const { client, editor, expectNoChange } = await start()
    const [{ cursor }] = await editor.pull()
    const stranger = client('stranger')
    for (const response of [
      await stranger.request('pull'),
      await stranger.request('pull', { query: { cursor } }),
      await stranger.request('pull', { query: { snapshot: cursor, part: 0 } }),
      await stranger.request('events'),
      await stranger.request('push', { body: { ...pushOf(edit(1)), cursor: '0' } }),
      await stranger.request('create', { body: { counter: 1, state: { data: board() } } }),
      await stranger.request('part', { body: { upload: 'u', part: 0, text: '{}' } }),
    ]) {
      expect(response.status).toBe(403)
      expect(await response.json()).toEqual({
        statekeep: 1,
        error: { code: 'unauthorized', message: expect.stringContaining('may not open') },
      })
    }
    await expectNoChange()
  })

  test('authorize is asked on every request, about that document', async () => {
    let open = true
    const names = []
    const authorize = async (_, name) => (names.push(name), open ? { canWrite: true } : null)
    const { editor, document } = await start({ authorize })
    const stream = await editor.watch()
    await editor.push([set('title', 'Second secret')])
    await expect.poll(() => stream.cursors.length).toBe(2)
    open = false
    expect((await editor.send('pull')).status).toBe(403)
    expect(stream.text).not.toMatch(/secret/i)
    expect(names).toEqual([document, document, document, document])
  })

  test.each([
    ['throws', () => JSON.parse('password')],
    ['returns true', () => true],
    ['gives an operator without an id', () => ({ operator: { name: 'editor' }, canWrite: true })],
  ])('an authorize that %s lets nobody in, and only onError hears why', async (_, authorize) => {
    const { document } = await start()
    const { client, errors } = await startServer(
      { store: Board, database: held.database, authorize },
      document,
    )
    expect(await client().send('pull')).toEqual({
      status: 500,
      statekeep: 1,
      error: { code: 'internal', message: 'The server failed' },
    })
    expect(errors).toHaveLength(1)
  })

  test('a read-only user reads, and changes nothing', async () => {
    const { client, expectNoChange } = await start()
    const viewer = client('viewer')
    expect(await viewer.pull()).toMatchObject([{ kind: 'snapshot', canWrite: false }])
    expect(await viewer.attempt(set('title', 'changed'))).toEqual([': forbidden'])
    const elsewhere = client('viewer', { document: crypto.randomUUID() })
    for (const answer of [await elsewhere.create(board()), await viewer.send('part', { body: {} })]) {
      expect(answer).toMatchObject({ status: 403, error: { code: 'readOnly' } })
    }
    expect(await elsewhere.read()).toBeUndefined()
    await expectNoChange()
  })

  test("another user's client id is refused, and its counter stays", async () => {
    const { client, editor, expectNoChange } = await start()
    const puller = client()
    await puller.pull()
    for (const { id } of [editor, puller]) {
      const other = client('admin', { id })
      for (const answer of [
        await other.send('pull'),
        await other.post('push', pushOf(edit(99))),
        await other.create(board()),
        await other.send('part', { body: { upload: 'u', part: 0, text: '{}' } }),
        await other.send('push', { body: { upload: 'u', parts: 1 } }),
      ]) {
        expect(answer).toEqual({
          status: 403,
          statekeep: 1,
          error: { code: 'foreignClient', message: expect.any(String) },
        })
      }
    }
    await expectNoChange()
    expect((await editor.push([set('title', 'mine')])).counter).toBe(2)
  })

  const tooMany = Array.from({ length: LIMITS.changeSetsPerPush + 1 }, (_, index) => edit(index + 2))
  test.each([
    ['text that is not JSON', 'push', { body: '{"settled":' }, 400, 'malformed'],
    ['no body', 'push', { body: '' }, 400, 'malformed'],
    ['bytes that are not UTF-8', 'push', { body: new Uint8Array([0x22, 0xff, 0x22]) }, 400, 'malformed'],
    ['a list', 'push', { body: '[]' }, 400, 'malformed'],
    ['null', 'push', { body: 'null' }, 400, 'malformed'],
    ['no change sets', 'push', { body: { settled: 0 } }, 400, 'malformed'],
    ['a change set that is null', 'push', { body: pushOf(edit(2), null) }, 400, 'malformed'],
    ['a counter as text', 'push', { body: pushOf(edit('2')) }, 400, 'malformed'],
    ['a counter past 2^53', 'push', { body: pushOf(edit(1e20)) }, 400, 'malformed'],
    ['counters that fall', 'push', { body: pushOf(edit(3), edit(2)) }, 400, 'malformed'],
    [
      'a state that is no document',
      'create',
      { body: { counter: 1, state: { data: 5 } }, query: { document: 'new' } },
      400,
      'malformed',
    ],
    ['a part with NUL', 'part', { body: { upload: 'u', part: 0, text: '\0' } }, 400, 'malformed'],
    ['a name with NUL', 'pull', { query: { document: 'a\0' } }, 400, 'malformed'],
    ['a long name', 'pull', { query: { document: 'a'.repeat(257) } }, 400, 'malformed'],
    ['no client', 'pull', { query: { client: undefined } }, 400, 'malformed'],
    ['another protocol', 'pull', { query: { protocol: 2 } }, 400, 'malformed'],
    ['a version that is no number', 'pull', { query: { version: '1x' } }, 400, 'malformed'],
    ['an unknown action', 'constructor', {}, 400, 'malformed'],
    [
      '20,000 levels',
      'push',
      { body: `{"changeSets":${'['.repeat(20_000)}${']'.repeat(20_000)}}` },
      400,
      'limit',
    ],
    ['too many change sets', 'push', { body: pushOf(...tooMany) }, 400, 'limit'],
    [
      'a large body',
      'push',
      { body: pushOf({ counter: 2, changes: [set('title', 'x'.repeat(20e6))] }) },
      413,
      'tooLarge',
    ],
    [
      'a long part',
      'part',
      { body: { upload: 'u', part: 0, text: 'x'.repeat(LIMITS.partLength + 1) } },
      413,
      'tooLarge',
    ],
    ['too many parts', 'part', { body: { upload: 'u', part: LIMITS.parts, text: 'x' } }, 413, 'tooLarge'],
    [
      'a form post',
      'push',
      { body: pushOf(edit(2)), headers: { 'content-type': 'text/plain' } },
      415,
      'contentType',
    ],
    ['a push by GET', 'push', {}, 405, 'method'],
    ['DELETE', 'pull', { method: 'DELETE' }, 405, 'method'],
  ])('%s is refused', async (_, action, options, status, code) => {
    const { editor, errors, expectNoChange } = await start()
    expect(await editor.send(action, options)).toMatchObject({
      status,
      error: { code, message: expect.any(String) },
    })
    await expectNoChange()
    expect(errors).toEqual([])
    expect((await editor.push([set('title', 'next')])).counter).toBe(2)
  })

  test('an upload is held to the limits too', async () => {
    const { editor, expectNoChange } = await start()
    const changes = new Array(LIMITS.changesPerPush + 1).fill(0)
    for (const body of [
      pushOf({ counter: 2, changes }),
      { padding: 'x'.repeat(300_000), deep: nested(LIMITS.depth) },
    ]) {
      expect(await editor.post('push', body)).toMatchObject({ status: 400, error: { code: 'limit' } })
    }
    await expectNoChange()
  })

  test('a body of unknown length is refused before it ends', async () => {
    const { url, document } = await start()
    const query = new URLSearchParams({ protocol: 1, action: 'push', document, version: 1, client: 'c' })
    const sending = request(`${url}?${query}`, {
      method: 'POST',
      headers: { 'x-user': 'editor', 'content-type': 'application/json' },
    })
    sending.write(' '.repeat(LIMITS.bodyBytes + 1))
    const [response] = await once(sending, 'response')
    expect(response.statusCode).toBe(413)
    // The server goes on reading, so a sender that writes all before it listens gets the answer as well.
    const { socket } = sending
    await once(sending.end(' '.repeat(30e6)), 'finish')
    // Else closing the server resets the connection, with the last bytes still on their way.
    socket.on('error', () => {}).destroy()
    sending.on('error', () => {})
    response.on('error', () => {})
  })

  test('brackets inside text are no nesting', async () => {
    const { editor } = await start()
    expect(await editor.attempt(set('title', `\\"${'['.repeat(5000)}\\`))).toEqual([])
  })

  test.each([
    ['no change', 5, ': type'],
    ['an unknown operation', { op: 'drop', path: ['title'] }, ': type'],
    ['a path that is text', { op: 'set', path: 'title', value: 'x' }, ': type'],
    ['a root that is a list', { op: 'set', path: [], value: [] }, ': type'],
    ['a value 600 levels deep', set('notes', nested(600)), expect.stringMatching(/^notes.*: (type|limit)$/)],
  ])('a change set with %s is rejected whole', async (_, change, issue) => {
    const { editor, expectNoChange } = await start()
    expect(await editor.attempt(set('tasks/a/done', true), change)).toEqual([issue])
    await expectNoChange()
  })

  test('moves cannot stack keys that no field claims past the limit on depth', async () => {
    const { editor } = await start()
    expect(await editor.attempt(set('one', nested(900)), set('two', nested(900)))).toEqual([])
    expect(await editor.attempt(move('two', `one${'/a'.repeat(900)}`))).toEqual([': limit'])
  })

  test('__proto__ is an ordinary key', async () => {
    const { editor } = await start()
    await editor.attempt(
      set('notes', {}),
      set('notes/__proto__', { polluted: 1 }),
      set('__proto__/polluted', 1),
    )
    expect(JSON.stringify((await editor.read()).notes)).toBe('{"__proto__":{"polluted":1}}')
    expect({}.polluted).toBeUndefined()
  })
})
