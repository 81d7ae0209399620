import { createHash } from 'node:crypto'
import type { Binding } from '../persist/binding/index.js'
import { isCollection } from '../persist/binding/node-ids.js'
import { fieldFor } from '../persist/binding/node-finder.js'
import { pathText } from '../document/forwarding.js'
import type { Field } from '../store/field.js'
import { isRecord, type Json } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import { StoreNode } from '../store/store-node.js'
import { nodesFrom } from '../store/tree-node.js'
import { lenientWriting } from '../store/writing.js'

/** The fields that make up a record, with the slot for its extra keys. Its collections' records stand alone. */
export function recordFields(node: StoreNode): Field[] {
  return [...node.schema.fields, node.schema.rest].filter(({ type, index }) => {
    const value = node.value(index)
    return !type.transient && !(value instanceof ListNode && isCollection(value))
  })
}

/** The snapshot of a field. A value that cannot be written as JSON is left out, and throws nothing. */
export function lenientSnapshot(node: StoreNode, { index }: Field): Json | undefined {
  return lenientWriting().snapshotAt(node, index, node.value(index))
}

/** A fingerprint of what a field holds. */
export function fieldFingerprint(node: StoreNode, field: Field): string {
  return secureHash(lenientSnapshot(node, field) ?? null)
}

/** A fingerprint for each key in a record, at any depth, that only the document has. */
export function strayFingerprints(record: StoreNode, { root, nodeIds, document }: Binding): string[] {
  const recordPart = document.at(nodeIds.route(root, record).path)
  return nodesFrom(record).flatMap((node) => {
    if (!(node instanceof StoreNode) || node.schema.config.extra === 'allow') return []
    const { path } = nodeIds.route(record, node)
    const part = path.reduce((parent, step) => parent?.get(step), recordPart)
    const strays = part?.list().filter(({ key }) => !fieldFor(node, key)) ?? []
    return strays.map((stray) => secureHash([pathText(path), stray.key, stray.json()]))
  })
}

/** A cryptographic hash, unlike the one in changes, so that a client cannot find other data that matches it. */
function secureHash(json: unknown): string {
  return createHash('sha256').update(JSON.stringify(json, withSortedKeys)).digest('base64').slice(0, 16)
}

function withSortedKeys(_key: string, value: unknown): unknown {
  if (!isRecord(value)) return value
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
}
