import type { SlotEdit } from '../changes/change-set.js'
import type { PathStep } from '../document/change.js'
import { copyOf } from '../document/hidden-ids.js'
import { plainBackends, type Aligned } from '../document/stored-form.js'
import { getKey, isRecord, setKey, type Json, type JsonObject } from '../store/json.js'
import type { Schema } from '../store/schema.js'
import { StoreNode } from '../store/store-node.js'
import type { StoredForm } from '../store/stored-forms.js'
import { pathOf, type TreeNode } from '../store/tree-node.js'
import { isTyped } from '../types/core/data-type.js'
import { isStoredText, isReadable, SEED } from './format.js'
import { explainLosses, noteDelete, noteReplace } from './lost-text.js'
import { migrateTexts } from './plain-json.js'
import { fill, StoredSlot } from './stored-slot.js'
import { asText, TextSlot } from './text-slot.js'
import { shownText } from './update-log.js'

/** The hooks through which the tree, documents and storage handle merged text, without naming it. */
export const textForm: StoredForm = {
  onWrite(write) {
    if (write.kind !== 'slot' || !(write.node instanceof StoreNode)) return
    if (write.node.typeAt(write.key).merging) TextSlot.of(write.node, write.key as number).noteWrite()
  },
  show: shownText,
  // With a check, a load has to work out the text.
  vouchesFor: (type, json) => isTyped(type) && !type.steps.some((step) => step.check) && isReadable(json),
  wrap,
  prepare: (edit, path, part, isOffered) =>
    storedSlotOf(edit)?.prepare(asText(edit.before), path, part, isOffered) ?? [],
  encode: (edit, path, part, { lineage }) =>
    storedSlotOf(edit)?.encode(asText(edit.after), path, part, lineage),
  align,
  migrate: migrateTexts,
  onDelete: noteDelete,
  onReplace: noteReplace,
  explain: explainLosses,
}

function storedSlotOf({ node, key }: SlotEdit): StoredSlot | undefined {
  if (isKeptPlain(node, String(node.stepAt(key, true)))) return undefined
  return StoredSlot.of(TextSlot.of(node as StoreNode, key as number))
}

/** Whether a field of a node, or of its records, goes to a backend that holds strings. */
function isKeptPlain(node: TreeNode, jsonName: string): boolean {
  for (let top: TreeNode | undefined = node; top; top = top.parent) {
    const backend = plainBackends.find(top)
    if (backend) return backend.keeps({ op: 'set', path: [...pathOf(node, true, top).map(String), jsonName] })
  }
  return false
}

/** A new record's strings are stored as seeds at once, so that the first keystroke need not copy them. */
function wrap(node: TreeNode, { fields }: Schema, json: Json): Json {
  if (!isRecord(json)) return json
  let result = json as JsonObject
  for (const { type, jsonName } of fields) {
    const text = type.merging && getKey(json, jsonName)
    if (typeof text !== 'string' || isKeptPlain(node, jsonName)) continue
    if (result === json) result = copyOf(result)
    setKey(result, jsonName, { [SEED]: text })
  }
  return result
}

/** Makes a diff go key by key where one side has a plain string, so that it spares the updates of others. */
function align(
  before: Json | undefined,
  after: Json | undefined,
  path: readonly PathStep[],
): Aligned | undefined {
  if (isStoredText(before) && typeof after === 'string') {
    return { changes: [], before, after: shownText(before) === after ? before : { [SEED]: after } }
  }
  if (!isStoredText(after) || (before != null && typeof before !== 'string')) return undefined
  const seeded = { [SEED]: before ?? after[SEED] }
  return { changes: [fill(path, seeded, before)], before: seeded, after }
}
