import { computed, runInAction } from 'mobx'
import { asLoading, quietly } from '../../store/batch.js'
import type { OperatorOptions } from '../../store/config.js'
import { NotFoundError } from '../../store/errors.js'
import type { FieldName } from '../../store/infer.js'
import { requireNode } from '../../store/instance.js'
import { equalEntries } from '../../store/json.js'
import { Reading } from '../../store/reading.js'
import { editUnderRulesAbove } from '../../store/rules-above.js'
import { loadStore } from '../../store/load-store.js'
import { rootOf } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import { draftCopies } from '../draft-copy.js'
import { trackTags } from '../tag-tracker.js'
import { commitDraft } from './draft-commit.js'
import { DraftEdits } from './draft-edits.js'
import type { DraftLosses } from './draft-losses.js'
import { trackDraft } from './open-drafts.js'
import { clone } from '../snapshots.js'
import { runSaveHooks } from '../save-hooks.js'
import { settleTags } from '../stream.js'

/** A copy of a store to edit, as in a dialog with Save and Cancel. */
export interface Draft<T> {
  /** The copy. It stays the same instance through `reset` and `commit`. */
  readonly value: T
  /** Whether the copy differs from what it started as. Observable. */
  readonly isModified: boolean
  /** The names of the fields that differ, in the order of their declaration. Observable. */
  readonly modifiedFields: readonly FieldName<T>[]
  /** Makes the copy equal to the store as that is now. */
  readonly reset: () => void
  /**
   * Writes what the draft changed to the store, as `assign` would and as one change set, and then
   * resets. If that throws, the store and the draft are as they were.
   */
  readonly commit: (options?: OperatorOptions) => void
}

/**
 * Makes a copy of a store to edit. The store may go on changing: a commit leaves those changes alone.
 *
 * @example
 * ```ts
 * import { createDraft, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 * const todo = Todo.create({ title: 'Milk' })
 *
 * const draft = createDraft(todo)
 * draft.value.title = 'Tea'
 * todo.title // => 'Milk'
 * draft.commit()
 * todo.title // => 'Tea'
 * ```
 */
export function createDraft<T extends object>(store: T): Draft<T> {
  const original = requireNode(store)
  const value = clone(store)
  const copy = requireNode(value)
  draftCopies.attach(copy, { original })
  const firstRoot = rootOf(original)
  trackTags()
  const edits = new DraftEdits(copy, original)

  const modified = computed(
    () => {
      copy.observeDeeply()
      edits.catchUp()
      return edits.modifiedFields() as FieldName<T>[]
    },
    { equals: equalEntries },
  )
  const isModified = computed(() => modified.get().length > 0)

  const reset = () =>
    asLoading(() => {
      loadStore(copy, original.snapshot(new Writing()), new Reading('snapshot', copy.className))
      edits.restart()
    })

  trackDraft(edits, reset)

  return {
    value,
    get isModified() {
      return isModified.get()
    },
    get modifiedFields() {
      return modified.get()
    },
    reset,
    commit(options) {
      runInAction(() => {
        edits.catchUp()
        // Without this, Save would succeed on an instance that nothing shows or stores any more.
        if (rootOf(original) !== rootOf(firstRoot) && modified.get().length > 0) {
          throw new NotFoundError(
            `This ${original.className} was removed from ${firstRoot.className} after its draft was made. Add draft.value's data again, or drop the draft`,
          )
        }
        writeEdits(edits, options?.operator)
        // The store's own stamps, such as `updatedAt`, come when the change set ends.
        runSaveHooks()
        reset()
      })
    },
  }
}

/**
 * Writes a draft's edits to its original, under the rules of the stores above that, and reports what
 * is lost.
 */
function writeEdits(edits: DraftEdits, operator: OperatorOptions['operator']): void {
  settleTags()
  edits.findSuccessors()
  const edited = [...edits.modified().keys()].map((node) => edits.counterpartOf(node))
  // The rules may try the commit out first, so only the losses of its last run count.
  let losses: DraftLosses | undefined
  const write = () => {
    losses = commitDraft(edits, operator)
  }
  quietly(() => editUnderRulesAbove(edits.original, operator, write, edited))
  losses?.report()
}
