// A custom ref or a union picks its class from the stored data, but an instance keeps the class that it has.
// So an edit that would make a store load as another class is held back, until a later one mends that.

import { isBelow, type ChangeSet, type Edit, type SlotEdit } from '../../changes/change-set.js'
import type { StatekeepError } from '../../store/errors.js'
import type { Field, Value } from '../../store/field.js'
import { equalEntries } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import type { Part } from '../../document/part.js'
import { depthOf, stepTo } from './node-ids.js'
import type { BoundTree } from './change-writer.js'

/** A field or a map key, with the last value of it that was stored. */
type Slot = Pick<SlotEdit, 'node' | 'key' | 'before'>

/** Keeps the stores of one binding in the classes that the document gives them. */
export class ClassChanges {
  /** For a value that would load as another class: the slots whose edits have not been stored. */
  private readonly held = new WeakMap<TreeNode, Slot[]>()
  /** The stores that could not be stored in their slots. The document still has what was there before. */
  private readonly leftOut = new WeakSet<TreeNode>()
  /** The answers of `isStorable` for the present change set. */
  private readonly storability = new Map<TreeNode, boolean>()

  constructor(private readonly tree: BoundTree) {}

  /** The edits to store for a change set: without those that are held back, and with those that it frees. */
  storableEdits({ edits, moved }: ChangeSet): readonly Edit[] {
    const storable = edits.filter((edit) => this.admits(edit))
    for (const node of moved) if (this.held.has(node)) this.isStorable(node)
    const freed = [...this.storability].flatMap(([node, isStorable]) =>
      isStorable ? this.release(node) : [],
    )
    this.storability.clear()
    if (freed.length === 0) return storable
    const isFreed = (edit: Edit) => edit.kind === 'slot' && freed.some((slot) => isSameSlot(slot, edit))
    return [...storable.filter((edit) => !isFreed(edit)), ...freed.map(editOf)]
  }

  /** The nodes where a change set may have changed a class from outside: owners that decide one, and moved stores. */
  suspects({ edits, moved }: ChangeSet): TreeNode[] {
    const owners = edits
      .map(({ node }) => node)
      .filter((node) => node instanceof StoreNode && fieldsChosenByOwner(node.schema).length > 0)
    const misplaced = moved.filter(isMisplaced)
    return [...new Set([...owners, ...misplaced])]
  }

  /** The stored values at or in `suspects` that now load as another class than they have here. */
  reclassified(suspects: readonly TreeNode[]): [holder: TreeNode, part: Part][] {
    const found: [TreeNode, Part][] = []
    for (const node of suspects) {
      const container = this.partOf(node)
      if (!container) continue
      if (node !== this.tree.root && node.parent && !this.held.has(node) && isMisplaced(node)) {
        found.push([node.parent, container])
      } else if (node instanceof StoreNode) {
        for (const { index } of misreadFields(node, container)) {
          const part = container.get(stepTo(node, index))
          if (part && !this.leftOut.has(node.value(index) as TreeNode)) found.push([node, part])
        }
      }
    }
    return found
  }

  private partOf(node: TreeNode): Part | undefined {
    const { root, nodeIds, document } = this.tree
    return isBelow(node, root) ? document.at(nodeIds.route(root, node).path) : undefined
  }

  /** Whether an edit can be stored now. If it would change the class of a store around it, it is held back. */
  private admits(edit: Edit): boolean {
    let key = edit.kind === 'slot' ? edit.key : edit.index
    if (edit.kind === 'slot') this.noteSlotEdit(edit)
    const editedStep = String(edit.node.stepAt(key, true))
    for (let node: TreeNode = edit.node; node !== this.tree.root && node.parent; node = node.parent) {
      if (this.leftOut.has(node) && !this.isStorable(node)) return false
      const choice = node.parent.typeAt(node.key).classChoice
      if (choice?.dependsOn(node, String(node.stepAt(key, true)), editedStep) && !this.isStorable(node)) {
        if (node instanceof StoreNode) this.hold(node, { node, key, before: node.value(key as number) })
        else if (edit.kind === 'slot') this.hold(node, edit)
        return false
      }
      key = node.key
    }
    return true
  }

  /** Leaves out a store that does not fit its new slot, and checks again those that the edited owner decides on. */
  private noteSlotEdit({ node, key, before, after }: SlotEdit): void {
    if (after instanceof StoreNode && problemWith(after)) {
      this.leftOut.add(after)
      this.hold(after, { node, key, before })
    }
    if (!(node instanceof StoreNode)) return
    for (const { index } of fieldsChosenByOwner(node.schema)) {
      const value = node.value(index)
      if (value instanceof TreeNode && this.leftOut.has(value) && value !== after) this.isStorable(value)
    }
  }

  private hold(value: TreeNode, slot: Slot): void {
    const slots = this.held.get(value) ?? []
    if (!slots.some((each) => isSameSlot(each, slot))) this.held.set(value, [...slots, slot])
  }

  /** Ends the hold on a value, and gives its held slots that are still part of it. */
  private release(value: TreeNode): Slot[] {
    const slots = this.held.get(value) ?? []
    this.held.delete(value)
    this.leftOut.delete(value)
    const isCurrent = (slot: Slot) => isBelow(slot.node, value) || valueIn(slot) === value
    return slots.filter(isCurrent)
  }

  /** Whether a value would load as what it is. If not, that is reported. */
  private isStorable(value: TreeNode): boolean {
    const known = this.storability.get(value)
    if (known !== undefined) return known
    const problem = problemWith(value)
    if (problem) this.tree.problems.noteUnsaved(problem)
    this.storability.set(value, !problem)
    return !problem
  }
}

/** Why a node has no snapshot in its slot, if it has none. */
function problemWith(node: TreeNode): StatekeepError | undefined {
  const { parent } = node
  let problem: StatekeepError | undefined
  const writing = new Writing({}, (error) => {
    problem = error
  })
  writing.depth = depthOf(parent)
  const json = parent && writing.snapshotAt(parent, parent.keyOf(node), node)
  return json === undefined ? problem : undefined
}

/** Whether a node's slot would read its data as another class, or as none. */
function isMisplaced(node: TreeNode): boolean {
  return !!node.parent?.typeAt(node.key).classChoice && !!problemWith(node)
}

function isSameSlot(a: Slot, b: Slot): boolean {
  return a.node === b.node && a.key === b.key
}

function valueIn({ node, key }: Slot): Value {
  return node instanceof StoreNode ? node.value(key as number) : node.value(key as string)
}

function editOf(slot: Slot): SlotEdit {
  return { kind: 'slot', ...slot, after: valueIn(slot), isUpdate: false }
}

const chosenByOwner = new WeakMap<Schema, Field[]>()

/** The fields whose class depends on other fields of their store. */
function fieldsChosenByOwner(schema: Schema): Field[] {
  const fields = chosenByOwner.get(schema) ?? schema.fields.filter((field) => ownerChoiceOf(field))
  chosenByOwner.set(schema, fields)
  return fields
}

function ownerChoiceOf({ type }: Field) {
  return (type.item ?? type).classChoice?.inOwner
}

/** The fields whose stored values would be read as other classes, now that their store is as it is. */
export function misreadFields(owner: StoreNode, container: Part): Field[] {
  return fieldsChosenByOwner(owner.schema).filter((field) => {
    const part = container.get(stepTo(owner, field.index))
    if (!part?.isComposite) return false
    const value = owner.value(field.index)
    const isList = value instanceof ListNode
    const parts = isList ? part.list() : [part]
    const items = isList ? value.slice() : [value]
    const stored = parts
      .filter((each) => each.isComposite)
      .flatMap((each) => ownerChoiceOf(field)?.(each.json() as object, owner) || [])
    const shown = items.flatMap((item) => (item instanceof StoreNode ? item.schema : []))
    return !equalEntries(stored, shown)
  })
}
