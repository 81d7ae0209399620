import type { ChangeSet, Edit } from '../changes/change-set.js'
import { afterValues } from '../changes/edits.js'
import { Container } from '../store/container.js'
import type { Field, Value } from '../store/field.js'
import { StoreNode } from '../store/store-node.js'
import { ABSENT, TreeNode, type Key } from '../store/tree-node.js'
import { isTyped } from '../types/core/data-type.js'

/** One place in the tree, with the plain value that it now holds. */
export type Leaf = readonly [node: TreeNode, key: Key, value: Value]

/** A key of a store that no field claims. */
export type UnclaimedKey = readonly [node: StoreNode, key: string]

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

  /** The stores that have another parent. They are among the updated ones. */
  readonly moved = new Set<StoreNode>()

  private constructor(
    private readonly isOld: (node: TreeNode) => boolean,
    /** The unclaimed keys that were written. No store holds them, but the document does. */
    readonly strays: readonly UnclaimedKey[] = [],
  ) {}

  /** The effects of building a whole tree. */
  static ofCreating(root: StoreNode): Effects {
    const effects = new Effects(() => false)
    effects.addNew(root)
    return effects
  }

  /** The effects of a change set. With `filling`, it only stored values that were missing. */
  static of(
    changeSet: ChangeSet | undefined,
    unclaimed: readonly UnclaimedKey[] = [],
    filling = false,
  ): Effects {
    // A write can give a store another class. The old instance is then deleted, and was not edited.
    const strays = unclaimed.filter(([node]) => !changeSet?.wasInside(node) || changeSet.isInside(node))
    const effects = new Effects((node) => changeSet?.wasInside(node) ?? true, strays)
    // The writes to fields such as `updatedAt`, which saving sets.
    const stamps: [StoreNode, Key][] = []
    for (const edit of changeSet?.edits ?? []) {
      const { node } = edit
      const key = edit.kind === 'slot' ? edit.key : edit.index
      const type = node instanceof StoreNode ? node.typeAt(key) : undefined
      effects.addValues(edit)
      // A value that a device generated while loading is nobody's edit.
      if (filling && type?.generates) effects.touchWithAncestors(node)
      else if (type && isTyped(type) && type.traits.setOnSave) stamps.push([node as StoreNode, key])
      else effects.addWrite(node, key)
    }
    for (const { node, departures } of changeSet?.reorders ?? []) {
      if (changeSet?.isInside(node)) effects.addWrite(node, departures[0].key)
    }
    for (const [node] of strays) effects.addWrite(node, node.schema.rest.index)
    // A store's `updatedAt` follows an edit anywhere below it, which is checked in its own right.
    const edited = new Set(effects.touched)
    for (const [node, key] of stamps) if (!edited.has(node)) effects.addWrite(node, key)
    for (const node of changeSet?.moved ?? []) {
      if (node instanceof StoreNode) {
        effects.updated.add(node)
        effects.moved.add(node)
      }
      effects.touchWithAncestors(node)
    }
    return effects
  }

  /** Notes the nodes and plain values that an edit brought in. */
  private addValues(edit: Edit): void {
    const stayed = new Set(edit.kind === 'slot' ? [] : edit.before)
    afterValues(edit).forEach((value, offset) => {
      if (stayed.has(value) || value === ABSENT) return
      if (value instanceof TreeNode) this.addNew(value)
      else this.leaves.push([edit.node, edit.kind === 'slot' ? edit.key : edit.index + offset, value])
    })
  }

  /** Notes a node and all below it, apart from the nodes that were only moved there. */
  private addNew(top: TreeNode): void {
    // The list grows as it is read, so parents come before their children.
    const found = [top]
    for (const node of found) {
      if (this.isOld(node)) continue
      this.created.push(node)
      for (const [key, value] of node.entries()) {
        if (node instanceof StoreNode && node.typeAt(key).transient) continue
        if (value instanceof TreeNode) found.push(value)
        else this.leaves.push([node, key, value])
      }
    }
  }

  private touchWithAncestors(from: TreeNode): void {
    for (let node: TreeNode | undefined = from; node; node = node.parent) {
      if (this.isOld(node)) this.touched.add(node)
    }
  }

  /** Notes a write to a slot, which is also a write to the field that leads to it in each store above. */
  private addWrite(from: TreeNode, key: Key): void {
    let isInSameRecord = true
    let slot = key
    for (let node: TreeNode | undefined = from; node; node = node.parent) {
      const isCollection = node instanceof Container && node.clashes !== undefined
      if (isCollection) isInSameRecord = false
      if (this.isOld(node)) {
        this.touched.add(node)
        if (node instanceof StoreNode) {
          this.addField(node, node.fieldAt(slot))
          if (isInSameRecord) this.updated.add(node)
        }
      }
      slot = node.key
    }
  }

  private addField(node: StoreNode, field: Field): void {
    const written = this.fields.get(node) ?? new Set<Field>()
    written.add(field)
    this.fields.set(node, written)
  }
}
