import { type Issue, PersistError } from '../store/errors.js'
import type { Conflict } from '../persist/conflicts/conflict.js'
import type { FileTransport } from '../persist/file-transport.js'
import type { ChangeList, DocumentState } from '../document/index.js'

/**
 * A place that keeps a document for several devices. Give one to `defineRemote` to use it with `persist`.
 *
 * The engine does the queueing, retrying and merging. It makes one call at a time, `watch` apart, and may
 * repeat any call. A remote has one duty: to store a client's counter in the same atomic write as the
 * effects of its change sets, and to skip the change sets whose counter is not above the stored one.
 */
export interface Remote {
  /** What has happened since `request.cursor`, or `null` if nobody has created the document. */
  pull(request: RemoteRequest): Promise<Pulled | null>
  /**
   * Offers change sets. Only a pull tells what became of them, so one follows unless this answers with
   * what it would bring. Doing nothing is a valid way to say "pull first, then offer them again".
   */
  push(request: PushRequest): Promise<Pulled | void>
  /** Stores the first state, and `request.settled` as the client's counter, unless the document exists. */
  create(request: CreateRequest): Promise<Pulled | void>
  /**
   * Calls `hint` when there may be something to pull, with the newest cursor if it knows it. It settles
   * when the connection ends, and is then called again.
   */
  watch?(request: RemoteRequest, hint: (cursor?: string) => void): Promise<void>
  /** The time between pulls while nothing happens: 30 seconds by default, never if 0. */
  readonly pollMs?: number
  /** The most change sets in one push: 100 by default. */
  readonly batchSize?: number
  /** Carries the bytes of `statekeep/files`. */
  readonly files?: FileTransport
}

/** Who is asking, and what they already have. */
export interface RemoteRequest {
  /** The `name` given to `persist`. */
  readonly name: string
  /** The `version` given to `persist`. */
  readonly version: number
  /** Names the browser profile. All its tabs share one. */
  readonly client: string
  /** The cursor of the last pull that was taken in. There is none before first contact. */
  readonly cursor?: string
  /** The client no longer waits for its change sets up to this counter. */
  readonly settled: number
  /** Aborts when the answer is no longer wanted. Pass it on to `fetch`. */
  readonly signal: AbortSignal
}

/** The oldest change sets that the client waits for. Their counters rise, and may skip. */
export interface PushRequest extends RemoteRequest {
  /** What to apply, oldest first. */
  readonly changeSets: readonly { readonly counter: number; readonly changes: ChangeList }[]
  /**
   * The document at `cursor` with `changeSets` applied, for a remote that stores whole states. `onRepair` is called
   * if merging had to change more than they do. The next pull must then bring the state, and not just them.
   */
  state(onRepair?: () => void): DocumentState
}

/** The first state of a document. */
export interface CreateRequest extends RemoteRequest {
  /** What the document is to hold. */
  readonly state: DocumentState
}

/** How to get from the request's cursor to the remote's present state. */
export interface Pulled {
  /** Any text that names the present state. */
  readonly cursor: string
  /** That state holds the client's change sets up to this one, but for `rejected`. 0 for an unknown client. */
  readonly counter: number
  /** A whole state to start from. It is needed when the request's cursor is missing or unknown. */
  readonly state?: DocumentState
  /** The app version that wrote `state`, if it may not be the request's. */
  readonly version?: number
  /** The change sets after `state`, or after the request's cursor. The client's own have their counter. */
  readonly changeSets?: readonly { readonly changes: ChangeList; readonly counter?: number }[]
  /** The client's change sets above `settled` that will never be applied. */
  readonly rejected?: readonly { readonly counter: number; readonly issues: readonly Issue[] }[]
  /** Values that the remote has seen lost, which the change sets and states do not show. They go to `saved.conflicts`. */
  readonly conflicts?: readonly Omit<Conflict, 'id'>[]
}

/**
 * Why a call to a remote failed. The code tells the engine what to do:
 *
 * - `unauthorized` and `outdated` pause syncing.
 * - `rejected` says that the content of a push or create is at fault. The engine finds the change set to blame.
 * - `offline` and any other code are retried with backoff.
 *
 * @example
 * ```ts
 * import { RemoteError } from 'statekeep/persist'
 *
 * export function checkResponse(response: Response): void {
 *   if (response.status === 401) throw new RemoteError('unauthorized', 'Sign in again')
 *   if (response.status === 429) throw new RemoteError('busy', 'Too many requests', { retryAfterMs: 60_000 })
 * }
 * ```
 */
export class RemoteError extends PersistError {
  /** How long the remote asks to be left alone. The backoff is added to it. */
  readonly retryAfterMs?: number
  /** Why the content was `rejected`. They go to `sync.rejected`. */
  readonly issues?: readonly Issue[]

  constructor(
    code: string,
    message: string,
    options?: ErrorOptions & { retryAfterMs?: number; issues?: readonly Issue[] },
  ) {
    super(code, message, options)
    this.retryAfterMs = options?.retryAfterMs
    this.issues = options?.issues
  }
}
