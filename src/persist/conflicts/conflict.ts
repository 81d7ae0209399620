import { isRecord, type Json } from '../../store/json.js'

/** A value that was lost because two sides changed one thing, neither having seen the other's change. */
export interface Conflict {
  /** Names the entry, in every tab. */
  readonly id: string
  /**
   * `deleted`: the edit's record, or the place that it was moved to, was deleted elsewhere.
   * `overwritten`: two sides set one field, or added one primary key, to different values.
   */
  readonly kind: 'deleted' | 'overwritten'
  /** JSON names, map keys, and the ids of list items. */
  readonly path: readonly string[]
  /** The snapshot of what was lost. For a lost move, that is the record. */
  readonly value: Json
}

/** A log entry about the list of conflicts. Each is harmless if it lands twice. */
export type ConflictsEntry = {
  readonly kind: 'conflicts'
  /** Conflicts that do not follow from the log. */
  readonly add?: readonly Conflict[]
  /** The ids of those that the app has dismissed. */
  readonly dismiss?: readonly string[]
}

/** The list as a shelf keeps it. */
export interface StoredConflicts {
  readonly entries: readonly Conflict[]
  /** The ids that were dismissed lately. They may be found again while their change sets are pending. */
  readonly dismissed: readonly string[]
  /** Fingerprints of what the latest rejected changes saw and wrote. */
  readonly rejected: readonly string[]
}

function areTexts(list: unknown): boolean {
  return Array.isArray(list) && list.every((item) => typeof item === 'string')
}

function areConflicts(list: unknown): boolean {
  const isConflict = (entry: unknown) =>
    isRecord(entry) && areTexts([entry.id, entry.kind]) && areTexts(entry.path) && 'value' in entry
  return Array.isArray(list) && list.every(isConflict)
}

/** Whether an entry that was read from storage is well formed. */
export function isConflictsEntry({ add = [], dismiss = [] }: ConflictsEntry): boolean {
  return areConflicts(add) && areTexts(dismiss)
}

/** Whether a list that was read from storage is well formed. */
export function isStoredConflicts(stored: unknown): stored is StoredConflicts {
  return (
    isRecord(stored) &&
    areConflicts(stored.entries) &&
    areTexts(stored.dismissed) &&
    areTexts(stored.rejected)
  )
}
