import { runInAction } from 'mobx'
import { isBelow, type ChangeSet } from '../../changes/change-set.js'
import { persistenceHooksByRoot } from '../../changes/merging/persistence-hooks.js'
import { isolated } from '../../changes/isolated.js'
import { subscribe, withOrigin } from '../../changes/stream.js'
import { asLoading } from '../../store/batch.js'
import {
  messageOf,
  PersistError,
  ValidationError,
  type Issue,
  type StatekeepError,
} from '../../store/errors.js'
import { requireNode } from '../../store/instance.js'
import type { Json, JsonObject } from '../../store/json.js'
import type { StoreNode } from '../../store/store-node.js'
import type { TreeNode } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import type { Conflict } from '../conflicts/conflict.js'
import { nameOf, type Change, type ChangeList, type PathStep, type Wipe } from '../../document/change.js'
import { Document, type RollbackLog, type Touched } from '../../document/document.js'
import { pathText } from '../../document/forwarding.js'
import type { Loss } from '../../document/losses.js'
import { Repairer } from '../../document/repairer.js'
import { ClassChanges } from './class-changes.js'
import { Departures } from './departures.js'
import { DocumentHooks } from './document-hooks.js'
import { Encoder } from './encoder.js'
import { NodeIds } from './node-ids.js'
import type { Findings, Gap } from './loading.js'
import { LostChangeFinder, type LostChanges } from './lost-changes.js'
import { Reconciler } from './reconciler.js'
import { ChangeWriter, type BoundTree } from './change-writer.js'

/** Who hears of what a binding finds. */
export interface BindingOptions {
  /** A change set of the store, or values generated while loading. It is applied and pending already. */
  onChange?(changes: ChangeList, label: string | undefined): void
  /** A stored value was set aside, or a live one was not saved. */
  onProblem?(error: PersistError): void
  /** Leaves a null among required items in its list. A server must see it, to judge it by the list's rules. */
  readonly keepsNullItems?: boolean
  /** A value was lost in a way that the change sets do not show. */
  onLoss?(loss: Omit<Conflict, 'id'>): void
}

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

/** A change set that is being tried on the store. Call `keep` or `undo` before anything else. */
export interface Attempt extends Findings {
  /** What it did to the store, if anything. */
  readonly changeSet: ChangeSet | undefined
  /** The repairs that it calls for, which are not applied. */
  readonly repairs: readonly ChangeList[]
  keep(): void
  undo(): void
}

/** What taking in some news has led to. */
interface Progress extends Findings {
  /** The change sets that were applied, each with its changes that had no target. */
  readonly applied: Map<ChangeList, Change[]>
  /** What that did to the store, if anything. */
  readonly changeSet: ChangeSet | undefined
}

/** Collects the change set that the binding itself makes in the store, which must not be stored again. */
interface OwnWrites {
  changeSet?: ChangeSet
}

/**
 * Keeps a live store equal to a document, which is a settled state with pending changes on top.
 * A change set of the store is encoded, applied to the document, and becomes pending. News from storage or
 * a remote goes the other way: the pending change sets are rolled back, the news is applied, they are
 * applied again, and the store reads the spots that differ.
 */
export class Binding implements BoundTree {
  readonly root: StoreNode
  readonly nodeIds = new NodeIds()
  readonly hooks: DocumentHooks = new DocumentHooks(this)
  readonly departures = new Departures()
  /** What the store held at first. Fork it before changing it. */
  readonly initial: Document
  document: Document
  /** While it is set, edits are made to suit a state that has not been seen yet. */
  provisional = true
  /** Whether the pending change sets wait for a remote. */
  hasRemote = false
  readonly dispose: () => void
  /** The change sets that are not settled yet, in order. */
  pending: ChangeList[] = []
  /** What takes back each pending change set. */
  private journals: RollbackLog[] = []
  readonly lostChanges = new LostChangeFinder()
  /** What each change set cost when it was last applied, if anything. */
  readonly losses = new WeakMap<ChangeList, readonly Loss[]>()
  /**
   * The repairs that each pending change set calls for as things stand. A tab shows them at once, but
   * writes none until that change set has its place in the log.
   */
  private readonly expectedRepairs = new WeakMap<ChangeList, readonly ChangeList[]>()
  /** The pending change sets that were made here with a need for repairs, which do not show yet. */
  private readonly unrepaired = new Set<ChangeList>()
  private readonly problems: PersistError[] = []
  private readonly classChanges = new ClassChanges(this)
  private hasUnsaved = false
  /** Set while the store is brought in line with the document. */
  private ownWrites: OwnWrites | undefined

  constructor(
    store: object,
    private readonly options: BindingOptions = {},
  ) {
    this.root = requireNode(store)
    this.initial = new Document({ data: new ChangeWriter(this).whole() as JsonObject })
    this.document = this.initial.fork()
    const unsubscribe = subscribe(this.root, (changeSet) => {
      if (this.ownWrites) {
        this.ownWrites.changeSet = changeSet
        return undefined
      }
      this.encode(changeSet)
      const suspects = this.classChanges.suspects(changeSet)
      if (this.problems.length + this.unrepaired.size + suspects.length === 0) return undefined
      return () => {
        this.showAsStored(suspects)
        if (this.unrepaired.size > 0) this.advance({ origin: 'storage' })
        this.report()
      }
    })
    persistenceHooksByRoot.set(this.root, this.hooks)
    this.dispose = () => {
      unsubscribe()
      if (persistenceHooksByRoot.get(this.root) === this.hooks) persistenceHooksByRoot.delete(this.root)
    }
    if (this.hasUnsaved) queueMicrotask(() => this.report())
  }

  get unconfirmed(): readonly ChangeList[] {
    return this.hasRemote ? this.pending : []
  }

  /** The error for a value in the store that JSON cannot carry, for as long as there is one. */
  get unsavedError(): PersistError | undefined {
    const errors: StatekeepError[] = []
    if (this.hasUnsaved) this.root.snapshot(new Writing({}, (error) => errors.push(error)))
    this.hasUnsaved = errors.length > 0
    return this.hasUnsaved ? asPersistError(errors[0]) : undefined
  }

  /** Takes the pending changes back, applies the news, puts them on top again, and updates the store. */
  rebase(step: News): LostChanges[] {
    const { wipes } = this.document
    const { applied, issues } = this.advance(step)
    this.noteUnreadable(issues)
    const { document } = this
    const lost = this.lostChanges.find(applied, wipesSince(wipes, document), document, !!step.base)
    this.report()
    return lost
  }

  /** Puts a value on record that was lost in a way that the change sets do not show. */
  recordLoss({
    kind,
    path,
    value,
  }: {
    kind: Conflict['kind']
    path: readonly PathStep[]
    value: Json
  }): void {
    isolated(() => this.options.onLoss?.({ kind, path: path.map(nameOf), value }))
  }

  /** Applies a change set so that it can be checked by what it does, and taken back. */
  attempt(changes: ChangeList): Attempt {
    const origin = 'remote'
    const keep = () => {
      this.advance({ origin, settled: [changes], pending: [] })
    }
    const undo = () => {
      this.advance({ origin, pending: [] })
    }
    try {
      const outcome = this.advance({ origin, pending: [changes] })
      return { ...outcome, repairs: this.expectedRepairs.get(changes) ?? [], keep, undo }
    } catch (error) {
      const issues = [{ path: [], code: 'type', message: messageOf(error) }]
      return { issues, gaps: [], unclaimed: [], changeSet: undefined, repairs: [], keep, undo }
    }
  }

  /** A copy of the state without the pending changes. */
  settledDocument(): Document {
    // The journals run on the document's own parts, so the way back is taken there, and then retraced.
    const { document, pending } = this
    this.rollBack(0)
    const settled = document.fork()
    for (const changes of pending) this.applyPending(changes)
    return settled
  }

  unsaved(error: StatekeepError): void {
    this.hasUnsaved = true
    this.problems.push(asPersistError(error))
  }

  private encode(changeSet: ChangeSet): void {
    const edits = this.classChanges.storableEdits(changeSet)
    const encoder = new Encoder(this, changeSet, edits, this.provisional ? this.initial : undefined)
    const { putBack } = encoder
    const changes = this.record(() => encoder.encode(), changeSet.label)
    this.hooks.noteEncoded(changes, changeSet.outcome)
    if (putBack.hasDuplicates) this.unrepaired.add(changes)
    const forwarding = putBack.forwarding()
    if (forwarding.length > 0) this.write(forwarding, changeSet.label)
  }

  /** Takes news into the document and then into the store, in one batch. */
  private advance(news: News): Progress {
    const applied = new Map<ChangeList, Change[]>()
    const ownWrites: OwnWrites = {}
    const knownCount = this.pending.length
    const found: Findings = { issues: [], gaps: [], unclaimed: [] }
    const run = () => {
      const { base, settled = [] } = news
      const pending = this.pendingAfter(news, knownCount)
      const sequence = [...settled, ...pending]
      const keptCount = base ? 0 : this.countInPlace(sequence, settled.length)
      const rolledBack = base ? [] : this.pending.slice(keptCount)

      const touched = this.updateDocument(news, pending, keptCount, applied)
      if (base) this.provisional = false
      if (!base && touched.size === 0) return
      if (!base) this.hooks.afterNews(sequence.slice(keptCount), rolledBack)

      this.ownWrites = ownWrites
      const reconciler = new Reconciler(
        this.root,
        this.document,
        this.nodeIds,
        found,
        this.options.keepsNullItems,
      )
      asLoading(() => (base ? reconciler.readAll() : reconciler.readTouched(touched)))
      const rejected = rolledBack.filter((changes) => !applied.has(changes))
      this.fillGaps(found.gaps, rejected)
    }
    runInAction(() => {
      try {
        withOrigin(news.origin, run)
      } finally {
        this.ownWrites = undefined
      }
    })
    return { ...found, applied, changeSet: ownWrites.changeSet }
  }

  /** What is pending once some news is in. The caller knew of the first `knownCount` pending change sets. */
  private pendingAfter({ settled, pending }: News, knownCount: number): ChangeList[] {
    // Edits of a batch that was still open have only now become pending, unknown to the caller.
    if (pending) return [...pending, ...this.pending.slice(knownCount)]
    const isSettled = new Set(settled)
    return this.pending.filter((each) => !isSettled.has(each))
  }

  /**
   * Rolls back all but the first `keptCount` change sets, and applies the rest of the settled and pending
   * ones, which it adds to `applied`. It gives the spots that were written, unless there is a new base.
   */
  private updateDocument(
    { base, settled = [], mayRepair = () => true }: News,
    pending: ChangeList[],
    keptCount: number,
    applied: Map<ChangeList, Change[]>,
  ): Touched {
    this.hooks.beforeNews()
    if (base) {
      this.document = base
      this.pending = []
      this.journals = []
    }
    const { document } = this
    const touched: Touched = new Map()
    document.touched = base ? undefined : touched
    this.rollBack(keptCount)
    this.unrepaired.clear()

    const repairer = this.options.onChange && new Repairer(document)
    for (const changes of settled.slice(keptCount)) {
      const method = mayRepair(changes) ? 'inspect' : 'follow'
      const missed = this.applyNext(changes, (change) => repairer?.[method](change))
      applied.set(changes, missed)
    }
    for (const changes of pending.slice(Math.max(keptCount - settled.length, 0))) {
      applied.set(changes, this.applyPending(changes, repairer))
    }
    for (const changes of pending) if (applied.has(changes)) this.lostChanges.rememberMoves(changes, document)
    this.pending = pending
    this.journals = this.journals.slice(settled.length)
    if (repairer?.hasFindings) for (const changes of this.plan(repairer)) this.write(changes)
    document.touched = undefined
    return touched
  }

  /** How many of the applied change sets start a sequence, and can stay as they are. */
  private countInPlace(sequence: readonly ChangeList[], settledCount: number): number {
    const first = this.pending.findIndex((changes, index) => {
      const showsRepairs = !!this.options.onChange && this.expectedRepairs.has(changes)
      return (
        changes !== sequence[index] || this.unrepaired.has(changes) || (showsRepairs && index < settledCount)
      )
    })
    return first < 0 ? this.pending.length : first
  }

  /** Reads again what an edit has given another class, so that this tab shows what the others do. */
  private showAsStored(suspects: readonly TreeNode[]): void {
    const slots = this.classChanges.reclassified(suspects)
    if (slots.length === 0) return
    const found: Findings = { issues: [], gaps: [], unclaimed: [] }
    const reconciler = new Reconciler(this.root, this.document, this.nodeIds, found)
    try {
      withOrigin('storage', () => {
        this.ownWrites = {}
        asLoading(() => slots.forEach(([holder, part]) => reconciler.reread(holder, part)))
        this.fillGaps(found.gaps, [])
      })
    } finally {
      this.ownWrites = undefined
    }
    this.noteUnreadable(found.issues)
  }

  private noteUnreadable(issues: Issue[]): void {
    if (issues.length === 0) return
    const cause = new ValidationError(this.root.className, issues)
    const message = `Stored values could not be read. They were set aside and stay in storage; a migration can repair them.\n${cause.message}`
    this.problems.push(new PersistError('unreadable', message, { cause }))
  }

  /** Applies a pending change set, with the repairs that it calls for. `earlier` watches the settled ones. */
  private applyPending(changes: ChangeList, earlier?: Repairer): Change[] {
    const { document } = this
    const repairer = new Repairer(document)
    const lost = this.applyNext(changes, (change) => {
      earlier?.follow(change)
      repairer.inspect(change)
    })
    const repairs = repairer.hasFindings ? this.plan(repairer) : []
    if (repairs.length > 0) this.expectedRepairs.set(changes, repairs)
    else this.expectedRepairs.delete(changes)
    if (!this.options.onChange) return lost
    document.journal = this.journals.at(-1)
    for (const repair of repairs) document.apply(repair)
    document.journal = undefined
    return lost
  }

  /** The repairs that are due. The document stays as it is. */
  private plan(repairer: Repairer): ChangeList[] {
    const journal: RollbackLog = []
    this.document.journal = journal
    const repairs = repairer.repair()
    this.document.rollBack(journal)
    return repairs
  }

  private applyNext(changes: ChangeList, inspect: (change: Change) => void): Change[] {
    this.pending.push(changes)
    const journal: RollbackLog = []
    this.journals.push(journal)
    this.document.journal = journal
    const losses: Loss[] = []
    const lost = this.document.apply(changes, losses, inspect)
    this.document.journal = undefined
    if (losses.length > 0) this.losses.set(changes, losses)
    else this.losses.delete(changes)
    return lost
  }

  private rollBack(count: number): void {
    for (const journal of this.journals.splice(count).reverse()) this.document.rollBack(journal)
    this.pending = this.pending.slice(0, count)
  }

  /** Stores what was generated while loading. A value that was just rejected is not offered again. */
  private fillGaps(gaps: Gap[], rejected: ChangeList[]): void {
    if (gaps.length === 0 || !this.options.onChange) return
    const refused = new Set(
      rejected.flat().flatMap(({ op, path }) => (op === 'fill' ? [pathText(path)] : [])),
    )
    this.record(() => {
      const recorder = new ChangeWriter(this)
      for (const gap of gaps.reverse()) {
        if (isBelow(gap[0], this.root))
          recorder.fillGap(gap, (path) => refused.size > 0 && refused.has(pathText(path)))
      }
      return recorder.changes
    })
  }

  /** Applies and records a change set that leaves the store as it is, or that the store is about to read. */
  private write(changes: ChangeList, label?: string): void {
    this.record(() => {
      this.document.apply(changes)
      return changes
    }, label)
  }

  private record(encode: () => ChangeList, label?: string): ChangeList {
    const journal: RollbackLog = []
    this.document.journal = journal
    const changes = encode()
    this.document.journal = undefined
    if (changes.length === 0) return changes
    this.pending.push(changes)
    this.journals.push(journal)
    this.lostChanges.remember(changes)
    this.lostChanges.rememberMoves(changes, this.document)
    isolated(() => this.options.onChange?.(changes, label))
    return changes
  }

  private report(): void {
    for (const problem of this.problems.splice(0)) isolated(() => this.options.onProblem?.(problem))
  }
}

/** The wipes that a document has gained. One may happen twice, so they are counted. */
function wipesSince(earlier: readonly Wipe[], { wipes }: Document): Wipe[] {
  if (wipes === earlier) return []
  const counts = new Map<string, number>()
  for (const { id } of earlier) counts.set(id, (counts.get(id) ?? 0) + 1)
  return wipes.filter(({ id }) => {
    const count = counts.get(id) ?? 0
    counts.set(id, count - 1)
    return count <= 0
  })
}

function asPersistError(cause: StatekeepError): PersistError {
  return new PersistError(cause.code, `${cause.message}. It is not saved; all other values are`, { cause })
}
