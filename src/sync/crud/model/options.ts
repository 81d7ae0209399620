import type { FileTransport } from '../../../persist/file-transport.js'
import { kindOf, PersistError, type Issue } from '../../../store/errors.js'
import { isRecord, type JsonObject } from '../../../store/json.js'
import { checkDuration, type HttpOptions } from '../../remotes/http.js'

type Param = string | number | boolean | null | undefined

/** The query of a request. A list repeats its key, and `undefined` or `null` leaves it out. */
export type Params = Readonly<Record<string, Param | readonly Param[]>> | URLSearchParams

/** An id as the server gives it. */
export type ServerId = string | number

/** One page of a list. */
export interface Page {
  /** The JSON of its records. */
  readonly records: readonly unknown[]
  /**
   * What leads to the next page, if there is one. From `read` it is a URL, or an object of parameters to add
   * to the query. From `list` it may be anything, and comes back in the next request.
   */
  readonly next?: unknown
}

/** What a `list` of your own is asked for. */
export interface ListRequest {
  /** The resource's `params`, with those of `since` or of `remote.load`. */
  readonly params: Readonly<Record<string, Param | readonly Param[]>>
  /** The `next` of the page before. */
  readonly next: unknown
  /** Aborts when the answer is no longer wanted. */
  readonly signal: AbortSignal
}

/** What comes with each call of a `create`, `update` or `remove` of your own. */
export interface WriteRequest {
  /** The same for every retry of this write. */
  readonly idempotencyKey: string
  /** Aborts when the answer is no longer wanted. */
  readonly signal: AbortSignal
}

/** How one collection maps to the backend. */
export interface ResourceOptions {
  /** Where the list is, from `url`. A record is at `path/:id`. */
  readonly path?: string
  /** Who chooses the key of a new record: `'server'` by default. */
  readonly ids?: 'server' | 'client'
  /** `'PATCH'`, the default, sends the changed fields, and `'PUT'` the whole record. */
  readonly method?: 'PATCH' | 'PUT'
  /** The query of the list request. A function is called for each list. */
  readonly params?: Params | (() => Params)
  /** Finds the records and the next page in the answer to a list request. Annotate `body` with its type. */
  read?(body: unknown, response: Response): Page | readonly unknown[]
  /** Asks only for what has changed. */
  readonly since?: {
    /** The query parameter that takes the greatest `field` so far. */
    readonly param: string
    /** The key of a record's JSON that grows with each change. */
    readonly field: string
    /** The key that is set in the JSON of a deleted record, or a test of that JSON. */
    readonly deleted?: string | ((json: JsonObject) => unknown)
  }
  /** Lists nothing by itself. Records come through `remote.load` and `remote.receive`. */
  readonly lazy?: boolean
  /** Gives the records, or one page of them. */
  list?(request: ListRequest): Promise<Page | readonly unknown[]>
  /** Gives one record, or `null` if there is none. */
  get?(id: ServerId, request: { readonly signal: AbortSignal }): Promise<unknown>
  /** Creates a record, and gives it with its id. */
  create?(body: JsonObject, request: WriteRequest): Promise<unknown>
  /** Changes a record, and may give it. If it is gone, throw a `RemoteError` with the code `notFound`. */
  update?(id: ServerId, body: JsonObject, request: WriteRequest): Promise<unknown>
  /** Deletes a record. */
  remove?(id: ServerId, request: WriteRequest): Promise<unknown>
}

/** The options of `crudRemote`. `Name` is the names of the collections. */
export interface CrudOptions<Name extends string = string> extends Omit<HttpOptions, 'url'> {
  /** What the paths start from. Resources that have only functions need none. */
  readonly url?: string | URL
  /** For each collection of the root that the backend has: its path, or its options. */
  readonly resources: { readonly [Key in Name]: string | ResourceOptions }
  /** The time between pulls: 30 seconds by default, never if 0. */
  readonly pollMs?: number
  /** How long sending waits for another edit: 300 by default, and at most ten times that in all. */
  readonly debounceMs?: number
  /** The header that carries a write's key: `Idempotency-Key` by default, and none if `false`. */
  readonly idempotencyHeader?: string | false
  /** Carries the bytes of `statekeep/files`. */
  readonly files?: FileTransport
  /** Finds the issues in the answer that refuses a write. If it gives none, the usual forms are tried. */
  readIssues?(
    body: unknown,
    response: Response,
  ): readonly (Pick<Issue, 'message'> & Partial<Issue>)[] | null | undefined
}

/** What an option must be, in words for the error and as a test. */
type OptionRule = readonly [expected: string, test: (value: unknown) => boolean]

const isText = (value: unknown) => typeof value === 'string' && value !== ''
const isFunction = (value: unknown) => typeof value === 'function'
const A_FUNCTION: OptionRule = ['a function', isFunction]

const RESOURCE_RULES: Record<keyof ResourceOptions, OptionRule> = {
  path: ["text such as '/issues'", (value) => typeof value === 'string'],
  ids: ["'server' or 'client'", (value) => value === 'server' || value === 'client'],
  method: ["'PATCH' or 'PUT'", (value) => value === 'PATCH' || value === 'PUT'],
  params: ['an object or a function', (value) => isRecord(value) || isFunction(value)],
  since: ['{ param, field }', (value) => isRecord(value) && isText(value.param) && isText(value.field)],
  lazy: ['true or false', (value) => typeof value === 'boolean'],
  read: A_FUNCTION,
  list: A_FUNCTION,
  get: A_FUNCTION,
  create: A_FUNCTION,
  update: A_FUNCTION,
  remove: A_FUNCTION,
}

/** The error for a wrong option or argument of this remote. */
export function argumentError(problem: string): PersistError {
  return new PersistError('argument', `crudRemote: ${problem}`)
}

/** Checks the options, and gives those of each resource by its name. */
export function readOptions(options: CrudOptions): Map<string, ResourceOptions> {
  if (!isRecord(options?.resources)) {
    throw argumentError("resources must be an object, such as { issues: '/issues' }")
  }
  checkDuration('timeoutMs', options.timeoutMs, 1)
  checkDuration('pollMs', options.pollMs, 0)
  checkDuration('debounceMs', options.debounceMs, 0)
  const { url, idempotencyHeader: header } = options
  if (url !== undefined && typeof url !== 'string' && !(url instanceof URL)) {
    throw argumentError(`url must be text such as '/api', not ${kindOf(url)}`)
  }
  if (header !== undefined && header !== false && !(isText(header) && /^[\w-]+$/.test(header))) {
    throw argumentError('idempotencyHeader must be the name of a header, or false')
  }
  return new Map(Object.entries(options.resources).map(([name, given]) => [name, readResource(name, given)]))
}

function readResource(name: string, given: string | ResourceOptions): ResourceOptions {
  const place = `resources.${name}`
  if (typeof given === 'string') return { path: given }
  if (!isRecord(given)) throw argumentError(`${place} must be a path or an object, not ${kindOf(given)}`)
  for (const [key, value] of Object.entries(given)) {
    if (!Object.hasOwn(RESOURCE_RULES, key)) {
      throw argumentError(`${place}.${key} is no option. They are ${Object.keys(RESOURCE_RULES).join(', ')}`)
    }
    const [expected, test] = RESOURCE_RULES[key as keyof ResourceOptions]
    if (value !== undefined && !test(value)) throw argumentError(`${place}.${key} must be ${expected}`)
  }
  if (given.path === undefined && !given.list && !given.lazy) {
    throw argumentError(`${place} needs a path, or a list function`)
  }
  return given
}
