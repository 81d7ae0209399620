import { kindOf } from './errors.js'
import type { Field, FieldType, Value } from './field.js'
import { construct, findNode, libraryCopies, schemaOf } from './instance.js'
import { isRecord, type Json } from './json.js'
import { keyText } from './key-text.js'
import { isCopyOf } from './originals.js'
import { hasHiddenFields } from './own-fields.js'
import { readAssigned, readCopy } from './read-copy.js'
import { inputFor, readStore } from './read-store.js'
import type { Reading } from './reading.js'
import { resolveClass, type Schema } from './schema.js'
import { StoreNode } from './store-node.js'
import { nodesFrom, restorePlacesOnRollback } from './tree-node.js'
import type { Writing } from './writing.js'

/** The type of a nested store. */
export interface RefType extends FieldType {
  /** The class's schema. It is resolved on first use, since the class may be defined later. */
  schema(): Schema
}

/** Whether a type holds a nested store of one class. */
export function isRefType(type: FieldType): type is RefType {
  return 'schema' in type
}

/**
 * A nested store of one class. `whenEmpty` says what a missing or null input gives. With `item` that is an
 * empty store for JSON and users' input, and an error elsewhere: a stored null stands for a lost item.
 */
export function refType(ref: unknown, whenEmpty: 'instance' | 'null' | 'item' | 'error'): RefType {
  let resolved: Schema | undefined
  const schema = () => {
    resolved ??= schemaOf(resolveClass(ref))
    return resolved
  }
  return {
    schema,
    read(input, current, reading) {
      if (input == null && whenEmpty === 'null') return null
      if (input == null) {
        const isConverted = reading.mode === 'json' || reading.mode === 'input'
        if (whenEmpty === 'instance' || (whenEmpty === 'item' && isConverted)) input = {}
      }
      const given = givenStore(input, reading)
      if (given?.instance instanceof schema().Class) return given
      if (given || !isRecord(input)) {
        return reading.fail('type', `must be an object for ${schema().name}, not ${kindOf(input)}`)
      }
      return readRef(schema(), input, current, reading)
    },
    snapshot(value, writing) {
      if (value instanceof StoreNode && value.schema !== schema()) refuseClass(value, schema().name, writing)
      return writing.snapshot(value)
    },
  }
}

/** The input's node, if it is a store that is to be placed as it is. JSON is always copied. */
export function givenStore(input: unknown, reading: Reading): StoreNode | undefined {
  if (reading.mode === 'json' || reading.mode === 'snapshot') return undefined
  const node = findNode(input)
  if (node && libraryCopies.has(node)) refuseLossyCopy(node, reading)
  // A new parent is dropped on failure without undoing its writes.
  if (node) restorePlacesOnRollback(node)
  return node
}

function refuseLossyCopy(copy: StoreNode, reading: Reading): void {
  // The library may be filling its copy of the holder. For a class with `@Store`, that cannot be told.
  const holder = reading.node as StoreNode | undefined
  if (!holder?.schema.retainedInstance || libraryCopies.has(holder)) return
  const lossy = nodesFrom(copy).find(
    (node) => node instanceof StoreNode && libraryCopies.has(node) && hasHiddenFields(node.schema),
  )
  if (!lossy) return
  reading.abort('argument', `a library's copy of a ${lossy.className} lacks its hidden fields. Use clone()`)
}

/** Reads an object into `current` if that is the same record, or else into a new store. */
export function readRef(
  schema: Schema,
  input: object,
  current: Value,
  reading: Reading,
  kept?: string[],
): StoreNode {
  if (reading.mode === 'value') {
    return current instanceof StoreNode && current.schema === schema && isCopyOf(input, current)
      ? readCopy(current, input, reading, kept)
      : readAssigned(schema, input, reading, kept)
  }
  const node =
    current instanceof StoreNode && current.schema === schema && isSameRecord(current, input, reading)
      ? current
      : construct(schema)
  readStore(node, input, reading, kept)
  return node
}

function isSameRecord(node: StoreNode, input: object, reading: Reading): boolean {
  const { primary } = node.schema
  if (!primary) return true
  // A snapshot is exact, so its null is not a key that was left out.
  if (reading.mode === 'snapshot' && inputFor(input, primary, reading) === null) return node.id == null
  const own = keyText(node.id)
  const given = keyIn(input, primary, reading, (key) => key === own)
  return given === undefined || given === own
}

/** The primary key that input stands for, as text. An edit may also repeat that of a present record. */
export function keyIn(
  input: object,
  primary: Field,
  reading: Reading,
  isPresent?: (key: string) => boolean,
): string | undefined {
  const { mode } = reading
  const id = inputFor(input, primary, reading)
  if (id == null) return undefined
  const isRepeated = mode === 'input' && isPresent?.(keyText(id))
  if (isRepeated) return keyText(id)
  return keyText(primary.type.toKey?.(id, mode) ?? id)
}

/** Stops a snapshot that would come back as another class. */
export function refuseClass(node: StoreNode, other: string, writing: Writing): Json {
  return writing.abort(
    'wrongClass',
    `this ${node.className} would come back from its snapshot as ${other}. Tell the classes apart by a field, in byCustomRef or a union`,
  )
}
