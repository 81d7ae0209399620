import type { Value } from '../../store/field.js'
import { keyText } from '../../store/key-text.js'
import type { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { identityOf, isSameValue, type Item } from '../item-tags.js'
import { keeperOf } from './keeper.js'
import { mergeList } from './merge-list.js'
import { Pairing } from '../pairing.js'

/** A change to a list that may have changed since. */
export interface ItemChange {
  readonly from: readonly Item[]
  readonly to: readonly Item[]
  /** The position in the list where `from` would begin. */
  readonly start: number
  /** An equal item that has come by value after this time stands in for one that the change adds. */
  readonly time: number
  /** The change puts old items back, so one that has the same key or id stands in for them too. */
  readonly putsBack: boolean
  /** The item is neither inserted nor moved. */
  readonly isFixed: (item: Item) => boolean
  /** The item is not removed. */
  readonly isKept: (item: Item) => boolean
}

/** The name that a node keeps when it leaves its list and comes back as another instance. */
export function lastingName(node: TreeNode, list: ListNode): string | undefined {
  if (node instanceof StoreNode && node.id != null) return `key ${keyText(node.id)}`
  const id = keeperOf(list)?.idOf(node)
  return id && `id ${id}`
}

/**
 * Makes a change in the items that a list has `now`. It takes out no item but those that the change
 * names, and puts in none that is there already.
 */
export function mergeItems(list: ListNode, now: readonly Item[], change: ItemChange): Item[] {
  const isSet = list.shape.kind === 'set'
  const nameOf = ({ value, tag }: Item) =>
    value instanceof TreeNode ? lastingName(value, list) : tag?.id && `id ${tag.id}`
  const present = new Map(now.map((item) => [identityOf(item), item]))
  const byName = new Map(now.map((item) => [nameOf(item), item]))
  byName.delete(undefined)

  // A plain item that has left and come back has another tag with the same id. In a set the id follows
  // from the value, so there it does not show that the item is the same.
  const resolve = (item: Item) => {
    const namesake = isSet || item.value instanceof TreeNode ? undefined : byName.get(nameOf(item))
    const isBack = namesake && isSameValue(list, namesake.value, item.value)
    return present.get(identityOf(item)) ?? (isBack ? namesake : item)
  }
  const from = change.from.map(resolve)
  const to = change.to.map(resolve)
  const known = new Set(from.map(identityOf))
  const wanted = new Set(to.map(identityOf))
  const isStaying = (item: Item) => !known.has(identityOf(item)) || wanted.has(identityOf(item))

  // An item that is to be added may have a stand-in, and then is there already.
  const added = to.filter((item) => !known.has(identityOf(item)) && !present.has(identityOf(item)))
  const mayStandIn = ({ tag }: Item) => isSet || (!!tag?.isByValue && tag.birth > change.time)
  const candidates = now.filter((item) => isStaying(item) && mayStandIn(item))
  const { sources } = new Pairing(valuesOf(candidates), valuesOf(added)).byContent()
  const standIns = new Map<Item, Item>()
  added.forEach((item, at) => {
    const namesake = change.putsBack ? byName.get(nameOf(item)) : undefined
    const standIn = namesake && isStaying(namesake) ? namesake : candidates[sources[at]]
    if (standIn) standIns.set(item, standIn)
  })

  const items = new Map([...to, ...from, ...now].map((item) => [identityOf(item), item]))
  const asks = (test: (item: Item) => boolean) => (identity: Value) => test(items.get(identity) as Item)
  const target = to.flatMap((item) => {
    const standIn = standIns.get(item)
    return standIn && known.has(identityOf(standIn)) ? [] : [identityOf(standIn ?? item)]
  })
  const merged = mergeList([...present.keys()], [...known], target, change.start, {
    isFixed: asks(change.isFixed),
    isKept: asks(change.isKept),
  })
  return merged.map((identity) => items.get(identity) as Item)
}

function valuesOf(items: readonly Item[]): Value[] {
  return items.map(({ value }) => value)
}
