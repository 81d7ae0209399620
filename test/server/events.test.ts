import pg from 'pg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Board, board } from './board.js'
import { DATABASES, set, startServer, useDatabase } from './support.js'

const NEVER = 2 ** 31 - 1

describe.each(DATABASES)('on %s', (kind) => {
  const held = useDatabase(kind)

  /** An editor on one server, and a stream of the same document from another. */
  async function start(options) {
    const writer = await startServer({ store: Board, database: held.database })
    const reader = await startServer({ store: Board, database: held.database, ...options }, writer.document)
    const editor = writer.client()
    await editor.create(board())
    const stream = await reader.client('viewer').watch()
    const expectNews = async () => {
      await editor.push([set('title', 'news')])
      await editor.pull()
      await expect.poll(() => stream.cursors.at(-1)).toBe(editor.cursor)
    }
    return { writer, reader, editor, stream, expectNews }
  }

  test("a stream starts with the cursor, and hears of another server's writes without polling", async () => {
    const { writer, editor, stream, expectNews } = await start({ pollMs: NEVER })
    expect(stream.response.headers.get('content-type')).toBe('text/event-stream')
    await editor.pull()
    await expect.poll(() => stream.cursors).toEqual([editor.cursor])
    await writer.client('editor', { document: 'another one' }).create(board())
    await expectNews()
    expect(stream.cursors).toHaveLength(2)
  })

  test('a stream that opens before its document hears of the first state', async () => {
    const { client } = await startServer({ store: Board, database: held.database, pollMs: NEVER })
    const stream = await client().watch()
    await client().create(board())
    await expect.poll(() => stream.cursors).toHaveLength(1)
  })

  test('close() ends the streams, and later requests get 503', async () => {
    const { reader, stream } = await start()
    await reader.handler.close()
    await expect.poll(() => stream.ended).toBe(true)
    expect(await reader.client().send('pull')).toMatchObject({ status: 503, error: { code: 'unavailable' } })
    expect((await held.database.query('SELECT 1 AS open')).rows).toEqual([{ open: 1 }])
    expect(reader.errors).toEqual([])
  })

  test('a stream has a heartbeat, and ends within five minutes', async () => {
    const { handler } = await startServer({ store: Board, database: held.database, pollMs: NEVER })
    const open = (action) =>
      handler(
        new Request(`http://localhost/?protocol=1&action=${action}&document=d&version=1&client=c`, {
          headers: { 'x-user': 'viewer' },
        }),
      )
    await open('pull')
    vi.useFakeTimers({
      toFake: ['setTimeout', 'setInterval', 'clearTimeout', 'clearInterval'],
      shouldAdvanceTime: true,
    })
    onTestFinished(() => void vi.useRealTimers())
    const response = await open('events')
    vi.advanceTimersByTime(300_000)
    vi.useRealTimers()
    expect((await response.text()).match(/^: ping$/gm).length).toBeGreaterThanOrEqual(15)
  })

  if (kind !== 'PostgreSQL') return
  const LISTENERS = `FROM pg_stat_activity WHERE query = 'LISTEN statekeep'`
  const listeners = async () =>
    (await held.database.query(`SELECT pid ${LISTENERS}`)).rows.map(({ pid }) => pid)

  function openPool(options) {
    const pool = new pg.Pool({ connectionString: held.url, ...options }).on('error', () => {})
    onTestFinished(() => pool.end())
    return pool
  }

  test('polling takes over where LISTEN does not work', async () => {
    class Pooled extends pg.Client {
      query(text, ...rest) {
        return text.startsWith('LISTEN')
          ? Promise.reject(new Error('not through this pooler'))
          : super.query(text, ...rest)
      }
    }
    const { expectNews, reader } = await start({ database: openPool({ Client: Pooled }), pollMs: 20 })
    await expectNews()
    await expectNews()
    expect(reader.errors).toMatchObject([{ message: 'not through this pooler' }])
  })

  test('a poll that a write overtakes does not take the stream back', async () => {
    const database = openPool({})
    const query = database.query.bind(database)
    const { reader, stream, expectNews } = await start({ database, pollMs: 20 })
    const waiting = []
    database.query = async (text, values) => {
      const result = await query(text, values)
      await new Promise((resolve) => waiting.push(resolve))
      return result
    }
    await expect.poll(() => waiting).toHaveLength(1)
    await expectNews()
    waiting[0]()
    // The next poll begins only when this one has been passed on.
    await expect.poll(() => waiting).toHaveLength(2)
    database.query = query
    waiting[1]()
    await expectNews()
    expect(stream.cursors.map((cursor) => parseInt(cursor))).toEqual([0, 1, 2])
    expect(reader.errors).toEqual([])
  })

  test('a late notification is dropped, but a poll tells of a database that was restored', async () => {
    const notify = (cursor, name) =>
      held.database.query(`SELECT pg_notify('statekeep', $1)`, [`${cursor} ${name}`])
    const late = await start({ pollMs: NEVER })
    await late.expectNews()
    await notify(late.stream.cursors[0], late.writer.document)
    await late.expectNews()
    expect(late.stream.cursors.map((cursor) => parseInt(cursor))).toEqual([0, 1, 2])

    const { writer, stream, expectNews } = await start({ pollMs: 20 })
    await expectNews()
    const [first] = stream.cursors
    await held.database.query('UPDATE statekeep_documents SET cursor = $1 WHERE name = $2', [
      first,
      writer.document,
    ])
    await expect.poll(() => stream.cursors.at(-1)).toBe(first)
  })

  test('a listening connection that is lost comes back, and goes with the last stream', async () => {
    const { reader, expectNews } = await start({ pollMs: 20 })
    await expect.poll(listeners).toHaveLength(1)
    const [lost] = await listeners()
    await held.database.query('SELECT pg_terminate_backend($1)', [lost])
    await expectNews()
    await expect.poll(async () => (await listeners()).filter((pid) => pid !== lost)).toHaveLength(1)
    reader.server.closeAllConnections()
    await expect.poll(listeners).toEqual([])
  })

  test('a pool of one connection is enough', async () => {
    const { reader, expectNews } = await start({ database: openPool({ max: 1 }), pollMs: NEVER })
    await expectNews()
    expect(await reader.client().attempt(set('title', 'x'))).toEqual([])
  })

  test('connections that break, idle or in a transaction, cost a 503 and nothing else', async () => {
    const { reader, editor, writer } = await start({ database: openPool({ application_name: 'fragile' }) })
    const client = reader.client()
    await Promise.all([client.pull(), reader.client().pull(), reader.client().pull()])
    const blocker = await held.database.connect()
    await blocker.query('BEGIN')
    await blocker.query('SELECT FROM statekeep_documents WHERE name = $1 FOR UPDATE', [writer.document])
    const pushing = client.push([set('title', 'interrupted')])
    const fragile = `FROM pg_stat_activity WHERE application_name = 'fragile'`
    await expect
      .poll(
        async () => (await held.database.query(`SELECT ${fragile} AND wait_event_type = 'Lock'`)).rowCount,
      )
      .toBe(1)
    await held.database.query(`SELECT pg_terminate_backend(pid, 30000) ${fragile}`)
    expect(await pushing).toMatchObject({ status: 503, error: { code: 'unavailable' } })
    await blocker.query('ROLLBACK')
    blocker.release()
    expect((await editor.read()).title).toBe('Launch')
    await expect.poll(async () => (await client.push([set('title', 'again')])).status).toBe(200)
    expect((await editor.read()).title).toBe('again')
  })
})
