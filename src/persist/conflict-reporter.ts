import { isolated } from '../changes/isolated.js'
import type { Json } from '../store/json.js'
import type { Schema } from '../store/schema.js'
import type { Binding } from './binding/index.js'
import type { LostChanges } from './binding/lost-changes.js'
import { nameOf, type Change, type ChangeList } from '../document/change.js'
import type { Document } from '../document/document.js'
import type { Loss } from '../document/losses.js'
import type { Fold } from './log/fold.js'
import type { Outgoing } from './log/outgoing.js'
import type { LostChange } from './options.js'
import type { Ledger, PendingChangeSet } from './log/ledger.js'
import type { Conflict, ConflictsEntry } from './conflicts/conflict.js'
import { ConflictList } from './conflicts/conflict-list.js'
import { isWorthKeeping } from './conflicts/worth-keeping.js'

interface ReporterOptions {
  readonly name: string
  readonly onConflict: ((lost: LostChange) => void) | undefined
  /** Appends to the log. */
  readonly write: (entry: ConflictsEntry) => void
}

/** A fold that a tab has just shown, and the lost changes that its binding found. */
interface ShownFold {
  readonly fold: Fold
  readonly binding: Binding
  readonly lost: readonly LostChanges[]
  readonly outgoing: Outgoing
  readonly origin: 'storage' | 'remote'
}

/** Tells the app in one tab of what was lost, through `saved.conflicts` and `onConflict`. */
export class ConflictReporter {
  readonly list: ConflictList
  /** The change sets that have been in the outbox, with their authors. */
  private readonly queued = new WeakMap<ChangeList, PendingChangeSet>()
  /** The tabs whose edits were in the outbox when this one loaded. They are taken to be gone. */
  private formerTabs: Set<string> | undefined
  /** The shelf and the stored conflicts at the last report. */
  private last: { shelf: string; entries: readonly Conflict[] } | undefined

  constructor(
    private readonly schema: Schema,
    private readonly options: ReporterOptions,
  ) {
    this.list = new ConflictList({ ...options, warns: !options.onConflict })
  }

  /** Call each time that the store has been brought in line with the fold. */
  report({ fold, binding, lost, outgoing, origin }: ShownFold): void {
    const { tab } = outgoing
    const outbox = fold.ledger?.outbox ?? []
    this.formerTabs ??= new Set(outbox.map((set) => set.tab))
    for (const set of outbox) this.queued.set(set.changes, set)
    const inherited = outbox.filter(
      (set) => set.tab !== tab && this.answersFor(set.changes, tab, fold.ledger),
    )
    binding.lostChanges.adopt(inherited.map(({ changes }) => changes))

    const lossesOf = (changes: ChangeList) => binding.pending.losses.get(changes)
    fold.conflicts.advance(lossesOf)
    if (outgoing.isEmpty) this.list.settle()
    this.restoreDroppedList(fold)
    // A remote that takes change sets apart finds their conflicts itself.
    const pendingLosses = (changes: ChangeList) =>
      changes.some((change) => outgoing.keeps?.(change)) ? undefined : lossesOf(changes)
    const fresh = this.list.follow(fold.conflicts, fold.pendingOutcomes(pendingLosses))

    const isRemote = origin === 'remote'
    const ours = lost.filter(
      ({ changes, own }) => own || (isRemote && this.answersFor(changes, tab, fold.ledger)),
    )
    // A delete that was made on this device is in this log, and what it wiped out follows from that.
    const { document } = binding
    this.keep(document.explain(ours.flatMap(({ gone, wiped }) => (isRemote ? [...gone, ...wiped] : gone))))
    if (!this.options.onConflict) return
    for (const change of ours.flatMap((each) => each.lost)) {
      this.tell(change, binding.lostChanges.valueIn(change), document)
    }
    // A tab that catches up from a snapshot never applies the change that it lost.
    for (const { kind, path, value } of fresh) {
      if (kind !== 'deleted') continue
      for (const change of binding.lostChanges.claimLost(path, value)) this.tell(change, value, document)
    }
  }

  /** Forgets everything, as the data is gone. */
  reset(): void {
    this.last = undefined
    this.list.reset()
  }

  /** Whether this tab reports on a change set from the outbox: as its author, or as the leader once that is gone. */
  private answersFor(changes: ChangeList, tab: string, ledger: Ledger | undefined): boolean {
    const set = this.queued.get(changes)
    if (!set) return false
    const isGone = !!set.isOrphan || !!this.formerTabs?.has(set.tab)
    return set.tab === tab || (isGone && ledger?.leader === tab)
  }

  /** Adds to the list the losses that matter to users and are not in it yet. */
  private keep(losses: readonly Loss[]): void {
    this.list.add(losses.filter((loss) => isWorthKeeping(this.schema, loss) && !this.list.covers(loss)))
  }

  /** Calls the app's `onConflict`. A generated value is no edit of the user's, so it is left out. */
  private tell(change: Change, value: Json | undefined, document: Document): void {
    const { op } = change
    if (op === 'fill') return
    const path = change.path.map(nameOf)
    const [loss] = value === undefined ? [] : document.explain([{ kind: 'deleted', path, value, change }])
    const lost: LostChange = loss ? { op, path: [...loss.path], value: loss.value } : { op, path }
    isolated(() => this.options.onConflict?.(lost))
  }

  /** A compaction by released code drops the list, so the tabs that have it in memory store it again. */
  private restoreDroppedList({ header, conflicts }: Fold): void {
    const { last } = this
    const { entries, dismissed } = conflicts.stored
    this.last = { shelf: header.shelf, entries }
    const wasCompacted = last !== undefined && last.shelf !== header.shelf
    const hasKeptList = header.conflictsIn === header.shelf
    if (!wasCompacted || hasKeptList) return
    const all = new Map([...last.entries, ...entries].map((entry) => [entry.id, entry]))
    for (const id of dismissed) all.delete(id)
    this.list.store([...all.values()])
  }
}
