// What a failed request tells: whether others are worth a try, and whether it may have had an effect.
import { getKey } from '../../../store/json.js'
import { RemoteError } from '../../remote.js'
import { TimeoutError } from '../../remotes/http.js'
import type { Delivery } from '../state/memory.js'

/** Node's codes for a connection that was never made. */
const NEVER_CONNECTED = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'ENETUNREACH'])

/** The errors of requests that the backend has turned away unread. */
export const turnedAway = new WeakSet<object>()

/** The statuses that failed lists were answered with, by their errors. */
export const listStatuses = new WeakMap<object, number>()

/** The status that a list was answered with, if that is what an error is about. */
export function listStatusOf(error: unknown): number | undefined {
  return error instanceof RemoteError ? listStatuses.get(error) : undefined
}

/** Whether an error concerns all requests, so that no other is worth a try. */
export function stopsEverything(error: unknown): boolean {
  if (!(error instanceof RemoteError)) return false
  const concernsAll = ['offline', 'unauthorized', 'outdated'].includes(error.code)
  return concernsAll || !!error.retryAfterMs || turnedAway.has(error)
}

/** What is known of a request after another attempt has failed. Nothing means that it may have arrived. */
export function deliveryAfter(
  before: Delivery | undefined,
  error: unknown,
  wasOffline: boolean,
): Delivery | undefined {
  if (!(error instanceof RemoteError) || error.cause instanceof TimeoutError) return undefined
  if (turnedAway.has(error) || error.code === 'unauthorized') return before
  if (error.code !== 'offline') return undefined
  const systemCode = getKey(getKey(error.cause, 'cause'), 'code') as string
  if (wasOffline || NEVER_CONNECTED.has(systemCode)) return before
  return before === undefined ? undefined : 'interrupted'
}
