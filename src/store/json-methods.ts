import { decodeJson } from './decode.js'
import { StatekeepError } from './errors.js'
import type { Field } from './field.js'
import { construct, isForeignCopy, requireNode } from './instance.js'
import { equalPlain, isRecord } from './json.js'
import { loadStore } from './load-store.js'
import { Reading } from './reading.js'
import type { Schema } from './schema.js'
import type { StoreNode } from './store-node.js'
import { Writing, type ToJSONOptions } from './writing.js'

/** Options of `fromJSON`. */
export interface FromJSONOptions {
  /** `false` skips constraints; data types are still checked. */
  validate?: boolean
}

/** A test for "holds what a new instance holds", with one new instance for each class. */
function defaultTest(): (node: StoreNode, field: Field) => boolean {
  const blanks = new Map<Schema, StoreNode>()
  const snapshotOf = (node: StoreNode, index: number) =>
    new Writing().snapshotAt(node, index, node.value(index))
  return (node, { index, type }) => {
    if (type.generates || type.get) return false
    const blank = blanks.get(node.schema) ?? construct(node.schema)
    blanks.set(node.schema, blank)
    return equalPlain(snapshotOf(node, index), snapshotOf(blank, index))
  }
}

/** The two methods that every store has. `Store` documents them. */
export const jsonMethods = {
  fromJSON(json: unknown, options?: FromJSONOptions): object {
    const node = requireNode(this)
    const reading = new Reading('json', node.className)
    reading.checks = options?.validate !== false
    const input = decodeJson(json, node.className)
    reading.ownsInput = input !== json
    loadStore(node, input, reading)
    return this
  },

  toJSON(given?: ToJSONOptions | string): unknown {
    // Test runners print their own copies of a store in the diff of a failure.
    if (isForeignCopy(this)) return { ...this }
    const node = requireNode(this)
    // JSON.stringify passes the key under which it found the store.
    const options = isRecord(given) ? (given as ToJSONOptions) : {}
    for (const name of [options.pick ?? [], options.omit ?? []].flat()) {
      if (!node.schema.byName.has(name))
        throw new StatekeepError('argument', `${node.className} has no field "${name}"`)
    }
    const writing = new Writing(options)
    if (options.omitDefaults) writing.isDefault = defaultTest()
    return node.toJSON(writing)
  },
}
