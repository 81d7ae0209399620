import { type Issue, messageOf, PersistError } from '../../store/errors.js'
import { getKey } from '../../store/json.js'
import { RemoteError } from '../sync/remote.js'
import { LONGEST_MS, type Timer, unlessAborted } from '../sync/waiting.js'

/** How a remote reaches its backend. */
export interface HttpOptions {
  /** In a page, it may be relative. */
  readonly url: string | URL
  /** Sent with every request. A function is called for each one, so it can renew a token. */
  readonly headers?: HeadersInit | (() => HeadersInit | Promise<HeadersInit>)
  /** Used in place of the global `fetch`, for example to set `credentials`. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>
  /** How long the backend may stay silent: 30 seconds by default, and more for a long upload. */
  readonly timeoutMs?: number
}

/** One request. */
export interface Call {
  readonly method: 'GET' | 'PUT' | 'POST'
  readonly query?: Readonly<Record<string, string | number | undefined>>
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string
  readonly signal: AbortSignal
  readonly timeoutMs?: number
  /** Takes the text of a 2xx answer as it arrives. */
  readonly onText?: (text: string) => void
}

/** A whole answer. `json` is undefined if the body is not JSON. */
export interface Reply {
  readonly status: number
  readonly headers: Headers
  readonly json: unknown
}

const TIMEOUT_MS = 30_000
/** An upload shows no progress, so it gets the time that a slow link would need. */
const UPLOAD_CHARACTERS_PER_MS = 20

/** Makes requests to one URL, and turns their failures into errors that the engine understands. */
export class Http {
  private readonly url: string
  /** The URL as messages show it: without the query, which may hold a token. */
  readonly place: string

  constructor(private readonly options: HttpOptions) {
    const url: unknown = options?.url
    if (!(url instanceof URL) && (typeof url !== 'string' || url === '')) {
      throw new PersistError('argument', "A remote needs a `url`, such as { url: '/sync' }")
    }
    checkDuration('timeoutMs', options.timeoutMs, 1)
    this.url = String(url).split('#')[0]
    this.place = this.url.split('?')[0]
  }

  /** Throws only if there is no whole answer. */
  async send(call: Call): Promise<Reply> {
    const { method, body, onText } = call
    const controller = new AbortController()
    const { signal } = controller
    const abort = () => controller.abort()
    const patience = call.timeoutMs ?? this.options.timeoutMs ?? TIMEOUT_MS
    let timer: Timer
    const allow = (ms: number) => {
      clearTimeout(timer)
      timer = setTimeout(
        () => controller.abort(new Error('it did not answer in time')),
        Math.min(ms, LONGEST_MS),
      )
    }
    call.signal.throwIfAborted()
    call.signal.addEventListener('abort', abort)
    allow(patience + (body?.length ?? 0) / UPLOAD_CHARACTERS_PER_MS)
    try {
      const headers = await unlessAborted(this.headersOf(call), signal)
      const { fetch = globalThis.fetch } = this.options
      // Browsers let a cache answer otherwise, and an old answer would look like news.
      const init = { method, headers, body, signal, cache: 'no-store' } as const
      const response = await unlessAborted(fetch(this.urlOf(call), init), signal)
      let text = ''
      await readText(response, signal, (piece) => {
        allow(patience)
        if (onText && response.ok) onText(piece)
        else text += piece
      })
      return { status: response.status, headers: response.headers, json: parseJson(text) }
    } catch (cause) {
      if (cause instanceof RemoteError) throw cause
      throw new RemoteError('offline', `${this.place} cannot be reached: ${messageOf(cause)}`, { cause })
    } finally {
      clearTimeout(timer)
      call.signal.removeEventListener('abort', abort)
    }
  }

  /** The error for an answer that the caller has no use for. */
  failure(reply: Reply, code = codeOf(reply.status)): RemoteError {
    const { status, json, headers } = reply
    const detail = getKey(json, 'error') ?? json
    const said = [detail, getKey(detail, 'message'), getKey(detail, 'detail')].find(
      (text) => typeof text === 'string',
    )
    const message = `${this.place} answered ${status}${said ? `: ${said.slice(0, 500)}` : ''}`
    const advice = code === 'unauthorized' ? '. Changes are kept; sign in again and call sync.now()' : ''
    const issues = readIssues(getKey(detail, 'issues') ?? getKey(json, 'issues'))
    return new RemoteError(code, message + advice, { retryAfterMs: retryAfterOf(headers), issues })
  }

  /** The error for a success that is not what the backend sends. */
  foreign(expected: string, cause?: unknown): RemoteError {
    const detail = cause ? ` (${messageOf(cause)})` : ''
    const message = `${this.place} did not answer with ${expected}${detail}. Check the URL, and for a login page or proxy in between`
    return new RemoteError('badResponse', message, { cause })
  }

  private urlOf({ query = {} }: Call): string {
    const pairs = Object.entries(query).flatMap(([key, value]) =>
      value === undefined ? [] : [[key, String(value)]],
    )
    if (pairs.length === 0) return this.url
    return `${this.url}${this.url.includes('?') ? '&' : '?'}${new URLSearchParams(pairs).toString()}`
  }

  private async headersOf(call: Call): Promise<Record<string, string>> {
    const { headers: given } = this.options
    try {
      const headers = new Headers(typeof given === 'function' ? await given() : given)
      if (!headers.has('accept')) headers.set('accept', 'application/json')
      if (call.body !== undefined) headers.set('content-type', 'application/json')
      for (const [name, value] of Object.entries(call.headers ?? {})) headers.set(name, value)
      // A plain object, so that a `fetch` of the app's can spread it.
      return Object.fromEntries(headers)
    } catch (cause) {
      throw new RemoteError('remoteFailed', `The \`headers\` for ${this.place} failed: ${messageOf(cause)}`, {
        cause,
      })
    }
  }
}

/** Refuses an option that should be a number of milliseconds. */
export function checkDuration(name: string, ms: unknown, least: number): void {
  if (ms === undefined || (typeof ms === 'number' && ms >= least)) return
  throw new PersistError(
    'argument',
    `A remote's \`${name}\` must be a number of milliseconds, ${least} or more`,
  )
}

/** The value of JSON text, or undefined. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

/** The well-formed issues of a backend's list, if it has any. */
export function readIssues(input: unknown): Issue[] | undefined {
  const issues = (Array.isArray(input) ? input : [])
    .filter((issue) => typeof getKey(issue, 'message') === 'string')
    .map((issue: Issue) => ({
      ...issue,
      path: Array.isArray(issue.path) ? issue.path : [],
      code: typeof issue.code === 'string' ? issue.code : 'rejected',
    }))
  return issues.length > 0 ? issues : undefined
}

async function readText(
  response: Response,
  signal: AbortSignal,
  take: (text: string) => void,
): Promise<void> {
  if (!response.body?.getReader) return take(await unlessAborted(response.text(), signal))
  const reader = response.body.getReader()
  const decoder = new TextDecoder()
  try {
    for (let read; !(read = await unlessAborted(reader.read(), signal)).done;) {
      take(decoder.decode(read.value, { stream: true }))
    }
  } finally {
    // A `fetch` that ignores the signal would leave the connection open.
    reader.cancel().catch(() => {})
  }
}

function codeOf(status: number): string {
  return status === 401 || status === 403 ? 'unauthorized' : 'remoteFailed'
}

function retryAfterOf(headers: Headers): number | undefined {
  const text = headers.get('retry-after')
  if (!text) return undefined
  // A date is on the backend's clock, and this device's may be far off.
  const now = Date.parse(headers.get('date') ?? '') || Date.now()
  const ms = isNaN(Number(text)) ? Date.parse(text) - now : Number(text) * 1000
  return ms > 0 ? ms : undefined
}
