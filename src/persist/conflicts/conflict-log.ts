import type { Schema } from '../../store/schema.js'
import { nameOf, type ChangeList } from '../../document/change.js'
import { fingerprintOf } from '../../document/evidence.js'
import { hash } from '../../document/identity.js'
import type { Loss } from '../../document/losses.js'
import type { Conflict, ConflictsEntry, StoredConflicts } from './conflict.js'
import { isWorthKeeping } from './worth-keeping.js'

/** How many conflicts are kept. The oldest go first. */
export const MOST_CONFLICTS = 1000
/** How many ids of dismissed entries, and how many fingerprints of rejected changes, are kept. */
const MOST_DISMISSED = 2 * MOST_CONFLICTS
const MOST_REJECTED = 400

/** What applying a change set has cost. */
export interface ChangeSetLosses {
  /** Names a change set of this device, the same in every tab. Another device keeps its own conflicts. */
  readonly key: string | undefined
  readonly losses: readonly Loss[]
}

/** Something in the log that bears on the list of conflicts. */
type ConflictUpdate =
  | ConflictsEntry
  | { readonly kind: 'settled'; readonly changes: ChangeList; readonly key: string | undefined }
  | { readonly kind: 'rejected'; readonly changes: ChangeList }
  | ({ readonly kind: 'outcome' } & ChangeSetLosses)

/**
 * The conflicts that a log amounts to. They follow from applying its change sets, so every tab finds the same
 * ones, whichever tabs were open at the time. Updates wait in order until their change sets have been applied.
 */
export class ConflictLog {
  private updates: ConflictUpdate[] = []

  constructor(
    private readonly schema: Schema,
    /** It is replaced on every change, and never edited. */
    public stored: StoredConflicts = { entries: [], dismissed: [], rejected: [] },
  ) {}

  /** Whether a change set of this device waits to be applied. */
  get awaitsOwnChanges(): boolean {
    return this.updates.some((update) => update.kind === 'settled' && update.key !== undefined)
  }

  /** Adds an update, which waits for `advance`. */
  queue(update: ConflictUpdate): void {
    this.updates.push(update)
  }

  /** Runs the updates that wait. `lossesOf` says what each of their change sets has cost. */
  advance(lossesOf: (changes: ChangeList) => readonly Loss[] | undefined): void {
    let tally: Tally | undefined
    for (const update of this.updates.splice(0)) {
      const losses = update.kind === 'settled' ? lossesOf(update.changes) : undefined
      if (update.kind === 'settled' && !losses?.length) continue
      tally ??= new Tally(this.schema, this.stored)
      if (update.kind === 'conflicts') tally.take(update)
      else if (update.kind === 'rejected') tally.reject(update.changes)
      else if (update.kind === 'outcome') tally.count(update)
      else if (losses) tally.count({ key: update.key, losses })
    }
    if (tally) this.stored = tally.result()
  }

  /** The entries with those of change sets that are not settled yet, and may still turn out otherwise. */
  entriesWith(pending: readonly ChangeSetLosses[]): readonly Conflict[] {
    if (pending.length === 0) return this.stored.entries
    const tally = new Tally(this.schema, this.stored)
    for (const outcome of pending) tally.count(outcome)
    return tally.result().entries
  }

  /** An independent copy, with the updates that wait. */
  copy(): ConflictLog {
    const copy = new ConflictLog(this.schema, this.stored)
    copy.updates = [...this.updates]
    return copy
  }
}

/** A list of conflicts while it is being changed. */
class Tally {
  private readonly entries = new Map<string, Conflict>()
  /** The entries of each path. Some may have been removed since. */
  private readonly byPath = new Map<string, Conflict[]>()
  private readonly dismissed: Set<string>
  private readonly rejected: Set<string>

  constructor(
    private readonly schema: Schema,
    stored: StoredConflicts,
  ) {
    this.dismissed = new Set(stored.dismissed)
    this.rejected = new Set(stored.rejected)
    for (const entry of stored.entries) this.add(entry)
  }

  take({ add = [], dismiss = [] }: ConflictsEntry): void {
    for (const entry of add) this.add(entry)
    for (const id of dismiss) {
      this.entries.delete(id)
      this.dismissed.add(id)
    }
  }

  /** Notes a change set that was rolled back. The changes made on top of it do not find what they saw. */
  reject(changes: ChangeList): void {
    for (const change of changes.slice(-MOST_REJECTED)) {
      const path = change.path.map(nameOf)
      const saw = change.seen ?? change.was
      if (saw === undefined) continue
      this.rejected.add(hash(['saw', path, saw]))
      this.rejected.add(hash(['wrote', path, fingerprintOf(change.op === 'set' ? change.value : undefined)]))
    }
  }

  /** Adds the losses of a change set of this device. Those of another device can only replace entries. */
  count({ key, losses }: ChangeSetLosses): void {
    for (const loss of losses) {
      const { kind, path, value } = loss
      this.dropReplaced(loss)
      if (key === undefined || this.wasSeenBeforeRejection(loss) || !isWorthKeeping(this.schema, loss)) {
        continue
      }
      this.add({ id: hash([key, kind, path, value]), kind, path, value })
    }
  }

  result(): StoredConflicts {
    return {
      entries: [...this.entries.values()],
      dismissed: [...this.dismissed].slice(-MOST_DISMISSED),
      rejected: [...this.rejected].slice(-MOST_REJECTED),
    }
  }

  private add(entry: Conflict): void {
    if (this.dismissed.has(entry.id) || this.entries.has(entry.id)) return
    this.entries.set(entry.id, entry)
    const place = JSON.stringify(entry.path)
    const others = this.byPath.get(place)?.filter(({ id }) => this.entries.has(id)) ?? []
    this.byPath.set(place, [...others, entry])
    const [oldest] = this.entries.keys()
    if (this.entries.size > MOST_CONFLICTS) this.entries.delete(oldest)
  }

  /** A lost value that its own writer went on to replace is missed by nobody. So typing makes one entry. */
  private dropReplaced({ change, path, supersedes }: Loss): void {
    const was = supersedes ?? (change.op === 'set' && change.was)
    if (!was) return
    const entries = this.byPath.get(JSON.stringify(path)) ?? []
    const replaced = entries.findLast(({ value }) => fingerprintOf(value) === was)
    if (replaced) this.entries.delete(replaced.id)
  }

  /** Whether a displaced value is one that its displacer had seen, and that a rejection has only brought back. */
  private wasSeenBeforeRejection({ change, path, value }: Loss): boolean {
    const isOwnValue = 'value' in change && change.value === value && change.path.length === path.length
    if (this.rejected.size === 0 || isOwnValue) return false
    const isOnTop = change.was === undefined || this.rejected.has(hash(['wrote', path, change.was]))
    return isOnTop && this.rejected.has(hash(['saw', path, fingerprintOf(value)]))
  }
}
