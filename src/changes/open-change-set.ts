import type { TreeNode } from '../store/tree-node.js'
import type { Write } from '../store/write.js'
import type { BatchInfo, ChangeSet, Outcome } from './change-set.js'

/**
 * Looks at a change set while the tree is exactly in the state after it. It must not write or run
 * users' code; it may return a function that does, which runs once all listeners have looked.
 */
export type Listener = (changes: ChangeSet) => void | (() => void)

/** A listener on a node. */
export interface Subscription {
  readonly node: TreeNode
  readonly listener: Listener
  /** Only a history has this. Its listener is a `PartListener`. */
  readonly forget?: () => void
  /** Set if the listener joined, caught up or was shown a part in mid-batch. */
  since?: Position
}

/** Where the writes start that a listener has not seen. */
export interface Position {
  readonly changeSet: OpenChangeSet
  readonly start: number
  /** The part that ends here: where it started, and what its listener returned. */
  readonly part?: { readonly since: Position | undefined; readonly keep: (() => void) | undefined }
}

/** A change set that is still being recorded. */
export interface OpenChangeSet extends BatchInfo {
  readonly writes: Write[]
  readonly outcome: Outcome
  /** The subscriptions to the written nodes and to their ancestors. */
  readonly subscriptions: Set<Subscription>
  /** The writes that are saves, as opposed to loading. */
  saves?: Set<Write>
  /** There are saves that the save hooks have not seen. */
  hasNewSaves?: boolean
  /** The saves that were made inside `ignoreWrites`. */
  ignoredSaves?: Set<Write>
  /** The callbacks of `afterChangeSet`. */
  onEnd?: (() => void)[]
}

declare module '../store/current-write.js' {
  interface CurrentWrite {
    /** The change set that writes are recorded in. There is none until somebody needs a write. */
    changeSet?: OpenChangeSet
    /** Who is writing, if it is not a plain local edit. */
    author?: BatchInfo
    /** The write is inside `ignoreWrites`. */
    isIgnored?: boolean
  }
}
