import { addSaveHook, isolated, type SavedEdit, type SaveHook } from '../changes/stream.js'
import { atomically } from '../store/batch.js'
import type { Field, Value } from '../store/field.js'
import { requireNode } from '../store/instance.js'
import { StoreNode } from '../store/store-node.js'
import { expose, type TreeNode } from '../store/tree-node.js'
import { convertValue } from './convert.js'
import { evaluate, Failure } from './step.js'
import type { Traits } from './traits.js'
import { traitsOf } from './data/data-type.js'

/** Whether a chain has a step that runs on saving. */
export function takesPartInSaves({ setOnSave, onSave, onUpdate, onWrite }: Traits): boolean {
  return setOnSave !== undefined || !!(onSave ?? onUpdate ?? onWrite)
}

function hasSaveSteps(node: TreeNode): node is StoreNode {
  return (
    node instanceof StoreNode && node.schema.fields.some((field) => takesPartInSaves(traitsOf(field.type)))
  )
}

/** The stores that edits changed, directly or below; and for each, what its changed slots held before. */
function savedStores(edits: readonly SavedEdit[]): Map<StoreNode, Map<unknown, Value>> {
  const stores = new Map<StoreNode, Map<unknown, Value>>()
  for (const edit of edits) {
    let [key, before] = 'key' in edit ? [edit.key, edit.before] : []
    for (
      let node: TreeNode | undefined = edit.node;
      node;
      [key, before, node] = [node.key, node, node.parent]
    ) {
      if (node instanceof StoreNode && node.typeAt(key!).transient) break
      if (hasSaveSteps(node))
        stores.set(node, (stores.get(node) ?? new Map<unknown, Value>()).set(key, before))
    }
  }
  return stores
}

/** The stamps of the open change set, which must not be written twice. */
const stamps = new WeakMap<StoreNode, Map<Field, Value>>()

function stamp(node: StoreNode, forcedOnly: boolean): void {
  const written = stamps.get(node) ?? new Map<Field, Value>()
  stamps.set(node, written)
  for (const field of node.schema.fields) {
    const { setOnSave, forceSetOnSave } = traitsOf(field.type)
    const { index, type } = field
    if (setOnSave === undefined || (forcedOnly && !forceSetOnSave)) continue
    if (written.has(field) && written.get(field) === node.value(index)) continue
    const before = node.value(index)
    const value = evaluate(setOnSave, node.get(index), { self: node.instance })
    if (value instanceof Failure) continue
    const converted = convertValue(type, value)
    node.set(index, converted instanceof Failure ? value : converted)
    if (node.value(index) !== before) written.set(field, node.value(index))
  }
}

function fire(node: StoreNode, changed: Map<unknown, Value>): void {
  stamps.delete(node)
  for (const field of node.schema.fields) {
    const { onSave = [], onUpdate = [], onWrite = [] } = traitsOf(field.type)
    if (!takesPartInSaves(traitsOf(field.type))) continue
    const value = node.get(field.index)
    const isChanged = changed.has(field.index)
    const context = { self: node.instance, before: isChanged ? expose(changed.get(field.index)) : value }
    const listeners = [
      ...onSave,
      ...(isChanged ? onUpdate : []),
      ...(isChanged && value !== null ? onWrite : []),
    ]
    for (const listener of listeners) isolated(() => evaluate(listener, value, context))
  }
}

const saveSteps: SaveHook = {
  wants(write) {
    let node: TreeNode | undefined = write.node
    while (node && !hasSaveSteps(node)) node = node.parent
    return !!node
  },
  before(edits) {
    for (const node of savedStores(edits).keys()) isolated(() => stamp(node, false))
  },
  after(edits) {
    for (const [node, changed] of savedStores(edits)) fire(node, changed)
  },
}

/** Starts to hear of saves. Until a chain needs that, writes are not recorded for it. */
export function watchSaves(): void {
  addSaveHook(saveSteps)
}

/** Runs a store's `forceSetOnSave` steps although nothing changed. What they write is a save like any other. */
export function touch(store: object): void {
  atomically(() => stamp(requireNode(store), true))
}
