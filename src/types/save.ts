// The modifiers that run when a store is saved, and the save hook that runs them.
import { isolated } from '../changes/isolated.js'
import type { SavedEdit, SaveHook } from '../changes/save-hooks.js'
import { addSaveHook } from '../changes/stream.js'
import { atomically } from '../store/batch.js'
import type { Field, Value } from '../store/field.js'
import { requireNode } from '../store/instance.js'
import { StoreNode } from '../store/store-node.js'
import { expose, type Key, type TreeNode } from '../store/tree-node.js'
import { convertValue } from './convert.js'
import { evaluate, Failure, type Argument } from './core/step.js'
import type { SaveTraits } from './core/traits.js'
import { traitsOf } from './core/data-type.js'
import { fieldMark, type Modifiers } from './steps/define.js'
import { defaultsToNow, now } from './steps/time.js'

/** The modifiers that run on saving. */
export function saveModifiers(): Modifiers {
  const onSaving = (traits: SaveTraits) => fieldMark({ ...traits, ruleWrappers: [watchSaves] })
  return {
    setOnSave: (setOnSave: Argument) => onSaving({ setOnSave }),
    forceSetOnSave: (setOnSave: Argument) => onSaving({ setOnSave, forceSetOnSave: true }),
    updatedAt: { ...defaultsToNow, ...onSaving({ setOnSave: now }) },
    onSave: (listener: Argument) => onSaving({ onSave: [listener] }),
    onUpdate: (listener: Argument) => onSaving({ onUpdate: [listener] }),
    onWrite: (listener: Argument) => onSaving({ onWrite: [listener] }),
  }
}

/** Whether a chain has a step that runs on saving. */
function takesPartInSaves({ setOnSave, onSave, onUpdate, onWrite }: SaveTraits): boolean {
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
    // The walk goes up from the edit. At each node, `key` is the slot that changed or leads to the change.
    let node: TreeNode | undefined = edit.node
    let key: Key | undefined = edit.kind === 'slot' ? edit.key : undefined
    let before: Value = edit.kind === 'slot' ? edit.before : undefined
    while (node) {
      // Nothing is saved of a field that is not stored.
      if (node instanceof StoreNode && node.typeAt(key as Key).transient) break
      if (hasSaveSteps(node)) {
        const changed = stores.get(node) ?? new Map<unknown, Value>()
        changed.set(key, before)
        stores.set(node, changed)
      }
      key = node.key
      before = node
      node = node.parent
    }
  }
  return stores
}

/** What `setOnSave` steps have written in the open change set, so that none runs twice in it. */
const valuesSetOnSave = new WeakMap<StoreNode, Map<Field, Value>>()

function runSetOnSave(node: StoreNode, forcedOnly: boolean): void {
  const written = valuesSetOnSave.get(node) ?? new Map<Field, Value>()
  valuesSetOnSave.set(node, written)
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

function callListeners(node: StoreNode, changed: Map<unknown, Value>): void {
  valuesSetOnSave.delete(node)
  for (const field of node.schema.fields) {
    const traits = traitsOf(field.type)
    if (!takesPartInSaves(traits)) continue
    const { onSave = [], onUpdate = [], onWrite = [] } = traits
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
    for (const node of savedStores(edits).keys()) isolated(() => runSetOnSave(node, false))
  },
  after(edits) {
    for (const [node, changed] of savedStores(edits)) callListeners(node, changed)
  },
}

/** Turns on the steps that run on saving. Until a chain needs that, writes are not recorded for it. */
function watchSaves(): void {
  addSaveHook(saveSteps)
}

/**
 * Runs a store's `forceSetOnSave` steps although nothing changed. What they write is a save like any other.
 *
 * @example
 * ```ts
 * import { Store, touch, types } from 'statekeep'
 *
 * class Visit extends Store.with({ seenAt: types.datetime.forceSetOnSave(() => new Date()) }) {}
 * touch(Visit.create({}))
 * ```
 */
export function touch(store: object): void {
  atomically(() => runSetOnSave(requireNode(store), true))
}
