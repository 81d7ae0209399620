import type { Value } from '../store/field.js'
import { equalEntries, equalPlain } from '../store/json.js'
import type { ListNode } from '../store/list-node.js'
import { MapNode } from '../store/map-node.js'
import { keyText } from '../store/ref-type.js'
import { StoreNode } from '../store/store-node.js'
import { ABSENT, TreeNode, type Key } from '../store/tree-node.js'
import { isBelow, placeNow, type ChangeSet, type ListEdit, type Place, type SlotEdit } from './change-set.js'
import { editAsMade, keepValues, type AnchoredEdit } from './earlier-values.js'
import { beforeValues } from './edits.js'
import { mergeList, mergePlain } from './merge-values.js'
import { ITEMS, type OthersWork } from './others-work.js'
import { revertOrder, type Reorder } from './reorders.js'

/** A change set as history keeps it. It holds the nodes themselves, so undo restores the same instances. */
export interface Revertible {
  /** The `time` of others' work when it was made. */
  readonly time: number
  readonly edits: readonly (SlotEdit | AnchoredEdit)[]
  readonly reorders: readonly Reorder[]
}

/** What a range of a list holds now, and is to hold. */
interface Rewrite {
  readonly node: ListNode
  readonly index: number
  now: readonly Value[]
  readonly next: readonly Value[]
}

/** Keeps what is needed to revert a change set later. */
export function toRevertible({ edits, departed, reorders }: ChangeSet, time: number): Revertible {
  const anchored = (edit: ListEdit): AnchoredEdit => {
    const { node, index, before, after, assigned, lifted } = edit
    const itemAt = (position: number) =>
      position >= 0 && position < node.length ? node.at(position) : ABSENT
    const [left, right] = [itemAt(index - 1), itemAt(index + after.length)]
    // Spreading the edit and adding to it would take longer than the rest of recording a push.
    return { node, index, before, after, assigned, lifted, left, right, length: node.length }
  }
  return {
    time,
    reorders,
    edits: [...edits, ...departed].map((edit) => keepValues('key' in edit ? edit : anchored(edit))),
  }
}

/** Takes back a change set, but for what others have overwritten, moved or deleted since. */
export function revert(revertible: Revertible, top: TreeNode, others: OthersWork): void {
  const { time, reorders } = revertible
  const edits = revertible.edits.map(editAsMade)
  const isDisplaced = (value: Value) => others.displaced(value, time)
  const isWritten = (edit: SlotEdit) => others.wrote(edit.node, edit.key, time)
  const unspoilt = edits.filter((edit) =>
    'key' in edit
      ? edit.fine || !(isWritten(edit) || isDisplaced(edit.before))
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
    if (!('key' in edit)) rewrites.push(planRewrite(edit, stranded, others.wrote(edit.node, ITEMS, time)))
    else if (!stranded.has(edit.after)) slots.push(edit)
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
    const staying = rewrite.now.filter((item) => (homes.get(item)?.parent ?? rewrite.node) === rewrite.node)
    rewrite.node.replace(staying, rewrite.index, rewrite.now.length)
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
    const value = edit.fine && isWritten(edit) ? mergePlain(current, edit.after, edit.before) : edit.before
    if (!(edit.fine && equalPlain(current, value))) node.write(edit.key as number, value, edit.fine)
  }
  for (const drop of dropHeldKeys) drop()
  for (const { node, index, now, next } of rewrites) node.replace(next, index, now.length)
}

/** Takes a node out of its parent. A field is left null. */
export function takeOut(node: TreeNode): void {
  const parent = node.parent!
  if (parent instanceof StoreNode) parent.write(node.key as number, null)
  else parent.remove!(node)
}

function planRewrite(edit: AnchoredEdit, stranded: ReadonlySet<Value>, isShared: boolean): Rewrite {
  const { node, index, before, after, left, right } = edit
  const undisturbed =
    !isShared &&
    node.length === edit.length &&
    (index === 0 || Object.is(node.at(index - 1), left)) &&
    (right === ABSENT || Object.is(node.at(index + after.length), right)) &&
    equalEntries(node.slice(index, index + after.length), after) &&
    ![...before, ...after].some((item) => stranded.has(item))
  if (undisturbed) return { node, index, now: after, next: before }

  const now = node.slice()
  // An item that was assigned and is gone has been overwritten.
  const isOverwritten = edit.assigned && after.length === 1 && !now.includes(after[0])
  if (isOverwritten || isTuple(node)) return { node, index: 0, now, next: now }
  const ids = new Map(now.map((item) => [idOf(item), item]))
  const isTaken = (item: Value) => {
    const holder = idOf(item) === undefined ? item : (ids.get(idOf(item)) ?? item)
    return holder !== item && !after.includes(holder)
  }
  const next = mergeList(now, after, before, startIn(now, edit), {
    isFixed: (item) => stranded.has(item) || isTaken(item),
    isKept: (item) => stranded.has(item),
  })
  return { node, index: 0, now, next }
}

/** A tuple goes back whole or not at all, since merging would change its length. */
function isTuple(list: ListNode): boolean {
  return list.shape.kind === 'tuple'
}

function idOf(item: Value): string | undefined {
  return item instanceof StoreNode && item.id != null ? keyText(item.id) : undefined
}

/** Where an edit's range begins in a list that has changed since. */
function startIn(items: readonly Value[], { index, left, right }: AnchoredEdit): number {
  const nearest = (value: Value) => {
    const [below, above] = [items.lastIndexOf(value, index), items.indexOf(value, index)]
    return below < 0 || (above >= 0 && above - index < index - below) ? above : below
  }
  if (left === ABSENT) return 0
  if (items.includes(left)) return nearest(left) + 1
  return items.includes(right) ? nearest(right) : Math.min(index - 1, items.length)
}
