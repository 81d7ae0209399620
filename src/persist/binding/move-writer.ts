import type { ChangeSet } from '../../changes/change-set.js'
import type { Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { Json } from '../../store/json.js'
import { TreeNode } from '../../store/tree-node.js'
import type { Anchors, Change, PathStep } from '../../document/change.js'
import { hash, shortId, stemOf } from '../../document/identity.js'
import type { Part } from '../../document/part.js'
import { holdsOf } from '../../document/strays.js'
import type { CaptureGuide } from './capture.js'
import { ChangeWriter, type BoundTree } from './change-writer.js'
import { fits, isTuple, primaryKeyOf } from './node-ids.js'
import { PutBack, type WritingChange } from './put-back.js'

/** A writer that knows which records a change set moves or puts back, so that none is stored as a new one. */
export class MoveWriter extends ChangeWriter implements CaptureGuide {
  readonly putBack: PutBack
  /** Where the document has each node that the change set moves. */
  readonly sources = new Map<Value, { from: PathStep[]; part: Part }>()
  /** The nodes that were left out of a captured value, and move in once that is written. */
  private readonly awaited: [TreeNode, Anchors | undefined][] = []

  /** The document must not have any of the change set's changes yet. */
  constructor(
    tree: BoundTree,
    readonly set: ChangeSet,
  ) {
    super(tree)
    this.putBack = new PutBack(set, tree)
    for (const { node, from, part } of this.putBack.originals.values()) {
      if (node) this.sources.set(node, { from, part })
    }
    for (const node of set.moved) {
      // A move can fail or be taken back, which would leave a tuple with another length.
      if (isTuple(node.parent) || isTuple(set.placeBefore(node)?.parent)) continue
      const from = this.pathBefore(node)
      const part = this.partAt(from)
      if (fits(part, node)) this.sources.set(node, { from, part })
    }
    for (const { from, part } of [...this.sources.values(), ...this.putBack.originals.values()]) {
      this.movedParts.set(part, from)
    }
  }

  covers(node: TreeNode): void {
    this.putBack.returns.recognize(node)
  }

  complete(node: TreeNode, json: Json): Json {
    return this.putBack.returns.complete(node, json)
  }

  movedId(node: TreeNode): string | undefined {
    return this.sources.has(node) ? this.idInNewList(node) : undefined
  }

  /** The id that a node wants in the list that it has come to. */
  idInNewList(node: TreeNode): string {
    const key = primaryKeyOf(node)
    const id = key ?? this.tree.nodeIds.get(node) ?? shortId()
    // An id that follows from the content is unique only in its own list.
    const isFingerprint = !key && id[0] === '#' && id === stemOf(id)
    return isFingerprint ? `${id}@${shortId()}` : id
  }

  leftOut(node: TreeNode, anchors?: Anchors): void {
    this.awaited.push([node, anchors])
  }

  /** Records a change, and then the moves into the value that it carries. */
  override record(change: Change, source?: Part): void {
    super.record(change, source)
    this.moveAwaitedIn()
  }

  /** Records the change that writes an item, or what stands for it if the item is a record that comes back. */
  write(change: WritingChange, item: Value): void {
    const source = this.putBack.originals.get(item)?.part
    const changes = this.putBack.changesFor(change, item, this.awaited.length === 0)
    for (const each of changes) super.record(each, source)
    this.moveAwaitedIn()
  }

  private moveAwaitedIn(): void {
    for (const [node, anchors] of this.awaited.splice(0)) this.moveIn(node, anchors)
  }

  /** Records the move of a node to where it is now. */
  moveIn(node: TreeNode, anchors?: Anchors): void {
    const { from, part } = defined(this.sources.get(node), 'the old place of a moved node')
    this.record({ op: 'move', path: this.pathTo(node), from, ...anchors }, part)
  }

  /** What a change says of the value that it deletes, so that an edit it has not seen can be told. */
  seen(value: Value, part: Part | undefined): Pick<Change, 'seen' | 'holds'> {
    const deletes = part && value instanceof TreeNode && (!this.set.isInside(value) || isTuple(value.parent))
    return deletes ? { seen: hash(part.json()), holds: holdsOf(this.tree.document, part) } : {}
  }

  /** The path that a node had before the change set. */
  protected pathBefore(node: TreeNode): PathStep[] {
    const { root, nodeIds } = this.tree
    return nodeIds.route(root, node, (each) => this.set.placeBefore(each)).path
  }
}
