import { isBelow, type Outcome } from '../../changes/change-set.js'
import type { PersistenceHooks, TreeLoss } from '../../changes/merging/persistence-hooks.js'
import type { Json } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import type { Place, TreeNode } from '../../store/tree-node.js'
import { nameOf, type ChangeList, type PathStep } from '../../document/change.js'
import { idsOf, isList } from '../../document/identity.js'
import { originalChanges } from '../log/ledger.js'
import { addedByOthers, nameItems } from './item-ids.js'
import { stepTo } from './node-ids.js'
import type { BoundTree } from './change-writer.js'

/** A binding, as its hooks need it. */
interface Owner extends BoundTree {
  recordLoss(loss: { kind: TreeLoss['kind']; path: PathStep[]; value: Json }): void
}

/** Tells the histories and drafts of a tree what only its document knows. */
export class DocumentHooks implements PersistenceHooks {
  /** The lists whose tags wait for their ids. */
  private readonly unnamed = new Set<ListNode>()
  private readonly outcomes = new WeakMap<ChangeList, Outcome>()

  constructor(private readonly owner: Owner) {}

  idOf(node: TreeNode): string | undefined {
    return this.owner.nodeIds.get(node)
  }

  identify(list: ListNode): void {
    this.unnamed.add(list)
  }

  recordLoss(
    { kind, node, key, inside = [], value }: TreeLoss,
    placeOf: (node: TreeNode) => Place | undefined,
  ): void {
    const { root, nodeIds } = this.owner
    if (!isBelow(node, root, placeOf)) return
    const { path } = nodeIds.route(root, node, placeOf)
    if (key !== undefined) path.push(stepTo(node, key), ...inside)
    this.owner.recordLoss({ kind, path, value })
  }

  /** Remembers the outcome of the change set that some changes were made from. */
  noteEncoded(changes: ChangeList, outcome: Outcome): void {
    this.outcomes.set(changes, outcome)
  }

  /** Marks the change set of some refused changes as rolled back, so that undo passes over it. */
  noteRejected(changes: ChangeList): void {
    for (const each of originalChanges.get(changes) ?? [changes]) {
      const outcome = this.outcomes.get(each)
      if (outcome) outcome.isRolledBack = true
    }
  }

  /** Call it before the document takes in news, while it still equals the tree. */
  beforeNews(): void {
    const { root, nodeIds, document } = this.owner
    for (const list of this.unnamed) {
      const json = isBelow(list, root) && document.at(nodeIds.route(root, list).path)?.json()
      if (isList(json) && json.length === list.length) nameItems(list, idsOf(json))
    }
    this.unnamed.clear()
  }

  /**
   * Call it with what the document has just applied, and what it had applied `earlier`. A set's member
   * that others add again is theirs too.
   */
  afterNews(applied: readonly ChangeList[], earlier: readonly ChangeList[]): void {
    const known = new Set(earlier)
    const news = applied.filter((changes) => !known.has(changes))
    for (const { op, path } of news.flat()) {
      const id = op === 'insert' ? nameOf(path.at(-1) ?? '') : ''
      const json = id.startsWith('#') && this.owner.document.find(path.slice(0, -1))?.json()
      if (isList(json)) addedByOthers.set(json, (addedByOthers.get(json) ?? new Set<string>()).add(id))
    }
  }
}
