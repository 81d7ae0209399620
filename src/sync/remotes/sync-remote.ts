import { getKey } from '../../store/json.js'
import { checkChanges, checkState, shortId } from '../../document/index.js'
import { defineRemote } from '../engine.js'
import type { RemoteSync } from '../../persist/sync-host.js'
import {
  type CreateRequest,
  type Pulled,
  type PushRequest,
  type Remote,
  RemoteError,
  type RemoteRequest,
} from '../remote.js'
import { type Call, Http, type HttpOptions, isTooLarge, parseJson, readIssues, type Reply } from './http.js'
import {
  type Address,
  type CreateBody,
  LIMITS,
  type LogPage,
  type Page,
  PROTOCOL,
  type PullQuery,
  type PushAnswer,
  type PushBody,
  type Refusal,
  type Rejection,
  type SnapshotPage,
  splitIntoParts,
} from './protocol.js'

/**
 * Syncs through `createSyncHandler` of `statekeep/server`. Only changes travel, and they arrive live.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { persist, syncRemote } from 'statekeep/persist'
 *
 * class Notes extends Store.with({ text: types.str.default('') }) {}
 * const saved = persist(Notes.create(), { name: 'notes', remote: syncRemote({ url: '/sync' }) })
 * await saved.sync.now()
 * ```
 */
export function syncRemote(options: HttpOptions): RemoteSync {
  const http = new Http(options)
  const remote: ServerSync = { ...defineRemote(() => new ServerRemote(http)), syncServer: http }
  return remote
}

/** What `syncRemote` gives. `statekeep/files` reaches the same server through it. */
export interface ServerSync extends RemoteSync {
  readonly syncServer: Http
}

/** The server sends a comment every 15 seconds, so a stream that is silent for this long is dead. */
const STREAM_SILENCE_MS = 40_000

/** The refusals of a write that the same write would meet again, besides a 413, which may be a proxy's. */
const BLAMES_DATA = new Set(['limit', 'rejected', 'readOnly'])

/** How many answers an event may lag behind and still be known as old news. */
const CURSORS_KEPT = 32

/** How often one change set may be held back for a conflict. Someone who keeps writing must not starve it. */
const MOST_STOPS = 10

/** The client's side of the protocol in protocol.ts. */
class ServerRemote implements Remote {
  /** The cursors of the last answers. Events come on another connection, and may tell of them later. */
  private answered: string[] = []
  /** How often the server has answered a push without taking its first change set. */
  private stops = 0

  constructor(private readonly http: Http) {}

  async pull(request: RemoteRequest): Promise<Pulled | null> {
    return this.gather(request, await this.fetchPage(request, { cursor: request.cursor }))
  }

  async push(request: PushRequest): Promise<Pulled | undefined> {
    const { settled, cursor, changeSets } = request
    const stopAtConflict = this.stops < MOST_STOPS
    const pulled = await this.write(request, 'push', { settled, cursor, changeSets, stopAtConflict })
    this.stops = pulled && pulled.counter <= settled ? this.stops + 1 : 0
    return pulled
  }

  async create(request: CreateRequest): Promise<Pulled | undefined> {
    return this.write(request, 'create', { counter: request.settled, state: request.state })
  }

  async watch(request: RemoteRequest, hint: (cursor?: string) => void): Promise<void> {
    let unfinished = ''
    const onText = (text: string) => {
      const lines = (unfinished + text).split('\n')
      unfinished = lines.pop() ?? ''
      for (const line of lines) {
        const cursor = cursorInEvent(line)
        if (cursor === undefined) continue
        const known = this.answered.indexOf(cursor)
        // Events come in order, so an earlier cursor after this one is news: the database was restored.
        if (known >= 0) this.answered.splice(0, known)
        else hint(cursor)
      }
    }
    const headers = { accept: 'text/event-stream' }
    const reply = await this.send(request, 'events', {
      method: 'GET',
      headers,
      onText,
      timeoutMs: STREAM_SILENCE_MS,
    })
    if (reply.status !== 200) throw this.http.failure(reply)
  }

  /** Fetches every page before any is shown: a snapshot alone may be older than what the user has seen. */
  private async gather(request: RemoteRequest, first: Page): Promise<Pulled | null> {
    const received: Received = { parts: [], entries: [], rejected: new Map() }
    let page = first
    let lastPlace: string | undefined
    while (page.kind !== 'empty') {
      addPage(received, page)
      const { cursor, counter } = page
      const partCount = received.parts.length
      const hasMoreParts = page.kind === 'snapshot' && partCount < page.parts
      if (!hasMoreParts && !page.more) {
        this.answered = [...this.answered, cursor].slice(-CURSORS_KEPT)
        return this.checked(() => toPulled(received, cursor, counter))
      }

      // A cache that answers with the wrong page would keep this loop going for ever.
      const part = page.kind === 'snapshot' ? page.part : undefined
      const place = `${part} ${cursor}`
      const isOutOfOrder = part !== undefined && part !== partCount - 1
      if (place === lastPlace || isOutOfOrder) throw this.http.unexpectedAnswer('the next page')
      lastPlace = place
      page = await this.fetchPage(request, hasMoreParts ? { snapshot: cursor, part: partCount } : { cursor })
    }
    return null
  }

  private async fetchPage(request: RemoteRequest, from: Omit<PullQuery, 'settled'>): Promise<Page> {
    const reply = await this.send(request, 'pull', {
      method: 'GET',
      query: { ...from, settled: request.settled },
    })
    const answer = this.answerOf(reply)
    return this.checked(() => checkPage(answer))
  }

  /** Posts a push or a create. A body that is too long for one request is uploaded in parts first. */
  private async write(request: RemoteRequest, action: 'push' | 'create', body: PushBody | CreateBody) {
    const post = (name: Address['action'], text: string) =>
      this.send(request, name, { method: 'POST', body: text })
    const parts = splitIntoParts(JSON.stringify(body))
    if (parts.length > LIMITS.parts) {
      const most = LIMITS.parts * LIMITS.partLength
      throw new RemoteError(
        'rejected',
        `The change is longer than the ${most} characters that the server takes`,
      )
    }
    let finalBody = parts[0]
    if (parts.length > 1) {
      const upload = shortId()
      for (const [part, text] of parts.entries()) {
        this.answerOf(await post('part', JSON.stringify({ upload, part, text })), action)
      }
      finalBody = JSON.stringify({ upload, parts: parts.length })
    }
    const reply = await post(action, finalBody)
    // The pull that follows finds the document missing, and the engine creates it.
    if (refusalOf(reply) === 'noDocument') return undefined
    const { page } = this.answerOf(reply, action) as PushAnswer
    if (!page) return undefined
    const first = this.checked(() => checkPage(page))
    const pulled = await this.gather(request, first)
    return pulled ?? undefined
  }

  private send(
    request: RemoteRequest,
    action: Address['action'],
    call: Omit<Call, 'signal'>,
  ): Promise<Reply> {
    const { name, version, client, signal } = request
    const address: Address = { protocol: PROTOCOL, action, document: name, version, client }
    return this.http.send({ ...call, query: { ...address, ...call.query }, signal })
  }

  /** The body of a successful reply. For any other it throws the error that tells the engine what to do. */
  private answerOf(reply: Reply, write?: 'push' | 'create'): unknown {
    if (reply.status < 300) {
      if (getKey(reply.json, 'statekeep') === PROTOCOL) return reply.json
      throw this.http.unexpectedAnswer("Statekeep's sync protocol", { reply })
    }
    const refusal = refusalOf(reply) ?? ''
    if (refusal === 'outdated' || (refusal === 'readOnly' && write === 'create')) {
      throw this.http.failure(reply, refusal)
    }
    const blamesData = write && (BLAMES_DATA.has(refusal) || isTooLarge(reply))
    throw this.http.failure(reply, blamesData ? 'rejected' : undefined)
  }

  /** Runs `read`, and blames the server's answer for whatever it throws. */
  private checked<T>(read: () => T): T {
    try {
      return read()
    } catch (error) {
      throw this.http.unexpectedAnswer('a page that can be read', { cause: error })
    }
  }
}

/** What the pages of one pull have brought so far. */
interface Received {
  /** The parts of the snapshot's text. */
  parts: string[]
  /** The entries of each log page after the snapshot. */
  entries: LogPage['entries'][]
  readonly rejected: Map<number, Rejection>
}

function addPage(received: Received, page: LogPage | SnapshotPage): void {
  if (page.kind === 'log') {
    received.entries.push(page.entries)
  } else if (page.part === 0) {
    // A new snapshot replaces all that came before it.
    received.parts = [page.text]
    received.entries = []
  } else {
    received.parts.push(page.text)
  }
  for (const rejection of page.rejected) received.rejected.set(rejection.counter, rejection)
}

/** Checks what was received, and puts it in the engine's form. */
function toPulled({ parts, entries, rejected }: Received, cursor: string, counter: number): Pulled {
  return {
    cursor,
    counter,
    state: parts.length > 0 ? checkState(JSON.parse(parts.join(''))) : undefined,
    changeSets: entries
      .flat()
      .map((entry) => ({ counter: entry.counter, changes: checkChanges(entry.changes) })),
    rejected: [...rejected.values()].map((each) => ({
      counter: each.counter,
      issues: readIssues(each.issues) ?? [],
    })),
  }
}

/** The cursor that a line of the event stream announces, if any. */
function cursorInEvent(line: string): string | undefined {
  if (!line.startsWith('data:')) return undefined
  const cursor = getKey(parseJson(line.slice('data:'.length)), 'cursor')
  return typeof cursor === 'string' ? cursor : undefined
}

/** Why the sync server refused a request, if the reply is its refusal. */
export function refusalOf({ json }: Reply): Refusal['error']['code'] | undefined {
  return getKey(json, 'statekeep') === PROTOCOL ? (json as Partial<Refusal>).error?.code : undefined
}

function checkPage(answer: unknown): Page {
  const page = answer as Page
  if (!isWhole(page)) throw new Error('a part of it is missing')
  return page
}

function isWhole(page: Page): boolean {
  if (page.kind === 'empty') return true
  if (typeof page.cursor !== 'string' || !Number.isSafeInteger(page.counter)) return false
  if (!page.rejected.every(({ counter }) => Number.isSafeInteger(counter))) return false
  return page.kind === 'log' ? Array.isArray(page.entries) : typeof page.text === 'string'
}
