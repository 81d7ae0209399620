import { createAtom, runInAction } from 'mobx'
import { quietly } from '../../store/batch.js'
import { StatekeepError } from '../../store/errors.js'
import { requireNode } from '../../store/instance.js'
import type { ChangeSet } from '../change-set.js'
import { cancelsOut, restoreTags } from './cancels-out.js'
import { OthersWork } from './others-work.js'
import { revert, toRevertible, type Revertible } from './revert.js'
import { afterChangeSet, ignoreWrites, runSaveHook, subscribeHistory, withOrigin } from '../stream.js'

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
  /**
   * Starts one step that spans events, and returns the function that ends it. If all is then as it
   * was, there is no step.
   *
   * @example
   * const end = history.begin()
   * window.addEventListener('pointerup', end, { once: true })
   */
  readonly begin: () => () => void
  /**
   * Runs `fn` as an action, and returns what it returns. Its writes are saved and synced, but every
   * history treats them as someone else's work. `fn` cannot be async.
   *
   * @example
   * const prices = await fetchPrices()
   * history.ignore(() => shop.prices.replace(prices))
   */
  readonly ignore: <T>(fn: () => T) => T
  /** Forgets every step. */
  readonly clear: () => void
  /** Forgets every step and stops recording. */
  readonly dispose: () => void
}

/** What one undo or redo takes back. */
type Step = Revertible[]

/** The time during which `group` or `begin` makes change sets one step. */
interface Span {
  /** How many calls have yet to end. */
  depth: number
  /** What its step pushed off the stacks. That comes back if the step is dropped. */
  displaced?: { undos: Step[]; redos: Step[] }
}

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
  let redos: Step[] = []
  const [undoable, redoable] = [createAtom('canUndo'), createAtom('canRedo')]
  /** The stack that gets the change set of the undo or redo under way. */
  let receiving: Step[] | undefined
  /** The span or token that the last step belongs to, while more may join it. */
  let joinable: object | undefined
  let openSpan: Span | undefined
  /** A span that ended inside a batch. It still gets that batch's change set. */
  let endingSpan: Span | undefined

  /** Changes the stacks, and wakes the readers of an answer that this changes. */
  function changing(change: () => void): void {
    const [couldUndo, couldRedo] = [undos.length > 0, redos.length > 0]
    runInAction(() => {
      change()
      if (couldUndo !== undos.length > 0) undoable.reportChanged()
      if (couldRedo !== redos.length > 0) redoable.reportChanged()
    })
  }

  /** Reads what is needed from the tree now, and returns the function that records it. */
  function look(changes: ChangeSet): () => void {
    const stack = changes.origin === 'history' ? receiving : undefined
    if (!stack && !changes.undoable) {
      return () => {
        if (undos.length + redos.length > 0) others.note(changes)
      }
    }
    const { edits, reorders, outcome } = toRevertible(changes, others.time)
    return () => {
      // An earlier part of the same batch may have moved the time on since.
      const revertible = { edits, reorders, outcome, time: others.time }
      if (stack) stack.push([revertible])
      else changing(() => record(revertible, changes.token))
    }
  }

  function record(revertible: Revertible, token: object | undefined): void {
    const span = endingSpan ?? openSpan
    const owner = span ?? token
    if (owner && owner === joinable) {
      undos.at(-1)?.push(revertible)
      return
    }
    undos.push([revertible])
    const oldest = undos.length > limit ? undos.splice(0, 1) : []
    if (span) span.displaced = { undos: oldest, redos }
    redos = []
    joinable = owner
  }

  function enterSpan(): Span {
    openSpan ??= { depth: 0 }
    openSpan.depth++
    return openSpan
  }

  function leaveSpan(span: Span): void {
    span.depth--
    if (span.depth === 0) openSpan = undefined
  }

  function begin(): () => void {
    const span = enterSpan()
    let hasEnded = false
    return () => {
      if (hasEnded) return
      hasEnded = true
      leaveSpan(span)
      if (span.depth > 0) return
      endingSpan ??= span
      afterChangeSet(() => {
        endingSpan = undefined
        dropEmptyStep(span)
      })
    }
  }

  /** Takes a span's step off the stack if it changed nothing in the end. */
  function dropEmptyStep(span: Span): void {
    const { displaced } = span
    const step = undos.at(-1)
    span.displaced = undefined
    if (joinable !== span || !displaced || !step || !cancelsOut(step, node)) return
    restoreTags(step)
    changing(() => {
      undos.pop()
      undos.unshift(...displaced.undos)
      redos = displaced.redos
      joinable = undefined
    })
  }

  function travel(direction: 'undo' | 'redo'): void {
    changing(() => {
      try {
        withOrigin('history', () => {
          const [from, to] = direction === 'undo' ? [undos, redos] : [redos, undos]
          const step = from.pop()
          if (!step) return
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

  const unsubscribe = subscribeHistory(node, look, clear)
  return {
    get canUndo() {
      undoable.reportObserved()
      return undos.length > 0
    },
    get canRedo() {
      redoable.reportObserved()
      return redos.length > 0
    },
    undo: () => travel('undo'),
    redo: () => travel('redo'),
    group(fn) {
      const span = enterSpan()
      const leave = () => leaveSpan(span)
      let result
      try {
        return (result = fn())
      } finally {
        if (result instanceof Promise) result.then(leave, leave)
        else leave()
      }
    },
    begin,
    ignore(fn) {
      const result = ignoreWrites(fn)
      if (result instanceof Promise) {
        throw new StatekeepError(
          'argument',
          `${node.className}: history.ignore() cannot span an await. Await first, then write inside it`,
        )
      }
      return result
    },
    clear,
    dispose() {
      unsubscribe()
      clear()
    },
  }
}
