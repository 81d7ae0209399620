import type { Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { equalPlain } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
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
import { replaceItems } from '../tag-tracker.js'
import { editAsMade, keepValues, type AnchoredEdit } from './earlier-values.js'
import { beforeValues } from '../edits.js'
import { mergePlain } from '../merging/merge-plain.js'
import { ITEMS, type OthersWork } from './others-work.js'
import { revertOrder, type Reorder } from '../reorders.js'
import { isTuple, planRewrite, type Rewrite } from './revert-list.js'

/** A change set as history keeps it. It holds the nodes themselves, so undo restores the same instances. */
export interface Revertible {
  /** The `time` of others' work when it was made. */
  readonly time: number
  readonly outcome: Outcome
  readonly edits: readonly RecordedEdit[]
  readonly reorders: readonly Reorder[]
}

/** A slot's edit. In a field that merges, `takeBack` reverts it whatever has been written since. */
type RecordedSlotEdit = SlotEdit & { readonly takeBack?: () => void }

type RecordedEdit = RecordedSlotEdit | AnchoredEdit

/** Keeps what is needed to revert a change set later. */
export function toRevertible({ edits, departed, reorders, outcome }: ChangeSet, time: number): Revertible {
  return {
    time,
    outcome,
    reorders,
    edits: [...edits, ...departed].map((edit) =>
      keepValues(edit.kind === 'slot' ? withTakeBack(edit) : anchored(edit)),
    ),
  }
}

function withTakeBack(edit: SlotEdit): RecordedSlotEdit {
  const { node, key, before, after } = edit
  const takeBack = node.typeAt(key).merging?.keep(node, key, before, after)
  return takeBack ? { ...edit, takeBack } : edit
}

/** The records that a load has left unbuilt stay so until the step is undone. */
function anchored(edit: ListEdit): AnchoredEdit {
  const { unbuilt } = edit
  if (!unbuilt) return withAnchors(edit)
  return {
    ...withAnchors(unbuilt),
    unbuilt,
    get before() {
      return edit.before
    },
    get after() {
      return edit.after
    },
  }
}

function withAnchors({ node, index, before, after, assigned, lifted, tags }: ListEdit): AnchoredEdit {
  const left = itemAt(node, index - 1)
  const right = itemAt(node, index + after.length)
  // Spreading the edit and adding to it would take longer than the rest of recording a push.
  return {
    kind: 'list',
    node,
    index,
    before,
    after,
    assigned,
    lifted,
    tags,
    left,
    right,
    length: node.length,
  }
}

function itemAt(list: ListNode, position: number): Value {
  return position >= 0 && position < list.length ? list.at(position) : ABSENT
}

/**
 * Takes back a change set, but for what others have overwritten, moved or deleted since. If a remote has
 * refused it, the rollback has taken it back already, apart from what the undo of a later step has restored.
 */
export function revert(revertible: Revertible, top: TreeNode, others: OthersWork): void {
  const reversal = new Reversal(revertible, top, others)
  reversal.plan()
  reversal.apply()
}

/** One run of `revert`. All is planned before the first write, since each write changes what the plan reads. */
class Reversal {
  private readonly isRolledBack: boolean
  /** Where each node goes back to. That also tells which of the edited nodes will be in the tree. */
  private readonly destinations = new Map<TreeNode, Place>()
  private readonly rewrites: Rewrite[] = []
  private readonly slots: SlotEdit[] = []
  /** The keys of `slots`, by node. In a map, they keep the places that restoring its order gives them. */
  private readonly refilled = new Map<TreeNode, Set<Key>>()

  constructor(
    private readonly revertible: Revertible,
    private readonly top: TreeNode,
    private readonly others: OthersWork,
  ) {
    this.isRolledBack = revertible.outcome.isRolledBack
  }

  plan(): void {
    const edits = this.revertible.edits.map(editAsMade)
    if (this.isRolledBack) {
      for (const edit of edits) if (edit.kind === 'slot') this.others.excuseRollback(edit)
    }
    const standing = edits.filter((edit) => this.stillStands(edit))
    for (const edit of standing) this.noteDestinations(edit)
    const due = new Set(standing.filter((edit) => this.isReachable(edit.node)))

    // A node that cannot go back must at least stay where it is.
    const stranded = new Set<Value>()
    for (const edit of edits) {
      for (const node of removedNodes(edit)) {
        if (due.has(edit) && !this.isDisplaced(node)) continue
        stranded.add(node)
        this.destinations.delete(node)
      }
    }
    for (const edit of due) this.planEdit(edit, stranded)
  }

  apply(): void {
    const reorders = this.isRolledBack ? [] : this.revertible.reorders
    const dropHeldKeys = reorders
      .filter(({ node }) => this.isReachable(node))
      .map((reorder) => revertOrder(reorder, this.isRefilled))
    this.detachReturningNodes()
    for (const edit of this.slots) this.restoreSlot(edit)
    for (const drop of dropHeldKeys) drop()
    for (const { node, index, now, next, assigned } of this.rewrites) {
      replaceItems(node, index, now, next, assigned)
    }
  }

  /** Whether others have left enough of an edit to take it back. Lists and `update()`s are merged instead. */
  private stillStands(edit: RecordedEdit): boolean {
    if (edit.kind === 'slot') {
      if (edit.takeBack) return !this.isRolledBack
      if (edit.isUpdate && !this.isRolledBack) return true
      return !this.isOverwritten(edit) && !this.isDisplaced(edit.before)
    }
    if (!isTuple(edit.node)) return true
    return !this.isShared(edit.node) && !edit.before.some(this.isDisplaced)
  }

  private noteDestinations(edit: RecordedEdit): void {
    const place = { parent: edit.node, key: edit.kind === 'slot' ? edit.key : edit.index }
    for (const node of removedNodes(edit)) {
      if (!this.isDisplaced(node)) this.destinations.set(node, place)
    }
  }

  private planEdit(edit: RecordedEdit, stranded: ReadonlySet<Value>): void {
    if (edit.kind === 'slot') {
      if (stranded.has(edit.after)) return
      this.slots.push(edit)
      const keys = this.refilled.get(edit.node) ?? new Set<Key>()
      keys.add(edit.key)
      this.refilled.set(edit.node, keys)
    } else {
      const { isRolledBack, isDisplaced } = this
      const isShared = this.isShared(edit.node)
      this.rewrites.push(planRewrite(edit, { isShared, isRolledBack, stranded, isDisplaced }))
    }
  }

  /** Nodes leave their parents before they go back, since none may have two. */
  private detachReturningNodes(): void {
    for (const rewrite of this.rewrites) {
      const { node, index, now } = rewrite
      const staying = now.filter(({ value }) => {
        const destination = value instanceof TreeNode && this.destinations.get(value)
        return !destination || destination.parent === node
      })
      replaceItems(node, index, now, staying)
      rewrite.now = staying
    }
    for (const [node, destination] of this.destinations) {
      const { parent, key } = node
      const staysInList = parent === destination.parent && parent instanceof ListNode
      if (!parent || staysInList) continue
      if (parent instanceof MapNode && this.isRefilled(parent, key)) parent.write(key as string, undefined)
      else takeOut(node)
    }
  }

  private restoreSlot(edit: RecordedSlotEdit): void {
    if (edit.takeBack) return edit.takeBack()
    // A map reads and writes its keys as a store does its fields.
    const node = edit.node as StoreNode
    const key = edit.key as number
    const current = node.value(key)
    const mustMerge = edit.isUpdate && this.isOverwritten(edit)
    const value = mustMerge ? mergePlain(current, edit.after, edit.before, { putsBack: true }) : edit.before
    if (edit.isUpdate && equalPlain(current, value)) return
    node.write(key, value, edit.isUpdate)
  }

  /** Whether a node will be in the tree once all have gone back. */
  private isReachable(start: TreeNode): boolean {
    const seen = new Set<TreeNode>()
    return isBelow(start, this.top, (node) => {
      // A move by someone else can make going back a ring, which leads nowhere.
      if (seen.has(node)) return undefined
      seen.add(node)
      return this.destinations.get(node) ?? placeNow(node)
    })
  }

  private isOverwritten(edit: SlotEdit): boolean {
    return this.others.overwrote(edit, this.revertible.time)
  }

  /** Whether others have written to a list since. */
  private isShared(list: ListNode): boolean {
    return this.others.wrote(list, ITEMS, this.revertible.time)
  }

  private readonly isDisplaced = (value: Value): boolean => {
    if (this.others.displaced(value, this.revertible.time)) return true
    // A rollback has made new instances of the nodes that the change set deleted.
    return this.isRolledBack && value instanceof TreeNode && !isBelow(value, this.top)
  }

  private readonly isRefilled = (node: TreeNode, key: Key): boolean => {
    return this.refilled.get(node)?.has(key) ?? false
  }
}

function removedNodes(edit: RecordedEdit): TreeNode[] {
  return beforeValues(edit).filter((value) => value instanceof TreeNode)
}

/** Takes a node out of its parent. A field is left null. */
export function takeOut(node: TreeNode): void {
  const parent = defined(node.parent, 'a parent to take the node out of')
  if (parent instanceof StoreNode) parent.write(node.key as number, null)
  else parent.remove(node)
}
