import { PersistError } from '../store/errors.js'
import { equalPlain } from '../store/json.js'
import type { StoreNode } from '../store/store-node.js'
import type { LiveStore } from './live-store.js'
import type { Fold } from './log/fold.js'
import { replacingData, resetStore } from './reset-store.js'

/** What the `persist` calls on one store know of each other. */
interface StoreAccounts {
  /** The name whose data the store holds, if any. */
  holder: string | undefined
  /** The calls that have not been disposed of. */
  readonly active: Set<Account>
  /** By name, the disposals that have reset the store and are still writing what it held. */
  readonly closing: Map<string, Promise<void>>
}

const sharedByStore = new WeakMap<StoreNode, StoreAccounts>()

/** One `persist` call's use of a store, which may have been persisted under other names before. */
export class Account {
  /** Whether the store has been edited since it was last emptied. */
  hasEdits = false
  private readonly shared: StoreAccounts
  /** The other name whose data the store held at the start, until the data of this name has replaced or taken it. */
  private formerName: string | undefined
  private hasShown = false
  private hasReset = false

  constructor(
    private readonly node: StoreNode,
    private readonly name: string,
    private readonly carryOver: boolean,
  ) {
    this.shared = sharedByStore.get(node) ?? { holder: undefined, active: new Set(), closing: new Map() }
    sharedByStore.set(node, this.shared)
    this.shared.active.add(this)
    if (this.shared.holder !== name) this.formerName = this.shared.holder
  }

  /** The disposal that is still writing under this name. A load that went ahead of it would store a blank state. */
  get predecessor(): Promise<void> | undefined {
    return this.shared.closing.get(this.name)
  }

  /** Notes that the store was edited. An empty store holds the data of this name from then on. */
  edited(): void {
    this.hasEdits = true
    this.shared.holder ??= this.name
  }

  /** Notes that a log-out has reset the store. */
  emptied(): void {
    this.shared.holder = undefined
    this.formerName = undefined
    this.hasEdits = false
  }

  /**
   * Runs `show`, which applies `fold` to the store, and notes whose data the store then holds. If that
   * replaces another name's data, the store's histories and drafts are emptied too.
   */
  showing(fold: Fold, live: LiveStore, show: () => void): void {
    const { shared, name, formerName } = this
    // Without a base, nothing was loaded: the storage was empty, and has taken the store's state.
    if (formerName && !this.hasShown && !fold.base) this.warnOfCarryOver(formerName, live)
    this.hasShown = true
    if (!shared.active.has(this)) return show()

    const hasMetRemote = fold.ledger?.cursor !== undefined
    const isBlank = fold.header.cleared && !fold.edited && !hasMetRemote
    if (!isBlank) shared.holder = name
    else if (shared.holder !== name) shared.holder = undefined
    // Until first contact, the remote may yet turn out to have the data of this name.
    if (!fold.ledger || hasMetRemote) this.formerName = undefined
    if (formerName && fold.base) replacingData(this.node, show)
    else show()
  }

  /** Lets go of the store. */
  leave(): void {
    this.shared.active.delete(this)
  }

  /** Resets the store after `leave`, once. It gives an error instead if another `persist` would save the reset. */
  reset(disposal: Promise<void>): PersistError | undefined {
    if (this.hasReset) return undefined
    const { name, shared } = this
    const [other] = shared.active
    if (other) {
      const cause = `the store was not reset, since that would erase the data of "${other.name}"`
      return new PersistError('argument', `"${name}": ${cause}. Call dispose() before the next persist()`)
    }
    this.hasReset = true
    const closing = disposal
      .catch(() => {})
      .then(() => {
        if (shared.closing.get(name) === closing) shared.closing.delete(name)
      })
    shared.closing.set(name, closing)
    shared.holder = undefined
    resetStore(this.node)
    return undefined
  }

  private warnOfCarryOver(formerName: string, live: LiveStore): void {
    if (this.carryOver || equalPlain(live.binding.initial.data, live.blankDocument()?.data)) return
    console.warn(
      `[statekeep] "${this.name}" was empty, and has taken the data of "${formerName}", which the store still held. ` +
        'To switch accounts, call dispose({ reset: true }). If the data is meant to carry over, pass carryOver: true',
    )
  }
}
