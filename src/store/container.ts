import { onRollback } from './batch.js'
import type { Issue } from './errors.js'
import type { FieldType } from './field.js'
import { remember } from './held-values.js'
import type { Reading } from './reading.js'
import { TreeNode, type Key } from './tree-node.js'

/** Connects a list or map node to the observable view that users hold. */
export interface ViewAdapter<Node> {
  /** Where its reads and writes go. */
  node: Node
  /** The array, set or map that users hold. */
  readonly view: object
  /** Called each time that users are given the view. */
  handedOut?(): void
}

/** Holds any value as it is: the item type of a list or map that has left its store. */
export const LOOSE_ITEM: FieldType = { read: (input) => input }

/** What lists and maps share: a view that is made when it is first asked for. */
export abstract class Container<
  Adapter extends ViewAdapter<TreeNode> = ViewAdapter<TreeNode>,
> extends TreeNode {
  declare protected adapter: Adapter | undefined

  constructor() {
    super()
    this.adapter = undefined
  }

  /** The plain array or object of a static container, if users have been handed one. */
  declare staticView: object | undefined

  /**
   * For a keyed list: the records that share a unique key, with paths from each record. Given an edited
   * copy of one record, it gives the clashes that the copy would have. Observable.
   */
  clashes?(copy?: TreeNode): ReadonlyMap<TreeNode, Issue[]>
  /** For a keyed list: makes `reading` fail if it gives the record a unique key that another has. */
  guard?(record: TreeNode, reading: Reading): void

  /** Makes the adapter; a static container has none. */
  protected abstract createAdapter(): Adapter | undefined
  /** The content as a plain array or object. */
  protected abstract plainCopy(): object
  /** A container outside any tree that holds what users see of this one. */
  protected abstract looseCopy(): Container<Adapter>

  get view(): object {
    if (this.staticView) return this.staticView
    this.adapter ??= this.createAdapter()
    if (this.adapter) {
      this.adapter.handedOut?.()
      return this.adapter.view
    }
    this.staticView = this.plainCopy()
    // The node has the items as they were written. Only development's warning needs this copy.
    if (process.env.NODE_ENV !== 'production') remember(this.staticView)
    return this.staticView
  }

  stepAt(key: Key): Key {
    return key
  }

  // After `const old = store.tags; store.tags = []`, `old` still has its items, as in plain JavaScript.
  override release(): void {
    const { adapter } = this
    if (adapter) {
      const copy = this.looseCopy()
      adapter.node = copy
      copy.adapter = adapter
      onRollback(() => {
        adapter.node = this
        this.adapter = adapter
      })
    }
    this.adapter = undefined
    this.dropStaticView()
  }

  /** Makes the field hand out a new view. */
  protected dropStaticView(): void {
    const { staticView } = this
    if (staticView) {
      this.staticView = undefined
      onRollback(() => {
        this.staticView = staticView
      })
    }
    this.parent?.signal?.(this.key)
  }
}

/** Whether a node is a list of records with unique keys. */
export function isKeyedList(node: TreeNode): boolean {
  return node instanceof Container && !!node.clashes
}

/** Has every keyed list above a store check its unique indexes, once `reading` has edited that store. */
export function guardKeys(node: TreeNode, reading: Reading): void {
  for (let child = node; child.parent; child = child.parent) {
    if (child.parent instanceof Container) child.parent.guard?.(child, reading)
  }
}
