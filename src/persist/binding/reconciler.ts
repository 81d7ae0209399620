import { takeOut } from '../../changes/history/revert.js'
import { KEEP, type Field, type Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { ListNode } from '../../store/list-node.js'
import { MapNode } from '../../store/map-node.js'
import { readField, readRest } from '../../store/read-store.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, TreeNode } from '../../store/tree-node.js'
import { nameOf, type PathStep } from '../../document/change.js'
import type { Document } from '../../document/document.js'
import type { Touched } from '../../document/part-tree.js'
import { putKey } from '../../document/hidden-ids.js'
import { ancestryOf, type Part } from '../../document/part.js'
import { Arrivals } from './arrivals.js'
import { misreadFields } from './class-changes.js'
import { isInPlace } from './key-placement.js'
import { refreshList, removeAll, type ReadPass, type Spots } from './list-reconciler.js'
import { choosesClass, type NodeIds } from './node-ids.js'
import { Loading, type Findings } from './loading.js'
import { fieldFor, NodeFinder } from './node-finder.js'

/** Whether writes to `keys`, in or below the part `inner` of a value, may have changed the value's class. */
function mayChangeClass(holder: TreeNode, value: TreeNode, inner: Part | undefined, keys?: Spots): boolean {
  const choice = holder.typeAt(value.key).classChoice
  if (!choice || !inner || !keys) return false
  return [...keys.keys()].some((key) => choice.dependsOn(value, inner.key, key))
}

/** One pass that brings the live tree in line with its document, keeping every instance that it can. */
export class Reconciler implements ReadPass {
  readonly arrivals = new Arrivals()
  /** The parts that have been read whole. */
  private readonly done = new Set<Part>()
  readonly finder: NodeFinder

  constructor(
    private readonly root: StoreNode,
    private readonly document: Document,
    readonly nodeIds: NodeIds,
    private readonly found: Findings,
    private readonly keepsNullItems = false,
  ) {
    this.finder = new NodeFinder(nodeIds)
  }

  /** Reads the whole document. Its notes tell which stores have moved. */
  readAll(): void {
    const { document } = this
    const moved = new Map<Part, Value>()
    const trace = ([from]: readonly [readonly PathStep[], unknown]) => {
      let node: Value = this.root
      let part: Part | undefined
      for (const [depth, step] of from.entries()) {
        part = document.find(from.slice(0, depth + 1))
        const movedNode = part && moved.get(part)
        node = movedNode ?? (node instanceof TreeNode && this.finder.valueAt(node, nameOf(step)))
      }
      if (part && node instanceof TreeNode) moved.set(part, node)
    }
    // One note may lead through a store that only another note finds.
    let knownCount
    do {
      knownCount = moved.size
      document.moves?.flat().forEach(trace)
    } while (moved.size > knownCount)
    this.lift(moved)
    const { root } = document
    if (root) this.read(this.root, (loading) => loading.readRoot(root.json() as object))
  }

  /** Reads only the spots that were written. */
  readTouched(touched: Touched): void {
    const { document } = this
    if (touched.has(document.top)) return this.readAll()
    const places = new Map<Part | undefined, { parent?: Part; key: string }>()
    for (const [parent, keys] of touched) for (const [key, part] of keys) places.set(part, { parent, key })
    const placeBefore = (part: Part) => {
      const isNew = part.parent !== undefined && touched.get(part.parent)?.has(part.key)
      return places.get(part) ?? (isNew ? { key: '' } : part)
    }
    const moved = new Map<Part, Value>()
    for (const [part, { parent, key }] of places) {
      if (!part?.parent || (part.parent === parent && part.key === key) || !document.pathOf(part)) continue
      moved.set(part, this.liveAt(part, placeBefore))
    }
    this.lift(moved)

    const lines = [...touched.keys()].map(ancestryOf).filter((line) => line[0] === document.top)
    for (const line of lines.sort((a, b) => a.length - b.length)) {
      const keys = touched.get(line[line.length - 1])
      if (keys && !line.some((part) => this.done.has(part))) this.readContainer(line, keys)
    }
  }

  /** Reads the written keys of the last part of `line`, which leads there from the top of the document. */
  private readContainer(line: readonly Part[], keys: Spots): void {
    let node: TreeNode = this.root
    // The first two parts are the document's top and its root.
    for (let depth = 2; depth < line.length; depth++) {
      const part = line[depth]
      const child = this.finder.childOf(node, line[depth - 1], part.key, part)
      // Inside a plain value, one that was set aside, or one whose class may have changed, all is read again.
      if (!child || mayChangeClass(node, child, line[depth + 1], keys)) return this.reread(node, part)
      node = child
    }
    this.refresh(node, line[line.length - 1], keys)
  }

  /** The node that stands for a part, if parts are where `placeOf` says. */
  private liveAt(part: Part, placeOf: (part: Part) => { parent?: Part; key: string }): TreeNode | undefined {
    if (part === this.document.root) return this.root
    const { parent, key } = placeOf(part)
    const node = parent && this.liveAt(parent, placeOf)
    return node && this.finder.childOf(node, parent, key, part)
  }

  /** Takes nodes out of their places. Each is picked up again when its part is read. */
  private lift(moved: Map<Part, Value>): void {
    const leaving = new Map<ListNode, Set<Value>>()
    const seen = new Set<Value>([this.root])
    for (const [part, node] of moved) {
      if (!(node instanceof TreeNode) || seen.has(node)) continue
      seen.add(node)
      this.arrivals.add(part, node)
      const { parent } = node
      if (parent instanceof ListNode) leaving.set(parent, (leaving.get(parent) ?? new Set()).add(node))
      else takeOut(node)
    }
    for (const [list, nodes] of leaving) removeAll(list, nodes)
  }

  read<T>(node: TreeNode, read: (loading: Loading) => T): T {
    const loading = new Loading(node, this.nodeIds, this.found, this.arrivals)
    loading.keepsNullItems = this.keepsNullItems
    const result = read(loading)
    loading.finish()
    for (const issue of loading.issues) this.found.issues.push(issue)
    return result
  }

  /** Reads one slot of a node whole. */
  reread(node: TreeNode, part: Part): void {
    this.refresh(node, defined(part.parent, 'a part in a container'), new Map([[part.key, part]]), [part.key])
  }

  /** Brings some slots of a node in line, or else the whole node. */
  private refresh(
    node: TreeNode,
    container: Part,
    keys: Spots,
    changed = [...keys.keys()].filter((key) => keys.get(key) !== container.get(key)),
  ): void {
    if (!this.refreshSlots(node, container, keys, changed)) {
      return this.reread(defined(node.parent, 'a node below the root'), container)
    }
    for (const key of changed) {
      const part = container.get(key)
      if (part) this.done.add(part)
    }
  }

  /** Brings some slots of a node in line. False if that takes reading the whole node. */
  private refreshSlots(node: TreeNode, container: Part, keys: Spots, changed: string[]): boolean {
    if (node instanceof ListNode) return refreshList(this, node, container, keys, new Set(changed))
    if (node instanceof StoreNode) return this.refreshStore(node, container, changed)
    return this.refreshMap(node as MapNode, container, keys, changed)
  }

  private refreshStore(node: StoreNode, container: Part, keys: string[]): boolean {
    for (const key of keys) {
      const field = fieldFor(node, key)
      const counts =
        field && !field.type.transient && (key === field.jsonName || !container.get(field.jsonName))
      if (!counts) this.found.unclaimed.push([node, key])
    }
    const fields = new Set(keys.map((key) => fieldFor(node, key)))
    if (node.parent && node !== this.root && fields.size > 0) {
      const rekeyed = node.schema.primary && fields.has(node.schema.primary)
      if (rekeyed || choosesClass(node.parent.typeAt(node.key))) return false
    }
    const readFields = (loading: Loading, wanted: Iterable<Field | undefined>) => {
      for (const field of wanted) {
        if (!field) {
          if (node.schema.config.extra === 'allow') readRest(node, container.json() as object, loading)
          continue
        }
        const input = {}
        for (const name of new Set([field.jsonName, field.name])) {
          const part = container.get(name)
          if (part) putKey(input, name, part.json())
        }
        readField(node, field, input, loading)
      }
    }
    this.read(node, (loading) => {
      readFields(loading, fields)
      readFields(loading, misreadFields(node, container))
    })
    return true
  }

  private refreshMap(map: MapNode, container: Part, keys: Spots, changed: string[]): boolean {
    this.read(map, (loading) => {
      for (const key of changed) {
        const json = container.get(key)?.json()
        loading.path[0] = key
        const value = json === undefined ? KEEP : loading.value(map.typeAt(), json, map.items.get(key))
        map.write(key, value === KEEP ? ABSENT : value)
      }
    })
    const isSettled = (key: string) => map.value(key) === ABSENT || isInPlace(map, container, key)
    if (![...keys.keys()].every(isSettled)) map.reorder(container.list().map(({ key }) => key))
    return true
  }
}
