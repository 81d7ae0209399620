// Runs the manual's production pool behind a real PgBouncer: npm run test:pgbouncer
import { readFileSync } from 'node:fs'
import { runInNewContext } from 'node:vm'
import pg from 'pg'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { startPgBouncer } from '../support/pgbouncer.js'
import { startPostgres } from '../support/postgres.js'
import { Board, board, task } from './board.js'
import { connect, PART, randomFile } from './files/support.js'
import { insert, set, startServer } from './support.js'

const manual = readFileSync(new URL('../../docs/server.md', import.meta.url), 'utf8')
const [POOL] = /new pg\.Pool\(\{.*?\}\)/s.exec(manual)
const [ROLE_SETTING] = /^ALTER ROLE app .*/m.exec(manual)

let postgres
let pgBouncer

beforeAll(async () => {
  postgres = await startPostgres()
  const url = new URL(await postgres.createDatabase())
  const admin = new pg.Client(url.href)
  await admin.connect()
  await admin.query(`CREATE ROLE app LOGIN; GRANT CREATE ON SCHEMA public TO app; ${ROLE_SETTING}`)
  await admin.end()
  url.username = 'app'
  pgBouncer = await startPgBouncer(url.href)
})

afterAll(async () => {
  await pgBouncer?.stop()
  await postgres?.stop()
})

function openPool() {
  const pool = runInNewContext(POOL, { pg, process: { env: { DATABASE_URL: pgBouncer.url } } })
  onTestFinished(() => pool.end())
  return pool
}

/** Two servers of one document, each with a pool of its own, as two processes have. */
async function startServers(options?) {
  const first = await startServer({ store: Board, database: openPool(), ...options })
  const second = await startServer({ store: Board, database: openPool(), ...options }, first.document)
  return [first, second]
}

test('two servers make the tables, and apply each of many concurrent writes once', async () => {
  const servers = await startServers({ compactAfter: 1 })
  const title = '🙂'.repeat(200_000)
  const created = await Promise.all(servers.map(({ client }) => client().create(board({ title, tasks: [] }))))
  expect(created.map(({ status }) => status)).toEqual([200, 200])
  const ids = Array.from({ length: 20 }, (_, index) => `t${index}`)
  const add = (id, index) => servers[index % 2].client().attempt(insert(`tasks/${id}`, task(id)))
  expect((await Promise.all(ids.map(add))).flat()).toEqual([])
  for (const { client, errors } of servers) {
    const data = await client().read()
    expect(data.tasks.map(({ id }) => id).sort()).toEqual(ids.toSorted())
    expect([data.title === title, errors]).toEqual([true, []])
  }
})

test.each([
  ['the same server, without a poll', 0, 2 ** 31 - 1],
  ['another server, by its polls', 1, 100],
])('events tell of writes on %s', async (_name, reader, pollMs) => {
  const servers = await startServers({ pollMs })
  const editor = servers[0].client()
  await editor.create(board())
  const stream = await servers[reader].client('viewer').watch()
  for (const title of ['one', 'two', 'three', 'four']) {
    expect(await editor.attempt(set('title', title))).toEqual([])
    await expect.poll(() => stream.cursors.at(-1), { timeout: 30_000 }).toBe(editor.cursor)
  }
  expect(servers.flatMap(({ errors }) => errors)).toEqual([])
})

test('a file goes up through two servers at once, comes down, and is swept', async () => {
  const servers = await startServers()
  const file = randomFile(3 * PART + 1)
  await Promise.all(servers.map((server) => connect(server).upload(file)))
  expect(await connect(servers[1]).downloadHash(file)).toBe(file.hash)
  const sweepTogether = () => Promise.all(servers.map(({ handler }) => handler.sweepFiles()))
  const pool = openPool()
  await sweepTogether()
  await pool.query(`UPDATE statekeep_files SET idle_since = idle_since - interval '31 days'`)
  await sweepTogether()
  expect((await pool.query('SELECT FROM statekeep_file_parts')).rowCount).toBe(0)
  expect(servers.flatMap(({ errors }) => errors)).toEqual([])
})

test('the time-out for a frozen writer holds behind the pooler', async () => {
  const { rows } = await openPool().query('SHOW idle_in_transaction_session_timeout')
  expect(rows).toEqual([{ idle_in_transaction_session_timeout: '1min' }])
})
