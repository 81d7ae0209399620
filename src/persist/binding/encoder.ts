import type { ChangeSet, Edit, SlotEdit } from '../../changes/change-set.js'
import type { Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { isPlainObject, type Json } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, TreeNode, type Key } from '../../store/tree-node.js'
import { isStamp } from '../conflicts/worth-keeping.js'
import type { Change, PathStep } from '../../document/change.js'
import { isEmptyJson, weigh } from '../../document/chunks.js'
import { diffValues, inherit } from '../../document/diff.js'
import type { Document } from '../../document/document.js'
import { addToGroup } from '../../document/groups.js'
import { isComposite, isList } from '../../document/identity.js'
import { pack } from '../../document/hidden-ids.js'
import type { Part } from '../../document/part.js'
import { storedForm } from '../../document/stored-form.js'
import { placeKeys, unsettledKeys } from './key-placement.js'
import { fits, stepTo } from './node-ids.js'
import { encodeList } from './list-encoder.js'
import { findWindow, type ListWindow } from './list-window.js'
import { MoveWriter } from './move-writer.js'
import type { WritingChange } from './put-back.js'
import type { BoundTree } from './change-writer.js'
import { isUnsavable } from './unsaved-items.js'

/** A default up to this long goes along with a provisional edit. A longer one is left empty. */
const SMALL = 200

/**
 * Turns the edits of a change set into changes. It goes down the tree as it is now, so each path is
 * valid when its turn comes; only the sources of moves are paths of the tree as it was.
 */
export class Encoder extends MoveWriter {
  /** The edits that are not yet part of any change. */
  private readonly todo = new Map<TreeNode, Edit[]>()
  /** For each edited list, the stored items that its edit replaces, if they are known. */
  private readonly windows = new Map<TreeNode, ListWindow | undefined>()
  private readonly offered = new Set<Part>()

  /**
   * `edits` are those of the change set that are to be stored. With `initial`, the changes must also suit
   * a state that lacks the fields they edit.
   */
  constructor(
    tree: BoundTree,
    set: ChangeSet,
    edits: readonly Edit[],
    private readonly initial?: Document,
  ) {
    // Paths go by the old primary keys, so these are noted before any path is looked up.
    for (const edit of edits) {
      const { node } = edit
      if (node instanceof StoreNode && (edit as SlotEdit).key === node.schema.primary?.index) {
        tree.nodeIds.rekeyed(node, edit.before)
      }
    }
    super(tree, set)
    for (const edit of edits) {
      const { node } = edit
      addToGroup(this.todo, node, edit)
      if (edit.kind === 'slot') continue
      const part = this.partAt(this.pathBefore(node))
      this.windows.set(node, fits(part, node) ? findWindow(edit, part, tree.nodeIds) : undefined)
    }
  }

  /** Applies the change set to the document, and gives its changes. */
  encode(): Change[] {
    const { todo } = this
    const depths = [...todo.keys()].map((node) => ({ node, depth: this.pathTo(node).length }))
    for (const { node } of depths.sort((a, b) => a.depth - b.depth)) {
      const path = todo.has(node) && this.reach(node)
      if (path) for (const edit of todo.get(node) ?? []) this.encodeEdit(edit, path)
    }
    // A copy that was saved as part of a larger value has left its original behind.
    for (const { node, part } of this.putBack.originals.values()) {
      const path = node && this.tree.document.pathOf(part)
      if (path) this.record({ op: 'remove', path, ...this.seen(node, part) })
    }
    this.encodeOrder()
    return this.changes
  }

  override covers(node: TreeNode): void {
    this.todo.delete(node)
    super.covers(node)
  }

  private encodeEdit(edit: Edit, path: PathStep[]): void {
    if (edit.kind === 'slot') return this.encodeSlot(edit, path)
    const window = this.windows.get(edit.node)
    if (window && edit.node.shape.kind !== 'tuple') encodeList(this, edit, window, path)
    else this.saveWhole(edit.node)
  }

  /** Gives each map's keys their order, once all the edits are in the document. */
  private encodeOrder(): void {
    for (const [map, keys] of unsettledKeys(this.set)) {
      const path = this.pathTo(map)
      const part = this.partAt(path)
      if (fits(part, map)) for (const change of placeKeys(map, keys, part, path)) this.record(change)
    }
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

  /** Stores a node as one value, with all its edits. It gives false, for `reach` to pass on. */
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

  /** Encodes an edit of a field or a map key of the node at `base`. */
  private encodeSlot(edit: SlotEdit, base: PathStep[]): void {
    const { node, key, before, after, isUpdate } = edit
    if (node instanceof StoreNode && key === node.schema.rest.index) return this.encodeExtraKeys(edit, base)
    const path = [...base, stepTo(node, key)]
    const part = this.partAt(path)
    const updates = node.typeAt(key).merging && storedForm()?.encode(edit, path, part, this.tree.document)
    if (updates) {
      for (const change of updates) this.recordAsItIs(change)
    } else if (after === ABSENT) {
      if (!this.sources.has(before)) this.record({ op: 'remove', path, ...this.seen(before, part) })
    } else if (this.sources.has(after)) {
      this.moveIn(after as TreeNode)
    } else if (isUpdate) {
      this.encodeUpdate(edit, path, part)
    } else {
      this.encodeAssignment(edit, path, part)
    }
  }

  /** The keys that a store allows beside its fields share one slot, but are stored as its fields are. */
  private encodeExtraKeys({ node, key, before, after }: SlotEdit, base: PathStep[]): void {
    const now = this.snapshot(node, key, after)
    if (!now) return
    const stored = Object.keys(before ?? {}).flatMap((name) => {
      const json = this.partAt([...base, name])?.json()
      return json === undefined ? [] : [[name, json] as const]
    })
    this.encodeInside(Object.fromEntries(stored), now.json ?? {}, base)
  }

  /** Encodes an `update()`. If the document lacks the value that it started from, that is offered first. */
  private encodeUpdate(
    { node, key, before, after }: SlotEdit,
    path: PathStep[],
    part: Part | undefined,
  ): void {
    const now = this.snapshot(node, key, after, part?.json())
    if (!now) return
    if (part && this.initial) this.offer(path, part)
    const isStored = part?.isComposite && (part.isList ? isList(before) : isPlainObject(before))
    const old = isStored ? undefined : this.snapshotBefore(node, key, before)
    const hasSameShape = part?.isComposite && part.isList === isList(old)
    if (isComposite(old) && !hasSameShape) this.fill(path, old)
    this.encodeInside(this.partAt(path)?.json(), now.json, path)
  }

  /** Encodes an edit that replaces the whole value. */
  private encodeAssignment(
    { node, key, before, after }: SlotEdit,
    path: PathStep[],
    part: Part | undefined,
  ): void {
    const packed = this.packed(node, key, after, this)
    if (!packed) return
    const { seen, holds } = this.seen(before, part)
    const marks = { ...(after == null && seen && { seen }), ...(holds !== undefined && { holds }) }
    const change: WritingChange = { op: 'set', path, ...packed, ...marks }
    // Nobody misses an overwritten `updatedAt`, so it needs no evidence.
    if (!(after instanceof TreeNode) && isStamp(node.typeAt(key))) this.recordAsItIs(change)
    else this.write(change, after)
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
}
