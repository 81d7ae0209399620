import { isolated } from '../../changes/isolated.js'
import type { Change, ChangeList } from '../../document/change.js'
import type { Document, RollbackLog, Touched } from '../../document/document.js'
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

  constructor(
    public document: Document,
    private readonly lostChanges: LostChangeFinder,
    /** Called with each new change set. Without it, as on a server, repairs are planned and never applied. */
    private readonly onChange: ((changes: ChangeList, label: string | undefined) => void) | undefined,
  ) {}

  /** Takes in news. Its sender knew of the first `knownCount` pending change sets. */
  rebase(news: News, knownCount: number): Rebased {
    const { base, settled = [], mayRepair = () => true } = news
    const pending = this.pendingAfter(news, knownCount)
    if (base) {
      this.document = base
      this.changeSets = []
      this.journals = []
    }
    const { document } = this
    const touched: Touched = new Map()
    document.touched = base ? undefined : touched
    const keptCount = this.countInPlace([...settled, ...pending], settled.length)
    const rolledBack = this.changeSets.slice(keptCount)
    this.rollBack(keptCount)
    this.unrepaired.clear()

    const applied = new Map<ChangeList, Change[]>()
    const repairer = this.onChange && new Repairer(document)
    for (const changes of settled.slice(keptCount)) {
      const method = mayRepair(changes) ? 'inspect' : 'follow'
      const missed = this.applyNext(changes, (change) => repairer?.[method](change))
      applied.set(changes, missed)
    }
    for (const changes of pending.slice(Math.max(keptCount - settled.length, 0))) {
      applied.set(changes, this.applyPending(changes, repairer))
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
    // The journals run on the document's own parts, so the way back is taken there, and then retraced.
    const { document, changeSets } = this
    this.rollBack(0)
    const settled = document.fork()
    for (const changes of changeSets) this.applyPending(changes)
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

  /** Applies a pending change set, with the repairs that it calls for. `earlier` watches the settled ones. */
  private applyPending(changes: ChangeList, earlier?: Repairer): Change[] {
    const { document } = this
    const repairer = new Repairer(document)
    const missed = this.applyNext(changes, (change) => {
      earlier?.follow(change)
      repairer.inspect(change)
    })
    const repairs = repairer.hasFindings ? this.plan(repairer) : []
    if (repairs.length > 0) this.expectedRepairs.set(changes, repairs)
    else this.expectedRepairs.delete(changes)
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
  private applyNext(changes: ChangeList, inspect: (change: Change) => void): Change[] {
    this.changeSets.push(changes)
    const journal: RollbackLog = []
    this.journals.push(journal)
    this.document.journal = journal
    const losses: Loss[] = []
    const missed = this.document.apply(changes, losses, inspect)
    this.document.journal = undefined
    if (losses.length > 0) this.losses.set(changes, losses)
    else this.losses.delete(changes)
    return missed
  }

  /** Takes back all but the first `count` change sets. */
  private rollBack(count: number): void {
    for (const journal of this.journals.splice(count).reverse()) this.document.rollBack(journal)
    this.changeSets = this.changeSets.slice(0, count)
  }
}
