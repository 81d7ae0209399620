import { createAtom, runInAction } from 'mobx'
import { quietly } from '../store/batch.js'
import { StatekeepError } from '../store/errors.js'
import { requireNode } from '../store/instance.js'
import type { ChangeSet } from './change-set.js'
import { OthersWork } from './others-work.js'
import { revert, toRevertible, type Revertible } from './revert.js'
import { runSaveHook, subscribe, withOrigin } from './stream.js'

/** Options of `createHistory`. */
export interface HistoryOptions {
  /** The most steps that are kept; 1,000 by default. */
  limit?: number
}

/** Undo and redo of the local change sets of one store. Its functions may be passed on as they are. */
export interface History {
  /** Whether there is a step to undo. Observable. */
  readonly canUndo: boolean
  /** Whether there is a step to redo. Observable. */
  readonly canRedo: boolean
  /** Takes back the last step, but for what others have overwritten or deleted since. */
  readonly undo: () => void
  /** Takes back the last undo. */
  readonly redo: () => void
  /** Makes all that `fn` changes one step. If it returns a promise, the step lasts until that settles. */
  readonly group: <T>(fn: () => T) => T
  /** Forgets every step. */
  readonly clear: () => void
  /** Forgets every step and stops recording. */
  readonly dispose: () => void
}

/** What one undo or redo takes back. */
type Step = Revertible[]

/** Starts to record a store's local change sets for undo and redo. */
export function createHistory(store: object, { limit = 1000 }: HistoryOptions = {}): History {
  const node = requireNode(store)
  if (!(limit >= 0 && (Number.isInteger(limit) || limit === Infinity))) {
    throw new StatekeepError(
      'argument',
      `${node.className}: the limit of a history must be a whole number from 0 up`,
    )
  }
  const others = new OthersWork()
  const undos: Step[] = []
  const redos: Step[] = []
  const [undoable, redoable] = [createAtom('canUndo'), createAtom('canRedo')]
  /** The stack that gets the change set of the undo or redo under way. */
  let receiving: Step[] | undefined
  /** The group or burst that the last step belongs to, while more may join it. */
  let joinable: object | undefined
  let group: { depth: number } | undefined

  /** Changes the stacks, and wakes the readers of an answer that this changes. */
  function changing(change: () => void): void {
    const [couldUndo, couldRedo] = [undos.length > 0, redos.length > 0]
    runInAction(() => {
      change()
      if (couldUndo !== undos.length > 0) undoable.reportChanged()
      if (couldRedo !== redos.length > 0) redoable.reportChanged()
    })
  }

  function record(changes: ChangeSet): void {
    if (receiving && changes.origin === 'history') {
      receiving.push([toRevertible(changes, others.time)])
    } else if (changes.undoable) {
      changing(() => {
        const token = group ?? changes.token
        const revertible = toRevertible(changes, others.time)
        if (token && token === joinable) undos.at(-1)?.push(revertible)
        else if (undos.push([revertible]) > limit) undos.shift()
        joinable = token
        redos.length = 0
      })
    } else if (undos.length + redos.length > 0) {
      others.note(changes)
    }
  }

  function travel(from: Step[], to: Step[]): void {
    changing(() => {
      try {
        withOrigin('history', () => {
          const step = from.pop() ?? []
          joinable = undefined
          receiving = to
          quietly(() => step.reverse().forEach((each) => revert(each, node, others)))
        })
      } finally {
        receiving = undefined
      }
    })
  }

  function clear(): void {
    runSaveHook()
    unsubscribe.catchUp()
    changing(() => {
      undos.length = redos.length = 0
      joinable = undefined
    })
  }

  const unsubscribe = subscribe(node, record, clear)
  return {
    get canUndo() {
      undoable.reportObserved()
      return undos.length > 0
    },
    get canRedo() {
      redoable.reportObserved()
      return redos.length > 0
    },
    undo: () => travel(undos, redos),
    redo: () => travel(redos, undos),
    group(fn) {
      const open = (group ??= { depth: 0 })
      const leave = () => {
        if (--open.depth === 0) group = undefined
      }
      open.depth++
      let result
      try {
        return (result = fn())
      } finally {
        if (result instanceof Promise) result.then(leave, leave)
        else leave()
      }
    },
    clear,
    dispose() {
      unsubscribe()
      clear()
    },
  }
}
