import { readFile } from 'node:fs/promises'
import pg from 'pg'
import { getSnapshot } from 'statekeep'
import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { Board, board, task } from './board.js'
import { connect, randomFile } from './files/support.js'
import { DATABASES, dump, remove, set, startServer, useDatabase } from './support.js'

const fixture = await readFile(new URL('fixtures/tables-1.sql', import.meta.url), 'utf8')
const launch = {
  title: 'Launch',
  tasks: [{ id: 'a', title: 'Write the "notes"', done: true }, task('c', "Print Ø's poster 🙂")],
  tags: ['urgent', 'web'],
  notes: { budget: 5 },
}

describe.each(DATABASES)('on %s', (kind) => {
  const held = useDatabase(kind)
  const run = (script) => (held.database.exec ?? held.database.query).call(held.database, script)
  const start = (options) => startServer({ store: Board, database: held.database, ...options }, 'launch')
  beforeEach(() => run('DROP SCHEMA IF EXISTS public CASCADE; CREATE SCHEMA public').then(() => {}))

  describe('tables of format 1', () => {
    beforeEach(() => run(fixture).then(() => {}))

    test('load into a new device', async () => {
      const { url } = await start()
      const store = new Board()
      const remote = syncRemote({ url, headers: { 'x-user': 'editor' } })
      const saved = persist(store, { name: 'launch', storage: memoryStorage(), remote })
      onTestFinished(() => saved.dispose())
      await saved.sync.now()
      expect(getSnapshot(store)).toEqual(launch)
    })

    test("keep a client's cursor, counter, rejection, owner and upload", async () => {
      const { client } = await start()
      const laptop = client('editor', { id: 'laptop' })
      const page = await laptop.send('pull', { query: { cursor: '6.4bc8873419c7' } })
      expect(page).toMatchObject({
        kind: 'log',
        entries: [{}, { counter: 1 }],
        counter: 2,
        rejected: [{ counter: 2 }],
      })
      expect((await client('admin', { id: 'laptop' }).send('pull')).status).toBe(403)
      const changeSets = [
        { counter: 2, changes: [set('title', 'repeated')] },
        { counter: 3, changes: [remove('tags/fv4l25lz1xyj')] },
      ]
      await laptop.send('part', { body: { upload: 'half', part: 1, text: `${JSON.stringify(changeSets)}}` } })
      expect((await laptop.send('push', { body: { upload: 'half', parts: 2 } })).counter).toBe(3)
      expect(await laptop.read()).toEqual({ ...launch, tags: ['urgent'] })
    })

    test('gain the tables for files, and are otherwise unchanged', async () => {
      const before = await dump(held.database, 'launch')
      const [one, two] = await Promise.all([start(), start()])
      const files = [randomFile(10), randomFile(20)]
      await Promise.all([connect(one).upload(files[0]), connect(two).upload(files[1])])
      await one.handler.sweepFiles()
      expect(await connect(two).downloadHash(files[0])).toBe(files[0].hash)
      expect(await dump(held.database, 'launch')).toEqual(before)
      expect((await held.database.query('SELECT * FROM statekeep_format')).rows).toEqual([{ version: 1 }])
    })

    test.each([
      [
        'cannot be made',
        'CREATE TABLE statekeep_file_parts ()',
        'DROP TABLE statekeep_file_parts',
        'database failed',
      ],
      [
        'have a later format',
        'CREATE TABLE statekeep_file_format AS SELECT 2 AS version',
        'DROP TABLE statekeep_file_format',
        'Upgrade Statekeep',
      ],
    ])('still sync while the tables for files %s', async (_name, obstacle, remedy, message) => {
      await run(obstacle)
      const server = await start()
      const file = randomFile(10)
      expect(await server.client().attempt(set('notes', file.info))).toEqual([])
      await expect(connect(server).upload(file)).rejects.toThrow(message)
      await run(remedy)
      await connect(server).upload(file)
      expect(await connect(server).downloadHash(file)).toBe(file.hash)
    })

    test('go through a migration of the app', async () => {
      const { client } = await start({
        version: 2,
        migrations: { 2: (draft) => void draft.tags.sort().reverse() },
      })
      expect(await client().read()).toEqual({ ...launch, tags: ['web', 'urgent'] })
    })

    test('with a gap in the log fail loudly, and are not written to', async () => {
      await run('DELETE FROM statekeep_log WHERE position = 8')
      const { client, errors } = await start()
      expect((await client().push([set('title', 'x')])).status).toBe(500)
      expect(errors).toMatchObject([{ message: expect.stringContaining('has a gap') }])
    })
  })

  test('tables of a later format are left alone', async () => {
    await run(`${fixture}; INSERT INTO statekeep_format VALUES (2)`)
    const { client } = await start()
    expect(await client().push([set('title', 'x')])).toMatchObject({
      status: 503,
      error: { code: 'serverOutdated' },
    })
  })

  test('servers that start together make the tables once, and try again after a failure', async () => {
    await run('DROP SCHEMA public')
    const servers = await Promise.all([start(), start(), start()])
    expect((await servers[0].client().send('pull')).status).toBe(503)
    await run('CREATE SCHEMA public')
    const answers = await Promise.all(servers.map(({ client }) => client().create(board())))
    expect(answers.map(({ counter }) => counter).sort((a, b) => a - b)).toEqual([0, 0, 1])
  })

  test('an upload that was abandoned for a day is deleted', async () => {
    await run(`${fixture}; UPDATE statekeep_uploads SET received = now() - interval '25 hours'`)
    await (await start()).client().send('part', { body: { upload: 'new', part: 0, text: '{' } })
    expect((await held.database.query('SELECT upload FROM statekeep_uploads')).rows).toEqual([
      { upload: 'new' },
    ])
  })

  if (kind !== 'PostgreSQL') return
  test('each schema has tables of its own', async () => {
    await run(`${fixture}; CREATE SCHEMA other`)
    const database = new pg.Pool({ connectionString: held.url, options: '-c search_path=other' }).on(
      'error',
      () => {},
    )
    onTestFinished(() => database.end())
    expect(await (await start({ database })).client().read()).toBeUndefined()
  })
})
