import { describe, expect, test } from 'vitest'
import { Board, board, task } from './board.js'
import { DATABASES, dump, insert, remove, set, startServer, useDatabase } from './support.js'

describe.each(DATABASES)('on %s', (kind) => {
  const held = useDatabase(kind)
  const start = (options = {}, document) =>
    startServer({ store: Board, database: held.database, ...options }, document)

  async function startWithBoard(options) {
    const server = await start(options)
    const editor = server.client()
    await editor.create(board())
    await editor.pull()
    return { ...server, editor }
  }

  test('an empty document takes the first state, and later ones change nothing', async () => {
    const { client } = await start()
    const clients = Array.from({ length: 6 }, () => client())
    expect(await clients[0].pull()).toMatchObject([{ kind: 'empty', canWrite: true }])
    const answers = await Promise.all(clients.map((each, index) => each.create(board({ title: `${index}` }))))
    const winner = answers.findIndex(({ counter }) => counter === 1)
    expect(answers.filter(({ counter }) => counter === 0)).toHaveLength(5)
    expect(await client().read()).toEqual(board({ title: `${winner}` }))
    const again = await clients[winner].post('create', { counter: 1, state: { data: board() } })
    expect(again.counter).toBe(1)
    expect((await client().read()).title).toBe(`${winner}`)
  })

  test('a push needs a document', async () => {
    const { client } = await start()
    expect(await client().push([set('title', 'x')])).toMatchObject({
      status: 409,
      error: { code: 'noDocument' },
    })
  })

  test('a change set counts once, however it is repeated or overtaken', async () => {
    const { editor, client } = await startWithBoard()
    const first = { counter: 2, changes: [set('title', 'first')] }
    const second = { counter: 3, changes: [insert('tasks/b', task('b'))] }
    const push = (...changeSets) => editor.post('push', { settled: 1, changeSets })
    await Promise.all([push(first, second), push(first, second), push(first)])
    await client().push([set('title', 'later'), remove('tasks/b')])
    expect((await push(first, second)).counter).toBe(3)
    expect((await push(first)).counter).toBe(3)
    const [page] = await editor.pull()
    expect(page.entries.map(({ counter }) => counter)).toEqual([2, 3, undefined])
    expect(editor.state.data).toEqual(board({ title: 'later' }))
  })

  test('a push with a cursor answers with the page, and an empty change set uses up its counter', async () => {
    const { editor } = await startWithBoard()
    const { page, counter } = await editor.push([set('title', 'x')], [])
    expect(counter).toBe(3)
    expect(page).toMatchObject({ kind: 'log', counter: 3, more: false, entries: [{ counter: 2 }] })
  })

  test('a rejection outlives a lost answer, lets those behind it pass, and goes once it is settled', async () => {
    const { editor, document } = await startWithBoard()
    await editor.push(
      [set('title', 'before')],
      [set('title', 'lost'), set('tags', 5)],
      [insert('tasks/b', task('b'))],
    )
    for (const _ of [1, 2]) {
      expect((await editor.pull(1))[0]).toMatchObject({
        counter: 4,
        rejected: [{ counter: 3, issues: [{ path: ['tags'] }] }],
      })
    }
    expect(editor.state.data).toEqual(board({ title: 'before', tasks: [task('a'), task('b')] }))
    expect((await editor.pull(3))[0].rejected).toEqual([])
    await editor.push([])
    const { rows } = await held.database.query('SELECT * FROM statekeep_rejections WHERE document = $1', [
      document,
    ])
    expect(rows).toEqual([])
  })

  test('a long log comes in pages, each with the counter that its state holds', async () => {
    const { editor } = await startWithBoard({ compactAfter: 10_000_000 })
    for (let push = 0; push < 6; push++) {
      await editor.push(...Array.from({ length: 200 }, (_, index) => [set('title', `${push * 200 + index}`)]))
    }
    const byCount = await editor.pull()
    expect(byCount.map((page) => [page.entries.length, page.counter, page.more])).toEqual([
      [1000, 1001, true],
      [200, 1201, false],
    ])
    for (const letter of 'abcd') await editor.push([set('title', letter.repeat(400_000))])
    expect((await editor.pull()).map((page) => [page.entries.length, page.counter])).toEqual([
      [3, 1204],
      [1, 1205],
    ])
  })

  test('a large first state goes up and comes down in parts, whatever text it has', async () => {
    const { client } = await start()
    const tasks = Array.from({ length: 8000 }, (_, index) =>
      task(`${index}`, `"\\\0\ud800 é${'🙂'.repeat(60)}`),
    )
    const data = board({ tasks })
    expect((await client().create(data)).counter).toBe(1)
    const reader = client()
    const pages = await reader.pull()
    expect(pages.length).toBeGreaterThan(4)
    expect(pages.map((page) => page.more).indexOf(false)).toBe(pages.length - 1)
    expect(reader.state.data).toEqual(data)
  })

  test('an upload takes effect only when it is whole', async () => {
    const { client, document } = await start()
    const editor = client()
    const text = JSON.stringify({ counter: 1, state: { data: board() } })
    const part = (upload, index) =>
      editor.send('part', { body: { upload, part: index, text: index ? text.slice(9) : text.slice(0, 9) } })
    const finish = () => editor.send('create', { body: { upload: 'new', parts: 2 } })
    await part('old', 0)
    await part('new', 1)
    expect(await finish()).toMatchObject({ status: 409, error: { code: 'missingParts' } })
    expect(await editor.read()).toBeUndefined()
    await part('new', 0)
    await part('new', 0)
    expect((await finish()).counter).toBe(1)
    expect(await editor.read()).toEqual(board())
    const { rows } = await held.database.query('SELECT * FROM statekeep_uploads WHERE document = $1', [
      document,
    ])
    expect(rows).toEqual([])
  })

  test('a huge change set reaches others in parts', async () => {
    const { editor, client } = await startWithBoard()
    const other = client()
    await other.pull()
    await editor.push(
      Array.from({ length: 20_000 }, (_, index) => insert(`tasks/${index}`, task(`${index}`))),
    )
    const pages = await other.pull()
    expect(Math.max(...pages.map((page) => JSON.stringify(page).length))).toBeLessThan(400_000)
    expect(other.state.data.tasks).toHaveLength(20_001)
  })

  test('a snapshot that is replaced while it is fetched starts over', async () => {
    const { client } = await start()
    const editor = client()
    await editor.create(board({ title: 'a'.repeat(600_000) }))
    const first = await editor.send('pull')
    await editor.push([set('title', 'b'.repeat(1_100_000))])
    const next = await editor.send('pull', { query: { snapshot: first.cursor, part: 1 } })
    expect(next).toMatchObject({ kind: 'snapshot', part: 0, counter: 2 })
    expect(next.cursor).not.toBe(first.cursor)
  })

  test('compaction bounds the log; a recent cursor goes on, and an old one gets the snapshot', async () => {
    const { editor, client, document } = await startWithBoard({ compactAfter: 2000 })
    const [recent, old] = [client(), client()]
    await recent.pull()
    await old.pull()
    await old.push([insert('tasks/old', task('old'))])
    for (let edit = 0; edit < 100; edit++) {
      await editor.push([set('title', `${edit}`)])
      if (edit % 5 === 0) expect(await recent.pull()).toMatchObject([{ kind: 'log' }])
    }
    expect((await dump(held.database, document)).log.length).toBeLessThan(30)
    const pages = await old.pull()
    expect(pages[0]).toMatchObject({ kind: 'snapshot', counter: 1 })
    expect(old.state.data).toEqual(board({ title: '99', tasks: [task('a'), task('old')] }))
  })

  test('a snapshot that is older than an own change set does not confirm it', async () => {
    const { editor } = await startWithBoard()
    await editor.push([set('title', 'x')])
    editor.cursor = undefined
    expect(await editor.pull()).toMatchObject([
      { kind: 'snapshot', counter: 1, more: true },
      { kind: 'log', counter: 2, more: false },
    ])
  })

  test('after a restore from a backup, neither a cursor nor the cache trusts the lost history', async () => {
    const { editor, client, document } = await startWithBoard()
    const [{ cursor }] = (await dump(held.database, document)).head
    await editor.push([insert('tasks/lost', task('lost'))])
    await editor.pull()
    await held.database.query('DELETE FROM statekeep_log WHERE document = $1', [document])
    await held.database.query('UPDATE statekeep_documents SET cursor = $2 WHERE name = $1', [
      document,
      cursor,
    ])
    const second = await start({}, document)
    await second.client().push([set('title', 'one')], [set('title', 'two')])
    expect((await editor.pull())[0].kind).toBe('snapshot')
    // Had the task stayed in the cache, this would have the wrong shape.
    expect(await client().attempt(set('tasks/lost/done', []))).toEqual([])
    expect(await editor.read()).toEqual(board({ title: 'two' }))
  })

  test.each(['', 'x', '-1.a', '99999999999999999999.a', "0.'; DROP TABLE statekeep_log"])(
    'the cursor %j gets the snapshot',
    async (cursor) => {
      const { editor } = await startWithBoard()
      expect((await editor.send('pull', { query: { cursor } })).kind).toBe('snapshot')
    },
  )

  test('names are text, and keep documents apart', async () => {
    const { client } = await start()
    const names = [
      "'; DROP TABLE statekeep_log; --",
      '__proto__',
      'a/b?c=d&e #🙂',
      '{"a",\\}',
      '語'.repeat(256),
    ]
    for (const document of names) {
      const editor = client('editor', { document, id: document })
      await editor.create(board())
      await editor.push([set('title', document)])
    }
    for (const document of names) expect((await client('editor', { document }).read()).title).toBe(document)
  })

  test('the cache is bounded, and what it dropped is loaded again', async () => {
    const instances = []
    class Counted extends Board {
      constructor() {
        super()
        instances.push(new WeakRef(this))
      }
    }
    const alive = async () => {
      await new Promise(setImmediate)
      gc()
      return instances.filter((instance) => instance.deref()?.tasks.size > 0).length
    }
    for (const cache of [{ documents: 3 }, { size: 16_000 }]) {
      const { client, handler } = await start({ store: Counted, cache })
      const editors = Array.from({ length: 10 }, () => client('editor', { document: crypto.randomUUID() }))
      for (const editor of editors) await editor.create(board({ title: 'x'.repeat(5000) }))
      await expect.poll(alive).toBe(3)
      expect(await editors[0].attempt(set('tasks/a/done', []))).toEqual(['tasks.0.done: type'])
      await handler.close()
      await expect.poll(alive).toBe(0)
    }
  })

  describe('app versions', () => {
    const migrations = { 2: (draft) => void (draft.title += '!'), 3: (draft) => void (draft.title += '?') }

    test('servers migrate a document once, keeping hidden ids and counters', async () => {
      const { editor, document } = await startWithBoard()
      await editor.push([insert('tags/hidden', 'urgent')])
      await editor.pull()
      const servers = [
        await start({ version: 3, migrations }, document),
        await start({ version: 3, migrations }, document),
      ]
      await Promise.all(servers.flatMap(({ client }) => [client().pull(), client().push([])]))
      Object.assign(editor, { url: servers[0].url, version: 3 })
      expect(await editor.pull()).toMatchObject([{ kind: 'snapshot', counter: 2 }])
      expect(editor.state.data).toEqual(board({ title: 'Launch!?', tags: ['urgent'] }))
      await editor.push([remove('tags/hidden')])
      expect((await editor.read()).tags).toEqual([])
    })

    test('an older client is outdated, also through an older server, and a newer one must wait', async () => {
      const { editor, document } = await startWithBoard()
      const { client } = await start({ version: 2, migrations }, document)
      await client().pull()
      const before = await dump(held.database, document)
      for (const old of [editor, client('editor', { version: 1 })]) {
        expect(await old.send('pull')).toMatchObject({ status: 409, error: { code: 'outdated' } })
        expect(await old.push([set('title', 'x')])).toMatchObject({
          status: 409,
          error: { code: 'outdated' },
        })
      }
      const response = await client('editor', { version: 3 }).request('pull')
      expect([response.status, response.headers.get('retry-after')]).toEqual([503, '2'])
      expect((await response.json()).error.code).toBe('serverOutdated')
      expect(await dump(held.database, document)).toEqual(before)
    })

    test.each([
      ['is missing', {}],
      ['throws', { 2: () => JSON.parse('secret') }],
    ])('a migration that %s leaves the document as it was', async (_, broken) => {
      const { editor, document } = await startWithBoard()
      const before = await dump(held.database, document)
      const { client, errors } = await start({ version: 2, migrations: broken }, document)
      const { status, error } = await client().send('pull')
      expect([status, error.message]).toEqual([
        500,
        'The server could not migrate the document from version 1 to 2',
      ])
      expect(errors).toMatchObject([{ code: 'migration' }])
      expect(await dump(held.database, document)).toEqual(before)
      expect(await editor.attempt(set('title', 'x'))).toEqual([])
    })
  })

  test('a write that the database refuses leaves no trace, in the cache either', async () => {
    const { editor, errors } = await startWithBoard()
    await held.database.query(
      `ALTER TABLE statekeep_log ADD CONSTRAINT fault CHECK (changes NOT LIKE '%doomed%')`,
    )
    expect(await editor.push([insert('tasks/doomed', task('doomed'))])).toMatchObject({
      status: 503,
      error: { code: 'unavailable' },
    })
    await held.database.query('ALTER TABLE statekeep_log DROP CONSTRAINT fault')
    expect(errors).toHaveLength(1)
    expect(await editor.pull()).toMatchObject([{ counter: 1, entries: [] }])
    expect(await editor.attempt(set('tasks/doomed/done', []))).toEqual([])
    expect(await editor.read()).toEqual(board())
  })
})
