import { once } from 'node:events'
import { createServer } from 'node:http'
import { PGlite } from '@electric-sql/pglite'
import pg from 'pg'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { Document } from '../../src/document/index.js'
import { splitIntoParts } from '../../src/sync/remotes/protocol.js'
import { startPostgres } from '../support/postgres.js'

export const DATABASES = ['PGlite', 'PostgreSQL']

/** The `x-user` header names the operator. A stranger is refused, and a viewer may only read. */
export function authorize(request) {
  const id = request.headers.get('x-user')
  return id && id !== 'stranger' ? { operator: { id }, canWrite: id !== 'viewer' } : null
}

/** Opens one database for the enclosing suite. */
export function useDatabase(kind) {
  const held = { database: undefined, url: undefined }
  let postgres
  beforeAll(async () => {
    if (kind === 'PGlite') return void (held.database = await PGlite.create())
    postgres = await startPostgres()
    held.url = await postgres.createDatabase()
    held.database = new pg.Pool({ connectionString: held.url }).on('error', () => {})
  })
  afterAll(async () => {
    await (postgres ? held.database.end() : held.database.close())
    await postgres?.stop()
  })
  return held
}

/** Serves a Node listener on loopback until the test ends. */
export async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => {
    server.close()
    server.closeAllConnections()
  })
  return { server, url: `http://127.0.0.1:${server.address().port}/api/sync` }
}

/** A sync server over real HTTP, until the test ends. Its clients share one new document. */
export async function startServer(options, document = crypto.randomUUID()) {
  const errors = []
  const handler = createSyncHandler({ authorize, onError: (error) => errors.push(error), ...options })
  onTestFinished(() => handler.close())
  const { server, url } = await listen(toNodeListener(handler))
  const client = (user = 'editor', more = {}) =>
    new WireClient({ url, document, user, version: options.version, ...more })
  return { server, url, document, handler, errors, client }
}

export const set = (path, value) => ({ op: 'set', path: path.split('/'), value })
export const insert = (path, value) => ({ op: 'insert', path: path.split('/'), value })
export const remove = (path) => ({ op: 'remove', path: path.split('/') })
export const move = (from, path) => ({ op: 'move', from: from.split('/'), path: path.split('/') })

/** Speaks the protocol by hand, so that a test decides what is sent. */
export class WireClient {
  counter = 0
  cursor
  state

  constructor({ url, document, user, version = 1, id = crypto.randomUUID() }) {
    Object.assign(this, { url, document, user, version, id })
  }

  request(action, { query, body, headers, ...init } = {}) {
    const { document, version, id: client } = this
    const pairs = Object.entries({ protocol: 1, action, document, version, client, ...query })
    return fetch(`${this.url}?${new URLSearchParams(pairs.filter(([, value]) => value !== undefined))}`, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { 'x-user': this.user, 'content-type': 'application/json', ...headers },
      body: body?.constructor === Object ? JSON.stringify(body) : body,
      ...init,
    })
  }

  async send(action, options) {
    const response = await this.request(action, options)
    return { status: response.status, ...(await response.json()) }
  }

  /** Posts a body, in parts if it is long. */
  async post(action, body) {
    const parts = splitIntoParts(JSON.stringify(body))
    if (parts.length === 1) return this.send(action, { body })
    const upload = crypto.randomUUID()
    for (const [part, text] of parts.entries()) await this.send('part', { body: { upload, part, text } })
    return this.send(action, { body: { upload, parts: parts.length } })
  }

  create(data) {
    return this.post('create', { counter: ++this.counter, state: { data } })
  }

  push(...lists) {
    const settled = this.counter
    const changeSets = lists.map((changes) => ({ counter: ++this.counter, changes }))
    return this.post('push', { settled, cursor: this.cursor, changeSets })
  }

  /** Pushes one change set, and gives its issues as `path: code`. */
  async attempt(...changes) {
    const { status, error } = await this.push(changes)
    if (status !== 200) throw new Error(`${status}: ${error.message}`)
    const [rejection] = (await this.pull(this.counter - 1)).at(-1).rejected
    return rejection?.issues.map(({ path, code }) => `${path.join('.')}: ${code}`) ?? []
  }

  /** Pulls up to the head, and gives the pages. */
  async pull(settled = 0) {
    const pages = []
    let text = ''
    for (let query = { cursor: this.cursor }; ;) {
      const page = await this.send('pull', { query: { ...query, settled } })
      if (page.status !== 200) throw new Error(`${page.status}: ${page.error.message}`)
      pages.push(page)
      if (page.kind === 'snapshot') {
        text = (page.part === 0 ? '' : text) + page.text
        query = { snapshot: page.cursor, part: page.part + 1 }
        if (query.part < page.parts) continue
        this.state = new Document(JSON.parse(text))
      }
      for (const { changes } of page.entries ?? []) this.state.apply(changes)
      query = { cursor: (this.cursor = page.cursor) }
      if (!page.more) return pages
    }
  }

  /** The document's snapshot, as the server has it now. */
  async read() {
    await this.pull()
    return this.state?.data
  }

  /** Opens the event stream, and gathers what it says. */
  async watch() {
    const response = await this.request('events')
    const stream = { response, cursors: [], text: '', ended: false }
    const gather = async () => {
      for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
        stream.text += text
        stream.cursors = [...stream.text.matchAll(/^data: (.*)\n\n/gm)].map(
          ([, data]) => JSON.parse(data).cursor,
        )
      }
    }
    void gather()
      .catch(() => {})
      .finally(() => (stream.ended = true))
    return stream
  }
}

/** Everything that the tables hold about a document's content. */
export async function dump(database, document) {
  const rows = async (table, key = 'document') =>
    (await database.query(`SELECT * FROM statekeep_${table} WHERE ${key} = $1 ORDER BY 1, 2`, [document]))
      .rows
  return { head: await rows('documents', 'name'), snapshot: await rows('snapshots'), log: await rows('log') }
}
