import type { Value } from '../../store/field.js'
import { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { nodesFrom, rootOf, TreeNode } from '../../store/tree-node.js'
import { isBelow } from '../change-set.js'
import type { DraftEdits } from './draft-edits.js'
import { takeOut } from '../history/revert.js'

/**
 * Decides where the stores that a draft has copied end up, given where the original has them now. It follows
 * the rules for two tabs: a delete beats a move, and a move that leads nowhere is not made. All the nodes that
 * it takes and gives are the copy's.
 */
export class DraftMoves {
  /** The stores that the commit puts where the draft has them. */
  readonly moved = new Set<TreeNode>()
  /** The stores that the draft has moved, and that stay where the original has them. */
  readonly blocked = new Set<TreeNode>()
  /** The stores that others have moved into something that the draft deletes. They are among `moved`. */
  readonly rescued = new Set<TreeNode>()
  /** The stores that the draft has deleted, apart from those that only go with their owner. */
  readonly deleted = new Set<TreeNode>()
  private readonly shared = new Set<Value>()
  private readonly root: TreeNode

  constructor(private readonly edits: DraftEdits) {
    this.root = rootOf(edits.original)
    for (const node of edits.copied()) {
      if (!edits.hasCounterpart(node)) continue
      this.shared.add(node)
      if (node instanceof StoreNode && edits.wasMoved(node) && !isBelow(node, edits.copy)) {
        this.deleted.add(node)
      }
    }
    const stores = nodesFrom(edits.copy).filter((node) => node instanceof StoreNode && this.isShared(node))
    for (const store of stores) if (edits.wasMoved(store)) this.moved.add(store)
    this.blockLostMoves()
    if (this.deleted.size > 0) for (const store of stores) this.rescue(store)
  }

  /** Whether a node stands for one that the original's tree still has. */
  isShared(node: Value): boolean {
    return this.shared.has(node)
  }

  /** Whether a value is a store from the original that cannot go where the draft has put it. */
  isMisplaced(value: Value): boolean {
    return value instanceof StoreNode && this.edits.isCopied(value) && !this.moved.has(value)
  }

  /** Takes those stores out of the original's tree that the commit's input would leave in their old places. */
  lift(): void {
    const leaving = [...this.moved, ...this.deleted].filter((store) => !this.leavesByInput(store))
    for (const store of leaving) takeOut(this.edits.counterpartOf(store))
  }

  private leavesByInput(store: TreeNode): boolean {
    const { edits } = this
    const source = edits.firstPlaceOf(store)?.parent
    if (!source || !isBelow(source, edits.copy) || !edits.isCounterpartInPlace(store)) return false
    // If a store above it moves too, the two may be about to swap, and would contain each other meanwhile.
    for (let above = edits.counterpartOf(store).parent; above; above = above.parent) {
      if (this.moved.has(edits.copyOf(above) ?? above)) return false
    }
    return true
  }

  /** Blocking one move changes where others lead, so this goes on until all that remain are sound. */
  private blockLostMoves(): void {
    let count
    do {
      count = this.moved.size
      for (const store of this.moved) {
        if (this.survives(store)) continue
        this.moved.delete(store)
        this.blocked.add(store)
      }
    } while (this.moved.size < count)
  }

  private rescue(store: TreeNode): void {
    const isCandidate = store.parent instanceof ListNode && !this.blocked.has(store)
    if (!isCandidate || this.edits.isCounterpartInPlace(store) || this.survives(store)) return
    this.moved.add(store)
    if (this.survives(store)) this.rescued.add(store)
    else this.moved.delete(store)
  }

  /** Whether a node will be in the original's tree after the commit. */
  private survives(start: TreeNode): boolean {
    const { edits } = this
    const seen = new Set<TreeNode>()
    let node: TreeNode | undefined = edits.counterpartOf(start)
    while (node && node !== this.root && !seen.has(node)) {
      seen.add(node)
      const copy: TreeNode = edits.copyOf(node) ?? node
      if (this.deleted.has(copy)) return false
      // A node that the draft has made, or the original has, is no copy's counterpart. Its own parent counts.
      const parent: TreeNode | undefined = this.moved.has(copy) ? copy.parent : node.parent
      node = parent && edits.counterpartOf(parent)
    }
    return node === this.root
  }
}
