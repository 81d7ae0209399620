import { asLoading, quietly } from './batch.js'
import type { OperatorOptions } from './config.js'
import { kindOf, ValidationError } from './errors.js'
import { findNode } from './instance.js'
import { isRecord } from './json.js'
import { readNewStore, readStore } from './read-store.js'
import { Reading, type Mode } from './reading.js'
import type { Schema } from './schema.js'
import type { StoreNode } from './store-node.js'

/** Checks that a call was given an object at the top. */
export function requireObject(input: unknown, className: string): object {
  // A tag marks built-ins such as a Map or a Promise, which would read as an empty object.
  if (isRecord(input) && (!(Symbol.toStringTag in input) || findNode(input))) return input
  throw new ValidationError(className, [
    { path: [], code: 'type', message: `must be an object, not ${kindOf(input)}` },
  ])
}

/** Builds a new store from input, all or nothing. */
export function buildStore(schema: Schema, input: unknown, mode: Mode, options?: OperatorOptions): StoreNode {
  return quietly(() => {
    const reading = new Reading(mode, schema.name)
    reading.operator = options?.operator
    const node = readNewStore(schema, requireObject(input, schema.name), reading)
    reading.finish()
    return node
  })
}

/** Replaces the whole state of a store, all or nothing. */
export function loadStore(node: StoreNode, input: unknown, reading: Reading): void {
  asLoading(() => {
    readStore(node, requireObject(input, node.className), reading)
    reading.finish()
  })
}
