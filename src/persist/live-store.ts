import { subscribe } from '../changes/stream.js'
import type { CollectionNode } from '../db/indexes/collection-node.js'
import { asPart, type Steps } from '../db/values/steps.js'
import type { PersistError } from '../store/errors.js'
import type { StoreNode } from '../store/store-node.js'
import { lenientWriting } from '../store/writing.js'
import { Binding } from './binding/index.js'
import { depthOf, collectionsToFill } from './binding/node-ids.js'
import { idsOf, positionsOf } from '../document/identity.js'
import type { ConflictReporter } from './conflict-reporter.js'
import type { ChangeList, Document } from '../document/index.js'
import { rememberFirstState } from './first-state.js'
import type { Fold } from './log/fold.js'
import type { Outgoing } from './log/outgoing.js'
import { blankOf, resetStore } from './reset-store.js'

/** About how much of the time to prepare a load goes into applying its log, if that is long. */
const LOG_SHARE = 0.6

interface Listeners {
  onChange: (changes: ChangeList, label?: string) => void
  onProblem: (error: PersistError) => void
}

/** The store that users hold, as one tab's log sees it. */
export class LiveStore {
  /** Turns the store's edits into changes, and the reverse. A log-out replaces it. */
  binding: Binding
  /** Whether a stored value has been set aside. */
  hasUnreadable = false
  /** Whether the store was edited while it was suspended. */
  hasUnrecordedEdits = false
  private isBound = true
  /** The change sets that this tab has seen in the outbox. */
  private readonly pushed = new WeakSet<ChangeList>()
  private stopWatching: (() => void) | undefined
  private hasShown = false
  /** The collections that hold what `prepare` has staged. */
  private readonly staging: CollectionNode[] = []

  constructor(
    readonly node: StoreNode,
    private readonly conflicts: ConflictReporter,
    private readonly listeners: Listeners,
  ) {
    this.binding = this.bind()
  }

  /** Applies the log of a loaded fold, and checks and indexes its records, so that `show` has little left to do. */
  *prepare({ base, settled, ledger }: Fold): Steps {
    this.dropStaged()
    if (!base || !this.isBound) return
    const pending = ledger?.outbox.map(({ changes }) => changes) ?? []
    const news = { base, settled, pending, mayRepair: this.mayRepairIn(ledger) }
    const logShare = settled.length + pending.length > 0 ? LOG_SHARE : 0
    const { data } = yield* asPart(this.binding.pending.prepare(news), 0, logShare)
    yield logShare
    yield* asPart(this.stage(data), logShare, 1)
  }

  /** Checks and indexes the records that a document has for the store's collections. */
  private *stage(data: unknown): Steps {
    const loads = collectionsToFill(this.node, data)
    const total = loads.reduce((sum, { list }) => sum + list.length, 0)
    let done = 0
    for (const { collection, list } of loads) {
      const steps = collection.stage(list, positionsOf(idsOf(list)), depthOf(collection))
      let step = steps.next()
      while (!step.done && this.isBound) {
        yield (done + step.value * list.length) / total
        step = steps.next()
      }
      if (!step.done || !this.isBound) return
      collection.staged = step.value
      this.staging.push(collection)
      done += list.length
    }
  }

  /** Applies to the store what the fold has gained since the last call, with all that is still pending on top. */
  show(fold: Fold, outgoing: Outgoing): void {
    if (!this.isBound) return
    const { base, settled, pulled, ledger } = fold
    const outbox = ledger?.outbox ?? []
    const origin = pulled && this.hasShown ? 'remote' : 'storage'
    // The binding owns these from here on.
    fold.base = undefined
    fold.settled = []
    fold.pulled = false
    if (!this.hasShown) {
      this.hasShown = true
      if (globalThis.document) rememberFirstState(this.node, this.node.snapshot(lenientWriting()))
    }
    for (const { changes } of ledger?.rejected ?? []) this.binding.hooks.noteRejected(changes)
    const pending = [...outbox.map(({ changes }) => changes), ...outgoing.changeSets]
    const mayRepair = this.mayRepairIn(ledger)
    for (const { changes } of outbox) this.pushed.add(changes)
    const lost = this.binding.rebase({ origin, base, settled, pending, mayRepair })
    this.dropStaged()
    this.binding.provisional = !!ledger && ledger.cursor === undefined
    this.conflicts.report({ fold, binding: this.binding, lost, outgoing, origin })
  }

  /** Makes the store what a new instance is, with no undo history, and records edits from there. */
  reset(): void {
    this.unbind()
    this.hasUnreadable = false
    this.conflicts.reset()
    this.hasUnrecordedEdits = false
    resetStore(this.node)
    this.binding = this.bind()
  }

  /** A new instance of the store's class, unless its constructor needs arguments. */
  blank(): StoreNode | undefined {
    return blankOf(this.node)
  }

  /** The state of a new instance, if one can be made. */
  blankDocument(): Document | undefined {
    const blank = this.blank()
    const binding = blank && new Binding(blank.instance)
    binding?.dispose()
    return binding?.initial
  }

  /** Stops recording the store's edits and applying those of others. */
  unbind(): void {
    this.dropStaged()
    this.binding.dispose()
    this.isBound = false
    this.stopWatching?.()
  }

  /** Like `unbind`, for a tab that cannot save. It still notes whether the store is edited. */
  suspend(): void {
    if (!this.isBound) return
    this.unbind()
    this.stopWatching = subscribe(this.node, () => {
      this.hasUnrecordedEdits = true
    })
  }

  /** The server and `restRemote` repair as they write. After any other remote, one device does: the author's. */
  private mayRepairIn(ledger: Fold['ledger']): (changes: ChangeList) => boolean {
    return (changes) => !ledger || this.pushed.has(changes)
  }

  private dropStaged(): void {
    for (const collection of this.staging.splice(0)) collection.staged = undefined
  }

  private bind(): Binding {
    const { onChange, onProblem } = this.listeners
    this.isBound = true
    return new Binding(this.node.instance, {
      onChange,
      onLoss: (loss) => this.conflicts.list.add([loss]),
      onProblem: (error) => {
        if (error.code === 'unreadable') this.hasUnreadable = true
        onProblem(error)
      },
    })
  }
}
