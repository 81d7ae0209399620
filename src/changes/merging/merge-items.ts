import type { Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { keyText } from '../../store/key-text.js'
import type { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { identityOf, isSameValue, type Item } from '../item-tags.js'
import { persistenceHooksOf } from './persistence-hooks.js'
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
  const id = persistenceHooksOf(list)?.idOf(node)
  return id && `id ${id}`
}

/**
 * Makes a change in the items that a list has `now`. It takes out no item but those that the change
 * names, and puts in none that is there already.
 */
export function mergeItems(list: ListNode, now: readonly Item[], change: ItemChange): Item[] {
  const index = new ItemIndex(list, now)
  const from = change.from.map((item) => index.resolve(item))
  const to = change.to.map((item) => index.resolve(item))
  const known = new Set(from.map(identityOf))
  const standIns = findStandIns(index, known, to, change)

  const target: Value[] = []
  for (const item of to) {
    const standIn = standIns.get(item)
    // A stand-in that the change names itself has its own place in the target.
    if (standIn && known.has(identityOf(standIn))) continue
    target.push(identityOf(standIn ?? item))
  }

  const items = new Map([...to, ...from, ...now].map((item) => [identityOf(item), item]))
  const itemFor = (identity: Value) => defined(items.get(identity), 'an item for each identity')
  const merged = mergeList([...index.byIdentity.keys()], [...known], target, change.start, {
    isFixed: (identity) => change.isFixed(itemFor(identity)),
    isKept: (identity) => change.isKept(itemFor(identity)),
  })
  return merged.map(itemFor)
}

/** The items that a list has now, by their identities and by their lasting names. */
class ItemIndex {
  readonly isSet: boolean
  readonly byIdentity: Map<Value, Item>
  private readonly byName: Map<string | undefined, Item>

  constructor(
    private readonly list: ListNode,
    readonly items: readonly Item[],
  ) {
    this.isSet = list.shape.kind === 'set'
    this.byIdentity = new Map(items.map((item) => [identityOf(item), item]))
    this.byName = new Map(items.map((item) => [this.nameOf(item), item]))
    this.byName.delete(undefined)
  }

  /** The present item that has the same key or id. */
  withSameName(item: Item): Item | undefined {
    return this.byName.get(this.nameOf(item))
  }

  /** The present item that is the same as an earlier one, or else that one. */
  resolve(item: Item): Item {
    const present = this.byIdentity.get(identityOf(item))
    if (present) return present
    // A plain item that has left and come back has another tag with the same id. In a set the id follows
    // from the value, so there it does not show that the item is the same.
    if (this.isSet || item.value instanceof TreeNode) return item
    const returned = this.withSameName(item)
    return returned && isSameValue(this.list, returned.value, item.value) ? returned : item
  }

  private nameOf({ value, tag }: Item): string | undefined {
    if (value instanceof TreeNode) return lastingName(value, this.list)
    return tag?.id && `id ${tag.id}`
  }
}

/** For each item that the change adds, the present item that makes adding it needless, if there is one. */
function findStandIns(
  index: ItemIndex,
  known: ReadonlySet<Value>,
  to: readonly Item[],
  change: ItemChange,
): Map<Item, Item> {
  const wanted = new Set(to.map(identityOf))
  const isStaying = (item: Item) => !known.has(identityOf(item)) || wanted.has(identityOf(item))
  const mayStandIn = ({ tag }: Item) => index.isSet || (!!tag?.isByValue && tag.birth > change.time)
  const added = to.filter((item) => !known.has(identityOf(item)) && !index.byIdentity.has(identityOf(item)))
  const candidates = index.items.filter((item) => isStaying(item) && mayStandIn(item))
  const { sources } = new Pairing(valuesOf(candidates), valuesOf(added)).byContent()

  const standIns = new Map<Item, Item>()
  for (const [at, item] of added.entries()) {
    const named = change.putsBack ? index.withSameName(item) : undefined
    const standIn = named && isStaying(named) ? named : candidates[sources[at]]
    if (standIn) standIns.set(item, standIn)
  }
  return standIns
}

function valuesOf(items: readonly Item[]): Value[] {
  return items.map(({ value }) => value)
}
