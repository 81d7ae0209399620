// A spread copy has no hidden fields, and nothing on it names its store. So a class with hidden fields
// notes which instances had all their visible fields read in a row, until the running code is done.

import { keyText } from './key-text.js'
import type { Schema } from './schema.js'

/** The spread instances of each class, by primary key. One without a key is its own. */
const spread = new Map<Schema, Map<unknown, object>>()
const valuesRead = new Map<string, unknown>()
let lastRead: object | undefined

function forget(): void {
  spread.clear()
  valuesRead.clear()
  lastRead = undefined
}

/** The getter of each visible field calls this, in a class that has hidden fields. */
export function noteFieldRead(instance: object, schema: Schema, name: string, value: unknown): void {
  if (instance !== lastRead) {
    if (!lastRead) queueMicrotask(forget)
    lastRead = instance
    valuesRead.clear()
  }
  valuesRead.set(name, value)
  if (valuesRead.size !== schema.ownFields?.length) return
  const instances = spread.get(schema) ?? new Map<unknown, object>()
  spread.set(schema, instances)
  instances.set(schema.primary ? keyText(valuesRead.get(schema.primary.name)) : instance, instance)
}

/** The instance that the running code has spread, by the text of its key, or by itself if it has none. */
export function findSpread(schema: Schema, key: unknown): object | undefined {
  return spread.get(schema)?.get(key)
}
