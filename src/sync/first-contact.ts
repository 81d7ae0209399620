import type { JsonObject } from '../store/json.js'
import { fingerprintOf } from '../document/evidence.js'
import { type Change, Document, type DocumentState, mergeInto } from '../document/index.js'
import type { SyncHost } from '../persist/sync-host.js'
import type { PullEntry } from '../persist/log/ledger.js'

/** Small change sets, so that a record which the remote refuses takes few others with it. */
const MOST_CHANGE_SETS = 1000

/** The change sets that bring this profile's own data into the document that the remote has. */
export function mergeChangeSets(
  host: SyncHost,
  state: DocumentState,
  changeSets: PullEntry['changeSets'],
): PullEntry['merged'] {
  const theirs = new Document(state)
  for (const { changes } of changeSets) theirs.apply(changes)
  const blank = new Document({ data: host.defaults() as JsonObject })
  // This profile has seen nothing of the remote's data, so only a default may be overwritten without a record.
  const withEvidence = (change: Change): Change => {
    if (change.op !== 'set') return change
    return { ...change, was: fingerprintOf(blank.at(change.path)?.json() ?? null) }
  }
  const changes = mergeInto(theirs, new Document(host.stateWith([])), blank).map(withEvidence)
  const size = Math.ceil(changes.length / MOST_CHANGE_SETS)
  const merged = []
  for (let start = 0; start < changes.length; start += size) {
    merged.push({ changes: changes.slice(start, start + size), tab: host.tab })
  }
  return merged
}

/** A state with the same lists as this one, all empty, and nothing else. */
export function withEmptyLists({ data }: DocumentState): DocumentState {
  const lists = Object.keys(data).filter((key) => Array.isArray(data[key]))
  return { data: Object.fromEntries(lists.map((key) => [key, []])) }
}
