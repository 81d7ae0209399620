import { applyAndRepair, type ChangeList, Document, type DocumentState } from '../../document/index.js'
import type { Loss } from '../../document/losses.js'
import { defineRemote } from '../engine.js'
import type { FileTransport } from '../../persist/file-transport.js'
import type { RemoteSync } from '../../persist/sync-host.js'
import {
  type CreateRequest,
  type Pulled,
  type PushRequest,
  type Remote,
  RemoteError,
  type RemoteRequest,
} from '../remote.js'
import { sleep } from '../waiting.js'
import { counterOf, cursorOf, type Envelope, readEnvelope, revisionOf, stateOf, wrap } from './envelope.js'
import { checkDuration, Http, type HttpOptions, isTooLarge } from './http.js'

/** The options of `restRemote`. */
export interface RestRemoteOptions extends HttpOptions {
  /** The time between looks for other devices' edits: 10 seconds by default, never if 0. */
  readonly pollMs?: number
  /** Write without `If-Match`, for a backend with no usable ETag. Devices that write at once can then lose edits. */
  readonly overwrite?: boolean
  /** Carries the bytes of `statekeep/files`. */
  readonly files?: FileTransport
}

/**
 * Syncs through any backend that can GET and PUT one JSON document, and honours `If-Match`.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { persist, restRemote } from 'statekeep/persist'
 *
 * class Notes extends Store.with({ text: types.str.default('') }) {}
 * const remote = restRemote({ url: '/api/notes.json', pollMs: 5000 })
 * const saved = persist(Notes.create(), { name: 'notes', remote })
 * await saved.sync.now()
 * ```
 */
export function restRemote(options: RestRemoteOptions): RemoteSync {
  const http = new Http(options)
  checkDuration('pollMs', options.pollMs, 0)
  return defineRemote(
    () => new RestRemote(http, options.pollMs ?? 10_000, options.overwrite === true),
    options,
  )
}

/** Apache calls the ETag of a file weak until the file is a second old. */
const WEAK_FOR_MS = 1100
/** How often an answer that looks wrong is asked for, before it is believed. */
const TRIES = 3
/** How long after a write its loss is made good. It has to outlast another device's slowest upload. */
const REPAIR_FOR_MS = 300_000
const MOST_REPAIRS = 20

const isStrong = (etag: string | null | undefined): etag is string => !!etag && !etag.startsWith('W/')

/** Keeps the whole document at one URL. A pull is a GET, and a push is a conditional PUT. */
class RestRemote implements Remote {
  /** Each push sends the whole document, so it had better take all that is pending. */
  readonly batchSize = 10_000
  /** What the backend last showed. */
  private fetched?: { envelope: Envelope; cursor: string; etag: string | null }
  /** Our last write. If the next pull finds just that, the engine needs only its change sets. */
  private lastWrite?: { client: string; from?: string; cursor: string; changeSets: Pulled['changeSets'] }
  /** The change sets that were written lately, oldest first. */
  private recentWrites: { client: string; counter: number; changes: ChangeList; time: number }[] = []
  /** What writing them again has cost, by path, until a pull reports it. */
  private readonly losses = new Map<string, Loss>()
  private hasStrongEtags = false

  constructor(
    private readonly http: Http,
    readonly pollMs: number,
    private readonly overwrite: boolean,
  ) {}

  async pull(request: RemoteRequest): Promise<Pulled | null> {
    // A step back is either a stale copy or a restored backup, and only the backup lasts.
    for (let tries = 0; tries < TRIES; tries++) {
      await this.get(request.signal)
      if ((this.fetched?.envelope.revision ?? 0) >= revisionOf(request.cursor)) break
    }
    if (!this.hasStrongEtags) await this.awaitStrongEtag(request.signal)
    await this.repair(request)
    if (!this.fetched) return null
    const { envelope, cursor } = this.fetched
    const conflicts = [...this.losses.values()].map(({ kind, path, value }) => ({ kind, path, value }))
    this.losses.clear()
    const found = {
      cursor,
      version: envelope.version,
      counter: counterOf(envelope, request.client),
      conflicts,
    }
    if (cursor === request.cursor) return found
    const written = this.lastWrite
    if (cursor === written?.cursor && request.cursor === written.from && request.client === written.client) {
      return { ...found, changeSets: written.changeSets }
    }
    return { ...found, state: stateOf(envelope) }
  }

  async push(request: PushRequest): Promise<undefined> {
    const { client, cursor: from, signal, changeSets } = request
    if (this.overwrite || !this.fetched) await this.get(signal)
    for (let tries = 0; tries < TRIES; tries++) {
      await this.awaitStrongEtag(signal)
      // Someone else has written. The engine pulls, rebases and tries again.
      if (!this.isWritable() || this.fetched?.cursor !== from) return
      let isRepaired = false
      const state = request.state(() => {
        isRepaired = true
      })
      const envelope = this.nextEnvelope(request, changeSets[changeSets.length - 1].counter, state)
      const earlier = this.recentWrites.filter(({ counter }) => counter <= request.settled)
      this.recentWrites = earlier.concat(changeSets.map((set) => ({ ...set, client, time: Date.now() })))
      this.lastWrite = isRepaired ? undefined : { client, from, cursor: cursorOf(envelope), changeSets }
      const isStored = await this.put(envelope, signal).catch((error: RemoteError) => {
        if (error.code === 'rejected') this.recentWrites = earlier
        throw error
      })
      if (isStored) return
      await this.get(signal)
    }
    if (this.fetched?.cursor === from) throw this.noEtag('refuses the ETag that it sent itself')
  }

  async create(request: CreateRequest): Promise<undefined> {
    this.fetched = undefined
    const envelope = this.nextEnvelope(request, request.settled, request.state)
    this.lastWrite = {
      client: request.client,
      from: request.cursor,
      cursor: cursorOf(envelope),
      changeSets: [],
    }
    await this.put(envelope, request.signal)
  }

  /**
   * Writes again the change sets that the document held and has lost. Some backends, Apache among them,
   * check `If-Match` when an upload begins, so a slow upload wipes out what was written meanwhile.
   */
  private async repair(request: RemoteRequest): Promise<void> {
    const { client, settled, version, signal } = request
    this.recentWrites = this.recentWrites.filter(
      (set) => set.client === client && Date.now() - set.time < REPAIR_FOR_MS,
    )
    for (let tries = 0; this.fetched?.envelope.version === version; tries++) {
      const { envelope } = this.fetched
      const lost = this.recentWrites.filter(
        ({ counter }) => counter > counterOf(envelope, client) && counter <= settled,
      )
      if (lost.length === 0) return
      if (tries === MOST_REPAIRS) {
        throw new RemoteError('remoteFailed', `${this.http.place} has lost a write. It will be sent again`)
      }
      if (!this.isWritable()) {
        await this.awaitStrongEtag(signal)
        continue
      }
      const state = this.reapply(envelope, lost)
      await this.put(this.nextEnvelope(request, settled, state), signal).catch((error: RemoteError) => {
        if (error.code !== 'rejected') throw error
        // The backend no longer wants them, and it has the last word.
        this.recentWrites = []
      })
      await this.get(signal)
    }
  }

  /** The state of an envelope with these change sets on top. What they overwrite goes to `losses`. */
  private reapply(envelope: Envelope, changeSets: readonly { changes: ChangeList }[]): DocumentState {
    const document = new Document(stateOf(envelope))
    const losses: Loss[] = []
    for (const { changes } of changeSets) applyAndRepair(document, changes, losses)
    for (const loss of losses) {
      // A `set` without evidence is a stamp, such as `updatedAt`.
      const isStamp = loss.change.op === 'set' && (loss.change.was ?? loss.change.seen) === undefined
      if (!isStamp && !loss.isKeyMissing) this.losses.set(JSON.stringify([loss.kind, loss.path]), loss)
    }
    return document.toState()
  }

  private isWritable(): boolean {
    return !!this.fetched && (this.overwrite || isStrong(this.fetched.etag))
  }

  private nextEnvelope({ client, version }: RemoteRequest, counter: number, state: DocumentState): Envelope {
    const { revision = 0, clients } = this.fetched?.envelope ?? {}
    return wrap({ version, revision: revision + 1, clients: { ...clients, [client]: counter } }, state)
  }

  /** Brings `fetched` up to date. */
  private async get(signal: AbortSignal): Promise<void> {
    const etag = this.fetched?.etag
    const headers = !this.overwrite && isStrong(etag) ? { 'if-none-match': etag } : undefined
    const reply = await this.http.send({ method: 'GET', headers, signal })
    if (reply.status === 304 && headers) return
    if (reply.status === 404) {
      this.fetched = undefined
      return
    }
    if (reply.status >= 300) throw this.http.failure(reply)
    try {
      const envelope = readEnvelope(reply.json)
      this.fetched = { envelope, cursor: cursorOf(envelope), etag: reply.headers.get('etag') }
    } catch (error) {
      if (error instanceof RemoteError) throw error
      throw this.http.unexpectedAnswer('a Statekeep document', { cause: error, reply })
    }
  }

  /** Writes an envelope, and says whether the condition held. A success proves nothing yet: a captive portal answers 200 too. */
  private async put(envelope: Envelope, signal: AbortSignal): Promise<boolean> {
    const headers: Record<string, string> = {}
    if (!this.overwrite) {
      const condition = this.fetched ? 'if-match' : 'if-none-match'
      headers[condition] = this.fetched?.etag ?? '*'
    }
    const reply = await this.http.send({ method: 'PUT', headers, body: JSON.stringify(envelope), signal })
    const { status, json } = reply
    if (status < 300 || status === 412) {
      if (reply.redirect) {
        // The redirect may have turned the PUT into a GET, whose answer says nothing about the write.
        await this.get(signal)
        if ((this.fetched?.envelope.revision ?? 0) < envelope.revision) throw this.http.lostInRedirect(reply)
      }
      return status < 300
    }
    // A 400 that is not JSON comes from a proxy, which has not looked at the data.
    const blamesData = isTooLarge(reply) || status === 422 || (status === 400 && json !== undefined)
    throw this.http.failure(reply, blamesData ? 'rejected' : undefined)
  }

  /** Throws unless the ETag is strong, or turns out so, or the document changes while we wait. */
  private async awaitStrongEtag(signal: AbortSignal): Promise<void> {
    const before = this.fetched
    if (!before || this.overwrite) return
    if (!before.etag) throw this.noEtag('sends no ETag, or does not list it in Access-Control-Expose-Headers')
    if (!isStrong(before.etag)) {
      await sleep(WEAK_FOR_MS, signal)
      await this.get(signal)
    }
    if (isStrong(this.fetched?.etag)) this.hasStrongEtags = true
    else if (this.fetched?.cursor === before.cursor) {
      throw this.noEtag('sends a weak ETag, which If-Match cannot use')
    }
  }

  private noEtag(cause: string): RemoteError {
    const remedy = 'Make it send a strong ETag that compression leaves alone, or pass `overwrite: true`'
    return new RemoteError(
      'noEtag',
      `${this.http.place} ${cause}, so devices could overwrite each other. ${remedy}`,
    )
  }
}
