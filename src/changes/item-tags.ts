// A store is its own identity, but two equal strings in a list are not told apart by anything. So a list
// of plain values gets a tag for each item once a history sees it edited, or a draft copies it. The tags
// stand in an array beside the items, with holes for the items that nobody has asked about.
//
// A splice gives new tags to the items that it adds. When the writes of a batch are netted, an item that
// equals one which the batch took out gets that one's tag, so sorting or assigning a list keeps identities.

import { onRollback } from '../store/batch.js'
import type { Value } from '../store/field.js'
import { equalPlain } from '../store/json.js'
import type { ListNode } from '../store/list-node.js'
import { splicedRange, spliceItems, type Items } from '../store/splices.js'
import { TreeNode } from '../store/tree-node.js'
import type { SpliceWrite } from '../store/write.js'
import { Writing } from '../store/writing.js'
import { Pairing } from './pairing.js'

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

const tagLists = new WeakMap<TreeNode, Items>()
const removedTags = new WeakMap<SpliceWrite, readonly ItemTag[]>()
/** The tags that the next splice of a list gives its items, in place of new ones. */
const plannedTags = new WeakMap<TreeNode, readonly (ItemTag | undefined)[]>()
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

/** A tuple needs no tags, since it is only ever replaced whole. */
function needsTags(list: ListNode, items: readonly Value[]): boolean {
  return list.shape.kind !== 'tuple' && items.some((item) => !(item instanceof TreeNode))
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
  const writing = new Writing({}, () => {})
  return equalPlain(writing.snapshotAt(list, 0, a), writing.snapshotAt(list, 0, b)) && writing.problems === 0
}

/** Replaces some items of a list, leaving out those at both ends that stay. Call it inside `atomically`. */
export function replaceItems(
  list: ListNode,
  index: number,
  old: readonly Item[],
  next: readonly Item[],
  assigned?: boolean,
): void {
  const isSame = (a?: Item, b?: Item) =>
    !!a && !!b && Object.is(a.value, b.value) && Object.is(identityOf(a), identityOf(b))
  const most = Math.min(old.length, next.length)
  let head = 0
  let tail = 0
  while (head < most && isSame(old[head], next[head])) head++
  while (head + tail < most && isSame(old.at(-1 - tail), next.at(-1 - tail))) tail++
  const added = next.slice(head, next.length - tail)
  const values = added.map(({ value }) => value)
  const tags = added.map(({ tag }) => tag)
  plannedTags.set(list, tags)
  try {
    list.splice(index + head, old.length - head - tail, values, assigned)
  } finally {
    plannedTags.delete(list)
  }
}

/** Keeps a list's tags in step with a splice, and says if it has any. With `mayStart`, it gets them. */
export function followSplice(splice: SpliceWrite, mayStart: boolean): boolean {
  const { index, removed, added, tail } = splice
  const list = splice.node as ListNode
  let tags = tagLists.get(list)
  if (!tags && mayStart && (needsTags(list, added) || needsTags(list, removed))) {
    tags = new Array<Value>(index + removed.length + tail)
  }
  if (!tags) return false

  const planned = plannedTags.get(list)
  if (planned) plannedTags.delete(list)
  const isByValue = !!(splice.isWhole || list.shape.holdsLinks)
  const tentativeTag = () => {
    const tag = newTag()
    tag.isTentative = true
    tag.isByValue = isByValue
    return tag
  }
  const oldTags = Array.from(tags.slice(index, index + removed.length), (tag) => tag ?? new ItemTag())
  const newTags = added.map((_, at) => planned?.[at] ?? tentativeTag())
  tagLists.set(list, spliceItems(tags, index, removed.length, newTags))
  if (removed.length > 0) {
    removedTags.set(splice, oldTags as ItemTag[])
    onRollback(() => plannedTags.set(list, oldTags as ItemTag[]))
  }
  return true
}

/**
 * The tags before and after the latest splices of a list, in the range that `splicedRange` gave for them.
 * None of them is tentative afterwards.
 */
export function netTags(
  splices: readonly SpliceWrite[],
  values: { index: number; before: readonly Value[]; after: readonly Value[] },
): { before: ItemTag[]; after: ItemTag[] } | undefined {
  const list = splices[0].node as ListNode
  const all = tagLists.get(list)
  if (!all) return undefined
  const after = tagsOf(list, values.index, values.index + values.after.length)
  const tagSplices = splices.map((splice) => ({
    ...splice,
    removed: removedTags.get(splice) ?? splice.removed.map(() => new ItemTag()),
  }))
  const before = splicedRange(all, tagSplices).before as ItemTag[]

  if (before.length > 0 && after.some((tag) => tag.isTentative)) {
    inheritTags(withTags(values.before, before), values.after, after)
    setTags(list, after, values.index)
  }
  for (const tag of [...before, ...after]) tag.isTentative = false
  return { before, after }
}

/** Puts the tags of the `old` items that are gone in place of the tentative tags of equal ones. */
function inheritTags(old: readonly Item[], values: readonly Value[], tags: ItemTag[]): void {
  const staying = new Set(tags)
  // Storage has said that an item is a new one if both it and the old one have an id.
  const hasIds = tags.some((tag) => tag.isTentative && tag.id !== undefined)
  const isFree = (tag?: ItemTag) => !!tag && !staying.has(tag) && !(hasIds && tag.id !== undefined)
  // An item that must not be paired is replaced by something that equals nothing else.
  const pairing = new Pairing(
    old.map(({ value, tag }) => (isFree(tag) ? value : tag)),
    values.map((value, at) => (tags[at].isTentative ? value : Symbol())),
  )
  if (old.length === values.length) pairing.byPosition(equalPlain)
  pairing.byContent().sources.forEach((source, target) => {
    const tag = old[source]?.tag
    if (!tag) return
    tag.id ??= tags[target].id
    tags[target] = tag
  })
}
