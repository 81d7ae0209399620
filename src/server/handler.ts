import type { Address } from '../sync/remotes/protocol.js'
import { schemaOf } from '../store/instance.js'
import { resolveClass } from '../store/schema.js'
import { answer, Refused, refusal } from './answers.js'
import { claimClient, type Caller } from './clients.js'
import { connect, type Database } from './database.js'
import { Documents } from './documents.js'
import { reportEncoding } from './encoding.js'
import { Events } from './events.js'
import { Files } from './files/files.js'
import { badOption, checkFileOptions, checkOptions, type SyncHandlerOptions } from './handler-options.js'
import { refusePrivateFields } from './private-fields.js'
import { asCreate, asUploadPart, asPush, asUploaded, parseBody, readAddress, readBody } from './request.js'
import { prepareTables } from './tables.js'
import { storePart, takeUpload } from './uploads.js'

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
    if (action === 'file' || action === 'fileStart' || action === 'filePart')
      return this.files.serve(request, caller)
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
