import type { Migrations } from '../document/index.js'
import type { Address, PullQuery } from '../sync/remotes/protocol.js'
import type { Operator } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import { schemaOf } from '../store/instance.js'
import { resolveClass } from '../store/schema.js'
import { answer, Refused, refusal } from './answers.js'
import type { CacheLimits } from './cache.js'
import { claimClient, type Caller } from './clients.js'
import { connect, type PGliteLike, type PoolLike } from './database.js'
import { Documents } from './documents.js'
import { reportEncoding } from './encoding.js'
import { Events } from './events.js'
import { refusePrivateFields } from './private-fields.js'
import { asCreate, asPart, asPush, asUploaded, parseBody, readAddress, readBody } from './request.js'
import { prepareTables } from './tables.js'
import { storePart, takeUpload } from './uploads.js'

/** What a user may do with one document. Whoever gets one may read all of it. */
export interface Access {
  /** The acting user, as permissions see it. Its `id` owns the client ids that it uses. */
  readonly operator?: Operator | null
  readonly canWrite: boolean
}

/** The options of `createSyncHandler`. */
export interface SyncHandlerOptions {
  /** The class of every document, the same that clients give to `persist`. */
  readonly store: (new () => object) | (() => new () => object)
  /** The app's version, 1 by default, and the migrations that lead to it. */
  readonly version?: number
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
  readonly cache?: CacheLimits
  /** Hears of failures on the server's side, which clients see only as a 5xx. The default logs them. */
  readonly onError?: (error: unknown) => void
}

/** Answers the requests of `syncRemote`. It never rejects. */
export interface SyncHandler {
  (request: Request): Promise<Response>
  /** Ends the event streams, and resolves when the requests under way are answered. Later ones get 503. */
  close(): Promise<void>
}

/** Makes the server's side of `syncRemote`, for any framework that speaks `Request` and `Response`. */
export function createSyncHandler(options: SyncHandlerOptions): SyncHandler {
  const { authorize, version = 1, pollMs = 2000, compactAfter = 500_000 } = options
  const { documents: count = 100, size = 64_000_000 } = options.cache ?? {}
  if (typeof authorize !== 'function') {
    throw badOption(
      'authorize',
      'a function, and has no default. To let everyone in, return { canWrite: true }',
    )
  }
  const numbers = { version, pollMs, compactAfter, 'cache.documents': count, 'cache.size': size }
  for (const [name, value] of Object.entries(numbers)) {
    if (!Number.isInteger(value) || value < 1 || value >= 2 ** 31)
      throw badOption(name, 'a whole number from 1 to 2^31 - 1')
  }
  const schema = schemaOf(resolveClass(options.store))
  refusePrivateFields(schema)

  const report = (error: unknown) => {
    try {
      ;(options.onError ?? console.error)(error)
    } catch (thrown) {
      console.error(thrown)
    }
  }
  const database = connect(options.database, report)
  if (options.database) void reportEncoding(database.sql, report)
  const events = new Events(database, pollMs, report)
  const documents = new Documents(database, {
    schema,
    validate: !!options.validate,
    report,
    version,
    migrations: options.migrations,
    cache: { documents: count, size },
    compactAfter,
    onCommit: (document, cursor) => events.tell(document, cursor),
  })
  const working = new Set<Promise<Response>>()
  let tables: Promise<void> | undefined
  let closed: Promise<void> | undefined

  async function admit(request: Request, address: Address): Promise<Caller> {
    const access = await authorize(request, address.document)
    if (!access)
      throw new Refused('unauthorized', 'This user may not open the document. Sign in, or ask for access')
    if (typeof access !== 'object' || (access.operator != null && access.operator.id == null)) {
      throw badOption('authorize', 'a function that returns null or { operator: { id }, canWrite }')
    }
    if (address.version !== version) {
      const versions = `This app has version ${address.version}, and the server has ${version}`
      throw address.version < version
        ? new Refused('outdated', `${versions}. Update the app`)
        : new Refused('serverOutdated', `${versions}. Deploy the new version to the server`)
    }
    return { ...address, operator: access.operator ?? undefined, canWrite: access.canWrite === true }
  }

  async function serve(request: Request): Promise<Response> {
    if (closed) throw new Refused('unavailable', 'The server is shutting down. Try again')
    const address: Address & PullQuery = readAddress(request)
    const caller = await admit(request, address)
    await (tables ??= prepareTables(database).catch((error: unknown) => {
      tables = undefined
      throw error
    }))
    const { action } = address
    if (action === 'pull') return answer(await documents.pull(caller, address))
    if (action === 'events') return events.open(caller.document, request.signal)

    // A reader's push is answered with rejections, so that its edits are rolled back.
    if (!caller.canWrite && action !== 'push')
      throw new Refused('readOnly', 'This user may read the document, but not change it')
    let body = await readBody(request)
    if (action === 'part') {
      const part = asPart(body)
      await claimClient(database.sql, caller)
      await storePart(database.sql, caller, part)
      return answer({})
    }
    if ('upload' in body) {
      const uploaded = asUploaded(body)
      await claimClient(database.sql, caller)
      body = parseBody(await takeUpload(database.sql, caller, uploaded))
    }
    return answer(
      await (action === 'push'
        ? documents.push(caller, asPush(body))
        : documents.create(caller, asCreate(body))),
    )
  }

  function handle(request: Request): Promise<Response> {
    const response = serve(request)
      .catch((cause: unknown) => {
        const refused =
          cause instanceof Refused ? cause : new Refused('internal', 'The server failed', { cause })
        if (refused.cause !== undefined) report(refused.cause)
        return refusal(refused)
      })
      .finally(() => working.delete(response))
    working.add(response)
    return response
  }

  async function close(): Promise<void> {
    await Promise.all([events.close(), ...working])
    documents.close()
    await database.close()
  }

  return Object.assign(handle, { close: () => (closed ??= close()) })
}

function badOption(name: string, wanted: string): StatekeepError {
  return new StatekeepError('argument', `createSyncHandler: \`${name}\` must be ${wanted}`)
}
