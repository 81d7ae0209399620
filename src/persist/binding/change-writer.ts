import type { Value } from '../../store/field.js'
import type { Json } from '../../store/json.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode, type Key } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import type { Change, ChangeList, Packed, PathStep } from '../../document/change.js'
import type { Document } from '../../document/document.js'
import { withEvidence } from '../../document/evidence.js'
import { hash } from '../../document/identity.js'
import { pack } from '../../document/hidden-ids.js'
import type { Part } from '../../document/part.js'
import { withFallbacks } from '../../document/fallbacks.js'
import { capture, type CaptureGuide } from './capture.js'
import type { Departures } from './departures.js'
import { depthOf, fits, stepTo, type NodeIds } from './node-ids.js'
import type { Gap } from './loading.js'
import type { Problems } from './problems.js'

/** A live tree, the document that it equals, and the ids that pair their items. */
export interface BoundTree {
  readonly root: StoreNode
  readonly nodeIds: NodeIds
  readonly document: Document
  readonly departures: Departures
  readonly pending: { readonly changeSets: readonly ChangeList[] }
  readonly problems: Problems
}

/** Makes the changes of one change set, applying each to the document at once. */
export class ChangeWriter {
  readonly changes: Change[] = []
  /** The `from` of each part that this change set moves. */
  protected readonly movedParts = new Map<Part, readonly PathStep[]>()
  private readonly writing: Writing

  constructor(readonly tree: BoundTree) {
    this.writing = new Writing({}, (error) => tree.problems.noteUnsaved(error))
  }

  /** Stores the value of a field that was not stored, if the next load might give it another. */
  fillGap([node, { index }, generated]: Gap, refused: (path: readonly PathStep[]) => boolean): void {
    const value = node.value(index)
    // The items of a default must be in the document before an edit can name them.
    const matters = value instanceof TreeNode ? !isEmpty(value) : generated && value !== undefined
    if (!matters) return
    const path = [...this.pathTo(node), stepTo(node, index)]
    const owner = this.partAt(path.slice(0, -1))
    if (!fits(owner, node) || owner.get(stepTo(node, index)) || refused(path)) return
    const packed = this.packed(node, index, value)
    if (packed) this.record({ op: 'fill', path, ...packed })
  }

  /** Records a change, with what it replaces or deletes as evidence. */
  record(change: Change, source?: Part): void {
    const { document, pending } = this.tree
    const evidenced = withEvidence(change, document, this.changes.length)
    const moves = { pending: pending.changeSets, own: this.movedParts }
    this.recordAsItIs(withFallbacks(evidenced, document, moves), source)
  }

  protected recordAsItIs(change: Change, source?: Part): void {
    this.tree.document.perform(change, source)
    this.changes.push(change)
  }

  /** Offers a value for a spot that holds nothing, or nothing readable. */
  protected fill(path: readonly PathStep[], value: Json): void {
    const old = this.partAt(path)
    this.record({ op: 'fill', path, ...pack(value), ...(old && { over: hash(old.json()) }) })
  }

  protected pathTo(node: TreeNode): PathStep[] {
    return this.tree.nodeIds.route(this.tree.root, node).path
  }

  partAt(path: readonly PathStep[]): Part | undefined {
    return this.tree.document.at(path)
  }

  /** The snapshot of a value in a slot; false if it cannot be written. It shares what it can with `similar`. */
  snapshot(node: TreeNode, key: Key, value: Value, similar?: Json): { json: Json | undefined } | false {
    const { problems } = this.writing
    // What is saved must load again, and loading counts levels from the top.
    this.writing.depth = depthOf(node)
    const json = this.writing.snapshotAt(node, key, value, similar)
    return (json !== undefined || problems === this.writing.problems) && { json }
  }

  /** A value in a slot, as a change carries it; false if it cannot be written. */
  packed(node: TreeNode, key: Key, value: Value, guide?: CaptureGuide): Packed | false {
    const snapshot = this.snapshot(node, key, value)
    return snapshot && pack(capture(value, snapshot.json, this.tree.nodeIds, guide))
  }

  /** The whole tree, with its ids. */
  whole(guide?: CaptureGuide): Json {
    const { root, nodeIds } = this.tree
    this.writing.depth = 0
    return capture(root, root.snapshot(this.writing), nodeIds, guide)
  }
}

function isEmpty(node: TreeNode): boolean {
  return !(node instanceof StoreNode) && !!node.entries()[Symbol.iterator]().next().done
}
