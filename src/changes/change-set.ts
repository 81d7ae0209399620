import type { Value } from '../store/field.js'
import type { Json } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import { StoreNode } from '../store/store-node.js'
import { TreeNode, type Key, type Place } from '../store/tree-node.js'
import type { Write } from '../store/write.js'
import { afterValues, beforeValues, withoutBuilding, type Edit } from './edits.js'
import { PastWriting } from './past-writing.js'
import { netReorders, type Reorder } from './reorders.js'

export type { Place } from '../store/tree-node.js'
export type { Edit, ListEdit, SlotEdit } from './edits.js'

/** Who made a change set: this tab's code, undo or redo, storage (a load or another tab), or a remote. */
export type Origin = 'local' | 'history' | 'storage' | 'remote'

/** What becomes of a change set after it is made. */
export interface Outcome {
  /** A remote has refused it, and it has been taken back. */
  isRolledBack: boolean
}

/** What is known of a batch, apart from its writes. */
export interface BatchInfo {
  origin: Origin
  /** The outermost store method that wrote. */
  label?: string
  /** Local, and not made inside `outsideHistory`. */
  undoable: boolean
  /** Successive change sets with the same token are one undo step. */
  token?: object
}

/** What one batch did below one node. It reads the tree, so it holds only until the next write. */
export class ChangeSet {
  readonly origin: Origin
  readonly label: string | undefined
  readonly undoable: boolean
  readonly token: object | undefined
  /** All listeners to the batch share this. */
  readonly outcome: Outcome
  /** The edits on nodes that were inside before the batch and still are. New nodes are only values here. */
  readonly edits: Edit[] = []
  /** The edits on nodes that the batch also took out. */
  readonly departed: Edit[] = []
  /** The nodes that were and are inside, with another parent or slot. Reordering a list does not count. */
  readonly moved: TreeNode[] = []
  /** What the batch did to the order of the maps that were inside before it. */
  readonly reorders: Reorder[]
  private places: Map<TreeNode, Place | undefined>
  /** Whether `places` lacks the records that were not built when the batch ended. */
  private lacksRecords = false
  private past: PastWriting | undefined

  constructor(
    readonly top: TreeNode,
    private readonly writes: readonly Write[],
    /** The net edits of the whole batch, also those outside `top`. */
    private readonly allEdits: readonly Edit[],
    info: BatchInfo & { readonly outcome: Outcome },
  ) {
    this.origin = info.origin
    this.label = info.label
    this.undoable = info.undoable
    this.token = info.token
    this.outcome = info.outcome
    this.places = placesBefore(writes, allEdits.map(withoutBuilding))
    for (const edit of allEdits) {
      if (edit.kind === 'slot' && isTransient(edit.node, edit.key)) continue
      if (!this.wasInside(edit.node)) continue
      if (this.isInside(edit.node)) this.edits.push(edit)
      else this.departed.push(edit)
    }
    this.reorders = netReorders(writes).filter(({ node }) => this.wasInside(node))
    for (const [node, place] of this.places) {
      if (!place || node === top || isAt(node, place)) continue
      if (this.wasInside(node) && this.isInside(node)) this.moved.push(node)
    }
    this.lacksRecords = allEdits.some((edit) => withoutBuilding(edit) !== edit)
  }

  /** Where a node was when the batch began. */
  placeBefore(node: TreeNode): Place | undefined {
    if (this.lacksRecords && !this.places.has(node)) {
      this.lacksRecords = false
      this.places = placesBefore(this.writes, this.allEdits)
    }
    return this.places.has(node) ? this.places.get(node) : placeNow(node)
  }

  /** Whether a node was `top`, or part of its snapshot, when the batch began. */
  wasInside(node: TreeNode): boolean {
    return isBelow(node, this.top, (each) => this.placeBefore(each))
  }

  /** Whether a node is `top`, or part of its snapshot. */
  isInside(node: TreeNode): boolean {
    return isBelow(node, this.top)
  }

  /** The snapshot that a value had when the batch began, in the slot that it had then. */
  snapshotBefore(node: TreeNode, key: Key, value: Value): Json | undefined {
    this.past ??= new PastWriting(this.allEdits, (each) => this.placeBefore(each)?.parent)
    return this.past.snapshotAt(node, key, value)
  }
}

/** Whether a node is in a place. In a list, any position counts. */
export function isAt(node: TreeNode, { parent, key }: Place): boolean {
  return parent === node.parent && (key === node.key || parent instanceof ListNode)
}

/** For each node that the writes took away from its parent, the first write that did. */
function firstRemovals(writes: readonly Write[]): Map<TreeNode, Write> {
  const removals = new Map<TreeNode, Write>()
  for (const write of writes) {
    const stillOwned = leftExtraPlace(write)
    const passedOver = stillOwned.length > 0 ? new Set(stillOwned) : undefined
    for (const value of write.kind === 'slot' ? [write.before] : write.removed) {
      if (passedOver?.has(value)) continue
      if (value instanceof TreeNode && !removals.has(value)) removals.set(value, write)
    }
  }
  return removals
}

/** Where the nodes that the writes took out or put in were at the start. */
function placesBefore(writes: readonly Write[], edits: readonly Edit[]): Map<TreeNode, Place | undefined> {
  // A new store or list is built with its children in it, by no write. So a node may seem to have
  // been in several places at the start, and the true one is the first that it left.
  const firstLeft = firstRemovals(writes)
  const isFirst = (node: TreeNode, parent: TreeNode | undefined, key: Key) => {
    const write = firstLeft.get(node)
    if (!write || write.node !== parent) return false
    return write.kind === 'splice' || write.key === key
  }
  const places = new Map<TreeNode, Place | undefined>()
  for (const node of firstLeft.keys()) {
    places.set(node, isFirst(node, node.parent, node.key) ? placeNow(node) : undefined)
  }
  for (const edit of edits) {
    for (const value of afterValues(edit)) if (value instanceof TreeNode) places.set(value, undefined)
  }
  for (const edit of edits) {
    beforeValues(edit).forEach((value, offset) => {
      const key = edit.kind === 'slot' ? edit.key : edit.index + offset
      if (!(value instanceof TreeNode)) return
      // An item that only shifted inside the range was never taken out.
      if (!firstLeft.has(value) || isFirst(value, edit.node, key))
        places.set(value, { parent: edit.node, key })
    })
  }
  // A store that only ever left second places is where it was.
  for (const node of writes.flatMap(leftExtraPlace) as TreeNode[]) {
    if (!firstLeft.has(node)) places.set(node, placeNow(node))
  }
  return places
}

/** The stores that a write took out while their parent was elsewhere. */
function leftExtraPlace(write: Write): readonly Value[] {
  if (write.kind === 'slot') return write.wasExtraPlace ? [write.before] : []
  return write.leftExtraPlace ?? []
}

/** Where a node is. */
export function placeNow({ parent, key }: TreeNode): Place | undefined {
  return parent && { parent, key }
}

function isTransient(node: TreeNode, key: Key): boolean {
  return node instanceof StoreNode && !!node.typeAt(key).transient
}

/** Whether a node is `top` or part of its snapshot, if nodes are where `locate` says. */
export function isBelow(node: TreeNode, top: TreeNode, locate = placeNow): boolean {
  while (node !== top) {
    const place = locate(node)
    if (!place || isTransient(place.parent, place.key)) return false
    node = place.parent
  }
  return true
}
