// What this remote must remember is kept in the ledger's cursor. The log takes a pull entry only if it goes on
// from the present cursor, so the memory, the confirmed records and the outbox change together or not at all.
import { parseIfValid } from '../../../persist/log/format.js'
import type { JsonObject } from '../../../store/json.js'
import type { ServerId } from '../model/options.js'

/**
 * What is known of a request that has had no usable answer. It is stored without any of these just before each
 * attempt, which means that anything may have happened, and it stays so after a timeout or a 5xx.
 * - `unsent`: every attempt has surely had no effect: the device was offline, or the answer was 401 or 429.
 *   Later edits may take the request's place.
 * - `interrupted`: the network failed at once. If a lookup shows no effect, later edits may take its place too.
 * - `accepted`: the record was created, but its id is not known. It is looked for, and never sent again.
 *
 * An answer ends the request in any state, and so does a list that shows the record of a create.
 */
export type Delivery = 'unsent' | 'interrupted' | 'accepted'

/** A write that may have left this device. It is stored first, so that every retry has its key and its body. */
export interface OpenRequest {
  readonly kind: 'create' | 'update' | 'remove'
  readonly idempotencyKey: string
  /** The name of the resource, and the hidden id of the record. */
  readonly resource: string
  readonly id: string
  /** The record's id on the backend. A create has one only if the client chooses it. */
  readonly serverId?: ServerId
  readonly body: JsonObject
  /** The same values as the body has, in the form of a snapshot. */
  readonly sent: JsonObject
  /** How many of the record's queued changes it stands for, in the app version that queued them. */
  readonly count: number
  readonly version: number
  /** The fields whose links had to wait for records that link back. */
  readonly withheld: readonly string[]
  /** The ids of the conflicts that sending it has put on record. */
  conflicts: string[]
  /** The keys that others have changed since an update was made, and that its body would put back. */
  outdated?: string[]
  /** Without one, anything may have happened. */
  delivery?: Delivery
}

/** A value of a request that was given up on. The request may still arrive, and undo a later one. */
interface LateValue {
  readonly resource: string
  readonly id: string
  readonly name: string
  readonly fingerprint: string
  readonly until: number
}

/** The content of the cursor. */
export interface Memory {
  /** Names the latest cursors, the present one last. By them a writer learns whether its entry has counted. */
  stamps: string[]
  /** The resources whose records from before they were resources have been queued. */
  adopted: string[]
  /** At most one for each record. */
  requests: OpenRequest[]
  /** By collection: whether the backend gives its ids as numbers. */
  numeric: Record<string, boolean>
  /** By resource: the greatest `since.field` so far, and a fingerprint of the list that it was found in. */
  since: Record<string, { readonly list: string; readonly value: string | number }>
  /** The temporary keys of records that will never be created, for as long as anything is queued. */
  abandoned: string[]
  /** See `settling/late-writes.ts`. */
  late: LateValue[]
  /** By full id: the fields that the backend has accepted, and has not shown since. */
  unconfirmed: [fullId: string, names: readonly string[]][]
  /** By rejection: the fields of its record that have been sent again since. */
  resent: Record<string, string[]>
}

/** The memory in a cursor. It is blank if there is none, or if the cursor is another remote's. */
export function readMemory(cursor: string | undefined): Memory {
  const stored = parseIfValid<Memory>(cursor ?? '', ({ stamps, requests }) => stamps.length > 0 && requests)
  const blank = {
    stamps: [],
    adopted: [],
    requests: [],
    numeric: {},
    since: {},
    abandoned: [],
    late: [],
    unconfirmed: [],
    resent: {},
  }
  return { ...blank, ...stored }
}
