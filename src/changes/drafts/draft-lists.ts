import { isKeyedList } from '../../store/container.js'
import type { Value } from '../../store/field.js'
import type { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import type { DraftEdits } from './draft-edits.js'
import type { DraftLosses } from './draft-losses.js'
import type { DraftMoves } from './draft-moves.js'
import { itemsOf, type Item } from '../item-tags.js'
import { lastingName, mergeItems } from '../merging/merge-items.js'

/** Decides which items each list of a draft gives to the original, and in which order. */
export class DraftLists {
  constructor(
    private readonly edits: DraftEdits,
    private readonly moves: DraftMoves,
    private readonly losses: DraftLosses | undefined,
  ) {}

  /** The items to commit for a list of the copy. Copied nodes are given as their counterparts. */
  itemsFor(list: ListNode, isModified: boolean): Item[] {
    if (!this.moves.isShared(list)) return this.placedItems(list)
    if (isModified) return this.mergeWithCounterpart(list)
    return this.placedItems(this.edits.counterpartOf(list))
  }

  /** The items of a list, with the original's nodes for the copy's, and without stores that cannot go there. */
  private placedItems(list: ListNode): Item[] {
    const { edits, moves } = this
    const isPlaced = ({ value }: Item) => !moves.isMisplaced(value) || !edits.wasMoved(value as TreeNode)
    return itemsOf(list)
      .filter(isPlaced)
      .map(({ value, tag }) => ({ value: edits.counterpartOf(value), tag }))
  }

  /** Makes the draft's changes to a list in the items that its counterpart has now. */
  private mergeWithCounterpart(list: ListNode): Item[] {
    const { edits, moves } = this
    const counterpart = edits.counterpartOf(list)
    const first = edits.startItems(list)
    const to = this.placedItems(list)
    if (list.shape.kind === 'tuple') {
      // Merging could change a tuple's length, so one side wins whole.
      if (list.equals(first.map(({ value }) => value))) return itemsOf(counterpart)
      this.losses?.replacingTuple(list)
      return to
    }
    const copyOf = ({ value }: Item) => (value instanceof TreeNode ? edits.copyOf(value) : undefined)
    const from = first
      .filter(({ value }) => !moves.rescued.has(value as TreeNode))
      .map(({ value, tag }) => ({ value: edits.counterpartOf(value), tag }))
    return mergeItems(counterpart, this.withoutRivals(counterpart, to), {
      from,
      to,
      start: 0,
      // Two equal values are two items, but a link that both sides have made is one.
      time: list.shape.holdsIds ? edits.startTime : Infinity,
      putsBack: false,
      isFixed: () => false,
      isKept: (item) => moves.blocked.has(copyOf(item) as TreeNode),
    })
  }

  /**
   * The items of the original's list, but for stores that others have added under the key of one that the
   * draft adds. The later wins, as between tabs. A collection refuses the commit instead.
   */
  private withoutRivals(list: ListNode, wanted: readonly Item[]): Item[] {
    if (isKeyedList(list)) return itemsOf(list)
    const isAdded = (value: Value): value is StoreNode =>
      value instanceof StoreNode && !this.edits.copyOf(value)
    const draftNames = new Set<string | undefined>()
    for (const { value } of wanted) {
      if (isAdded(value) && this.edits.isNew(value)) draftNames.add(lastingName(value, list))
    }
    draftNames.delete(undefined)
    const isRival = (value: Value) =>
      isAdded(value) && !this.edits.isNew(value) && draftNames.has(lastingName(value, list))
    return itemsOf(list).filter(({ value }) => !isRival(value))
  }
}
