import type { Ledger } from '../../../persist/log/ledger.js'
import { equalEntries } from '../../../store/json.js'
import type { Resource } from '../model/model.js'

/** All that a list's answers have said. Two lists with equal ones have the same records. */
export type Transcript = readonly (string | number)[]

/**
 * Remembers the last pull if it changed nothing. Most polls bring the same answers again, and those need not be
 * compared with the records one by one.
 */
export class IdlePulls {
  private last: { state: string; transcripts: ReadonlyMap<Resource, Transcript> } | undefined

  /** Names the records in a ledger, unless changes are queued. Every entry that alters them has a new cursor. */
  static stateOf({ cursor, outbox }: Ledger): string | undefined {
    return outbox.length === 0 ? cursor : undefined
  }

  /** Whether these answers have met this state before, and changed nothing. */
  repeats(state: string | undefined, resource: Resource, transcript: Transcript | undefined): boolean {
    const { last } = this
    return !!last && last.state === state && equalEntries(last.transcripts.get(resource), transcript)
  }

  /** Notes a pull that was taken in, with the states before and after it. */
  note(
    before: string | undefined,
    after: string | undefined,
    transcripts: ReadonlyMap<Resource, Transcript>,
  ): void {
    this.last = before !== undefined && before === after ? { state: before, transcripts } : undefined
  }
}
