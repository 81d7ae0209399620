import { readFile } from 'node:fs/promises'
import pg from 'pg'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { LIMITS } from '../../src/sync/remotes/protocol.js'
import { startPostgres } from '../support/postgres.js'
import { Board, board } from './board.js'
import { DATABASES, set, startServer, useDatabase } from './support.js'

describe('a database that is not UTF-8', () => {
  let postgres
  beforeAll(async () => void (postgres = await startPostgres()))
  afterAll(() => postgres.stop())

  async function openPool(encoding) {
    const pool = new pg.Pool({ connectionString: await postgres.createDatabase(encoding) })
    onTestFinished(() => pool.end())
    return pool.on('error', () => {})
  }

  test.each(['LATIN1', 'WIN1252', 'SQL_ASCII'])('is refused at start-up as %s', async (encoding) => {
    const database = await openPool(encoding)
    const { client, errors } = await startServer({ store: Board, database })
    const message = expect.stringMatching(`"test_\\d+" has the encoding ${encoding}, and must be UTF-8`)
    await expect.poll(() => errors).toMatchObject([{ code: 'databaseEncoding', message }])
    expect(await client().create(board())).toMatchObject({
      status: 503,
      error: { message: expect.stringContaining(encoding) },
    })
    expect((await database.query(`SELECT FROM pg_class WHERE relname LIKE 'statekeep%'`)).rowCount).toBe(0)
  })

  test('goes on serving the tables that it has, if it is SQL_ASCII', async () => {
    const database = await openPool('SQL_ASCII')
    await database.query(await readFile(new URL('fixtures/tables-1.sql', import.meta.url), 'utf8'))
    const { client, errors } = await startServer({ store: Board, database }, 'launch')
    expect(await client().attempt(set('title', 'Ø 🙂'))).toEqual([])
    expect(await client().read()).toMatchObject({
      title: 'Ø 🙂',
      tasks: [{}, { title: "Print Ø's poster 🙂" }],
    })
    expect(errors).toEqual([])
  })
})

describe.each(DATABASES)('on %s, a U+FEFF is kept at the start of', (kind) => {
  const held = useDatabase(kind)

  test('a part of an upload and of a snapshot', async () => {
    const { client } = await startServer({ store: Board, database: held.database })
    const title = '\ufeff'.repeat(LIMITS.partLength + 10)
    await client().create(board({ title }))
    expect((await client().read()).title.length).toBe(title.length)
  })

  test("a document's name and a client's id", async () => {
    const { client } = await startServer({ store: Board, database: held.database }, '\ufeffplan')
    const namesake = client('editor', { document: 'plan' })
    await namesake.create(board({ title: 'Namesake' }))
    const editor = client('editor', { id: '\ufefflaptop' })
    await editor.create(board())
    await editor.pull()
    const { page } = await editor.push([set('title', 'Marked')])
    expect(page.entries).toMatchObject([{ counter: 2 }])
    expect([(await client().read()).title, (await namesake.read()).title]).toEqual(['Marked', 'Namesake'])
    const stream = await editor.watch()
    await expect.poll(() => stream.cursors).toEqual([page.cursor])
  })
})
