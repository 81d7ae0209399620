import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { crudRemote } from 'statekeep/crud'
import { memoryStorage, persist } from 'statekeep/persist'
import { onTestFinished } from 'vitest'

export interface Call {
  method: string
  /** With its query. */
  path: string
  body?: any
  key?: string
}

/** An answer. Text is sent as HTML, and any other body as JSON. */
export interface Answer {
  status: number
  body?: any
  headers?: Record<string, string>
}

/** A REST API on loopback that knows nothing of Statekeep, and that a test can make fail or hesitate. */
export class ScriptedApi {
  url = ''
  calls: Call[] = []
  /** Answers in place of the API while it is set. `serve` does what the API would; no answer cuts the line. */
  script?: (call: Call, serve: () => Answer) => Answer | undefined | Promise<Answer | undefined>
  private lastId = 100
  newId: () => number | string = () => ++this.lastId

  constructor(public tables: Record<string, any[]>) {}

  static async start(tables: Record<string, any[]>): Promise<ScriptedApi> {
    const api = new ScriptedApi(tables)
    const server = createServer(async (request, response) => {
      const sent = await text(request)
      const call = {
        method: request.method!,
        path: request.url!,
        body: sent ? JSON.parse(sent) : undefined,
        key: request.headers['idempotency-key'] as string,
      }
      api.calls.push(call)
      const serve = () => structuredClone(api.serve(call))
      const answer = await (api.script ? api.script(call, serve) : serve())
      if (!answer) return void response.destroy()
      const isHtml = typeof answer.body === 'string'
      const type = isHtml ? 'text/html' : 'application/json'
      response.writeHead(answer.status, { 'content-type': type, ...answer.headers })
      response.end(isHtml ? answer.body : JSON.stringify(answer.body))
    })
    server.keepAliveTimeout = 0
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve))
    onTestFinished(() => {
      server.closeAllConnections()
      server.close()
    })
    api.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
    return api
  }

  /** The requests that were not reads, such as `PATCH /issues/1`. */
  get writes(): string[] {
    return this.calls.filter(({ method }) => method !== 'GET').map(({ method, path }) => `${method} ${path}`)
  }

  /** Carries out the next request with this method, but keeps its answer back until `release`. */
  holdAnswer(method: string) {
    let release!: () => void
    const released = new Promise<void>((resolve) => (release = resolve))
    const served = new Promise<Answer>((resolve) => {
      this.script = async (call, serve) => {
        const answer = serve()
        if (call.method !== method) return answer
        this.script = undefined
        resolve(answer)
        await released
        return answer
      }
    })
    return { served, release }
  }

  private serve({ method, path, body }: Call): Answer {
    const [, name, id] = path.split('?')[0].split('/').map(decodeURIComponent)
    const rows = this.tables[name]
    if (!rows) return { status: 404 }
    if (!id && method === 'GET') return { status: 200, body: rows }
    if (!id && method === 'POST') {
      rows.push({ ...body, id: body.id ?? this.newId() })
      return { status: 201, body: rows.at(-1) }
    }
    const index = rows.findIndex((row) => String(row.id) === id)
    if (index < 0) return { status: 404 }
    if (method === 'DELETE') {
      rows.splice(index, 1)
      return { status: 204 }
    }
    if (method === 'PATCH') Object.assign(rows[index], body)
    if (method === 'PUT') rows[index] = { ...body, id: rows[index].id }
    return { status: 200, body: rows[index] }
  }
}

/** A browser profile: its tabs and visits share a storage and a network. */
export class Profile {
  isOnline = true
  storage = memoryStorage()

  constructor(
    private readonly api: ScriptedApi,
    private readonly Root: new () => any,
    private readonly options: any,
  ) {}

  /** Opens a tab, without waiting for anything. */
  open(options: any = {}) {
    const app = new this.Root()
    const remote = crudRemote({
      url: this.api.url,
      fetch: (url, init) =>
        this.isOnline ? fetch(url, init) : Promise.reject(new TypeError('fetch failed')),
      ...this.options,
      ...options,
    })
    const errors: any[] = []
    const saved = persist(app, {
      name: 'tracker',
      storage: this.storage,
      remote,
      onError: (error) => errors.push(error),
      onConflict: () => {},
    })
    onTestFinished(() => saved.dispose())
    return { app, remote, saved, sync: saved.sync!, errors }
  }

  /** Opens a tab, and waits until it has synced. */
  async join(options?: any) {
    const tab = this.open(options)
    await tab.saved.ready
    await tab.sync.now()
    return tab
  }
}
