import { PROTOCOL, REFUSALS, type Refusal } from '../sync/remotes/protocol.js'
import { StatekeepError, type Issue } from '../store/errors.js'

const RETRY_AFTER_SECONDS = 2

/** Ends a request with a status other than 200. Its message is for the client; its cause is not. */
export class Refused extends StatekeepError {
  declare readonly code: Refusal['error']['code']
  readonly issues: readonly Issue[] | undefined

  constructor(
    code: Refused['code'],
    message: string,
    options?: ErrorOptions & { issues?: readonly Issue[] },
  ) {
    super(code, message, options)
    this.issues = options?.issues
  }
}

/** A JSON response that names the protocol, and that no cache may keep. */
export function answer(body: object, status = 200, headers?: Record<string, string>): Response {
  return Response.json(
    { statekeep: PROTOCOL, ...body },
    { status, headers: { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff', ...headers } },
  )
}

/** The response for a refusal. */
export function refusal({ code, message, issues }: Refused): Response {
  const status = REFUSALS[code]
  const headers: Record<string, string> = {}
  if (status === 503) headers['retry-after'] = String(RETRY_AFTER_SECONDS)
  if (status === 405) headers.allow = 'GET, POST'
  return answer({ error: { code, message, issues } }, status, headers)
}
