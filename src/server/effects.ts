import type { ChangeSet, Edit } from '../changes/change-set.js'
import { afterValues } from '../changes/edits.js'
import { Container } from '../store/container.js'
import type { Field, Value } from '../store/field.js'
import { StoreNode } from '../store/store-node.js'
import { ABSENT, TreeNode, type Key } from '../store/tree-node.js'
import { isTyped } from '../types/typed-field.js'

/** One place in the tree, with the plain value that it now holds. */
export type Leaf = readonly [node: TreeNode, key: Key, value: Value]

/** What a change set did, in the terms that rules speak of. */
export class Effects {
  /** The nodes that are new, at any depth. */
  readonly created: TreeNode[] = []
  /** The plain values that were written, in new nodes too. */
  readonly leaves: Leaf[] = []
  /** The nodes that were there before and have an edit in or below them. */
  readonly touched = new Set<TreeNode>()
  /** The fields that have an edit in or below them, by store. */
  readonly fields = new Map<StoreNode, Set<Field>>()
  /** The stores that count as updated. Changes inside a collection do not count for its owner. */
  readonly updated = new Set<StoreNode>()

  /** The effects of building a whole tree. */
  static ofCreating(root: StoreNode): Effects {
    const effects = new Effects()
    effects.addNew(root, () => false)
    return effects
  }

  /** The effects of a change set. With `filling`, it only stored values that were missing. */
  static of(changeSet: ChangeSet | undefined, filling = false): Effects {
    const effects = new Effects()
    if (!changeSet) return effects
    const isOld = (node: TreeNode) => changeSet.wasInside(node)
    const stamps: Edit[] = []
    for (const edit of changeSet.edits) {
      const type = 'key' in edit && edit.node instanceof StoreNode ? edit.node.typeAt(edit.key) : undefined
      effects.addValues(edit, isOld)
      // A value that a device generated while loading is nobody's edit.
      if (filling && type?.generates) effects.addLine(edit.node)
      else if (type && isTyped(type) && type.traits.setOnSave) stamps.push(edit)
      else effects.addWrite(edit, isOld)
    }
    // A store's `updatedAt` follows an edit anywhere below it, which has been judged in its own right.
    const edited = new Set(effects.touched)
    for (const edit of stamps) if (!edited.has(edit.node)) effects.addWrite(edit, isOld)
    for (const node of changeSet.moved) {
      if (node instanceof StoreNode) effects.updated.add(node)
      effects.addLine(node)
    }
    return effects
  }

  private addValues(edit: Edit, isOld: (node: TreeNode) => boolean): void {
    const stayed = new Set('key' in edit ? [] : edit.before)
    afterValues(edit).forEach((value, offset) => {
      if (stayed.has(value) || value === ABSENT) return
      if (value instanceof TreeNode) this.addNew(value, isOld)
      else this.leaves.push([edit.node, 'key' in edit ? edit.key : edit.index + offset, value])
    })
  }

  private addNew(top: TreeNode, isOld: (node: TreeNode) => boolean): void {
    for (const waiting = [top]; waiting.length > 0;) {
      const node = waiting.pop()!
      if (isOld(node)) continue
      this.created.push(node)
      for (const [key, value] of node.entries()) {
        if (node instanceof StoreNode && node.typeAt(key).transient) continue
        if (value instanceof TreeNode) waiting.push(value)
        else this.leaves.push([node, key, value])
      }
    }
  }

  private addLine(from: TreeNode): void {
    for (let node: TreeNode | undefined = from; node; node = node.parent) this.touched.add(node)
  }

  private addWrite(edit: Edit, isOld: (node: TreeNode) => boolean): void {
    let key = 'key' in edit ? edit.key : 0
    let isSameRecord = true
    for (let node: TreeNode | undefined = edit.node; node; key = node.key, node = node.parent) {
      if (node instanceof Container && node.clashes) isSameRecord = false
      if (!isOld(node)) continue
      this.touched.add(node)
      if (!(node instanceof StoreNode)) continue
      this.fields.set(node, (this.fields.get(node) ?? new Set<Field>()).add(node.fieldAt(key)))
      if (isSameRecord) this.updated.add(node)
    }
  }
}
