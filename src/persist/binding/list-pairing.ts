import type { ListEdit } from '../../changes/change-set.js'
import { diffList } from '../../changes/diff-list.js'
import type { ItemTag } from '../../changes/item-tags.js'
import { hash } from '../../document/identity.js'
import type { Value } from '../../store/field.js'
import { equalPlain, type Json } from '../../store/json.js'
import { TreeNode } from '../../store/tree-node.js'
import { tagsIn } from './item-ids.js'
import type { ListWindow } from './list-window.js'

/** The items that a list edit leaves in its range, without those that cannot be stored. */
export interface SavableItems {
  readonly after: readonly Value[]
  /** Where each stands in the list. */
  readonly positions: readonly number[]
  /** The JSON of each plain value; undefined for a node. */
  readonly leaves: readonly (Json | undefined)[]
}

/** How the new items of a list edit relate to the old ones. Positions count from the start of its window. */
export interface ListPairing {
  /** For each new item, its old position, or -1. */
  readonly sources: readonly number[]
  /** For each new item, whether it keeps its place without a move. */
  readonly stays: readonly boolean[]
  /** The old positions whose items are still there. */
  readonly kept: ReadonlySet<number>
  /** The tags of the new items, if the list has any. */
  readonly tags: readonly ItemTag[]
  /** Whether `list[i] = value` put one plain value in the place of another. */
  readonly overwrites: (at: number) => boolean
}

/** Pairs items by identity, and other plain values by content. Those that are in their old place go first. */
export function pairListItems(edit: ListEdit, window: ListWindow, items: SavableItems): ListPairing {
  const { before, parts } = window
  const { after, leaves } = items
  const tags = tagsIn(edit, window, items.positions)
  const wasPlainAt = (at: number) => before.length === after.length && !(before[at] instanceof TreeNode)
  const tokenOf = (item: Value, tag: ItemTag, at: number, json: () => unknown) => {
    if (item instanceof TreeNode) return item
    if (tags.staying.has(tag)) return tag
    const isInPlace = wasPlainAt(at) && equalPlain(parts[at].json(), leaves[at])
    return isInPlace ? at : hash(json())
  }
  const { sources, stays } = diffList(
    before.map((item, at) => tokenOf(item, tags.before[at], at, () => parts[at].json())),
    after.map((item, at) => tokenOf(item, tags.after[at], at, () => leaves[at])),
    (at) => edit.lifted.has(before[at]),
  )
  const kept = new Set(sources)
  const overwrites = (at: number) =>
    !!edit.assigned && wasPlainAt(at) && sources[at] < 0 && !kept.has(at) && leaves[at] !== undefined
  return { sources, stays, kept, tags: tags.after, overwrites }
}
