// `{ ...todo, done: true }` is a plain object. These functions find the store that it was copied from.

import type { Value } from './field.js'
import { findNode } from './instance.js'
import { getKey, isPlainObject } from './json.js'
import { keyText } from './key-text.js'
import { hasHiddenFields, ownFieldsOf } from './own-fields.js'
import type { Schema } from './schema.js'
import { findSpread } from './spreads.js'
import { ownerOf, StoreNode } from './store-node.js'
import { TreeNode } from './tree-node.js'

type Plain = Record<string, unknown>

/** A value that many stores share says little about a copy, so only this many of them are compared. */
const MAX_CANDIDATES = 16

/** The primary key that a plain object names, as text. */
function keyNamedBy(input: Plain, { primary }: Schema): string | undefined {
  const id = primary && (getKey(input, primary.name) ?? getKey(input, primary.jsonName))
  return id == null ? undefined : keyText(id)
}

function namesStore(input: Plain, node: StoreNode): boolean {
  return node.id != null && keyNamedBy(input, node.schema) === keyText(node.id)
}

/** The store whose nested store is in a plain object, directly or as the first item of a list or map. */
function ownerOfContent(input: object, schema: Schema): StoreNode | undefined {
  for (const { field } of ownFieldsOf(schema)) {
    if (field.type.leaf || field.type.get) continue
    let value = getKey(input, field.name)
    if (field.type.item) value = firstItemOf(value)
    const owner = ownerOf(findNode(value)?.parent)
    if (owner?.schema === schema) return owner
  }
  return undefined
}

/** Whether a plain object holds a store that is nested in this one. */
export function sharesContent(input: object, node: StoreNode): boolean {
  return ownerOfContent(input, node.schema) === node
}

/**
 * Whether a plain object could be a spread of a store with no key. A few of its items in another list
 * are not that: `columns.push({ cards: [card] })` moves a card to a new column.
 */
export function looksLikeSpread(input: object, node: StoreNode): boolean {
  const fields = ownFieldsOf(node.schema).map(({ field }) => field)
  if (!fields.every(({ name }) => Object.hasOwn(input, name))) return false
  return fields.some(({ name, index }) => {
    const held = node.value(index)
    return held instanceof TreeNode && held.view === getKey(input, name)
  })
}

function firstItemOf(container: unknown): unknown {
  if (isPlainObject(container)) return Object.values(container)[0]
  return (container as Partial<Set<unknown>> | undefined)?.values?.().next().value
}

/** Whether a store holds data that a spread does not show, and a new instance would therefore lack. */
function holdsMoreThanItShows({ schema, values }: StoreNode): boolean {
  // A field with its own `get` may store an id and show null, if nothing has that id.
  const hasIndirectFields = schema.fields.some(({ type }) => type.get && !type.transient)
  return hasIndirectFields || values[schema.rest.index] !== undefined || hasHiddenFields(schema)
}

/** How many fields a plain object shares with a store that has no primary key; 0 if it is no copy of it. */
function similarity(input: Plain, node: StoreNode): number {
  const { schema } = node
  if (sharesContent(input, node)) return Infinity
  if (!holdsMoreThanItShows(node)) return 0
  // A password hash must not pass to someone else's record just because the two look alike.
  if (hasHiddenFields(schema) && !findSpread(schema, node.instance)) return 0
  let shared = 0
  for (const { field } of ownFieldsOf(schema)) {
    if (!Object.hasOwn(input, field.name)) return 0
    if (Object.is(input[field.name], node.get(field.index))) shared++
  }
  return shared + 1
}

/** Whether a plain object that is assigned in the place of a store stands for that same store. */
export function isCopyOf(input: unknown, node: StoreNode): boolean {
  if (!isPlainObject(input)) return false
  return node.schema.primary ? namesStore(input, node) : similarity(input, node) > 0
}

/** For each input that is assigned in the place of some values, the store among them that it is a copy of. */
export function originalsOf(
  inputs: readonly unknown[],
  replaced: readonly Value[],
): (StoreNode | undefined)[] {
  const originals = new Array<StoreNode | undefined>(inputs.length)
  if (replaced.length === 0 || !inputs.some(isPlainObject)) return originals
  const free = new Set(replaced.filter((value) => value instanceof StoreNode))
  if (free.size === 0) return originals
  // A store that is assigned as itself stays what it is.
  for (const input of inputs) free.delete(findNode(input) as StoreNode)

  const index = new StoreIndex(free)
  const pairs: { position: number; node: StoreNode; score: number }[] = []
  inputs.forEach((input, position) => {
    if (!isPlainObject(input)) return
    const inPlace = replaced[position] as StoreNode
    for (const node of new Set([inPlace, ...index.candidatesFor(input)])) {
      if (!free.has(node) || !isCopyOf(input, node)) continue
      const score = node.schema.primary ? Infinity : similarity(input, node)
      // Of two that are equally alike, the store at the same position wins.
      pairs.push({ position, node, score: node === inPlace ? score + 0.5 : score })
    }
  })
  // The best pairs go first. Two infinite scores give NaN, and count as equal.
  pairs.sort((a, b) => b.score - a.score || 0)
  for (const { position, node } of pairs) {
    if (originals[position] || !free.has(node)) continue
    free.delete(node)
    originals[position] = node
  }
  return originals
}

/** For the entries that are assigned to a map, the stores that they are copies of. With `only`, all others go. */
export function originalsByKey(
  entries: readonly (readonly [unknown, unknown])[],
  items: ReadonlyMap<string, Value>,
  only: boolean,
): Map<string, StoreNode | undefined> {
  const keys = entries.map(([key]) => String(key))
  const replaced = [...keys.map((key) => items.get(key)), ...(only ? items.values() : [])]
  const originals = originalsOf(
    entries.map(([, input]) => input),
    replaced,
  )
  return new Map(keys.map((key, position) => [key, originals[position]]))
}

/** Stores by their primary keys, or by each of their values if they have no key. */
class StoreIndex {
  private readonly schemas = new Set<Schema>()
  private readonly byValue = new Map<unknown, StoreNode[]>()

  constructor(nodes: Iterable<StoreNode>) {
    for (const node of nodes) {
      const { schema } = node
      this.schemas.add(schema)
      if (schema.primary) this.add(keyText(node.id), node)
      else if (holdsMoreThanItShows(node)) {
        for (const { field } of ownFieldsOf(schema)) this.add(node.get(field.index), node)
      }
    }
  }

  /** The stores that a plain object may be a copy of. */
  candidatesFor(input: Plain): StoreNode[] {
    return [...this.schemas].flatMap((schema) => {
      const values = schema.primary ? [keyNamedBy(input, schema)] : Object.values(input)
      const alike = values.flatMap((value) => this.byValue.get(value) ?? [])
      const owner = ownerOfContent(input, schema)
      return owner ? [owner, ...alike] : alike
    })
  }

  private add(value: unknown, node: StoreNode): void {
    const nodes = this.byValue.get(value)
    if (!nodes) this.byValue.set(value, [node])
    else if (nodes.length < MAX_CANDIDATES) nodes.push(node)
  }
}

/** The store that a plain object is a copy of, when the copy is put in another place than the store's. */
export function originalElsewhere(input: unknown, schema: Schema): StoreNode | undefined {
  if (!isPlainObject(input)) return undefined
  const owner = ownerOfContent(input, schema)
  if (owner && isCopyOf(input, owner)) return owner
  return findNode(findSpread(schema, keyNamedBy(input, schema)))
}
