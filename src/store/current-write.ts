import type { Schema } from './schema.js'
import type { TreeNode } from './tree-node.js'

/** Something that tells MobX about a write: an atom, or the observable view of a list or map. */
export interface Notifier {
  reportChanged(): void
  /** Catches up after a rollback, without waking anyone for a write that was taken back. */
  resync?(): void
}

/**
 * The state of the write that is under way, and of the batch around it. Whoever sets a member for
 * the length of a call puts the outer value back. A folder above `store/` declares its own members
 * by augmenting this interface.
 */
export interface CurrentWrite {
  /** The name of the outermost store method that is running. */
  method: string | undefined
  /** Exact state is being restored or hydrated, which is not a user's edit. */
  isLoading: boolean
  /** A user's input is being written, so the values have been through their transformers. */
  isAssigning: boolean
  /** A store's getter is running. Only development sets this. */
  isInGetter: boolean
  /** The class whose next instance `construct` is making. */
  constructing: Schema | undefined
  /** The notifications that `quietly` holds back. MobX's caches are out of date while this is set. */
  deferred: Set<Notifier> | undefined
  /** Sends to the tree what a list has staged for a native method that may never finish. */
  commitStaged: (() => void) | undefined

  /** The inverse of each write that may yet be taken back, oldest first. */
  undoLog: (() => void)[] | undefined
  /** How many calls of `withUndoLog` are running. */
  undoLogUsers: number
  /** A final check needs the undo log, so the log outlives its users. */
  keepsUndoLog: boolean
  /** How many entries of the undo log have passed the final checks. */
  checkedEntries: number

  /** The checks that run when the batch ends. */
  readonly finalChecks: (() => void)[]
  /** Wraps each check that is added now, so that its writes count as the present ones do. */
  runCheck: ((check: () => void) => void) | undefined
  /** The stores that were given a second place in this batch. */
  readonly movingNodes: Set<TreeNode>
}

/** JavaScript runs one write at a time, so one object serves all trees. */
export const currentWrite: CurrentWrite = {
  method: undefined,
  isLoading: false,
  isAssigning: false,
  isInGetter: false,
  constructing: undefined,
  deferred: undefined,
  commitStaged: undefined,
  undoLog: undefined,
  undoLogUsers: 0,
  keepsUndoLog: false,
  checkedEntries: 0,
  finalChecks: [],
  runCheck: undefined,
  movingNodes: new Set(),
}
