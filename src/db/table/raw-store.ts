import { untracked } from 'mobx'
import { currentWrite } from '../../store/current-write.js'
import type { Value } from '../../store/field.js'
import { getKey, type Json, type JsonObject } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import { readNewStore } from '../../store/read-store.js'
import { Reading, type StoredSource } from '../../store/reading.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { rootOf, TreeNode } from '../../store/tree-node.js'
import type { RawClass } from './raw-class.js'

/** A record that is not built yet, or a store nested in one, as a query walks it. */
export class RawStore {
  constructor(
    private readonly rawClass: RawClass,
    private readonly json: JsonObject,
    /** Gives the store itself, for what its JSON cannot answer. */
    readonly build: () => StoreNode,
    /** The store that has the record's collection. Links are looked up from there. */
    readonly holder: StoreNode | undefined,
  ) {}

  get schema(): Schema {
    return this.rawClass.schema
  }

  /** What a stored field would hold. */
  value(index: number): Value {
    return this.rawClass.valueIn(this.json, index, (nested, json, at) => {
      const build = () => {
        const held = this.build().value(index)
        return (at === undefined ? held : (held as ListNode).at(at)) as StoreNode
      }
      return new RawStore(nested, json, build, this.holder)
    })
  }
}

/**
 * Builds the store of a raw record. That is no edit of the record, so no listener hears of it, and no rollback
 * takes it back. What its constructor does to other stores is recorded, as it would have been during the load.
 */
export function buildRecord(schema: Schema, raw: JsonObject, listed?: StoredSource['listed']): StoreNode {
  const reading = new Reading('snapshot', schema.name)
  reading.source = listed && { listed, match: (_input, current) => current, missing() {} }
  const { changeSet, undoLog, isLoading } = currentWrite
  const earlierCount = changeSet?.writes.length ?? 0
  currentWrite.undoLog = undefined
  currentWrite.isLoading = true
  try {
    const node = untracked(() => readNewStore(schema, raw, reading))
    const writes = currentWrite.changeSet?.writes
    if (writes && writes.length > earlierCount) {
      for (const write of writes.splice(earlierCount)) if (rootOf(write.node) !== node) writes.push(write)
    }
    return node
  } finally {
    currentWrite.undoLog = undoLog
    currentWrite.isLoading = isLoading
  }
}

/** Gives a new node, and those in it, the snapshot that was handed out before it was built. */
export function restoreSnapshot(node: TreeNode, snapshot: Json): void {
  node.cached = snapshot
  for (const [key, value] of node instanceof StoreNode ? node.values.entries() : node.entries()) {
    const part = value instanceof TreeNode && getKey(snapshot, node.stepAt(key, true))
    if (part) restoreSnapshot(value, part as Json)
  }
}
