import { PGlite } from '@electric-sql/pglite'
import pg from 'pg'
import { afterAll, inject, onTestFinished } from 'vitest'
import { startPostgres } from '../support/postgres.js'
import { listen, type Handler } from './http.js'
import { loadLibrary } from './library.js'
import { defineModel, LONGEST_TITLE } from './model.js'
import type { ReplicaOptions } from './replica.js'
import type { Build } from './setup.js'

/** A backend on loopback, and the `remote` option that reaches it. */
export interface Backend {
  handle: Handler
  remote: NonNullable<ReplicaOptions['remote']>
}

let postgres
afterAll(() => postgres?.stop())

/** An empty PostgreSQL database for one test. */
export async function createPostgres() {
  postgres ??= await startPostgres()
  const pool = new pg.Pool({ connectionString: await postgres.createDatabase() })
  // `end()` resolves before the connections close, so stopping PostgreSQL may still cut one.
  pool.on('error', () => {})
  onTestFinished(() => pool.end())
  return pool
}

/** An empty PGlite database for one test. */
export async function createPGlite() {
  const database = await PGlite.create()
  onTestFinished(() => database.close())
  return database
}

/** Runs the sync server of a build, until `close()` or the end of the test. */
export async function startSyncServer(build: Build, database) {
  const library = loadLibrary(inject('apps')[build])
  const handle = library.createSyncHandler({
    store: defineModel(library, { hidden: false }).Workspace,
    database,
    validate: true,
    compactAfter: 5000,
    authorize: () => ({ operator: { id: 'member' }, canWrite: true }),
  })
  const origin = await listen(handle, build)
  onTestFinished(() => handle.close())
  const backend: Backend = { handle, remote: { kind: 'syncRemote', url: `${origin}/backend` } }
  return { ...backend, close: () => handle.close() }
}

/** Runs a backend for `restRemote`, which keeps one document and refuses long titles as the sync server does. */
export async function startRestBackend(): Promise<Backend> {
  let document: string | undefined
  let revision = 0

  async function handle(request: Request): Promise<Response> {
    const body = await request.text()
    const etag = document === undefined ? null : `"${revision}"`
    if (request.method === 'GET') {
      return etag ? new Response(document, { headers: { etag } }) : new Response(null, { status: 404 })
    }
    if (request.headers.get('if-match') !== etag) return new Response(null, { status: 412 })
    if (JSON.parse(body).data.board.cards.some((card) => card.title?.length > LONGEST_TITLE)) {
      const issues = [{ path: ['board', 'cards'], code: 'maxLength', message: 'has too long a title' }]
      return Response.json({ issues }, { status: 422 })
    }
    document = body
    revision++
    return new Response(null, { status: 204 })
  }

  const origin = await listen(handle)
  return { handle, remote: { kind: 'restRemote', url: `${origin}/backend` } }
}
