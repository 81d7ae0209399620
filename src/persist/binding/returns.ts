import { noteOrder } from '../../store/json-order.js'
import { equalPlain, getKey, type Json, type JsonObject } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode, type Key } from '../../store/tree-node.js'
import { inheritIds } from '../../document/diff.js'
import { addToGroup } from '../../document/groups.js'
import { idsOf, isComposite, isList, naturalId, withIds } from '../../document/identity.js'
import { ownKeys, putKey } from '../../document/hidden-ids.js'
import { nameOfDeparture, nameOfNode, storedName, type Departure, type Departures } from './departures.js'
import { isTuple, primaryKeyOf, type NodeIds } from './node-ids.js'

/**
 * The nodes that one change set puts back. Each is stored as it was stored before, with only what the
 * app has changed in it since. So it keeps the keys that its class lacks and the values that it cannot read.
 */
export class Returns {
  private readonly pairs = new Map<TreeNode, Departure>()

  constructor(
    private readonly departures: Departures,
    private readonly nodeIds: NodeIds,
  ) {}

  /** What a node that comes into the tree was before, if anything. */
  recognize(node: TreeNode): Departure | undefined {
    const known = this.pairs.get(node)
    if (known) return known
    const departure = this.departures.of(node) ?? this.departures.copiedBy(node)
    if (!departure) return undefined
    // If what it was in comes back with it too, the app has made two of it.
    for (let outer = departure.outer; outer; outer = outer.outer) outer.mayRepeat = true
    this.pair(node, departure)
    return departure
  }

  /** The value to store for a node, given its snapshot with the values to store for the nodes in it. */
  complete(node: TreeNode, json: Json): Json {
    const departure = this.pairs.get(node)
    if (!departure || !isComposite(json)) return json
    return isList(json)
      ? completeList(node as ListNode, json, departure)
      : this.completeObject(node, json, departure)
  }

  /** Takes a node for a departed one, and does the same for the nodes in the two. */
  private pair(node: TreeNode, departure: Departure): void {
    this.pairs.set(node, departure)
    departure.isBack = true
    const newcomers: [Key, TreeNode][] = []
    for (const [key, child] of node.entries()) {
      if (!(child instanceof TreeNode) || this.pairs.has(child)) continue
      const own = this.departures.of(child)
      if (own?.outer === departure) this.pair(child, own)
      else if (!own) newcomers.push([key, child])
    }
    if (node instanceof ListNode) return this.pairItems(newcomers, departure)
    for (const [key, child] of newcomers) this.pairIfAlike(child, departure.children.get(key))
  }

  /** Pairs copied items with the old ones: by key, else by content, else by position. */
  private pairItems(items: readonly [Key, TreeNode][], { children, ids }: Departure): void {
    if (items.length === 0) return
    const positions = new Map<string, Key[]>()
    for (const [position, child] of [...children].reverse()) {
      if (child && !child.isBack) addToGroup(positions, nameOfDeparture(child), position)
    }
    const pairAt = (item: TreeNode, position: Key | undefined) => {
      if (position === undefined) return
      const id = ids.get(position)
      if (id !== undefined && this.pairIfAlike(item, children.get(position))) this.nodeIds.set(item, id)
    }
    for (const [, item] of items) pairAt(item, positions.get(nameOfNode(item))?.pop())
    if (items.length !== children.size) return
    for (const [position, item] of items) if (!this.pairs.has(item)) pairAt(item, position)
  }

  private pairIfAlike(node: TreeNode, departure: Departure | undefined): boolean {
    const isListNode = node instanceof ListNode
    if (!departure || departure.isBack || isList(departure.stored) !== isListNode) return false
    const schema = node instanceof StoreNode ? node.schema : undefined
    if (schema !== departure.schema || primaryKeyOf(node) !== departure.primaryKey) return false
    this.pair(node, departure)
    return true
  }

  /** What was stored for a store or a map, with the keys that the app has changed since. */
  private completeObject(node: TreeNode, json: JsonObject, departure: Departure): Json {
    const [stored, shown] = [departure.stored, departure.shown] as JsonObject[]
    const values = new Map<string, Json | undefined>()
    const isStore = node instanceof StoreNode
    // A map has the order that it shows. A store keeps the order that it was stored in.
    for (const name of isStore ? ownKeys(stored) : [...ownKeys(json), ...ownKeys(stored)]) {
      if (Object.hasOwn(stored, name) || Object.hasOwn(json, name)) {
        values.set(name, getKey(stored, name) as Json)
      }
    }

    const fields = isStore ? node.schema.byJsonName : undefined
    for (const name of new Set([...ownKeys(shown), ...ownKeys(json)])) {
      const field = fields?.get(name)
      const target = field ? storedName(node, field.index, stored) : name
      const value = getKey(json, name) as Json | undefined
      const isPresent = Object.hasOwn(json, name)
      // A node that was stored has been completed by itself.
      const key = isStore ? field?.index : name
      const wasNode = key !== undefined && departure.children.has(key)
      const isSame =
        !wasNode && isPresent === Object.hasOwn(shown, name) && equalPlain(getKey(shown, name), value)
      if (isSame && (isStore || Object.hasOwn(stored, name))) continue
      if (isPresent) values.set(target, value)
      else values.delete(target)
    }

    const result = {}
    for (const [name, value] of values) putKey(result, name, value)
    noteOrder(result, [...values.keys()])
    return result
  }
}

/** A list with the ids that its plain values had, and with the items that could not be read. */
function completeList(list: ListNode, json: readonly Json[], departure: Departure): Json {
  const [stored, shown] = [departure.stored, departure.shown] as (readonly Json[])[]
  const hasNodes = departure.ids.size > 0 || list.slice().some((item) => item instanceof TreeNode)
  if (!hasNodes && equalPlain(shown, json)) return stored

  const storedIds = idsOf(stored)
  const hidden = isTuple(list) ? new Set<number>() : unreadPositions(stored, shown, departure)
  const ownIds = hasNodes ? idsOf(json) : inheritIds(stored, json, naturalId, [])
  // Each unread item goes after the last item before it that is still there.
  const present = new Set(ownIds)
  const followers = new Map<string | undefined, number[]>()
  let previous: string | undefined
  for (const [position, id] of storedIds.entries()) {
    if (present.has(id)) previous = id
    else if (hidden.has(position)) addToGroup(followers, previous, position)
  }

  const entries: [string, Json][] = []
  const addFollowers = (id: string | undefined) => {
    for (const position of followers.get(id) ?? []) entries.push([storedIds[position], stored[position]])
  }
  addFollowers(undefined)
  for (const [position, id] of ownIds.entries()) {
    entries.push([id, json[position]])
    addFollowers(id)
  }
  return withIds(
    entries.map(([, item]) => item),
    entries.map(([id]) => id),
  )
}

/** The positions of the stored items that the live list went without. */
function unreadPositions(stored: readonly Json[], shown: readonly Json[], { ids }: Departure): Set<number> {
  const unread = new Set<number>()
  if (stored.length <= shown.length) return unread
  let next = 0
  for (const [position, id] of idsOf(stored).entries()) {
    const isShown = ids.has(next) ? ids.get(next) === id : equalPlain(shown[next], stored[position])
    if (isShown) next++
    else unread.add(position)
  }
  // If a value was read into another form, it cannot be told from an unread one, and would show twice.
  return next === shown.length ? unread : new Set()
}
