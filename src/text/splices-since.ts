import { isSquashKey, SEED, type StoredText } from './format.js'
import type { Splice } from './splices.js'
import { UpdateLog } from './update-log.js'

/** Each step copies the text, so the search goes back no more updates than this. */
const MOST_STEPS = 200

/**
 * The splices of the latest updates, from the moment at which a stored text read `earlier`; undefined if
 * that is not found. A record that was only loaded knows its string, and not which updates it has seen.
 */
export function splicesSince(earlier: string, stored: StoredText): readonly Splice[] | undefined {
  const entries = Object.entries(stored)
  const latest = entries.filter(([key]) => key !== SEED && !isSquashKey(key)).slice(-MOST_STEPS)
  const latestKeys = new Set(latest.map(([key]) => key))
  const older = entries.filter(([key]) => !latestKeys.has(key))
  const log = new UpdateLog(Object.fromEntries(older) as StoredText)
  let splices: readonly Splice[] | undefined
  for (const entry of latest) {
    if (log.text === earlier) splices = []
    const added = log.add([entry])
    splices = splices && added ? [...splices, ...added] : undefined
  }
  return splices
}
