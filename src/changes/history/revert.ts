import type { Value } from '../../store/field.js'
import { equalPlain } from '../../store/json.js'
import { MapNode } from '../../store/map-node.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, TreeNode, type Key } from '../../store/tree-node.js'
import {
  isBelow,
  placeNow,
  type ChangeSet,
  type ListEdit,
  type Outcome,
  type Place,
  type SlotEdit,
} from '../change-set.js'
import { editAsMade, keepValues, type AnchoredEdit } from './earlier-values.js'
import { beforeValues } from '../edits.js'
import { replaceItems } from '../item-tags.js'
import { mergePlain } from '../merging/merge-plain.js'
import { ITEMS, type OthersWork } from './others-work.js'
import { revertOrder, type Reorder } from '../reorders.js'
import { isTuple, planRewrite, type Rewrite } from './revert-list.js'

/** A change set as history keeps it. It holds the nodes themselves, so undo restores the same instances. */
export interface Revertible {
  /** The `time` of others' work when it was made. */
  readonly time: number
  readonly outcome: Outcome
  readonly edits: readonly (SlotEdit | AnchoredEdit)[]
  readonly reorders: readonly Reorder[]
}

/** Keeps what is needed to revert a change set later. */
export function toRevertible({ edits, departed, reorders, outcome }: ChangeSet, time: number): Revertible {
  const anchored = (edit: ListEdit): AnchoredEdit => {
    const { node, index, before, after, assigned, lifted, tags } = edit
    const itemAt = (position: number) =>
      position >= 0 && position < node.length ? node.at(position) : ABSENT
    const [left, right] = [itemAt(index - 1), itemAt(index + after.length)]
    // Spreading the edit and adding to it would take longer than the rest of recording a push.
    return { node, index, before, after, assigned, lifted, tags, left, right, length: node.length }
  }
  return {
    time,
    outcome,
    reorders,
    edits: [...edits, ...departed].map((edit) => keepValues('key' in edit ? edit : anchored(edit))),
  }
}

/**
 * Takes back a change set, but for what others have overwritten, moved or deleted since. Of one that has
 * been rolled back, only that is left to take back which the undo of a later step has restored.
 */
export function revert(revertible: Revertible, top: TreeNode, others: OthersWork): void {
  const { time } = revertible
  const { isRolledBack } = revertible.outcome
  const reorders = isRolledBack ? [] : revertible.reorders
  const edits = revertible.edits.map(editAsMade)
  if (isRolledBack) for (const edit of edits) if ('key' in edit) others.excuseRollback(edit)
  // The rollback has made new instances of the nodes that the change set deleted.
  const isSuperseded = (value: Value) => isRolledBack && value instanceof TreeNode && !isBelow(value, top)
  const isDisplaced = (value: Value) => others.displaced(value, time) || isSuperseded(value)
  const isWritten = (edit: SlotEdit) => others.overwrote(edit, time)
  const unspoilt = edits.filter((edit) =>
    'key' in edit
      ? (edit.fine && !isRolledBack) || !(isWritten(edit) || isDisplaced(edit.before))
      : !(isTuple(edit.node) && (others.wrote(edit.node, ITEMS, time) || edit.before.some(isDisplaced))),
  )

  // Where each node goes back to. That also tells which of the edited nodes will be in the tree.
  const homes = new Map<Value, Place>()
  for (const edit of unspoilt) {
    const home = { parent: edit.node, key: 'key' in edit ? edit.key : edit.index }
    for (const value of beforeValues(edit))
      if (value instanceof TreeNode && !isDisplaced(value)) homes.set(value, home)
  }
  const isReachable = (node: TreeNode) => {
    // A move by someone else can make going back a ring, which leads nowhere.
    const seen = new Set<TreeNode>()
    return isBelow(node, top, (each) =>
      seen.has(each) ? undefined : seen.add(each) && (homes.get(each) ?? placeNow(each)),
    )
  }
  const due = new Set(unspoilt.filter((edit) => isReachable(edit.node)))

  // A node that cannot go back must at least stay where it is.
  const stranded = new Set<Value>()
  for (const edit of edits) {
    for (const value of beforeValues(edit)) {
      if (value instanceof TreeNode && (!due.has(edit) || isDisplaced(value))) stranded.add(value)
    }
  }
  for (const value of stranded) homes.delete(value)

  const rewrites: Rewrite[] = []
  const slots: SlotEdit[] = []
  for (const edit of due) {
    if (!('key' in edit)) {
      const isShared = others.wrote(edit.node, ITEMS, time)
      rewrites.push(planRewrite(edit, { isShared, isRolledBack, stranded, isDisplaced }))
    } else if (!stranded.has(edit.after)) slots.push(edit)
  }

  // The keys that get a value back keep the places that they are given here.
  const refilled = new Map<TreeNode, Set<Key>>()
  for (const { node, key } of slots) refilled.set(node, (refilled.get(node) ?? new Set<Key>()).add(key))
  const isRefilled = (node: TreeNode, key: Key) => refilled.get(node)?.has(key) ?? false
  const dropHeldKeys = reorders
    .filter(({ node }) => isReachable(node))
    .map((reorder) => revertOrder(reorder, isRefilled))

  // Nodes leave their parents first, since none may have two.
  for (const rewrite of rewrites) {
    const { node, index, now } = rewrite
    const staying = now.filter(({ value }) => (homes.get(value)?.parent ?? node) === node)
    replaceItems(node, index, now, staying)
    rewrite.now = staying
  }
  for (const [node, { parent }] of homes as Map<TreeNode, Place>) {
    if (!node.parent || (node.parent === parent && 'length' in parent)) continue
    if (node.parent instanceof MapNode && isRefilled(node.parent, node.key))
      node.parent.write(node.key as string, undefined)
    else takeOut(node)
  }
  for (const edit of slots) {
    const node = edit.node as StoreNode
    const current = node.value(edit.key as number)
    const value =
      edit.fine && isWritten(edit)
        ? mergePlain(current, edit.after, edit.before, { putsBack: true })
        : edit.before
    if (!(edit.fine && equalPlain(current, value))) node.write(edit.key as number, value, edit.fine)
  }
  for (const drop of dropHeldKeys) drop()
  for (const { node, index, now, next, assigned } of rewrites) replaceItems(node, index, now, next, assigned)
}

/** Takes a node out of its parent. A field is left null. */
export function takeOut(node: TreeNode): void {
  const parent = node.parent!
  if (parent instanceof StoreNode) parent.write(node.key as number, null)
  else parent.remove!(node)
}
