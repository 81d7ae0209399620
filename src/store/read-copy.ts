import { checkAtEnd } from './batch.js'
import { KEEP, type Field } from './field.js'
import { construct } from './instance.js'
import { equalEntries } from './json.js'
import { looksLikeSpread, originalElsewhere, sharesContent } from './originals.js'
import { inputFor, readField, readRest, readStore } from './read-store.js'
import type { Reading } from './reading.js'
import type { Schema } from './schema.js'
import type { StoreNode } from './store-node.js'
import { isRemoved, nodesFrom, rootOf, TreeNode } from './tree-node.js'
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

/** Whether a copy leaves a field of its store unchanged. */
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
  const isResolvedList = type.get && Array.isArray(shown)
  return Object.is(given, shown) || (!!isResolvedList && equalEntries(shown, given))
}

/** Reads a plain object that is assigned where no store stands for it. It may still be a copy of one. */
export function readAssigned(schema: Schema, input: object, reading: Reading, kept?: string[]): StoreNode {
  const original = originalElsewhere(input, schema)
  // Adding a copy and removing its store is a move. A copy with its key and content can be nothing else.
  const isMove = original && (isRemoved(original) || (schema.primary && sharesContent(input, original)))
  if (isMove) return readCopy(original, input, reading, kept)
  // Hidden fields do not pass from one tree to another, where the copy may be meant for other eyes.
  const isInSameTree = original && (!original.parent || rootOf(original) === rootOf(reading.node))
  const node = construct(schema)
  readStore(node, input, reading, kept)
  if (isInSameTree && (schema.primary || looksLikeSpread(input, original)))
    copyHiddenData(original, node, input, reading)
  // With no key, `{ card: slot.card }` may be a copy of the slot, or a new slot for its card.
  // If the slot leaves the tree it was the first, and the slot gives up what the two share.
  // A store that left in an earlier batch keeps its content, for undo.
  const mayLeave = original && !schema.primary && !isRemoved(rootOf(original))
  if (mayLeave) checkAtEnd(() => giveUpShared(original, node))
  return node
}

/** If the original has left the tree, takes the stores that it shares with its copy out of it. */
function giveUpShared(original: StoreNode, copy: StoreNode): void {
  const top = rootOf(original)
  if (!isRemoved(top) || top === rootOf(copy)) return
  const inCopy = new Set(nodesFrom(copy))
  for (const node of nodesFrom(original)) {
    if (inCopy.has(node) && node.parent && !inCopy.has(node.parent)) node.parent.remove(node)
  }
}

/** Gives a new store what a spread of its original does not show: hidden fields, unknown keys, and what `get` hides. */
function copyHiddenData(original: StoreNode, node: StoreNode, input: object, reading: Reading): void {
  const { rest } = node.schema
  const unknownKeys = original.values[rest.index] as object | undefined
  if (unknownKeys)
    node.write(rest.index, { ...unknownKeys, ...(node.values[rest.index] as object | undefined) })
  const { node: outerNode, field: outerField } = reading
  for (const field of node.schema.fields) {
    const { index, type } = field
    const isHidden = type.hidden && inputFor(input, field, reading) === undefined
    const showsTheSame = type.get && !node.schema.primary && staysAsItIs(original, field, input, reading)
    if (type.transient || !(isHidden || showsTheSame)) continue
    const json = new Writing().snapshotAt(original, index, original.value(index))
    Object.assign(reading, { node, field })
    const value = reading.inMode('snapshot', () => type.read(json, node.value(index), reading))
    if (value !== KEEP) node.write(index, value)
  }
  Object.assign(reading, { node: outerNode, field: outerField })
}
