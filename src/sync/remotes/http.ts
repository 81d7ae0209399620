import { type Issue, messageOf, PersistError } from '../../store/errors.js'
import { getKey } from '../../store/json.js'
import { RemoteError } from '../remote.js'
import { LONGEST_MS, type Timer, unlessAborted } from '../waiting.js'
import { retryAfterOf } from './retry-after.js'

/** How a remote reaches its backend. */
export interface HttpOptions {
  /** The backend's address. In a page, it may be relative. */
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
  readonly method: 'GET' | 'PUT' | 'POST' | 'PATCH' | 'DELETE'
  readonly query?: Readonly<Record<string, string | number | undefined>>
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | Blob
  readonly signal: AbortSignal
  readonly timeoutMs?: number
  /** Takes the text of a 2xx answer as it arrives. */
  readonly onText?: (text: string) => void
  /** Reads the answer in place of `readText`, if it may not be text. */
  readonly read?: typeof readText
}

/** A whole answer. `json` is undefined if the body is not JSON. */
export interface Reply {
  readonly status: number
  readonly headers: Headers
  readonly json: unknown
  readonly text: string
  /** Its body has been read. */
  readonly response: Response
  /** Where the request was redirected to, if it was. */
  readonly redirect: string | undefined
}

/** Why a request was given up on. It may still arrive. */
export class TimeoutError extends Error {
  constructor() {
    super('it did not answer in time')
  }
}

/** How long a backend may stay silent by default. */
export const TIMEOUT_MS = 30_000
/** An upload shows no progress, so it gets the time that a slow link would need. */
const UPLOAD_CHARACTERS_PER_MS = 20
const REDIRECTS = new Set([301, 302, 303, 307, 308])
const REDIRECT_ADVICE =
  'A redirect can turn a write into a GET: use the final URL, or redirect with 307 or 308'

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

  /** Throws only if there is no whole answer, or only a redirect that `fetch` did not follow. */
  async send(call: Call): Promise<Reply> {
    const { method, body, onText, read = readText } = call
    const controller = new AbortController()
    const { signal } = controller
    const abort = () => controller.abort()
    const patience = call.timeoutMs ?? this.options.timeoutMs ?? TIMEOUT_MS
    let timer: Timer
    const restartTimeout = (ms: number) => {
      clearTimeout(timer)
      timer = setTimeout(() => controller.abort(new TimeoutError()), Math.min(ms, LONGEST_MS))
    }
    call.signal.throwIfAborted()
    call.signal.addEventListener('abort', abort)
    const bodyLength = typeof body === 'string' ? body.length : (body?.size ?? 0)
    restartTimeout(patience + bodyLength / UPLOAD_CHARACTERS_PER_MS)
    try {
      const headers = await unlessAborted(this.headersOf(call), signal)
      const { fetch = globalThis.fetch } = this.options
      // Browsers let a cache answer otherwise, and an old answer would look like news.
      const init = { method, headers, body, signal, cache: 'no-store' } as const
      const response = await unlessAborted(fetch(this.urlOf(call), init), signal)
      let text = ''
      await read(response, signal, (piece) => {
        restartTimeout(patience)
        if (onText && response.ok) onText(piece)
        else text += piece
      })
      const redirect = redirectOf(response)
      const reply = {
        status: response.status,
        headers: response.headers,
        json: parseJson(text),
        text,
        response,
        redirect,
      }
      if (isRedirect(response)) throw this.failure(reply)
      return reply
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
    const candidates = [detail, getKey(detail, 'message'), getKey(detail, 'detail')]
    const explanation = candidates.find((text) => typeof text === 'string')
    let message = `${this.sourceOf(reply)} answered ${status || 'with a redirect'}`
    if (explanation) message += `: ${explanation.slice(0, 500)}`
    const issues = readIssues(getKey(detail, 'issues') ?? getKey(json, 'issues'))
    return new RemoteError(code, message + adviceFor(code, reply), {
      retryAfterMs: retryAfterOf(headers),
      issues,
    })
  }

  /** The error for a success that is not what the backend sends. */
  unexpectedAnswer(expected: string, { cause, reply }: { cause?: unknown; reply?: Reply } = {}): RemoteError {
    const detail = cause ? ` (${messageOf(cause)})` : ''
    const message = `${this.sourceOf(reply)} did not answer with ${expected}${detail}. Check the URL, and for a login page or proxy in between`
    return new RemoteError('badResponse', message, { cause })
  }

  /** The error for a write that was redirected and then had no effect. */
  lostInRedirect(reply: Reply): RemoteError {
    return new RemoteError(
      'badResponse',
      `${this.sourceOf(reply)} did not store the write. ${REDIRECT_ADVICE}`,
    )
  }

  /** Who gave an answer, as the subject of a message. */
  private sourceOf(reply?: Reply): string {
    return reply?.redirect ? `${this.place}, which redirects to ${reply.redirect},` : this.place
  }

  private urlOf({ query = {} }: Call): string {
    const params = new URLSearchParams()
    for (const [key, value] of Object.entries(query)) {
      if (value !== undefined) params.append(key, String(value))
    }
    const search = params.toString()
    if (!search) return this.url
    const separator = this.url.includes('?') ? '&' : '?'
    return this.url + separator + search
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

/** Whether a body was too large for good. With `Retry-After`, a 413 is temporary (RFC 9110, section 15.5.14). */
export function isTooLarge({ status, headers }: Reply): boolean {
  return status === 413 && !headers.has('retry-after')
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

/** Gives `take` the body piece by piece, or whole if the response has no stream. */
export async function readText(
  response: Response,
  signal: AbortSignal,
  take: (text: string) => void,
): Promise<void> {
  if (!response.body?.getReader) return take(await unlessAborted(response.text(), signal))
  const reader = response.body.getReader()
  const decoder = new TextDecoder()
  try {
    while (true) {
      const read = await unlessAborted(reader.read(), signal)
      if (read.done) break
      take(decoder.decode(read.value, { stream: true }))
    }
  } finally {
    // A `fetch` that ignores the signal would leave the connection open.
    reader.cancel().catch(() => {})
  }
}

function adviceFor(code: string, { redirect }: Reply): string {
  if (code === 'unauthorized') return '. Changes are kept; sign in again and call sync.now()'
  return redirect && code === 'remoteFailed' ? `. ${REDIRECT_ADVICE}` : ''
}

function codeOf(status: number): string {
  return status === 401 || status === 403 ? 'unauthorized' : 'remoteFailed'
}

/** Where an answer points, or where `fetch` has followed it to. Like `place`, it leaves the query out. */
function redirectOf(response: Response): string | undefined {
  if (!response.redirected && !isRedirect(response)) return undefined
  const target = isRedirect(response) ? response.headers.get('location') : response.url
  return target?.split(/[?#]/)[0] || 'another address'
}

/** Only a `fetch` that is told not to follow redirects gives one. A browser then hides its status. */
function isRedirect({ status, type }: Response): boolean {
  return type === 'opaqueredirect' || REDIRECTS.has(status)
}
