import { resetDrafts } from '../changes/drafts/open-drafts.js'
import { forgetPast, withOrigin } from '../changes/stream.js'
import { asLoading } from '../store/batch.js'
import { setKey, type JsonObject } from '../store/json.js'
import { readField, readStore } from '../store/read-store.js'
import { Reading } from '../store/reading.js'
import { StoreNode } from '../store/store-node.js'
import { buildStore } from '../store/load-store.js'
import { nodesFrom } from '../store/tree-node.js'
import { lenientWriting } from '../store/writing.js'

/** A new instance of a store's class, unless its constructor needs arguments. */
export function blankOf(node: StoreNode): StoreNode | undefined {
  try {
    return buildStore(node.schema, {}, 'snapshot')
  } catch {
    return undefined
  }
}

/** Runs `replace`, which puts other data in a store, and leaves nothing of the old in its histories and drafts. */
export function replacingData(node: StoreNode, replace: () => void): void {
  forgetPast(node)
  replace()
  resetDrafts(node)
}

/** Makes a store what a new instance is. */
export function resetStore(node: StoreNode): void {
  const input = blankInput(node)
  const read = () => {
    readStore(node, input, new Reading('snapshot', node))
    resetTransient(node)
  }
  replacingData(node, () => withOrigin('storage', () => asLoading(read)))
}

/**
 * The input that resets a store when it is read into it. An empty object would not do: it leaves primary
 * keys as they are, also those of nested stores.
 */
function blankInput(node: StoreNode): object {
  const snapshot = blankOf(node)?.snapshot(lenientWriting()) as JsonObject | undefined
  const input = { ...snapshot }
  const { primary } = node.schema
  if (!primary) return input
  // A store inside another keeps its key, since that is how the other finds it.
  const key = node.parent ? undefined : (input[primary.jsonName] ?? null)
  setKey(input, primary.jsonName, key)
  return input
}

/** Gives transient fields their defaults, since a snapshot does not reach them. */
function resetTransient(root: StoreNode): void {
  for (const node of nodesFrom(root, 'built')) {
    if (!(node instanceof StoreNode)) continue
    for (const field of node.schema.fields) {
      if (field.type.transient && !field.type.get) readField(node, field, {}, new Reading('default', node))
    }
  }
}
