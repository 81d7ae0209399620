import { createHash } from 'node:crypto'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import pg from 'pg'
import { restRemote, syncRemote } from 'statekeep/persist'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { afterAll, onTestFinished } from 'vitest'
import { startPostgres } from '../support/postgres.js'
import { Board, LONGEST_TITLE } from './board.js'

export type Handler = (request: Request) => Promise<Response>

const strongEtag = (text: string) => `"${createHash('sha1').update(text).digest('hex')}"`

/** The least that `restRemote` needs: one document, conditional GET and PUT, and one rule of its own. */
export function restBackend({ etagOf = strongEtag, checks = true } = {}) {
  const backend = {
    text: undefined as string | undefined,
    remote: (options) => restRemote({ pollMs: 100, ...options }),
    handle: async (request: Request) => {
      const body = await request.text()
      const etag = backend.text === undefined ? undefined : etagOf(backend.text)
      const [match, noneMatch] = ['if-match', 'if-none-match'].map((name) => request.headers.get(name))
      if (request.method === 'GET') {
        if (backend.text === undefined) return new Response('Not found', { status: 404 })
        if (etag && noneMatch === etag) return new Response(null, { status: 304 })
        return new Response(backend.text, { headers: etag ? { etag } : {} })
      }
      if (checks && (backend.text === undefined ? noneMatch !== '*' : match !== etag)) {
        return new Response(null, { status: 412 })
      }
      const index = JSON.parse(body).data.tasks.findIndex((task) => task.title.length > LONGEST_TITLE)
      if (index >= 0) {
        const issues = [{ path: ['tasks', index, 'title'], code: 'maxLength', message: 'is too long' }]
        return Response.json({ issues }, { status: 422 })
      }
      backend.text = body
      return new Response(null, { status: 204 })
    },
    async wipe() {
      backend.text = undefined
    },
    /** A backend that keeps the document verbatim has no version of its own. */
    async upgrade() {},
  }
  return backend
}

let postgres
let database: pg.Pool | undefined
afterAll(async () => {
  await database?.end()
  await postgres?.stop()
})

/** Statekeep's own server, with no documents. The tests of a file share a database, which is slow to start. */
export async function serverBackend(options = {}) {
  postgres ??= await startPostgres()
  // `end()` resolves before the connections close, so stopping PostgreSQL may still cut one.
  database ??= new pg.Pool({ connectionString: await postgres.createDatabase() }).on('error', () => {})
  const start = (more = {}) =>
    createSyncHandler({
      store: Board,
      database,
      validate: true,
      authorize: () => ({ operator: { id: 'member' }, canWrite: true }),
      ...options,
      ...more,
    })
  const erase = () => database!.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public')
  let handler = start()
  const restart = async (more, meanwhile?) => {
    await handler.close()
    await meanwhile?.()
    handler = start(more)
  }
  onTestFinished(async () => {
    await handler.close()
    await erase()
  })
  return {
    remote: syncRemote,
    handle: (request: Request) => handler(request),
    wipe: () => restart({}, erase),
    upgrade: (app) => restart(app),
  }
}

export const BACKENDS = { restRemote: restBackend, syncRemote: serverBackend }

/** Serves a handler over HTTP on loopback until the test ends, and gives its URL. */
export async function listen(handler: Handler): Promise<string> {
  const server = createServer(toNodeListener(handler))
  // Client and server share a thread here, so after a long task an idle connection would close as it is reused.
  server.keepAliveTimeout = 0
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => {
    server.closeAllConnections()
    server.close()
  })
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/board.json`
}
