import { createAtom, runInAction } from 'mobx'
import { quietly } from '../../store/batch.js'
import type { StoreNode } from '../../store/store-node.js'
import type { ChangeSet } from '../change-set.js'
import { afterChangeSet, KEY_CHANGE, withOrigin } from '../stream.js'
import { cancelsOut, restoreTags } from './cancels-out.js'
import { OthersWork } from './others-work.js'
import { revert, toRevertible, type Revertible } from './revert.js'

/** What one undo or redo takes back. */
type UndoStep = Revertible[]

/** The time during which `group` or `begin` makes change sets one step. */
interface Span {
  /** How many calls have yet to end. */
  depth: number
  /** What its step pushed off the stacks. That comes back if the step is dropped. */
  displaced?: { undos: UndoStep[]; redos: UndoStep[] }
}

/**
 * The steps of one history. Where a change set goes depends on its state:
 * - outside a span, it starts a step, unless it has the same token as the last one.
 * - in a span, from the first `group` or `begin` until the last of them ends, all join one step.
 * - when `begin`'s span ends inside a batch, that batch's change set still joins its step.
 * - during an undo or a redo, it becomes a step on the opposite stack.
 */
export class UndoStacks {
  private readonly others = new OthersWork()
  private readonly undos: UndoStep[] = []
  private redos: UndoStep[] = []
  private readonly canUndoAtom = createAtom('canUndo')
  private readonly canRedoAtom = createAtom('canRedo')
  /** The stack that gets the change set of the undo or redo under way. */
  private receiving: UndoStep[] | undefined
  /** The span or token that the last step belongs to, while more may join it. */
  private joinable: object | undefined
  private openSpan: Span | undefined
  /** A span that ended inside a batch. It still gets that batch's change set. */
  private endingSpan: Span | undefined

  constructor(
    private readonly top: StoreNode,
    private readonly limit: number,
  ) {}

  get canUndo(): boolean {
    this.canUndoAtom.reportObserved()
    return this.undos.length > 0
  }

  get canRedo(): boolean {
    this.canRedoAtom.reportObserved()
    return this.redos.length > 0
  }

  /** Reads what a change set needs from the tree now, and returns the function that records it. */
  capture(changes: ChangeSet): () => void {
    const { others } = this
    const stack = changes.origin === 'history' ? this.receiving : undefined
    if (!stack && !changes.undoable) {
      return () => {
        if (this.undos.length + this.redos.length > 0 && changes.label !== KEY_CHANGE) others.note(changes)
      }
    }
    const { edits, reorders, outcome } = toRevertible(changes, others.time)
    return () => {
      // An earlier part of the same batch may have moved the time on since.
      const revertible = { edits, reorders, outcome, time: others.time }
      if (stack) stack.push([revertible])
      else this.change(() => this.record(revertible, changes.token))
    }
  }

  /** Takes back the last step of one stack. The change set that this makes goes on the other. */
  revertLast(direction: 'undo' | 'redo'): void {
    this.change(() => {
      try {
        withOrigin('history', () => {
          const [from, to] = direction === 'undo' ? [this.undos, this.redos] : [this.redos, this.undos]
          const step = from.pop()
          if (!step) return
          this.joinable = undefined
          this.receiving = to
          quietly(() => {
            for (const revertible of step.reverse()) revert(revertible, this.top, this.others)
          })
        })
      } finally {
        this.receiving = undefined
      }
    })
  }

  /** Runs `fn` in a span, which lasts until its promise settles if it returns one. */
  group<T>(fn: () => T): T {
    const span = this.enterSpan()
    const leave = () => this.leaveSpan(span)
    let result: T | undefined
    try {
      result = fn()
      return result
    } finally {
      if (result instanceof Promise) result.then(leave, leave)
      else leave()
    }
  }

  /** Starts a span, and returns the function that ends it. */
  begin(): () => void {
    const span = this.enterSpan()
    let hasEnded = false
    return () => {
      if (hasEnded) return
      hasEnded = true
      this.leaveSpan(span)
      if (span.depth > 0) return
      this.endingSpan ??= span
      afterChangeSet(() => {
        this.endingSpan = undefined
        this.dropEmptyStep(span)
      })
    }
  }

  clear(): void {
    this.change(() => {
      this.undos.length = 0
      this.redos.length = 0
      this.joinable = undefined
    })
  }

  /** Changes the stacks, and wakes the readers of `canUndo` or `canRedo` if its answer changes. */
  private change(edit: () => void): void {
    const couldUndo = this.undos.length > 0
    const couldRedo = this.redos.length > 0
    runInAction(() => {
      edit()
      const canUndo = this.undos.length > 0
      if (canUndo !== couldUndo) this.canUndoAtom.reportChanged()
      const canRedo = this.redos.length > 0
      if (canRedo !== couldRedo) this.canRedoAtom.reportChanged()
    })
  }

  private record(revertible: Revertible, token: object | undefined): void {
    const { undos } = this
    const span = this.endingSpan ?? this.openSpan
    const owner = span ?? token
    if (owner && owner === this.joinable) {
      undos.at(-1)?.push(revertible)
      return
    }
    undos.push([revertible])
    const oldest = undos.length > this.limit ? undos.splice(0, 1) : []
    if (span) span.displaced = { undos: oldest, redos: this.redos }
    this.redos = []
    this.joinable = owner
  }

  private enterSpan(): Span {
    this.openSpan ??= { depth: 0 }
    this.openSpan.depth++
    return this.openSpan
  }

  private leaveSpan(span: Span): void {
    span.depth--
    if (span.depth === 0) this.openSpan = undefined
  }

  /** Takes a span's step off the stack if it changed nothing in the end. */
  private dropEmptyStep(span: Span): void {
    const { displaced } = span
    const step = this.undos.at(-1)
    span.displaced = undefined
    if (this.joinable !== span || !displaced || !step || !cancelsOut(step, this.top)) return
    restoreTags(step)
    this.change(() => {
      this.undos.pop()
      this.undos.unshift(...displaced.undos)
      this.redos = displaced.redos
      this.joinable = undefined
    })
  }
}
