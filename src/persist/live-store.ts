import { isolated, subscribe } from '../changes/stream.js'
import type { PersistError } from '../store/errors.js'
import type { StoreNode } from '../store/store-node.js'
import { Writing } from '../store/writing.js'
import { Binding } from './binding/index.js'
import { nameOf } from './document/change.js'
import type { ChangeList, Document } from './document/index.js'
import { rememberFirstState } from './first-state.js'
import type { Fold } from './log/fold.js'
import type { Outgoing } from './log/outgoing.js'
import type { LostChange } from './options.js'
import { blankOf, resetStore } from './reset-store.js'

interface Listeners {
  onChange: (changes: ChangeList, label?: string) => void
  onProblem: (error: PersistError) => void
  onConflict?: (lost: LostChange) => void
}

/** The store that users hold, as one tab's log sees it. */
export class LiveStore {
  binding: Binding
  /** Whether a stored value has been set aside. */
  hasUnreadable = false
  /** Whether the store was edited while it was suspended. */
  hasUnrecordedEdits = false
  private isBound = true
  private stopWatching: (() => void) | undefined
  /** The tab that made each change set of the outbox. */
  private readonly authors = new WeakMap<ChangeList, string>()
  /** The tabs whose edits were in the outbox when this one loaded. They are taken to be gone. */
  private formerTabs: Set<string> | undefined

  constructor(
    readonly node: StoreNode,
    private readonly listeners: Listeners,
  ) {
    this.binding = this.bind()
  }

  /** Hands the news of a fold to the store, with all that is still pending on top. */
  show(fold: Fold, outgoing: Outgoing): void {
    if (!this.isBound) return
    const { base, settled, pulled, ledger } = fold
    const outbox = ledger?.outbox ?? []
    const origin = pulled && this.formerTabs ? 'remote' : 'storage'
    Object.assign(fold, { base: undefined, settled: [], pulled: false })
    if (!this.formerTabs) {
      this.formerTabs = new Set(outbox.map(({ tab }) => tab))
      if (globalThis.document) rememberFirstState(this.node, this.node.snapshot(new Writing({}, () => {})))
    }
    for (const { changes, tab } of outbox) this.authors.set(changes, tab)
    const pending = [...outbox.map(({ changes }) => changes), ...outgoing.changeSets]
    const conflicts = this.binding.rebase({ origin, base, settled, pending })
    this.binding.provisional = !!ledger && ledger.cursor === undefined

    for (const { changes, lost, own } of conflicts) {
      const author = this.authors.get(changes)!
      const isOurs =
        author === outgoing.tab || (ledger?.leader === outgoing.tab && this.formerTabs.has(author))
      for (const { op, path, ...rest } of own || (isOurs && origin === 'remote') ? lost : []) {
        const change = { op, path: path.map(nameOf), ...('value' in rest && { value: rest.value }) }
        isolated(() => this.listeners.onConflict?.(change as LostChange))
      }
    }
  }

  /** Makes the store what a new instance is, with no undo history, and records edits from there. */
  reset(): void {
    this.unbind()
    this.hasUnreadable = false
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

  /** Stops recording edits and showing news. */
  unbind(): void {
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

  private bind(): Binding {
    const { onChange, onProblem } = this.listeners
    this.isBound = true
    return new Binding(this.node.instance, {
      onChange,
      onProblem: (error) => {
        this.hasUnreadable ||= error.code === 'unreadable'
        onProblem(error)
      },
    })
  }
}
