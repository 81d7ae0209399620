import type { Issue } from '../../store/errors.js'
import type { Json } from '../../store/json.js'

/** The version of the wire format. Every request names it, and every answer has it under `statekeep`. */
export const PROTOCOL = 1

/** What one request may hold. The server refuses more with 413 or 400. */
export const LIMITS = {
  /** The bytes of one request body. */
  bodyBytes: 1_048_576,
  /** The UTF-16 units of one part of a longer text. A part always fits in a body. */
  partLength: 262_144,
  /** The parts of one upload, which bounds a first upload and a single change set. */
  parts: 256,
  changeSetsPerPush: 200,
  changesPerPush: 500_000,
  /** How deep arrays and objects nest in a body. */
  depth: 1100,
  /** The UTF-16 units of a document's name, a client id or an upload id. */
  nameLength: 256,
} as const

/** The query string of every request. */
export interface Address {
  readonly protocol: number
  readonly action: 'pull' | 'events' | 'push' | 'create' | 'part' | 'file' | 'fileStart' | 'filePart'
  readonly document: string
  /** The app's version, as given to `persist`. */
  readonly version: number
  readonly client: string
}

/** What `GET action=pull` adds to the query string. */
export interface PullQuery {
  /** The cursor of the last page taken in. Without one, the answer starts with the snapshot. */
  readonly cursor?: string
  /** The client no longer waits for its change sets up to this counter. */
  readonly settled: number
  /** The `cursor` of the snapshot being fetched, and the part of it that comes next. */
  readonly snapshot?: string
  readonly part?: number
}

/** A change set on its way to the server. A client's counters rise from 1, and may skip. */
export interface PushedChangeSet {
  readonly counter: number
  readonly changes: readonly Json[]
}

/** The body of `POST action=push`. It starts at the oldest change set that the client still waits for. */
export interface PushBody {
  readonly settled: number
  /** With a cursor, the answer includes what a pull from it would bring. */
  readonly cursor?: string
  readonly changeSets: readonly PushedChangeSet[]
  /**
   * If the document has moved on from `cursor`, the server stops before a change set that would cost a value.
   * The client then sees that conflict for itself, which a snapshot taken afterwards would not show.
   */
  readonly stopAtConflict?: boolean
}

/** The body of `POST action=create`: the first state of a document that does not exist yet. */
export interface CreateBody {
  /** The state holds the client's change sets up to this counter, which is at least 1. */
  readonly counter: number
  readonly state: Json
}

/** The body of `POST action=part`: one piece of the JSON text of a body that is too long to send whole. */
export interface PartBody {
  readonly upload: string
  readonly part: number
  readonly text: string
}

/** Sent in place of a push's or create's body once all its parts are on the server. */
export interface UploadedBody {
  readonly upload: string
  readonly parts: number
}

/** What every answer has, and a captive portal's has not. */
export interface Answer {
  readonly statekeep: typeof PROTOCOL
}

/** The answer to a push or a create. Only a page tells what became of the change sets. */
export interface PushAnswer extends Answer {
  /** The server has applied or rejected the client's change sets up to this one. */
  readonly counter: number
  readonly page?: Page
}

/** A change set that the server will never apply, and why. */
export interface Rejection {
  readonly counter: number
  readonly issues: readonly Issue[]
}

/** One change set of the document's log. */
export interface LogEntry {
  readonly changes: readonly Json[]
  /** Present if the change set came from the client that asks. */
  readonly counter?: number
}

interface PageOfDocument extends Answer {
  /** Names the state after this page. It is opaque. */
  readonly cursor: string
  /** That state holds the client's change sets up to this one, but for the rejected ones. */
  readonly counter: number
  /** The rejections above `settled`, up to `counter`. */
  readonly rejected: readonly Rejection[]
  /** Another pull would bring more at once. */
  readonly more: boolean
  readonly canWrite: boolean
}

/** The change sets that follow the client's cursor. */
export interface LogPage extends PageOfDocument {
  readonly kind: 'log'
  readonly entries: readonly LogEntry[]
}

/** One part of the JSON text of the document's state, for a client whose cursor is not in the log. */
export interface SnapshotPage extends PageOfDocument {
  readonly kind: 'snapshot'
  /** It is 0 again if the snapshot that was asked for has been replaced. */
  readonly part: number
  readonly parts: number
  readonly text: string
}

/** Nobody has created the document. */
export interface EmptyPage extends Answer {
  readonly kind: 'empty'
  readonly canWrite: boolean
}

/** The answer to a pull. */
export type Page = LogPage | SnapshotPage | EmptyPage

/** The data of each server-sent event: the document's newest cursor. */
export interface Poke {
  readonly cursor: string
}

/** The HTTP status of each way in which the server refuses a request. */
export const REFUSALS = {
  malformed: 400,
  limit: 400,
  unauthorized: 403,
  readOnly: 403,
  foreignClient: 403,
  noFile: 404,
  method: 405,
  outdated: 409,
  noDocument: 409,
  missingParts: 409,
  foreignFile: 409,
  fileExists: 409,
  tooLarge: 413,
  contentType: 415,
  rejected: 422,
  internal: 500,
  serverOutdated: 503,
  unavailable: 503,
} as const

/** The body of an answer whose status is not 200. The request has changed nothing. */
export interface Refusal extends Answer {
  readonly error: {
    readonly code: keyof typeof REFUSALS
    readonly message: string
    /** Why the state of a create was `rejected`. */
    readonly issues?: readonly Issue[]
  }
}

/** Cuts JSON text into parts of at most `LIMITS.partLength`, never inside a surrogate pair. */
export function splitIntoParts(text: string): string[] {
  const parts = []
  let start = 0
  while (start < text.length) {
    let end = start + LIMITS.partLength
    const splitsPair = (text.codePointAt(end - 1) ?? 0) > 0xffff
    if (splitsPair) end--
    parts.push(text.slice(start, end))
    start = end
  }
  return parts
}
