// A REST backend for the tests, which can be told to misbehave. It serves real HTTP, or stands in for `fetch`.
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { onTestFinished } from 'vitest'

export type Row = Record<string, any>

export interface Call {
  method: string
  /** Without `/api`, and with the query. */
  path: string
  query: URLSearchParams
  body: any
  key: string | null
  headers: Headers
}

/** An answer, or `drop` to cut the connection. */
export type Answer = Response | 'drop'

/** Takes a request's place. `proceed` gives what the backend would answer. */
export type Hook = (call: Call, proceed: () => Response) => Answer | undefined | Promise<Answer | undefined>

export const json = (body: unknown, status = 200, headers = {}) => Response.json(body, { status, headers })

export class RestBackend {
  readonly calls: Call[] = []
  url = 'http://backend.test/api'
  nextId = 100
  honoursKeys = false
  hook: Hook | undefined
  /** Changes a record that is about to be stored, or gives the answer that refuses it. */
  validate: ((name: string, row: Row) => Response | void) | undefined
  private readonly answers = new Map<string, { text: string; status: number }>()

  constructor(readonly tables: Record<string, Row[]>) {}

  /** The writes so far, as `METHOD path` and the body. */
  get writes() {
    const writes = this.calls.filter(({ method }) => method !== 'GET')
    return writes.map(({ method, path, body }) =>
      body ? [`${method} ${path}`, body] : [`${method} ${path}`],
    )
  }

  get reads() {
    return this.calls.filter(({ method }) => method === 'GET').map(({ path }) => path)
  }

  /** Has a hook answer the next requests with a method. */
  once(method: string, hook: Hook, times = 1): void {
    this.hook = (call, proceed) => (call.method === method && times-- > 0 ? hook(call, proceed) : undefined)
  }

  /** Carries out the next request with a method, and keeps its answer back. */
  hold(method: string) {
    let release!: () => void
    const released = new Promise<void>((resolve) => (release = resolve))
    const arrived = new Promise<void>((resolve) => {
      this.once(method, async (_call, proceed) => {
        const response = proceed()
        resolve()
        await released
        return response
      })
    })
    return { arrived, release }
  }

  async handle(url: string, init: RequestInit): Promise<Answer> {
    const { pathname, search, searchParams } = new URL(url, this.url)
    const headers = new Headers(init.headers)
    const call = {
      method: init.method ?? 'GET',
      path: pathname.replace(/^\/api/, '') + search,
      query: searchParams,
      body: init.body ? JSON.parse(init.body as string) : undefined,
      key: headers.get('idempotency-key'),
      headers,
    }
    this.calls.push(call)
    return (await this.hook?.(call, () => this.answerOnce(call))) ?? this.answerOnce(call)
  }

  /** Serves HTTP on the loopback interface until the test ends. */
  async listen(): Promise<this> {
    const server = createServer(async (request, response) => {
      const chunks: Buffer[] = []
      for await (const chunk of request) chunks.push(chunk)
      const body = Buffer.concat(chunks).toString()
      const answer = await this.handle(request.url!, {
        method: request.method,
        headers: request.headers as never,
        body,
      })
      if (answer === 'drop') return void request.socket.destroy()
      response.writeHead(answer.status, Object.fromEntries(answer.headers)).end(await answer.text())
    })
    // On a busy machine, closing an idle connection may cut the next request.
    server.keepAliveTimeout = 0
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve))
    this.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/api`
    onTestFinished(() => {
      server.closeAllConnections()
      server.close()
    })
    return this
  }

  private answerOnce(call: Call): Response {
    const kept = this.honoursKeys && call.key ? this.answers.get(call.key) : undefined
    const { text, status } = kept ?? this.answer(call)
    if (call.key && typeof text === 'string') this.answers.set(call.key, { text, status })
    return typeof text === 'string' ? new Response(text || null, { status }) : text
  }

  private answer({ method, path, body }: Call): { text: any; status: number } {
    const [name, id] = path.split('?')[0].split('/').filter(Boolean).map(decodeURIComponent)
    const rows = this.tables[name]
    const reply = (value: unknown, status = 200) => ({ text: JSON.stringify(value) ?? '', status })
    if (rows && id === undefined && method === 'GET') return reply(rows)
    const index = rows?.findIndex((row) => String(row.id) === id)
    if (!rows || (method !== 'POST' && index < 0)) return reply({ message: 'Not found' }, 404)
    if (method === 'GET') return reply(rows[index])
    if (method === 'DELETE') {
      rows.splice(index, 1)
      return reply(undefined, 204)
    }
    const row = { ...(method === 'PATCH' && rows[index]), ...body }
    const refusal = this.validate?.(name, row)
    if (refusal) return { text: refusal, status: refusal.status }
    if (method !== 'POST') {
      rows[index] = row
      return reply(row)
    }
    row.id ??= this.nextId++
    rows.push(row)
    return reply(row, 201)
  }
}
