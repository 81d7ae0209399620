import { onRollback } from '../../store/batch.js'
import { Container } from '../../store/container.js'
import type { Value } from '../../store/field.js'
import { equalPlain, getKey, type Json } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, nodesFrom, rootOf, TreeNode, type Key, type Place } from '../../store/tree-node.js'
import { lenientWriting } from '../../store/writing.js'
import { isBelow, placeNow } from '../change-set.js'
import type { DraftEdits } from './draft-edits.js'
import type { DraftMoves } from './draft-moves.js'
import type { PersistenceHooks, TreeLoss } from '../merging/persistence-hooks.js'
import { lastingName } from '../merging/merge-items.js'
import { Pairing } from '../pairing.js'
import { afterChangeSet } from '../stream.js'

/**
 * Finds the values that a commit loses: what others wrote while the draft was open and the draft replaces,
 * and what the draft wrote to records that are gone. Make it before the commit writes.
 */
export class DraftLosses {
  private readonly losses: TreeLoss[] = []
  /** Where the original's nodes were before the commit. */
  private readonly places = new Map<TreeNode, Place | undefined>()
  /** Where those were that had left before it. */
  private readonly formerPlaces = new Map<TreeNode, Place>()

  constructor(
    private readonly edits: DraftEdits,
    private readonly moves: DraftMoves,
    private readonly hooks: PersistenceHooks,
  ) {
    const elsewhere = [...moves.deleted].map((store) => edits.counterpartOf(store))
    for (const node of [...nodesFrom(edits.original), ...elsewhere]) this.places.set(node, placeNow(node))
  }

  /** Notes that the draft has edited a node of the copy. If its counterpart is gone, so is the edit. */
  edited(node: TreeNode): void {
    const { edits } = this
    const isGone = (each?: TreeNode) => !!each && edits.isCopied(each) && !this.moves.isShared(each)
    const place = edits.firstPlaceOf(node)
    if (!place || !isGone(node) || isGone(node.parent)) return
    const counterpart = edits.counterpartOf(node)
    this.formerPlaces.set(counterpart, { parent: edits.counterpartOf(place.parent), key: place.key })
    this.losses.push({ kind: 'deleted', node: counterpart, value: snapshotOf(node) })
  }

  /**
   * Notes that a slot of the copy is about to replace its counterpart's plain value, or the part of it
   * at `inside`.
   */
  replacing(holder: TreeNode, key: Key, theirs: Value, mine: Value, inside?: readonly string[]): void {
    // A node that leaves is found by `finish`. But a new list or map is read into the one that is there.
    const isRefilled = theirs instanceof Container && mine instanceof Container
    if (theirs === ABSENT || (theirs instanceof TreeNode && !isRefilled)) return
    const node = this.edits.counterpartOf(holder)
    const json = jsonAt(node, key, theirs)
    const isSame = (value: Value) => equalPlain(json, jsonAt(holder, key, value))
    if (json === undefined || isSame(this.edits.firstValue(holder, key)) || isSame(mine)) return
    // A store that has moved away leaves an empty field, which is nobody's value.
    if (json === null && this.edits.firstValue(holder, key) instanceof TreeNode) return
    const value = (inside ?? []).reduce<unknown>(getKey, json) as Json
    this.losses.push({ kind: mine === ABSENT ? 'deleted' : 'overwritten', node, key, inside, value })
  }

  /** Notes that a tuple of the copy is about to replace its counterpart whole. */
  replacingTuple(tuple: ListNode): void {
    const node = this.edits.counterpartOf(tuple)
    if (this.hasUnseenValues(node, tuple)) {
      this.losses.push({ kind: 'overwritten', node, value: snapshotOf(node) })
    }
  }

  /** Looks at what the commit has taken out. */
  finish(): void {
    const { places, losses } = this
    const root = rootOf(this.edits.original)
    for (const [node, place] of places) {
      const hasLeft = place && !node.parent && rootOf(place.parent) === root
      if (!hasLeft || place.parent.typeAt(place.key).transient || !this.hasUnseen(node)) continue
      losses.push({
        kind: isReplaced(node, place) ? 'overwritten' : 'deleted',
        node,
        value: snapshotOf(node),
      })
    }
  }

  /** Puts the losses on record when the change set ends, unless it is rolled back. */
  report(): void {
    const { places, losses } = this
    onRollback(() => losses.splice(0))
    const locate = (node: TreeNode) => places.get(node) ?? this.formerPlaces.get(node) ?? placeNow(node)
    afterChangeSet(() => {
      for (const loss of losses) this.hooks.recordLoss(loss, locate)
    })
  }

  /** Whether a node of the original holds anything that the draft did not mean to delete. */
  private hasUnseen(top: TreeNode): boolean {
    const { edits } = this
    return nodesFrom(top).some((node) => {
      if (!isBelow(node, top)) return false
      const copy = edits.copyOf(node)
      const isWanted = copy instanceof StoreNode && isBelow(copy, edits.copy)
      return !copy || isWanted || this.hasUnseenValues(node, copy)
    })
  }

  /** Whether a node has plain values that its copy did not start with. */
  private hasUnseenValues(node: TreeNode, copy: TreeNode): boolean {
    const { edits } = this
    if (copy instanceof ListNode) {
      const plainJson = (items: readonly Value[]) =>
        items.flatMap((item, at) => (item instanceof TreeNode ? [] : [jsonAt(node, at, item)]))
      const first = plainJson(edits.firstItems(copy) ?? copy.slice())
      const present = plainJson((node as ListNode).slice())
      const { sources } = new Pairing(first, present).byContent()
      return sources.some((source) => source < 0)
    }
    return [...node.entries()].some(([key, value]) => {
      if (value == null || value instanceof TreeNode || node.typeAt(key).transient) return false
      return !equalPlain(jsonAt(node, key, value), jsonAt(copy, key, edits.firstValue(copy, key)))
    })
  }
}

/** Whether another node has taken the slot or the primary key of one that has left. */
function isReplaced(node: TreeNode, { parent, key }: Place): boolean {
  if (!(parent instanceof ListNode)) return new Map(parent.entries()).get(key) != null
  const name = lastingName(node, parent)
  return (
    !!name && parent.slice().some((item) => item instanceof TreeNode && lastingName(item, parent) === name)
  )
}

function jsonAt(node: TreeNode, key: Key, value: Value): Json | undefined {
  return value === ABSENT ? undefined : lenientWriting().snapshotAt(node, key, value)
}

function snapshotOf(node: TreeNode): Json {
  return node.snapshot(lenientWriting())
}
