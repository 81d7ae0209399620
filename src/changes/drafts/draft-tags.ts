// Tags tell equal plain items apart. A draft's list shares them with the original's, so that a commit
// knows which items are the same on both sides.

import type { Value } from '../../store/field.js'
import type { ListNode } from '../../store/list-node.js'
import { itemsOf, newTag, setTags, tagsOf, type Item, type ItemTag } from '../item-tags.js'
import { persistenceHooksOf } from '../merging/persistence-hooks.js'
import { Pairing } from '../pairing.js'

/** Gives a list of the copy the tags of the original's list, if that has any, and returns them. */
export function shareTags(mine: ListNode, theirs: ListNode): ItemTag[] | undefined {
  const items = itemsOf(theirs)
  if (!items[0]?.tag) return undefined
  const tags = items.length === mine.length ? tagsOf(theirs) : tagsByContent(items, mine.slice())
  setTags(mine, tags)
  persistenceHooksOf(theirs)?.identify(theirs)
  return tags
}

/**
 * Swaps the tags in a list of the copy for those of a list that has replaced the original's. It returns
 * the new tags of `first`, the items that the copy started with, if those had any.
 */
export function renewTags(mine: ListNode, theirs: ListNode, first: readonly Item[]): ItemTag[] | undefined {
  if (!first[0]?.tag) return undefined
  const firstValues = first.map(({ value }) => value)
  const tags = tagsByContent(itemsOf(theirs), firstValues)
  const renewed = new Map(first.map(({ tag }, at) => [tag, tags[at]]))
  const presentTags = tagsOf(mine).map((tag) => renewed.get(tag) ?? tag)
  setTags(mine, presentTags)
  return tags
}

/** For each value the tag of an equal item, or else a new one. */
function tagsByContent(items: readonly Item[], values: readonly Value[]): ItemTag[] {
  const itemValues = items.map(({ value }) => value)
  const { sources } = new Pairing(itemValues, values).byContent()
  return sources.map((source) => items[source]?.tag ?? newTag())
}
