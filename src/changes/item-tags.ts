// A store is its own identity, but two equal strings in a list are not told apart by anything. So a list
// of plain values gets a tag for each item once a history sees it edited, or a draft copies it. The tags
// stand in an array beside the items, with holes for the items that nobody has asked about.

import type { Value } from '../store/field.js'
import { equalPlain } from '../store/json.js'
import type { ListNode } from '../store/list-node.js'
import { PluginKind, type Plugin } from '../store/plugin.js'
import { spliceItems, type Items } from '../store/splices.js'
import { TreeNode } from '../store/tree-node.js'
import type { SpliceWrite } from '../store/write.js'
import { lenientWriting } from '../store/writing.js'

/** The identity of one item of a list. */
export class ItemTag {
  /** The item's id in storage, by which other tabs and devices know it. */
  id: string | undefined = undefined
  /** A splice has made it, and its batch may yet turn out to have moved an equal item. */
  isTentative = false
  /** It came by its value alone, as in a list that was assigned whole. It may stand for any equal item. */
  isByValue = false

  /** `birth` orders the tags in time. It is 0 for an item that was there before anybody asked. */
  constructor(readonly birth = 0) {}
}

/** The tags of the range that a batch has edited, and of the items on both sides of it. */
export interface RangeTags {
  readonly before: readonly ItemTag[]
  readonly after: readonly ItemTag[]
  readonly left: ItemTag | undefined
  readonly right: ItemTag | undefined
  /** A tag with a greater `birth` was made after the edit. */
  readonly time: number
}

/** An item with its tag, if its list has tags. */
export interface Item {
  readonly value: Value
  readonly tag?: ItemTag | undefined
}

/** Keeps tags in step with the writes to their lists. */
export interface TagTracker extends Plugin {
  /** Follows a splice, and says whether its list has tags. With `mayStart`, the list gets them. */
  followSplice(splice: SpliceWrite, mayStart: boolean): boolean
  /**
   * The tags before and after the latest splices of a list, in the range that `splicedRange` gave for them.
   * None of them is tentative afterwards.
   */
  netTags(
    splices: readonly SpliceWrite[],
    values: { index: number; before: readonly Value[]; after: readonly Value[] },
  ): { before: ItemTag[]; after: ItemTag[] } | undefined
}

/** The first history or draft attaches one to `everyTree`. No list has tags before that. */
export const tagTrackers = /* @__PURE__ */ new PluginKind<TagTracker>()

/** The tags of each list that has any. */
export const tagLists = new WeakMap<TreeNode, Items>()
let clock = 0

/** A tag for an item that has just come. */
export function newTag(): ItemTag {
  clock++
  return new ItemTag(clock)
}

/** The present time, to compare with the `birth` of tags. */
export function tagTime(): number {
  return clock
}

/** Whether a list has tags. */
export function isTagged(list: TreeNode): boolean {
  return tagLists.has(list)
}

/**
 * Whether any of these items of a list needs a tag. A tuple's do not, since it is only ever replaced whole.
 * Nor do a collection's, which are stores even if a splice brings them as JSON.
 */
export function needsTags(list: ListNode, items: readonly Value[]): boolean {
  return (
    list.shape.kind !== 'tuple' && !list.unbuiltItems && items.some((item) => !(item instanceof TreeNode))
  )
}

/** The tags of a range of a list; none if it has no tags. */
export function tagsOf(list: ListNode, start = 0, end = list.length): ItemTag[] {
  const range = tagLists.get(list)?.slice(start, end) as (ItemTag | undefined)[] | undefined
  if (!range) return []
  if (!range.includes(undefined)) return range as ItemTag[]
  const tags = Array.from(range, (tag) => tag ?? new ItemTag())
  setTags(list, tags, start)
  return tags
}

/** Gives a list's items other tags, from a position on. */
export function setTags(list: ListNode, tags: readonly ItemTag[], start = 0): void {
  const all = tagLists.get(list) ?? new Array<Value>(list.length)
  tagLists.set(list, spliceItems(all, start, tags.length, tags))
}

/** Values with their tags. */
export function withTags(values: readonly Value[], tags: readonly ItemTag[] = []): Item[] {
  return values.map((value, at) => ({ value, tag: tags[at] }))
}

/** All the items of a list. If it has plain ones, it has tags from now on. */
export function itemsOf(list: ListNode): Item[] {
  const values = list.slice()
  if (!isTagged(list) && needsTags(list, values)) setTags(list, [])
  return withTags(values, tagsOf(list))
}

/** What tells an item from every other. */
export function identityOf({ value, tag }: Item): Value {
  return value instanceof TreeNode ? value : (tag ?? value)
}

/** Whether two values of a list are equal. Instances of users' own classes are compared by their JSON. */
export function isSameValue(list: ListNode, a: Value, b: Value): boolean {
  if (equalPlain(a, b)) return true
  if ([a, b].some((value) => typeof value !== 'object' || value instanceof TreeNode)) return false
  const writing = lenientWriting()
  return equalPlain(writing.snapshotAt(list, 0, a), writing.snapshotAt(list, 0, b)) && writing.problems === 0
}
