import type { Change } from '../document/index.js'

/** What the scheduler asks of one exchange. */
export interface ExchangeOptions {
  /** Aborts when the tab stops leading, or gives up waiting. */
  readonly signal: AbortSignal
  /** Whether to pull before pushing. */
  readonly pulls: boolean
  /** Someone waits for it, or it is a retry, so `delayMs` does not hold. */
  readonly isUrgent: boolean
}

/** How the engine talks to one kind of backend. The engine decides when, and in which tab. */
export interface Driver {
  /** Pushes the outbox. What it learns goes into the log. */
  exchange(options: ExchangeOptions): Promise<void>
  /** As for a `Remote`. */
  readonly pollMs?: number
  /** As for a `Remote`. */
  readonly watch?: (signal: AbortSignal, hint: (cursor?: string) => void) => Promise<void>
  /**
   * How much longer a push should wait for further edits. A driver that has this learns nothing of others'
   * edits from a push, so its pushes do not put off the next poll.
   */
  delayMs?(): number
  /** Whether an exchange that failed so has pushed all the same. New edits then do not wait for the retry. */
  hasPushedDespite?(failure: unknown): boolean
  /** For a backend that has only a part of the store: whether a change is for it. */
  readonly keeps?: (change: Change) => boolean
}
