import type { Issue } from '../../../store/errors.js'
import { getKey, isRecord, type JsonObject } from '../../../store/json.js'
import { RemoteError } from '../../remote.js'
import { Http, isTooLarge, readIssues, type Call, type Reply } from '../../remotes/http.js'
import type { Resource } from '../model/model.js'
import type { CrudOptions, Page, Params, ServerId } from '../model/options.js'
import type { OpenRequest } from '../state/memory.js'
import { listStatuses, turnedAway } from './failures.js'
import { issuesIn } from './refusals.js'
import {
  isLastPage,
  lastStepOf,
  listUrl,
  nextInLinkHeader,
  nextUrl,
  recordUrl,
  toQuery,
  withQuery,
  type QueryParams,
} from './urls.js'

/** A page, with what its answer says of the whole list. */
export interface ListPage extends Page {
  /** How many records the whole list has. */
  readonly total?: number
  /** Why the next page cannot be fetched, although there is one. */
  readonly cutOff?: unknown
  /** The answer's body, if the page came over HTTP. */
  readonly text?: string
}

/** The backend's last word on a write. */
export type WriteOutcome =
  | { readonly kind: 'accepted'; readonly json: JsonObject | undefined }
  | { readonly kind: 'refused'; readonly issues: readonly Issue[] }
  | { readonly kind: 'gone' }

/** The client errors that are not about the write itself, and so may pass. */
const PASSING = new Set([401, 407, 408, 421, 425, 429])
/** These refuse a write whatever else the answer says. */
const REFUSING = new Set([400, 403, 409, 422])
const GONE = new Set([404, 410])
/** A backend that has no route for one record answers so. */
const NO_SUCH_ROUTE = new Set([405, 501])

/** Whether sending a write again would only get the same answer. */
function isRefusal({ status, headers, redirect }: Reply): boolean {
  if (REFUSING.has(status)) return true
  // After a redirect, the answer may be to a GET that `fetch` has made of the write.
  const mayPass = PASSING.has(status) || headers.has('retry-after') || !!redirect
  return status >= 400 && status < 500 && !mayPass
}

const isSuccess = ({ status }: Reply) => status >= 200 && status < 300

/** A resource's routes under its path. */
export class RestEndpoint {
  private readonly url: string

  constructor(
    private readonly resource: Resource,
    path: string,
    private readonly options: CrudOptions,
  ) {
    this.url = listUrl(String(options.url ?? ''), path) || '/'
  }

  /** One page of the list: the first, or the one at the URL `next`. */
  async page(params: QueryParams, next: unknown, signal: AbortSignal): Promise<ListPage> {
    const url = typeof next === 'string' ? nextUrl(this.url, next) : withQuery(this.url, params)
    const { http, reply } = await this.send(url, { method: 'GET', signal })
    if (!isSuccess(reply)) {
      // A user may be barred from one list and still be signed in.
      const error = reply.status === 403 ? http.failure(reply, 'remoteFailed') : failureOf(http, reply)
      listStatuses.set(error, reply.status)
      throw error
    }
    const { json, headers } = reply
    const { options } = this.resource
    const unexpected = (cause?: unknown) => {
      const hint = isRecord(json) && !options.read ? '; for an envelope, give the resource a `read`' : ''
      return http.unexpectedAnswer(`a list of records${hint}`, { cause, reply })
    }
    let given = json
    try {
      if (options.read && json !== undefined)
        given = await Promise.resolve(options.read(json, reply.response))
    } catch (cause) {
      throw cause instanceof RemoteError ? cause : unexpected(cause)
    }
    const records = Array.isArray(given) ? given : options.read && getKey(given, 'records')
    if (!Array.isArray(records)) throw unexpected()
    const total = totalOf(reply)
    const following = isRecord(given) && 'next' in given ? given.next : nextInLinkHeader(headers.get('link'))
    try {
      return { records, total, text: reply.text, next: resolveNext(url, following) }
    } catch (cutOff) {
      return { records, total, cutOff }
    }
  }

  /** One record, or `null` if the backend has none for this user. It gives nothing if the backend cannot say. */
  async get(id: ServerId, signal: AbortSignal): Promise<JsonObject | null | undefined> {
    const url = recordUrl(this.url, id)
    if (!url) return undefined
    const { http, reply } = await this.send(url, { method: 'GET', signal })
    if (GONE.has(reply.status) || reply.status === 403) return null
    if (NO_SUCH_ROUTE.has(reply.status)) return undefined
    if (!isSuccess(reply)) throw failureOf(http, reply)
    const record = this.recordIn(reply.json)
    if (!record) throw http.unexpectedAnswer('a record', { reply })
    return record
  }

  /** Sends a request. It throws if the request should be sent again. */
  async write(
    { kind, serverId = '', body, idempotencyKey }: OpenRequest,
    signal: AbortSignal,
  ): Promise<WriteOutcome> {
    const { idempotencyHeader = 'Idempotency-Key' } = this.options
    const { options, primary } = this.resource
    const url = kind === 'create' ? this.url : recordUrl(this.url, serverId)
    if (!url) {
      const message = `no URL can name the ${primary.name} ${JSON.stringify(serverId)}`
      return { kind: 'refused', issues: [{ path: [primary.jsonName], code: 'unaddressable', message }] }
    }
    const { http, reply } = await this.send(url, {
      method: ({ create: 'POST', update: options.method ?? 'PATCH', remove: 'DELETE' } as const)[kind],
      headers: idempotencyHeader ? { [idempotencyHeader]: idempotencyKey } : undefined,
      body: kind === 'remove' ? undefined : JSON.stringify(body),
      signal,
    })
    const { status, json, text, redirect } = reply
    if (GONE.has(status) && kind !== 'create') return { kind: 'gone' }
    if (isRefusal(reply) || isTooLarge(reply)) return { kind: 'refused', issues: this.issuesOf(http, reply) }
    if (!isSuccess(reply)) throw failureOf(http, reply)
    // A bare "OK" is an answer. A page, or JSON that breaks off, is none.
    if (json === undefined && /^\s*[<{[]/.test(text)) throw http.unexpectedAnswer('JSON', { reply })
    const record = this.recordIn(json)
    if (redirect && kind === 'create' && !record) throw http.lostInRedirect(reply)
    if (kind === 'update' && !record && isRecord(json)) return { kind: 'accepted', json: json as JsonObject }
    const location = kind === 'create' && !record ? reply.headers.get('location') : null
    const id = location && lastStepOf(location)
    return {
      kind: 'accepted',
      json: id ? { [primary.jsonName]: /^[1-9]\d{0,14}$/.test(id) ? Number(id) : id } : record,
    }
  }

  private async send(url: string, call: Call): Promise<{ http: Http; reply: Reply }> {
    const http = new Http({ ...this.options, url })
    return { http, reply: await http.send(call) }
  }

  /** The record in an answer: the answer itself, or what it has under `data` or under its only key. */
  private recordIn(json: unknown): JsonObject | undefined {
    if (!isRecord(json)) return undefined
    const { primary, schema } = this.resource
    const keys = Object.keys(json)
    const wrapper = keys.length === 1 ? keys[0] : 'data'
    const candidates = schema.byJsonName.has(wrapper) ? [json] : [json, getKey(json, wrapper)]
    return candidates.find((each) => getKey(each, primary.jsonName) != null) as JsonObject | undefined
  }

  private issuesOf(http: Http, reply: Reply): Issue[] {
    const usual = issuesIn(reply.json, http.failure(reply, 'rejected').message)
    try {
      return readIssues(this.options.readIssues?.(reply.json, reply.response)) ?? usual
    } catch {
      // The write is refused all the same, and the app's function may not have expected this body.
      return usual
    }
  }
}

function failureOf(http: Http, reply: Reply): RemoteError {
  const error = http.failure(reply)
  if (reply.status === 401 || reply.status === 429) turnedAway.add(error)
  return error
}

/** How many records the whole list has, if the answer says. A partial answer that does not has more than any count. */
function totalOf({ headers, status }: Reply): number | undefined {
  const text = headers.get('x-total-count') ?? /\/(\d+)$/.exec(headers.get('content-range') ?? '')?.[1]
  if (text && /^\d+$/.test(text)) return Number(text)
  return status === 206 ? Infinity : undefined
}

/** The URL of the next page, from a URL or from parameters. */
function resolveNext(current: string, next: unknown): string | undefined {
  if (isLastPage(next)) return undefined
  if (typeof next === 'string' || next instanceof URL) return nextUrl(current, String(next))
  if (isRecord(next)) return withQuery(current, toQuery(next as Params))
  throw new RemoteError(
    'badResponse',
    'The `next` that `read` gives must be a URL, or parameters such as { page: 2 }',
  )
}
