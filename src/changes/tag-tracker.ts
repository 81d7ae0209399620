// A splice gives new tags to the items that it adds. When the writes of a batch are netted, an item that
// equals one which the batch took out gets that one's tag, so sorting or assigning a list keeps identities.

import { onRollback } from '../store/batch.js'
import type { Value } from '../store/field.js'
import { equalPlain } from '../store/json.js'
import type { ListNode } from '../store/list-node.js'
import { everyTree } from '../store/plugin.js'
import { splicedRange, spliceItems } from '../store/splices.js'
import type { TreeNode } from '../store/tree-node.js'
import type { SpliceWrite } from '../store/write.js'
import {
  identityOf,
  ItemTag,
  needsTags,
  newTag,
  setTags,
  tagLists,
  tagsOf,
  tagTrackers,
  withTags,
  type Item,
  type TagTracker,
} from './item-tags.js'
import { Pairing } from './pairing.js'

const removedTags = new WeakMap<SpliceWrite, readonly ItemTag[]>()
/** The tags that the next splice of a list gives its items, in place of new ones. */
const plannedTags = new WeakMap<TreeNode, readonly (ItemTag | undefined)[]>()

const tracker: TagTracker = { followSplice, netTags }

/** Lets lists have tags from now on. An app with no history and no draft ships none of this file. */
export function trackTags(): void {
  tagTrackers.attach(everyTree, tracker)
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

function followSplice(splice: SpliceWrite, mayStart: boolean): boolean {
  const { index, removed, added, tail } = splice
  const list = splice.node as ListNode
  let tags = tagLists.get(list)
  if (!tags && mayStart && (needsTags(list, added) || needsTags(list, removed))) {
    tags = new Array<Value>(index + removed.length + tail)
  }
  if (!tags) return false

  const planned = plannedTags.get(list)
  if (planned) plannedTags.delete(list)
  const isByValue = !!(splice.isWhole || list.shape.holdsIds)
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

function netTags(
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
