import { runInAction } from 'mobx'
import { isBelow, type ChangeSet, type Edit } from '../../changes/change-set.js'
import { persistenceHooksByRoot } from '../../changes/merging/persistence-hooks.js'
import { isolated } from '../../changes/isolated.js'
import { subscribe, withOrigin } from '../../changes/stream.js'
import { asLoading } from '../../store/batch.js'
import { messageOf, type PersistError } from '../../store/errors.js'
import { requireNode } from '../../store/instance.js'
import type { JsonObject } from '../../store/json.js'
import { PluginKind, type Plugin } from '../../store/plugin.js'
import type { StoreNode } from '../../store/store-node.js'
import type { TreeNode } from '../../store/tree-node.js'
import type { Conflict } from '../conflicts/conflict.js'
import { nameOf, type Change, type ChangeList, type PathStep } from '../../document/change.js'
import { Document } from '../../document/document.js'
import type { Touched } from '../../document/part-tree.js'
import { pathText } from '../../document/forwarding.js'
import { storedForm } from '../../document/stored-form.js'
import { ClassChanges } from './class-changes.js'
import { Departures } from './departures.js'
import { DocumentHooks } from './document-hooks.js'
import { Encoder } from './encoder.js'
import { fits, NodeIds, stepTo } from './node-ids.js'
import type { Findings, Gap } from './loading.js'
import { LostChangeFinder, type LostChanges } from './lost-changes.js'
import { PendingChanges, type News } from './pending-changes.js'
import { Problems } from './problems.js'
import { Reconciler } from './reconciler.js'
import { ChangeWriter, type BoundTree } from './change-writer.js'

/** The callbacks and settings of a binding. */
export interface BindingOptions {
  /** A change set of the store, or values generated while loading. It is applied and pending already. */
  readonly onChange?: (changes: ChangeList, label: string | undefined) => void
  /** A stored value was set aside, or a live one was not saved. */
  readonly onProblem?: (error: PersistError) => void
  /** Leaves a null among required items in its list. A server must see it, to check it against the list's rules. */
  readonly keepsNullItems?: boolean
  /** A value was lost in a way that the change sets do not show. */
  readonly onLoss?: (loss: Omit<Conflict, 'id'>) => void
}

/** Lets records whose primary keys have changed in the document stay the same instances. */
export interface KeyFollower extends Plugin {
  /** Called before the store reads news: the spots that were `touched`, or else the whole document. */
  beforeRead(document: Document, touched: Touched | undefined, nodeIds: NodeIds): void
  /** Called next, with the change sets that were applied. It may read some spots ahead of the rest. */
  readAhead(document: Document, applied: Iterable<ChangeList>, reconciler: Reconciler): void
}

/** A remote whose backend chooses keys attaches one to the root. */
export const keyFollowers = /* @__PURE__ */ new PluginKind<KeyFollower>()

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
interface NewsOutcome extends Findings {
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
 * a remote goes the other way: the document takes it in, and the store reads the spots that differ.
 */
export class Binding implements BoundTree {
  readonly root: StoreNode
  readonly nodeIds = new NodeIds()
  readonly hooks: DocumentHooks = new DocumentHooks(this)
  readonly departures = new Departures()
  readonly lostChanges = new LostChangeFinder()
  readonly problems: Problems
  readonly pending: PendingChanges
  /** What the store held at first. Fork it before changing it. */
  readonly initial: Document
  /** While it is set, edits are made to suit a state that has not been seen yet. */
  provisional = true
  private readonly classChanges = new ClassChanges(this)
  private readonly unsubscribe: () => void
  /** Set while the store is brought in line with the document. */
  private ownWrites: OwnWrites | undefined

  constructor(
    store: object,
    private readonly options: BindingOptions = {},
  ) {
    this.root = requireNode(store)
    this.problems = new Problems(this.root, options.onProblem)
    this.initial = new Document({ data: new ChangeWriter(this).whole() as JsonObject })
    this.pending = new PendingChanges(this.initial.fork(), this.lostChanges, options.onChange)
    this.unsubscribe = subscribe(this.root, (changeSet) => this.hear(changeSet))
    persistenceHooksByRoot.set(this.root, this.hooks)
    if (!this.problems.isEmpty) queueMicrotask(() => this.problems.report())
  }

  get document(): Document {
    return this.pending.document
  }

  /** Stops following the store. */
  dispose(): void {
    this.unsubscribe()
    if (persistenceHooksByRoot.get(this.root) === this.hooks) persistenceHooksByRoot.delete(this.root)
  }

  /** Takes news into the document and the store, and gives the changes that it has cost. */
  rebase(news: News): LostChanges[] {
    const { wipes } = this.document
    const { applied, issues } = this.advance(news)
    this.problems.noteUnreadable(issues)
    const lost = this.lostChanges.find(applied, wipes, this.document, !!news.base)
    this.problems.report()
    return lost
  }

  /** Puts a value on record that was lost in a way that the change sets do not show. */
  recordLoss({ kind, path, value }: Pick<Conflict, 'kind' | 'value'> & { path: readonly PathStep[] }): void {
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
      return { ...outcome, repairs: this.pending.expectedRepairs.get(changes) ?? [], keep, undo }
    } catch (error) {
      const issues = [{ path: [], code: 'type', message: messageOf(error) }]
      return { issues, gaps: [], unclaimed: [], changeSet: undefined, repairs: [], keep, undo }
    }
  }

  /** Stores a change set of the store. It gives what is left to do once all subscribers have heard of it. */
  private hear(changeSet: ChangeSet): (() => void) | undefined {
    if (this.ownWrites) {
      this.ownWrites.changeSet = changeSet
      return undefined
    }
    this.encode(changeSet)
    const { problems, pending } = this
    const suspects = this.classChanges.suspects(changeSet)
    if (problems.isEmpty && pending.unrepaired.size === 0 && suspects.length === 0) return undefined
    return () => {
      this.showAsStored(suspects)
      if (pending.unrepaired.size > 0) this.advance({ origin: 'storage' })
      problems.report()
    }
  }

  private encode(changeSet: ChangeSet): void {
    const edits = this.classChanges.storableEdits(changeSet)
    for (const edit of edits) this.prepareMerging(edit, changeSet)
    const encoder = new Encoder(this, changeSet, edits, this.provisional ? this.initial : undefined)
    const { putBack } = encoder
    const changes = this.pending.record(() => encoder.encode(), changeSet.label)
    this.hooks.noteEncoded(changes, changeSet.outcome)
    if (putBack.hasDuplicates) this.pending.unrepaired.add(changes)
    const forwarding = putBack.forwarding()
    if (forwarding.length > 0) this.pending.write(forwarding, changeSet.label)
  }

  /** What a merging field needs before its edit is a change set of its own, so that it outlasts a rejection. */
  private prepareMerging(edit: Edit, changeSet: ChangeSet): void {
    if (edit.kind !== 'slot' || !edit.node.typeAt(edit.key).merging) return
    const { path } = this.nodeIds.route(this.root, edit.node, (node) => changeSet.placeBefore(node))
    const owner = this.document.at(path)
    if (!fits(owner, edit.node)) return
    const step = stepTo(edit.node, edit.key)
    const isOffered = this.provisional && !!this.initial.at(path)
    const changes = storedForm()?.prepare(edit, [...path, step], owner.get(step), isOffered)
    if (changes?.length) this.pending.write(changes)
  }

  /** Takes news into the document and then into the store, in one batch. */
  private advance(news: News): NewsOutcome {
    const { base } = news
    let applied = new Map<ChangeList, Change[]>()
    const ownWrites: OwnWrites = {}
    const knownCount = this.pending.changeSets.length
    const found: Findings = { issues: [], gaps: [], unclaimed: [] }
    const run = () => {
      this.hooks.beforeNews()
      if (base) {
        const madeForOldState = [...this.pending.changeSets, ...this.lostChanges.recent]
        storedForm()?.onReplace(() => this.document, base, madeForOldState)
      }
      const rebased = this.pending.rebase(news, knownCount)
      const { touched, rolledBack } = rebased
      applied = rebased.applied
      if (base) this.provisional = false
      else if (touched.size === 0) return
      else this.hooks.afterNews([...applied.keys()], rolledBack)

      this.ownWrites = ownWrites
      this.readIntoStore(base ? undefined : touched, applied.keys(), found)
      const rejected = rolledBack.filter((changes) => !applied.has(changes))
      this.fillGaps(found.gaps, rejected)
    }
    runInAction(() => {
      try {
        withOrigin(news.origin, run)
        this.pending.closeIdleParts()
      } finally {
        this.ownWrites = undefined
      }
    })
    return { ...found, applied, changeSet: ownWrites.changeSet }
  }

  /** Has the store read the spots that the `applied` change sets have `touched`, or else the whole document. */
  private readIntoStore(touched: Touched | undefined, applied: Iterable<ChangeList>, found: Findings): void {
    const { root, document, nodeIds } = this
    const keyFollower = keyFollowers.find(root)
    keyFollower?.beforeRead(document, touched, nodeIds)
    const reconciler = new Reconciler(root, document, nodeIds, found, this.options.keepsNullItems)
    keyFollower?.readAhead(document, applied, reconciler)
    asLoading(() => (touched ? reconciler.readTouched(touched) : reconciler.readAll()))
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
    this.problems.noteUnreadable(found.issues)
  }

  /** Stores what was generated while loading. A value that was just rejected is not offered again. */
  private fillGaps(gaps: Gap[], rejected: ChangeList[]): void {
    if (gaps.length === 0 || !this.options.onChange) return
    const refused = new Set(
      rejected.flat().flatMap(({ op, path }) => (op === 'fill' ? [pathText(path)] : [])),
    )
    this.pending.record(() => {
      const writer = new ChangeWriter(this)
      for (const gap of gaps.reverse()) {
        if (isBelow(gap[0], this.root)) {
          writer.fillGap(gap, (path) => refused.size > 0 && refused.has(pathText(path)))
        }
      }
      return writer.changes
    })
  }
}
