import { KEEP, type Field } from './field.js'
import { construct } from './instance.js'
import { equalEntries } from './json.js'
import { originalElsewhere, sharesContent } from './originals.js'
import { inputFor, readField, readRest, readStore } from './read-store.js'
import type { Reading } from './reading.js'
import type { Schema } from './schema.js'
import type { StoreNode } from './store-node.js'
import { isRemoved, rootOf, TreeNode } from './tree-node.js'
import { Writing } from './writing.js'

/** Assigns the fields of a spread copy to its store. What a spread cannot show stays as it is. */
export function readCopy(node: StoreNode, copy: object, reading: Reading, kept?: string[]): StoreNode {
  const { node: outerNode, field: outerField, input: outerInput } = reading
  reading.input = copy
  reading.depth++
  for (const field of node.schema.readingOrder) {
    reading.node = node
    if (staysAsItIs(node, field, copy, reading)) continue
    const current = node.value(field.index)
    if (current instanceof TreeNode) current.release?.()
    readField(node, field, copy, reading)
  }
  reading.merge = true
  readRest(node, copy, reading, kept)
  reading.merge = false
  reading.depth--
  Object.assign(reading, { node: outerNode, field: outerField, input: outerInput })
  return node
}

function staysAsItIs(node: StoreNode, field: Field, copy: object, reading: Reading): boolean {
  const { type, index, name } = field
  if (type.primary) return true
  const given = inputFor(copy, field, reading)
  const isDerived = type.get && type.transient
  if (given === undefined && (type.hidden || isDerived)) return true
  if (given === undefined && !Object.hasOwn(copy, name)) return false
  // An object in a plain field may have been changed in place, and only a write finds that out.
  if (type.leaf && typeof given === 'object') return false
  const shown = node.get(index)
  const isLinkList = type.get && Array.isArray(shown)
  return Object.is(given, shown) || (!!isLinkList && equalEntries(shown, given))
}

/** Reads a plain object that is assigned where no store stands for it. It may still be a copy of one. */
export function readAssigned(schema: Schema, input: object, reading: Reading, kept?: string[]): StoreNode {
  const original = originalElsewhere(input, schema)
  // Adding a copy and removing its store is a move. A copy that has the store's own content can be nothing else.
  const isMove = original && (isRemoved(original) || sharesContent(input, original))
  if (isMove) return readCopy(original, input, reading, kept)
  // Hidden fields do not pass from one tree to another, where the copy may be meant for other eyes.
  const isNear = original && (!original.parent || rootOf(original) === rootOf(reading.node))
  const node = construct(schema)
  readStore(node, input, reading, kept)
  if (isNear) copyHiddenFields(original, node, input, reading)
  return node
}

function copyHiddenFields(original: StoreNode, node: StoreNode, input: object, reading: Reading): void {
  const { node: outerNode, field: outerField } = reading
  for (const field of node.schema.fields) {
    const { index, type } = field
    if (!type.hidden || type.transient || inputFor(input, field, reading) !== undefined) continue
    const json = new Writing().snapshotAt(original, index, original.value(index))
    Object.assign(reading, { node, field })
    const value = reading.inMode('snapshot', () => type.read(json, node.value(index), reading))
    if (value !== KEEP) node.write(index, value)
  }
  Object.assign(reading, { node: outerNode, field: outerField })
}
