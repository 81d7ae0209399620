import type { Migrations } from '../document/index.js'
import type { Operator } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import type { CacheLimits } from './cache.js'
import type { PGliteLike, PoolLike } from './database.js'
import type { FileStore } from './files/parts.js'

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

/** Checks `authorize` and the numbers among the options, and fills in their defaults. */
export function checkOptions(options: SyncHandlerOptions) {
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
export function checkFileOptions({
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

/** The error for an option that is not what it must be. */
export function badOption(name: string, wanted: string): StatekeepError {
  return new StatekeepError('argument', `createSyncHandler: \`${name}\` must be ${wanted}`)
}
