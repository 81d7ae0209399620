// The part of the reconciler that reads changed items into a live list by splices, so that the cost follows the
// change and not the list. A function that gives false has given up, and the caller reads the whole list instead.

import { KEEP, type Value } from '../../store/field.js'
import { equalEntries } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import type { Part } from '../../document/part.js'
import type { Arrivals } from './arrivals.js'
import { nameItems } from './item-ids.js'
import type { Loading } from './loading.js'
import type { NodeFinder } from './node-finder.js'
import { isCollection, primaryKeyOf, type NodeIds } from './node-ids.js'

/** Up to this many items of a list are spliced one by one. For more, one pass over the list is faster. */
const FEW = 32

/** Keys of one container, each with the part that it stood for until now. */
export type Spots = Map<string, Part | undefined>

/** What a list needs of the reconciler's pass. */
export interface ReadPass {
  readonly nodeIds: NodeIds
  readonly finder: NodeFinder
  readonly arrivals: Arrivals
  /** Reads stored values for a node, and collects their issues. */
  read<T>(node: TreeNode, read: (loading: Loading) => T): T
}

/** Splices a list of nodes. It gives up on meeting a plain value, as only nodes know their ids. */
export function refreshList(
  pass: ReadPass,
  list: ListNode,
  container: Part,
  keys: Spots,
  changed: Set<string>,
): boolean {
  if (list.shape.kind) return false
  // Reading a collection whole leaves its new records raw.
  if (isCollection(list) && changed.size > FEW + list.length / 8) return false
  if (!(list.at(0) instanceof TreeNode)) return append(pass, list, container, keys)
  const present = new Map<Part, Value>()
  const gone = new Set<Value>()
  for (const [key, was] of keys) {
    const part = container.get(key)
    const stayed = was && (was === part || !pass.arrivals.parts.has(was))
    const old = stayed ? pass.finder.childOf(list, container, key, was) : undefined
    if (stayed && !old) return false
    let value: Value = part && old
    if (part && changed.has(key)) {
      value = pass.read(list, (loading) => {
        loading.path[0] = old ? list.keyOf(old) : list.length
        return loading.value(list.typeAt(0), part.json(), old)
      })
    }
    if (old && old !== value) gone.add(old)
    if (!part) continue
    if (mayClash(list, value, key)) return false
    if (value instanceof TreeNode) {
      part.live = value
      pass.nodeIds.set(value, key)
    } else if (value !== KEEP) return false
    present.set(part, value)
  }
  return placeItems(pass, list, container, present, gone)
}

/** Takes some nodes out of a list. */
export function removeAll(list: ListNode, nodes: Set<Value>): void {
  if (nodes.size > FEW && !list.unbuiltItems?.()) {
    list.replace(list.slice().filter((item) => !nodes.has(item)))
  } else for (const node of nodes) list.remove(node as TreeNode)
}

/** Adds items to the end of a list of plain values, if that is all that happened to it. */
function append(pass: ReadPass, list: ListNode, container: Part, keys: Spots): boolean {
  const added: Part[] = []
  for (let part = container.last; part && keys.has(part.key) && !keys.get(part.key); part = part.previous) {
    added.push(part)
  }
  if (list.length === 0 || added.length < keys.size) return false
  const values = pass.read(list, (loading) =>
    added.reverse().map((part, offset) => {
      loading.path[0] = list.length + offset
      const value = loading.value(list.typeAt(0), part.json(), undefined)
      if (value instanceof TreeNode) pass.nodeIds.set(value, part.key)
      return value
    }),
  )
  const start = list.length
  const readable = values.filter((value) => value !== KEEP)
  const ids = added.filter((_, offset) => values[offset] !== KEEP).map(({ key }) => key)
  list.splice(start, 0, readable)
  nameItems(list, ids, start)
  return true
}

/** Takes the nodes that are `gone` out of a list, and puts those that are `present` where their parts are. */
function placeItems(
  pass: ReadPass,
  list: ListNode,
  container: Part,
  present: Map<Part, Value>,
  gone: Set<Value>,
): boolean {
  const nodeFor = (part: Part) => pass.finder.childOf(list, container, part.key, part)
  // Neighbours are spliced in together, as one run.
  const starts = [...present.keys()].filter(({ previous }) => !previous || !present.has(previous))
  // One pass would build every record of a collection.
  if (starts.length > FEW && !list.unbuiltItems?.()) {
    const items = container.list().map((part) => present.get(part) ?? nodeFor(part))
    if (items.includes(undefined)) return false
    list.replace(items.filter((item) => item !== KEEP))
    return true
  }
  removeAll(list, gone)
  for (const start of starts) {
    const anchor = start.previous && nodeFor(start.previous)
    if (start.previous && !anchor) return false
    const run: TreeNode[] = []
    for (let part: Part | undefined = start; part && present.has(part); part = part.next) {
      if (present.get(part) !== KEEP) run.push(present.get(part) as TreeNode)
    }
    const position = () => (anchor ? list.keyOf(anchor) + 1 : 0)
    if (equalEntries(run, list.slice(position(), position() + run.length))) continue
    removeAll(list, new Set(run.filter((node) => node.parent === list)))
    list.splice(position(), 0, run)
  }
  return true
}

/** Whether a record that is new in a collection may lack a key of its own. Reading it all decides that. */
function mayClash(list: ListNode, record: Value, id: string): boolean {
  if (!isCollection(list) || !(record instanceof StoreNode) || record.parent) return false
  return primaryKeyOf(record) !== id || !!list.rowWith(record.id)
}
