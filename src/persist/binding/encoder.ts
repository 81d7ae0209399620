import type { ChangeSet, Edit, ListEdit, SlotEdit } from '../../changes/change-set.js'
import type { ItemTag } from '../../changes/item-tags.js'
import type { Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { Json } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, TreeNode, type Key } from '../../store/tree-node.js'
import { isStamp } from '../conflicts/worth-keeping.js'
import type { Anchors, Change, PathStep } from '../../document/change.js'
import { isEmptyJson, weigh } from '../../document/chunks.js'
import { anchorsFor, diffValues, inherit } from '../../document/diff.js'
import type { Document } from '../../document/document.js'
import { hash, isComposite, isList, naturalId, randomId, stemOf } from '../../document/identity.js'
import { pack } from '../../document/hidden-ids.js'
import type { Part } from '../../document/part.js'
import { holdsOf } from '../../document/strays.js'
import type { CaptureGuide } from './capture.js'
import { placeKeys, unsettledKeys } from './key-placement.js'
import { fits, isCollection, primaryKeyOf, stepTo } from './node-ids.js'
import { pairListItems, type ListPairing, type SavableItems } from './list-pairing.js'
import { findWindow, hiddenDuplicates, type ListWindow } from './list-window.js'
import { PutBack, type WritingChange } from './put-back.js'
import { ChangeWriter, type BoundTree } from './change-writer.js'
import { isUnsavable } from './unsaved-items.js'

/** A default up to this long goes along with a provisional edit. A longer one is left empty. */
const SMALL = 200

/**
 * Turns the edits of a change set into changes. It goes down the tree as it is now, so each path is
 * valid when its turn comes; only the sources of moves are paths of the tree as it was.
 */
export class Encoder extends ChangeWriter implements CaptureGuide {
  /** The edits that are not yet part of any change. */
  private readonly todo = new Map<TreeNode, Edit[]>()
  private readonly windows = new Map<TreeNode, ListWindow | undefined>()
  private readonly sources = new Map<Value, { from: PathStep[]; part: Part }>()
  private readonly awaited: [TreeNode, Anchors | undefined][] = []
  private readonly offered = new Set<Part>()
  readonly putBack: PutBack

  /** With `initial`, the changes must also suit a state that lacks the fields they edit. */
  constructor(
    tree: BoundTree,
    private readonly set: ChangeSet,
    /** Those of the change set's edits that are to be stored. */
    private readonly edits: readonly Edit[],
    private readonly initial?: Document,
  ) {
    super(tree)
    for (const edit of edits) {
      const { node } = edit
      const editsOfNode = this.todo.get(node) ?? []
      editsOfNode.push(edit)
      this.todo.set(node, editsOfNode)
      if (node instanceof StoreNode && (edit as SlotEdit).key === node.schema.primary?.index) {
        tree.nodeIds.rekeyed(node, edit.before)
      }
    }
    this.putBack = new PutBack(set, tree)
  }

  encode(): Change[] {
    const { set, edits, todo } = this
    const { root, nodeIds } = this.tree
    const { originals } = this.putBack
    for (const { node, from, part } of originals.values()) if (node) this.sources.set(node, { from, part })
    const placeBefore = (node: TreeNode) => set.placeBefore(node)
    for (const node of set.moved) {
      const from = nodeIds.route(root, node, placeBefore).path
      const part = this.partAt(from)
      if (fits(part, node)) this.sources.set(node, { from, part })
    }
    for (const edit of edits) {
      if (edit.kind === 'slot') continue
      const part = this.partAt(nodeIds.route(root, edit.node, placeBefore).path)
      this.windows.set(edit.node, fits(part, edit.node) ? findWindow(edit, part, nodeIds) : undefined)
    }

    const depths = new Map([...todo.keys()].map((node) => [node, this.pathTo(node).length]))
    for (const [node] of [...depths].sort((a, b) => a[1] - b[1])) {
      const path = todo.has(node) && this.reach(node)
      if (!path) continue
      for (const edit of todo.get(node) ?? []) {
        if (edit.kind === 'slot') this.encodeSlot(edit, path)
        else this.encodeList(edit, path)
      }
    }
    // A copy that was saved as part of a larger value has left its original behind.
    for (const { node, part } of originals.values()) {
      const path = node && this.tree.document.pathOf(part)
      if (path) this.record({ op: 'remove', path, ...this.seen(node, part) })
    }
    this.encodeOrder()
    return this.changes
  }

  /** Gives each map's keys their order, once all the edits are in the document. */
  private encodeOrder(): void {
    for (const [map, keys] of unsettledKeys(this.set)) {
      const path = this.pathTo(map)
      const part = this.partAt(path)
      if (fits(part, map)) for (const change of placeKeys(map, keys, part, path)) this.record(change)
    }
  }

  covers(node: TreeNode): void {
    this.todo.delete(node)
    this.putBack.returns.recognize(node)
  }

  complete(node: TreeNode, json: Json): Json {
    return this.putBack.returns.complete(node, json)
  }

  movedId(node: TreeNode): string | undefined {
    return this.sources.has(node) ? this.idInNewList(node) : undefined
  }

  private idInNewList(node: TreeNode): string {
    const id = primaryKeyOf(node) ?? this.tree.nodeIds.get(node) ?? randomId()
    return id[0] === '#' && id === stemOf(id) && !primaryKeyOf(node) ? `${id}@${randomId()}` : id
  }

  leftOut(node: TreeNode, anchors?: Anchors): void {
    this.awaited.push([node, anchors])
  }

  /** Records a change, and then the moves into the value that it carries. */
  protected override record(change: Change, source?: Part): void {
    super.record(change, source)
    this.moveAwaitedIn()
  }

  protected override movedParts(): Part[] {
    return [...this.sources.values(), ...this.putBack.originals.values()].map(({ part }) => part)
  }

  /** Records the change that writes an item, or what stands for it if the item is a record that comes back. */
  private write(change: WritingChange, item: Value): void {
    const source = this.putBack.originals.get(item)?.part
    const changes = this.putBack.changesFor(change, item, this.awaited.length === 0)
    for (const each of changes) super.record(each, source)
    this.moveAwaitedIn()
  }

  private moveAwaitedIn(): void {
    for (const [node, anchors] of this.awaited.splice(0)) this.moveIn(node, anchors)
  }

  private moveIn(node: TreeNode, anchors?: Anchors): void {
    const { from, part } = defined(this.sources.get(node), 'the old place of a moved node')
    this.record({ op: 'move', path: this.pathTo(node), from, ...anchors }, part)
  }

  /** Sees to it that the document has a node. False if that took saving the node's edits too. */
  private reach(target: TreeNode): PathStep[] | false {
    const { root, nodeIds, document } = this.tree
    const { path, nodes } = nodeIds.route(root, target)
    let part = document.root
    if (!part) return this.saveWhole(root)
    for (const [depth, node] of nodes.entries()) {
      part = part?.get(path[depth])
      if (fits(part, node)) {
        if (this.initial && node.parent instanceof StoreNode) this.offer(path.slice(0, depth + 1), part)
        continue
      }
      // The field was not stored, or could not be read. If it was empty, others can add to it too.
      if (node instanceof StoreNode) return this.saveWhole(node)
      const before = this.snapshotBefore(defined(node.parent, 'a node below the root'), node.key, node)
      if (!isComposite(before) || !isEmptyJson(before)) return this.saveWhole(node)
      this.fill(path.slice(0, depth + 1), before)
      this.windows.set(node, { before: [], parts: [] })
      part = this.partAt(path.slice(0, depth + 1))
    }
    return path
  }

  /** Offers the first value of a field, in case the state that is yet to be loaded lacks it. */
  private offer(path: PathStep[], part: Part): void {
    const value = this.initial?.at(path)?.json()
    if (this.offered.has(part) || !isComposite(value)) return
    this.offered.add(part)
    const empty = isList(value) ? [] : {}
    const isSmall = weigh(value, SMALL) <= SMALL
    this.record({ op: 'fill', path, ...pack(isSmall ? value : empty) })
  }

  private snapshotBefore(node: TreeNode, key: Key, value: Value): Json | undefined {
    try {
      return this.set.snapshotBefore(node, key, value)
    } catch {
      // JSON could not carry it, so it was never saved.
      return undefined
    }
  }

  private saveWhole(node: TreeNode): false {
    const { parent } = node
    // An item that was left out has no place in the document. If an edit has mended it, its list gives it one.
    const wasLeftOut =
      parent instanceof ListNode &&
      this.tree.nodeIds.withUnsaved.has(parent) &&
      !this.partAt(this.pathTo(node))
    if (wasLeftOut && !isUnsavable(parent, parent.keyOf(node), node)) return this.saveWhole(parent)
    const packed =
      parent && node !== this.tree.root
        ? this.packed(parent, parent.keyOf(node), node, this)
        : pack(this.whole(this))
    if (packed) this.record({ op: 'set', path: this.pathTo(node), ...packed })
    return false
  }

  /** What a change says of the value that it deletes, so that an edit it has not seen can be told. */
  private seen(value: Value, part: Part | undefined): Pick<Change, 'seen' | 'holds'> {
    const deletes = part && value instanceof TreeNode && !this.set.isInside(value)
    return deletes ? { seen: hash(part.json()), holds: holdsOf(this.tree.document, part) } : {}
  }

  private encodeSlot({ node, key, before, after, fine }: SlotEdit, base: PathStep[]): void {
    if (node instanceof StoreNode && key === node.schema.rest.index) {
      const now = this.snapshot(node, key, after)
      const stored = Object.keys(before ?? {}).flatMap((name) => {
        const json = this.partAt([...base, name])?.json()
        return json === undefined ? [] : [[name, json] as const]
      })
      return now ? this.encodeInside(Object.fromEntries(stored), now.json ?? {}, base) : undefined
    }
    const path = [...base, stepTo(node, key)]
    const part = this.partAt(path)
    if (after === ABSENT) {
      if (!this.sources.has(before)) this.record({ op: 'remove', path, ...this.seen(before, part) })
    } else if (this.sources.has(after)) this.moveIn(after as TreeNode)
    else if (fine) {
      const old = this.snapshotBefore(node, key, before)
      const now = this.snapshot(node, key, after)
      if (!now) return
      if (part && this.initial) this.offer(path, part)
      if (isComposite(old) && !(part?.isComposite && part.isList === isList(old))) this.fill(path, old)
      this.encodeInside(this.partAt(path)?.json(), now.json, path)
    } else {
      const packed = this.packed(node, key, after, this)
      if (!packed) return
      const { seen, holds } = this.seen(before, part)
      const marks = { ...(after == null && seen && { seen }), ...(holds !== undefined && { holds }) }
      const change: WritingChange = { op: 'set', path, ...packed, ...marks }
      // Nobody misses an overwritten `updatedAt`, so it needs no evidence.
      if (!(after instanceof TreeNode) && isStamp(node.typeAt(key))) this.recordAsItIs(change)
      else this.write(change, after)
    }
  }

  /** Encodes what `update()` did to a plain value, key by key. */
  private encodeInside(old: Json | undefined, value: Json | undefined, path: PathStep[]): void {
    const changes: Change[] = []
    diffValues(old, inherit(old, value), path, changes)
    const { document, nodeIds } = this.tree
    const named = this.set.origin === 'history' ? nodeIds.removed.reuse(changes, document) : changes
    nodeIds.removed.note(named, document)
    for (const change of named) this.record(change)
  }

  private encodeList(edit: ListEdit, base: PathStep[]): void {
    const window = this.windows.get(edit.node)
    if (!window || edit.node.shape.kind === 'tuple') {
      this.saveWhole(edit.node)
      return
    }
    const container = defined(this.partAt(base), 'the part of an edited list')
    const items = this.savableItems(edit, window.before)
    const pairing = pairListItems(edit, window, items)
    this.encodeRemovals(edit, window, pairing, container, base)
    const ids = this.nameItems(edit.node, window, items, pairing, container)

    const { sources, stays, overwrites } = pairing
    // An overwritten item keeps its place only if nothing moves around it.
    const isOrderKept = sources.every((source, at) => source === at || overwrites(at))
    anchorsFor(ids, stays, window.previous, window.next).forEach((anchors, at) => {
      const path = [...base, ids[at]]
      const item = items.after[at]
      const leaf = items.leaves[at]
      if (overwrites(at)) this.record({ op: 'set', path, value: leaf })
      if (sources[at] >= 0 || overwrites(at)) {
        if (!stays[at] && !isOrderKept) this.record({ op: 'move', path, ...anchors })
      } else if (this.sources.has(item)) this.moveIn(item as TreeNode, anchors)
      else {
        const packed = item instanceof TreeNode && this.packed(edit.node, items.positions[at], item, this)
        this.write({ op: 'insert', path, ...(packed || { value: leaf ?? null }), ...anchors }, item)
      }
    })
  }

  /** Removes the old items of a window that neither stay, nor are overwritten, nor move elsewhere. */
  private encodeRemovals(
    edit: ListEdit,
    window: ListWindow,
    pairing: ListPairing,
    container: Part,
    base: PathStep[],
  ): void {
    const { before, parts } = window
    for (const { key } of hiddenDuplicates({ ...edit, before }, parts, container)) {
      this.record({ op: 'remove', path: [...base, key] })
    }
    parts.forEach((part, at) => {
      if (pairing.kept.has(at) || pairing.overwrites(at) || this.sources.has(before[at])) return
      this.record({ op: 'remove', path: [...base, part.key], ...this.seen(before[at], part) })
    })
  }

  /** The id of each item that an edit leaves in its window. The nodes and tags remember theirs. */
  private nameItems(
    list: ListNode,
    { parts }: ListWindow,
    items: SavableItems,
    pairing: ListPairing,
    container: Part,
  ): string[] {
    const { sources, tags } = pairing
    const taken = new Set<string>()
    const ids = items.after.map((item, at) => {
      if (sources[at] >= 0) return parts[sources[at]].key
      if (pairing.overwrites(at)) return parts[at].key
      let id = this.wantedId(list, item, items.leaves[at], tags[at])
      // A record that a migration gave another key has kept this one as its id.
      if (id !== undefined && isCollection(list) && container.get(id)) id = `#${hash(id)}`
      if (id === undefined || container.get(id) || taken.has(id)) id = randomId()
      if (item instanceof TreeNode) this.tree.nodeIds.set(item, id)
      taken.add(id)
      return id
    })
    for (const [at, tag] of tags.entries()) tag.id = ids[at]
    return ids
  }

  /**
   * The items that an edit leaves in its range, with their positions and the JSON of the plain ones.
   * Those that cannot be stored are reported and left out. `saved` are the ones that the document has.
   */
  private savableItems({ node, index, after: all }: ListEdit, saved: readonly Value[]): SavableItems {
    const known = new Set(saved)
    const after: Value[] = []
    const positions: number[] = []
    const leaves: (Json | undefined)[] = []
    for (const [offset, item] of all.entries()) {
      const isNode = item instanceof TreeNode
      // A new store that can be written is reported on, if need be, when it is packed.
      const isSound =
        isNode && (known.has(item) || this.sources.has(item) || !isUnsavable(node, index + offset, item))
      const snapshot = isSound ? { json: undefined } : this.snapshot(node, index + offset, item)
      if (!snapshot) {
        this.tree.nodeIds.withUnsaved.add(node)
        continue
      }
      after.push(item)
      positions.push(index + offset)
      leaves.push(isNode ? undefined : (snapshot.json ?? null))
    }
    return { after, positions, leaves }
  }

  /** The id by which others may know an item that is new in its list. One that undo puts back has its old id. */
  private wantedId(list: ListNode, item: Value, json: Json | undefined, tag?: ItemTag): string | undefined {
    if (!(item instanceof TreeNode)) return list.shape.kind ? naturalId(json) : tag?.id
    const restored = this.set.origin === 'history' ? this.tree.nodeIds.get(item) : undefined
    const returning = restored === undefined && this.putBack.has(item) ? this.idInNewList(item) : undefined
    return this.movedId(item) ?? restored ?? returning ?? primaryKeyOf(item)
  }
}
