import { isolated } from '../../changes/isolated.js'
import { asPart, runAtOnce, type Steps } from '../../db/values/steps.js'
import { equalEntries } from '../../store/json.js'
import type { Change, ChangeList } from '../../document/change.js'
import type { Document } from '../../document/document.js'
import type { RollbackLog, Touched } from '../../document/part-tree.js'
import type { Loss } from '../../document/losses.js'
import { Repairer } from '../../document/repairer.js'
import type { LostChangeFinder } from './lost-changes.js'

/** News for a binding. The store comes to hold the settled state with the pending changes on top. */
export interface News {
  readonly origin: 'storage' | 'remote'
  /** Replaces the settled state. The binding takes it over. */
  readonly base?: Document
  /** Applied for good, in order. */
  readonly settled?: readonly ChangeList[]
  /** All that is pending from now on; by default, what was and is not in `settled`. */
  readonly pending?: readonly ChangeList[]
  /** Whether this binding is to write the repairs that a settled change set calls for. By default it is. */
  readonly mayRepair?: (changes: ChangeList) => boolean
}

/** What some news has done to the document. */
interface Rebased {
  /** The spots that were written, unless there is a new base. */
  readonly touched: Touched
  /** The change sets that were applied, each with its changes that had no target. */
  readonly applied: Map<ChangeList, Change[]>
  /** The pending change sets that were taken back first. Those that are not in `applied` were rejected. */
  readonly rolledBack: readonly ChangeList[]
}

/** News with a base, applied ahead to a copy of that base. */
interface Prepared {
  readonly base: Document
  readonly settled: readonly ChangeList[]
  /** It has the copy, with the settled and the pending change sets applied. */
  readonly ahead: PendingChanges
  readonly applied: Map<ChangeList, Change[]>
  readonly repairer: Repairer | undefined
}

/**
 * A document as a settled state with pending change sets on top. To take in news, it rolls the pending
 * ones back, applies what is settled, and applies them again.
 */
export class PendingChanges {
  /** The change sets that are not settled yet, in order. */
  changeSets: ChangeList[] = []
  /** What takes back each of them. */
  private journals: RollbackLog[] = []
  /** What each change set cost when it was last applied, if anything. */
  readonly losses = new WeakMap<ChangeList, readonly Loss[]>()
  /**
   * The repairs that each pending change set calls for as things stand. A tab shows them at once, but
   * writes none until that change set has its place in the log.
   */
  readonly expectedRepairs = new WeakMap<ChangeList, readonly ChangeList[]>()
  /** The pending change sets that were made here with a need for repairs, which do not show yet. */
  readonly unrepaired = new Set<ChangeList>()
  /** What `prepare` has made, for the next `rebase`. */
  private prepared: Prepared | undefined
  /** The settled state as it was loaded, while it lasts. It spares rolling a long outbox back and forth. */
  private loaded: Document | undefined

  constructor(
    public document: Document,
    private readonly lostChanges: LostChangeFinder,
    /** Called with each new change set. Without it, as on a server, repairs are planned and never applied. */
    private readonly onChange: ((changes: ChangeList, label: string | undefined) => void) | undefined,
  ) {}

  /**
   * Applies news with a base in steps, and changes nothing here. It gives the document that results, which
   * the next `rebase` takes over if it brings the same news, or the same with more pending change sets.
   */
  *prepare({ base, settled, pending, mayRepair }: Required<Omit<News, 'origin'>>): Steps<Document> {
    const document = base.fork()
    const ahead = new PendingChanges(document, this.lostChanges, this.onChange)
    const applied = new Map<ChangeList, Change[]>()
    const repairer = this.onChange && new Repairer(document)
    const sequence = [...settled, ...pending]
    const total = sequence.reduce((sum, { length }) => sum + length, 1)
    let done = 0
    for (const [index, changes] of sequence.entries()) {
      if (index === settled.length) ahead.loaded = document.fork()
      const steps =
        index < settled.length
          ? ahead.applySettled(changes, mayRepair(changes), repairer)
          : ahead.applyPending(changes, repairer)
      applied.set(changes, yield* asPart(steps, done / total, (done + changes.length) / total))
      done += changes.length
    }
    this.prepared = { base, settled, ahead, applied, repairer }
    return document
  }

  /** Takes in news. Its sender knew of the first `knownCount` pending change sets. */
  rebase(news: News, knownCount: number): Rebased {
    const { base, settled = [], mayRepair = () => true } = news
    const pending = this.pendingAfter(news, knownCount)
    if (base || settled.length > 0) this.loaded = undefined
    if (base) {
      this.document = base
      this.changeSets = []
      this.journals = []
    }
    const prepared = this.takePrepared(news, pending)
    const { document } = this
    const touched: Touched = new Map()
    document.touched = base ? undefined : touched
    const keptCount = prepared
      ? this.changeSets.length
      : this.countInPlace([...settled, ...pending], settled.length)
    const rolledBack = this.changeSets.slice(keptCount)
    this.rollBack(keptCount)
    this.unrepaired.clear()

    const applied = prepared?.applied ?? new Map<ChangeList, Change[]>()
    const repairer = prepared?.repairer ?? (this.onChange && new Repairer(document))
    for (const changes of settled.slice(keptCount)) {
      applied.set(changes, runAtOnce(this.applySettled(changes, mayRepair(changes), repairer)))
    }
    for (const changes of pending.slice(Math.max(keptCount - settled.length, 0))) {
      applied.set(changes, runAtOnce(this.applyPending(changes, repairer)))
    }
    for (const changes of pending) if (applied.has(changes)) this.lostChanges.rememberMoves(changes, document)
    this.changeSets = pending
    this.journals = this.journals.slice(settled.length)
    if (repairer?.hasFindings) for (const changes of this.plan(repairer)) this.write(changes)
    document.touched = undefined
    return { touched, applied, rolledBack }
  }

  /** Frees the document's open parts now and then. A pending change set needs its parts to be rolled back. */
  closeIdleParts(): void {
    const { document } = this
    if (this.changeSets.length === 0 && document.shouldCloseParts) document.closeParts()
  }

  /** A copy of the state without the pending changes. */
  settledDocument(): Document {
    if (this.loaded && this.changeSets.length > 0) return this.loaded.fork()
    // The journals run on the document's own parts, so the way back is taken there, and then retraced.
    const { document, changeSets } = this
    this.rollBack(0)
    const settled = document.fork()
    for (const changes of changeSets) runAtOnce(this.applyPending(changes))
    return settled
  }

  /** Applies and records a change set that leaves the store as it is, or that the store is about to read. */
  write(changes: ChangeList, label?: string): void {
    this.record(() => {
      this.document.apply(changes)
      return changes
    }, label)
  }

  /** Makes a change set pending, unless it is empty. `encode` applies it to the document, and gives it. */
  record(encode: () => ChangeList, label?: string): ChangeList {
    const journal: RollbackLog = []
    this.document.journal = journal
    const changes = encode()
    this.document.journal = undefined
    if (changes.length === 0) return changes
    this.changeSets.push(changes)
    this.journals.push(journal)
    this.lostChanges.remember(changes)
    this.lostChanges.rememberMoves(changes, this.document)
    isolated(() => this.onChange?.(changes, label))
    return changes
  }

  /** Goes on from what `prepare` has made, if that was for this news. */
  private takePrepared({ base, settled }: News, pending: readonly ChangeList[]): Prepared | undefined {
    const { prepared } = this
    this.prepared = undefined
    if (!prepared || prepared.base !== base || prepared.settled !== settled) return undefined
    const { ahead } = prepared
    const sequence = [...prepared.settled, ...pending].slice(0, ahead.changeSets.length)
    if (!equalEntries(ahead.changeSets, sequence)) return undefined
    this.document = ahead.document
    this.changeSets = ahead.changeSets
    this.journals = ahead.journals
    this.loaded = ahead.loaded
    for (const changes of sequence) {
      setOrDelete(this.losses, changes, ahead.losses.get(changes))
      setOrDelete(this.expectedRepairs, changes, ahead.expectedRepairs.get(changes))
    }
    return prepared
  }

  /** What is pending once some news is in. */
  private pendingAfter({ settled, pending }: News, knownCount: number): ChangeList[] {
    // Edits of a batch that was still open have only now become pending, unknown to the caller.
    if (pending) return [...pending, ...this.changeSets.slice(knownCount)]
    const isSettled = new Set(settled)
    return this.changeSets.filter((each) => !isSettled.has(each))
  }

  /** How many of the applied change sets start a sequence, and can stay as they are. */
  private countInPlace(sequence: readonly ChangeList[], settledCount: number): number {
    const first = this.changeSets.findIndex((changes, index) => {
      const showsRepairs = !!this.onChange && this.expectedRepairs.has(changes)
      return (
        changes !== sequence[index] || this.unrepaired.has(changes) || (showsRepairs && index < settledCount)
      )
    })
    return first < 0 ? this.changeSets.length : first
  }

  /** Applies a settled change set. It is never taken back, so its journal stays empty. */
  private applySettled(changes: ChangeList, mayRepair: boolean, repairer?: Repairer): Steps<Change[]> {
    return this.applyNext(changes, undefined, (change) => {
      if (mayRepair) repairer?.inspect(change)
      else repairer?.follow(change)
    })
  }

  /** Applies a pending change set, with the repairs that it calls for. `earlier` watches the settled ones. */
  private *applyPending(changes: ChangeList, earlier?: Repairer): Steps<Change[]> {
    const { document } = this
    const repairer = new Repairer(document)
    const missed = yield* this.applyNext(changes, [], (change) => {
      earlier?.follow(change)
      repairer.inspect(change)
    })
    const repairs = repairer.hasFindings ? this.plan(repairer) : []
    setOrDelete(this.expectedRepairs, changes, repairs)
    if (!this.onChange) return missed
    document.journal = this.journals.at(-1)
    for (const repair of repairs) document.apply(repair)
    document.journal = undefined
    return missed
  }

  /** The repairs that are due. The document stays as it is. */
  private plan(repairer: Repairer): ChangeList[] {
    const journal: RollbackLog = []
    this.document.journal = journal
    const repairs = repairer.repair()
    this.document.rollBack(journal)
    return repairs
  }

  /** Applies a change set on top of the others, and gives its changes that had no target. */
  private *applyNext(
    changes: ChangeList,
    journal: RollbackLog | undefined,
    inspect: (change: Change) => void,
  ): Steps<Change[]> {
    this.changeSets.push(changes)
    this.journals.push(journal ?? [])
    this.document.journal = journal
    const losses: Loss[] = []
    const missed = yield* this.document.applyInSteps(changes, losses, inspect)
    this.document.journal = undefined
    setOrDelete(this.losses, changes, losses)
    return missed
  }

  /** Takes back all but the first `count` change sets. */
  private rollBack(count: number): void {
    for (const journal of this.journals.splice(count).reverse()) this.document.rollBack(journal)
    this.changeSets = this.changeSets.slice(0, count)
  }
}

/** Keeps a list for a change set, unless it is empty. */
function setOrDelete<T>(
  lists: WeakMap<ChangeList, readonly T[]>,
  changes: ChangeList,
  list?: readonly T[],
): void {
  if (list?.length) lists.set(changes, list)
  else lists.delete(changes)
}
