import type { Migrations } from '../document/index.js'
import type { Address } from '../sync/remotes/protocol.js'
import type { Operator } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import { schemaOf } from '../store/instance.js'
import { resolveClass } from '../store/schema.js'
import { answer, Refused, refusal } from './answers.js'
import type { CacheLimits } from './cache.js'
import { claimClient, type Caller } from './clients.js'
import { connect, type Database, type PGliteLike, type PoolLike } from './database.js'
import { Documents } from './documents.js'
import { reportEncoding } from './encoding.js'
import { Events } from './events.js'
import { Files } from './files/files.js'
import type { FileStore } from './files/parts.js'
import { refusePrivateFields } from './private-fields.js'
import { asCreate, asUploadPart, asPush, asUploaded, parseBody, readAddress, readBody } from './request.js'
import { prepareTables } from './tables.js'
import { storePart, takeUpload } from './uploads.js'

const THIRTY_DAYS_MS = 30 * 24 * 60 * 60 * 1000

/** What a user may do with one document. Whoever gets one may read all of it. */
export interface Access {
  /** The acting user, as permissions see it. Its `id` owns the client ids that it uses. */
  readonly operator?: Operator | null
  /** Whether the user may change the document. A reader's edits are rejected and rolled back. */
  readonly canWrite: boolean
}

/** The options of `createSyncHandler`. */
export interface SyncHandlerOptions {
  /** The class of every document, the same that clients give to `persist`. */
  readonly store: (new () => object) | (() => new () => object)
  /** The app's version, 1 by default. Clients with another are refused. */
  readonly version?: number
  /** The migrations that lead to `version`, the same that clients give to `persist`. */
  readonly migrations?: Migrations
  /** A pg `Pool` or a `PGlite` instance, which stays yours to close. The default is a PGlite in memory. */
  readonly database?: PoolLike | PGliteLike
  /** Called for every request, with the document's name. `null` refuses. */
  readonly authorize: (request: Request, name: string) => Access | null | Promise<Access | null>
  /** Also rejects a change set that makes a field invalid. */
  readonly validate?: boolean
  /** How often event streams look for changes that no notification told of. The default is 2,000. */
  readonly pollMs?: number
  /** The least size of log, in characters, that is folded into a new snapshot. The default is 500,000. */
  readonly compactAfter?: number
  /** How much stays in memory between writes. */
  readonly cache?: CacheLimits
  /** Keeps the bytes of files, in place of the database. */
  readonly files?: FileStore
  /** The size of the largest file that may be uploaded. The default is 100,000,000. */
  readonly maxBytes?: number
  /** How long a file that nothing refers to is kept, and an upload that has stopped. The default is 30 days. */
  readonly fileGraceMs?: number
  /** Called with failures on the server's side, which clients see only as a 5xx. The default logs them. */
  readonly onError?: (error: unknown) => void
}

/** Answers the requests of `syncRemote`. It never rejects. */
export interface SyncHandler {
  (request: Request): Promise<Response>
  /** Ends the event streams, and resolves when the requests under way are answered. Later ones get 503. */
  close(): Promise<void>
  /** Deletes the files whose grace period is over. A handler that keeps running does that by itself. */
  sweepFiles(): Promise<void>
}

/**
 * Makes the server's side of `syncRemote`, for any framework that speaks `Request` and `Response`. It
 * checks every change set with the rules of your classes.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { createSyncHandler } from 'statekeep/server'
 *
 * class Board extends Store.with({ title: types.str }) {}
 * declare function findMember(request: Request, board: string): Promise<{ id: string } | null>
 *
 * const handler = createSyncHandler({
 *   store: Board,
 *   async authorize(request, name) {
 *     const member = await findMember(request, name)
 *     return member && { operator: member, canWrite: true }
 *   },
 * })
 * ```
 */
export function createSyncHandler(options: SyncHandlerOptions): SyncHandler {
  const server = new SyncServer(options)
  const handle = (request: Request) => server.handle(request)
  return Object.assign(handle, { close: () => server.close(), sweepFiles: () => server.sweepFiles() })
}

/** Takes each request from authorization to its answer. */
class SyncServer {
  private readonly authorize: SyncHandlerOptions['authorize']
  private readonly version: number
  private readonly database: Database
  private readonly events: Events
  private readonly documents: Documents
  private readonly files: Files
  /** The requests under way, which `close` waits for. */
  private readonly pending = new Set<Promise<Response>>()
  private tablesReady: Promise<void> | undefined
  private closing: Promise<void> | undefined

  constructor(private readonly options: SyncHandlerOptions) {
    const { authorize, version, pollMs, compactAfter, cache } = checkOptions(options)
    const fileOptions = checkFileOptions(options)
    const schema = schemaOf(resolveClass(options.store))
    refusePrivateFields(schema)

    const { report } = this
    this.authorize = authorize
    this.version = version
    this.database = connect(options.database, report)
    if (options.database) void reportEncoding(this.database.sql, report)
    this.events = new Events(this.database, pollMs, report)
    this.files = new Files(this.database, { ...fileOptions, report })
    this.documents = new Documents(this.database, {
      schema,
      validate: !!options.validate,
      report,
      version,
      migrations: options.migrations,
      cache,
      compactAfter,
      onWrite: (sql, caller, texts) => this.files.noteWrite(sql, caller, texts),
      onCommit: (document, cursor) => this.events.tell(document, cursor),
    })
  }

  handle(request: Request): Promise<Response> {
    const response = this.serve(request)
      .catch((cause: unknown) => this.answerFailure(cause))
      .finally(() => this.pending.delete(response))
    this.pending.add(response)
    return response
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown()
    return this.closing
  }

  async sweepFiles(): Promise<void> {
    if (this.closing) return
    await this.ensureTables()
    await this.files.sweep()
  }

  private async shutDown(): Promise<void> {
    await Promise.all([this.events.close(), this.files.close(), ...this.pending])
    this.documents.close()
    await this.database.close()
  }

  private async serve(request: Request): Promise<Response> {
    if (this.closing) throw new Refused('unavailable', 'The server is shutting down. Try again')
    const address = readAddress(request)
    const caller = await this.identify(request, address)
    await this.ensureTables()
    const { action } = address
    if (action === 'pull') return answer(await this.documents.pull(caller, address))
    if (action === 'events') return this.events.open(caller.document, request.signal)
    if (action.startsWith('file')) return this.files.serve(request, caller)
    return answer(await this.serveWrite(request, caller))
  }

  /** Serves a push, a create, or one part of the long body of either. */
  private async serveWrite(request: Request, caller: Caller): Promise<object> {
    const { sql } = this.database
    const { action } = caller
    // A reader's push is answered with rejections, so that its edits are rolled back.
    if (!caller.canWrite && action !== 'push') {
      throw new Refused('readOnly', 'This user may read the document, but not change it')
    }
    let body = await readBody(request)
    if (action === 'part') {
      const part = asUploadPart(body)
      await claimClient(sql, caller)
      await storePart(sql, caller, part)
      return {}
    }
    if ('upload' in body) {
      const uploaded = asUploaded(body)
      await claimClient(sql, caller)
      body = parseBody(await takeUpload(sql, caller, uploaded))
    }
    if (action === 'push') return this.documents.push(caller, asPush(body))
    return this.documents.create(caller, asCreate(body))
  }

  /** Asks `authorize` who is calling. It refuses a stranger, and an app of another version. */
  private async identify(request: Request, address: Address): Promise<Caller> {
    const { authorize, version } = this
    const access = await authorize(request, address.document)
    if (!access) {
      throw new Refused('unauthorized', 'This user may not open the document. Sign in, or ask for access')
    }
    if (typeof access !== 'object' || (access.operator != null && access.operator.id == null)) {
      throw badOption('authorize', 'a function that returns null or { operator: { id }, canWrite }')
    }
    if (address.version !== version) {
      const versions = `This app has version ${address.version}, and the server has ${version}`
      if (address.version < version) throw new Refused('outdated', `${versions}. Update the app`)
      throw new Refused('serverOutdated', `${versions}. Deploy the new version to the server`)
    }
    return { ...address, operator: access.operator ?? undefined, canWrite: access.canWrite === true }
  }

  /** Prepares the tables once. After a failure, the next request tries again. */
  private ensureTables(): Promise<void> {
    this.tablesReady ??= this.prepareAllTables().catch((error: unknown) => {
      this.tablesReady = undefined
      throw error
    })
    return this.tablesReady
  }

  private async prepareAllTables(): Promise<void> {
    await prepareTables(this.database)
    // Documents sync without these, as when the role may not create tables. A request for a file tries again,
    // and reports what went wrong.
    await this.files.ensureTables().catch(() => {})
  }

  private answerFailure(cause: unknown): Response {
    const refused = cause instanceof Refused ? cause : new Refused('internal', 'The server failed', { cause })
    if (refused.cause !== undefined) this.report(refused.cause)
    return refusal(refused)
  }

  /** Passes a failure to `onError`, which must not be able to fail a request in its turn. */
  private readonly report = (error: unknown): void => {
    const onError = this.options.onError ?? console.error
    try {
      onError(error)
    } catch (thrown) {
      console.error(thrown)
    }
  }
}

/** Checks `authorize` and the numbers among the options, and fills in their defaults. */
function checkOptions(options: SyncHandlerOptions) {
  const { authorize, version = 1, pollMs = 2000, compactAfter = 500_000 } = options
  const { documents = 100, size = 64_000_000 } = options.cache ?? {}
  if (typeof authorize !== 'function') {
    throw badOption(
      'authorize',
      'a function, and has no default. To let everyone in, return { canWrite: true }',
    )
  }
  const numbers = { version, pollMs, compactAfter, 'cache.documents': documents, 'cache.size': size }
  for (const [name, value] of Object.entries(numbers)) {
    if (!Number.isInteger(value) || value < 1 || value >= 2 ** 31) {
      throw badOption(name, 'a whole number from 1 to 2^31 - 1')
    }
  }
  return { authorize, version, pollMs, compactAfter, cache: { documents, size } }
}

/** Checks the options for files, and fills in their defaults. */
function checkFileOptions({
  files,
  maxBytes = 100_000_000,
  fileGraceMs = THIRTY_DAYS_MS,
}: SyncHandlerOptions) {
  const methods = ['put', 'get', 'delete'] as const
  if (files !== undefined && methods.some((method) => typeof files?.[method] !== 'function')) {
    throw badOption('files', 'an object with the methods put, get and delete')
  }
  for (const [name, value] of Object.entries({ maxBytes, fileGraceMs })) {
    const isAmount = typeof value === 'number' && value >= 0
    if (!isAmount) throw badOption(name, 'a number, 0 or more')
  }
  return { store: files, maxBytes, graceMs: fileGraceMs }
}

function badOption(name: string, wanted: string): StatekeepError {
  return new StatekeepError('argument', `createSyncHandler: \`${name}\` must be ${wanted}`)
}
