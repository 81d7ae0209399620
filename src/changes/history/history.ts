import { StatekeepError } from '../../store/errors.js'
import { requireNode } from '../../store/instance.js'
import { runSaveHooks } from '../save-hooks.js'
import { ignoreWrites, subscribeHistory } from '../stream.js'
import { trackTags } from '../tag-tracker.js'
import { UndoStacks } from './undo-stacks.js'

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
   * ```ts
   * import type { History } from 'statekeep'
   *
   * function startDrag(history: History) {
   *   const end = history.begin()
   *   window.addEventListener('pointerup', end, { once: true })
   * }
   * ```
   */
  readonly begin: () => () => void
  /**
   * Runs `fn` as an action, and returns what it returns. Its writes are saved and synced, but every
   * history treats them as someone else's work. `fn` cannot be async.
   *
   * @example
   * ```ts
   * import { createHistory, Store, types } from 'statekeep'
   *
   * class Product extends Store.with({ price: types.int }) {}
   * const product = new Product()
   * const history = createHistory(product)
   *
   * history.ignore(() => {
   *   product.price = 12
   * })
   * history.canUndo // => false
   * ```
   */
  readonly ignore: <T>(fn: () => T) => T
  /** Forgets every step. */
  readonly clear: () => void
  /** Forgets every step and stops recording. */
  readonly dispose: () => void
}

/**
 * Starts to record a store's local change sets for undo and redo. Undo leaves alone what other tabs and
 * devices have done.
 *
 * @example
 * ```ts
 * import { createHistory, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 * const todo = Todo.create({ title: 'Milk' })
 * const history = createHistory(todo)
 *
 * todo.title = 'Tea'
 * history.undo()
 * todo.title // => 'Milk'
 * ```
 */
export function createHistory(store: object, { limit = 1000 }: HistoryOptions = {}): History {
  const node = requireNode(store)
  if (!(limit >= 0 && (Number.isInteger(limit) || limit === Infinity))) {
    throw new StatekeepError(
      'argument',
      `${node.className}: the limit of a history must be a whole number from 0 up`,
    )
  }
  trackTags()
  const stacks = new UndoStacks(node, limit)
  const unsubscribe = subscribeHistory(node, (changes) => stacks.capture(changes), clear)

  function clear(): void {
    // What an open batch has written so far is recorded first, so that it is forgotten too.
    runSaveHooks()
    unsubscribe.catchUp()
    stacks.clear()
  }

  return {
    get canUndo() {
      return stacks.canUndo
    },
    get canRedo() {
      return stacks.canRedo
    },
    undo: () => stacks.revertLast('undo'),
    redo: () => stacks.revertLast('redo'),
    group: (fn) => stacks.group(fn),
    begin: () => stacks.begin(),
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
