import { kindOf, messageOf, type Issue } from '../../../store/errors.js'
import { getKey, isRecord, type JsonObject } from '../../../store/json.js'
import { RemoteError } from '../../remote.js'
import { TIMEOUT_MS, TimeoutError } from '../../remotes/http.js'
import { LONGEST_MS, unlessAborted } from '../../waiting.js'
import type { Resource } from '../model/model.js'
import type { CrudOptions, ServerId } from '../model/options.js'
import type { OpenRequest } from '../state/memory.js'
import { withPropertyNames } from './refusals.js'
import { RestEndpoint, type ListPage, type WriteOutcome } from './rest-endpoint.js'
import { toQuery, type QueryParams } from './urls.js'

/** The codes by which the app's functions may say that a record is not there. */
const GONE = new Set(['notFound', 'deleted', 'gone'])

/** One resource on the backend. Each call goes to the app's function for it, or else to its path. */
export class Backend {
  private readonly endpoint: RestEndpoint | undefined

  constructor(
    private readonly resource: Resource,
    private readonly options: CrudOptions,
  ) {
    const { path } = resource.options
    this.endpoint = path === undefined ? undefined : new RestEndpoint(resource, path, options)
  }

  get canList(): boolean {
    return !!this.resource.options.list || !!this.endpoint
  }

  get canGet(): boolean {
    return !!this.resource.options.get || !!this.endpoint
  }

  /** The resource's own parameters, as they are now. */
  params(): QueryParams {
    const { params } = this.resource.options
    return toQuery(typeof params === 'function' ? params() : params)
  }

  /** One page of the list. `next` is that of the page before. */
  async page(params: QueryParams, next: unknown, signal: AbortSignal): Promise<ListPage> {
    const { options, name } = this.resource
    if (!options.list) return this.endpoint?.page(params, next, signal) ?? { records: [] }
    const given = await this.call('list', signal, (own) => options.list?.({ params, next, signal: own }))
    const records = Array.isArray(given) ? given : getKey(given, 'records')
    if (Array.isArray(records)) return { records, next: getKey(given, 'next') }
    throw new RemoteError(
      'badResponse',
      `resources.${name}.list gave ${kindOf(given)}, not a list or { records }`,
    )
  }

  /** One record, or `null` if the backend has none. It gives nothing if the backend cannot be asked. */
  async get(id: ServerId, signal: AbortSignal): Promise<JsonObject | null | undefined> {
    const { options, name } = this.resource
    if (!options.get) return this.endpoint?.get(id, signal)
    try {
      const given = await this.call('get', signal, (own) => options.get?.(id, { signal: own }))
      if (given == null || isRecord(given)) return (given as JsonObject | undefined) ?? null
      throw new RemoteError(
        'badResponse',
        `resources.${name}.get gave ${kindOf(given)}, not a record or null`,
      )
    } catch (error) {
      if (error instanceof RemoteError && GONE.has(error.code)) return null
      throw error
    }
  }

  /** Sends a request. It throws if the request should be sent again. */
  async write(request: OpenRequest, signal: AbortSignal): Promise<WriteOutcome> {
    const outcome = await this.send(request, signal)
    if (outcome.kind !== 'refused') return outcome
    return {
      ...outcome,
      issues: outcome.issues.map((issue) => withPropertyNames(this.resource.schema, issue)),
    }
  }

  private async send(request: OpenRequest, signal: AbortSignal): Promise<WriteOutcome> {
    const { options, name } = this.resource
    const { kind, idempotencyKey, serverId = '' } = request
    const refused = (issues: readonly Issue[]): WriteOutcome => ({ kind: 'refused', issues })
    if (!options[kind]) {
      const message = `resources.${name} has no path and no ${kind} function`
      return this.endpoint?.write(request, signal) ?? refused([{ path: [], code: 'unsupported', message }])
    }
    // The app's function may change what it is given, and a retry must have the same body.
    const body = structuredClone(request.body)
    try {
      const given = await this.call(kind, signal, (own) => {
        const extras = { idempotencyKey, signal: own }
        if (kind === 'create') return options.create?.(body, extras)
        return kind === 'update'
          ? options.update?.(serverId, body, extras)
          : options.remove?.(serverId, extras)
      })
      return { kind: 'accepted', json: isRecord(given) ? (given as JsonObject) : undefined }
    } catch (error) {
      if (!(error instanceof RemoteError)) throw error
      if (GONE.has(error.code) && kind !== 'create') return { kind: 'gone' }
      if (error.code !== 'rejected' && !GONE.has(error.code)) throw error
      return refused(
        error.issues?.length ? error.issues : [{ path: [], code: error.code, message: error.message }],
      )
    }
  }

  /** Calls a function of the app's, and gives up on it after `timeoutMs`. */
  private async call(
    what: string,
    outer: AbortSignal,
    run: (signal: AbortSignal) => unknown,
  ): Promise<unknown> {
    const place = `resources.${this.resource.name}.${what}`
    const controller = new AbortController()
    const abort = () => controller.abort(outer.reason)
    const giveUp = () => {
      const cause = new TimeoutError()
      controller.abort(new RemoteError('offline', `${place} failed: ${cause.message}`, { cause }))
    }
    outer.throwIfAborted()
    outer.addEventListener('abort', abort)
    const timer = setTimeout(giveUp, Math.min(this.options.timeoutMs ?? TIMEOUT_MS, LONGEST_MS))
    try {
      return await unlessAborted(Promise.resolve(run(controller.signal)), controller.signal)
    } catch (cause) {
      if (cause instanceof RemoteError) throw cause
      throw new RemoteError('remoteFailed', `${place} failed and will be retried: ${messageOf(cause)}`, {
        cause,
      })
    } finally {
      clearTimeout(timer)
      outer.removeEventListener('abort', abort)
    }
  }
}
