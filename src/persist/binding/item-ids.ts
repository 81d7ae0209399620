// Undo and drafts know the plain items of a list by their tags. These functions tie the tags to the ids
// that the items have in the document, so that an item is also known when another tab moves it or puts it back.

import type { ListEdit } from '../../changes/change-set.js'
import {
  isSameValue,
  itemsOf,
  newTag,
  setTags,
  tagsOf,
  type Item,
  type ItemTag,
} from '../../changes/item-tags.js'
import type { Json } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import { idsOf } from '../../document/identity.js'
import type { ListWindow } from './list-window.js'

/** For the JSON of a set: the ids of the members that someone else has just added, maybe a second time. */
export const addedByOthers = new WeakMap<object, Set<string>>()

/** Gives the tags of a list their ids, from a position on. */
export function nameItems(list: ListNode, ids: readonly string[], start = 0): void {
  tagsOf(list, start, start + ids.length).forEach((tag, at) => {
    tag.id = ids[at]
    // A fingerprint is the id of an item that came without one, as from a backup.
    tag.isByValue = !!list.shape.holdsIds || tag.id.startsWith('#')
  })
}

/** Gives a list that has just been read from `json` the tags that its `earlier` items had under the same ids. */
export function keepTags(list: ListNode, earlier: readonly Item[], json: readonly Json[]): void {
  const ids = idsOf(json)
  // Some items could not be read, so positions tell nothing. The rest keep their tags by value.
  if (ids.length !== list.length) return
  const known = new Map(earlier.map((item) => [item.tag?.id, item]))
  if (list.shape.kind === 'set') for (const id of addedByOthers.get(json) ?? []) known.delete(id)
  addedByOthers.delete(json)
  const tags = itemsOf(list).map(({ value, tag }, at) => {
    const old = known.get(ids[at])
    if (old?.tag && isSameValue(list, old.value, value)) return old.tag
    return tag && tag.id === undefined ? tag : newTag()
  })
  setTags(list, tags)
  nameItems(list, ids)
}

/** The tags of an edit's items, for those that the document has or is about to get. */
export interface WindowTags {
  readonly before: readonly ItemTag[]
  readonly after: readonly ItemTag[]
  /** The tags that are on both sides. */
  readonly staying: ReadonlySet<ItemTag>
}

/** Gives ids to the tags that an edit found in its window. `positions` are those of the items that it leaves. */
export function tagsIn(
  { tags, index }: ListEdit,
  window: ListWindow,
  positions: readonly number[],
): WindowTags {
  // An item that could not be stored has no part, so the two cannot be lined up.
  if (tags?.before.length !== window.parts.length) return { before: [], after: [], staying: new Set() }
  const { before, left, right } = tags
  for (const [at, tag] of before.entries()) tag.id = window.parts[at].key
  if (left) left.id ??= window.previous
  if (right) right.id ??= window.next
  const after = positions.map((position) => tags.after[position - index])
  const old = new Set(before)
  return { before, after, staying: new Set(after.filter((tag) => old.has(tag))) }
}
