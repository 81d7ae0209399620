// Records cross the wire through their fields' own types. Here the backend's JSON becomes snapshots, and back.
import { buildRecord } from '../../../db/table/raw-store.js'
import { inherit } from '../../../document/diff.js'
import { ownKeys, putKey } from '../../../document/hidden-ids.js'
import { isComposite, isList } from '../../../document/identity.js'
import { asLoading } from '../../../store/batch.js'
import { KEEP, type Field } from '../../../store/field.js'
import { equalPlain, getKey, setKey, type Json, type JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { readField, readNewStore, readRest } from '../../../store/read-store.js'
import { Reading } from '../../../store/reading.js'
import type { Schema } from '../../../store/schema.js'
import { Writing } from '../../../store/writing.js'
import { isTyped, traitsOf } from '../../../types/core/data-type.js'
import type { RootCollection } from '../model/model.js'
import {
  copyUndeclared,
  hasNestedExtras,
  inNestedStores,
  keepUndeclared,
  restoreUndeclared,
  UNDECLARED,
} from './undeclared.js'

/** A rule such as a length is for the app's own input. A record that breaks one loads, and `getErrors` shows it. */
const FROM_BACKEND = { mode: 'json', checks: false, isStored: false } as const

/** The JSON that each snapshot was last merged with by building its store. Meeting it again costs nothing. */
const mergedWith = new WeakMap<JsonObject, JsonObject>()

/** The primary key that an id from the backend stands for, as a snapshot has it. Nothing if it is no id. */
export function readKey({ primary }: RootCollection, id: unknown): string | number | undefined {
  const isId = typeof id === 'string' ? id !== '' : typeof id === 'number' && Math.abs(id) < 2 ** 53
  const key = isId ? primary.type.toKey?.(id, 'json') : undefined
  if (key == null) return undefined
  return typeof key === 'number' ? key : keyText(key)
}

/** The snapshot of a record that is new here. It throws if the class cannot read the JSON. */
export function readRecord(collection: RootCollection, json: JsonObject): JsonObject {
  return withOwnUndeclared(collection, readFields(collection, json), json)
}

/** Only a PUT replaces the keys of the record itself, so no other resource stores those. */
function withOwnUndeclared(
  { options, schema }: RootCollection,
  record: JsonObject,
  json: JsonObject,
): JsonObject {
  return options?.method === 'PUT' ? keepUndeclared(schema, record, json) : record
}

function readFields({ table, schema }: RootCollection, json: JsonObject): JsonObject {
  const raw = table.rawClass.check(json, FROM_BACKEND, 1)
  if (raw !== KEEP && !hasNestedExtras(json, raw)) return withoutUndefined(raw)
  return asLoading(() => {
    const reading = readingFor(schema)
    const node = readNewStore(schema, json, reading)
    for (const { index, jsonName, type } of schema.fields) {
      const isNeeded = isTyped(type) && type.mandatory && !type.hidden && !type.transient
      if (!isNeeded || node.value(index) != null) continue
      if (reading.issues.some(({ path }) => path[0] === jsonName)) continue
      reading.issues.push({ path: [jsonName], code: 'required', message: 'is required' })
    }
    reading.finish()
    return inNestedStores(node, node.snapshot(new Writing()) as JsonObject, json, keepUndeclared)
  })
}

/** Raw JSON may have `undefined` for a field that is not stored, which a document would take for meant. */
function withoutUndefined<T extends Json>(json: T): T {
  if (!hasUndefined(json)) return json
  if (isList(json)) return json.map(withoutUndefined) as Json as T
  const copy = {}
  for (const [key, value] of Object.entries<Json | undefined>(json as JsonObject)) {
    if (value !== undefined) setKey(copy, key, withoutUndefined(value))
  }
  return copy as T
}

function hasUndefined(json: Json | undefined): boolean {
  return json === undefined || (isComposite(json) && Object.values(json).some(hasUndefined))
}

/**
 * A snapshot with the keys that the JSON has taken from it. It is the same object if nothing differs, and
 * it throws if the class cannot read the JSON.
 */
export function mergeRecord(collection: RootCollection, record: JsonObject, json: JsonObject): JsonObject {
  if (equalPlain(mergedWith.get(record), json)) return record
  const quickly = mergeWithoutStore(collection, record, json)
  if (quickly) return withOwnUndeclared(collection, quickly, json)
  const merged = withOwnUndeclared(collection, mergeThroughStore(collection.schema, record, json), json)
  mergedWith.set(merged, json)
  return merged
}

/** Gives nothing if that takes a store: only in a store do nested records keep what was generated for them. */
function mergeWithoutStore(
  { table, schema }: RootCollection,
  record: JsonObject,
  json: JsonObject,
): JsonObject | undefined {
  const raw = table.rawClass.check(json, FROM_BACKEND, 1)
  if (raw === KEEP || hasNestedExtras(json, raw)) return undefined
  const names = []
  for (const field of schema.fields) {
    const name = field.jsonName
    const value = raw[name]
    if (value === record[name] || !isGiven(field, json) || equalPlain(value, record[name])) continue
    if (isComposite(value)) return undefined
    names.push(name)
  }
  return names.length > 0 ? withValues(record, raw, names) : record
}

function mergeThroughStore(schema: Schema, record: JsonObject, json: JsonObject): JsonObject {
  return asLoading(() => {
    const node = buildRecord(schema, record)
    const before = inNestedStores(node, node.snapshot(new Writing()) as JsonObject, record, copyUndeclared)
    const reading = Object.assign(readingFor(schema), { node, input: json, depth: 1 })
    const given = schema.readingOrder.filter((field) => isGiven(field, json))
    for (const field of given) readField(node, field, json, reading)
    reading.merge = true
    if ((schema.config.extra ?? 'ignore') !== 'ignore') readRest(node, json, reading)
    reading.finish()
    const read = inNestedStores(node, node.snapshot(new Writing()) as JsonObject, json, keepUndeclared)
    const notGiven = { ...record, ...Object.fromEntries(given.map(({ jsonName }) => [jsonName, null])) }
    const after = inNestedStores(node, read, notGiven, copyUndeclared)
    const names = keysOfBoth(before, after).filter((name) => !equalPlain(before[name], after[name]))
    return withValues(record, after, names)
  })
}

/** Whether JSON says what a field is to hold. A null for a generated value would give another at each pull. */
function isGiven({ jsonName, type }: Field, json: JsonObject): boolean {
  const value = getKey(json, jsonName)
  if (value === undefined || type.primary || (value === null && type.generates)) return false
  const { setter, internal } = traitsOf(type)
  return type.transient ? !!setter : !internal
}

function readingFor(schema: Schema): Reading {
  return Object.assign(new Reading('json', schema.name), { checks: false })
}

/** The keys that either object has. */
export function keysOfBoth(one: JsonObject, other: JsonObject): string[] {
  return [...new Set([...Object.keys(one), ...Object.keys(other)])]
}

/** A snapshot with some keys taken from another. The items of its lists keep their hidden ids. */
export function withValues(
  record: JsonObject,
  source: JsonObject,
  names: readonly string[] = Object.keys(source),
): JsonObject {
  const changed = new Map<string, Json | undefined>()
  for (const name of names) {
    const old = getKey(record, name)
    const value = inherit(old, getKey(source, name) as Json | undefined)
    if (value !== old) changed.set(name, value)
  }
  if (changed.size === 0) return record
  const result = {}
  for (const name of new Set([...ownKeys(record), ...changed.keys()])) {
    putKey(result, name, changed.has(name) ? changed.get(name) : record[name])
  }
  return result
}

/** Some keys of a snapshot. One that it lacks is null. */
export function pickValues(record: JsonObject, names: readonly string[]): JsonObject {
  return Object.fromEntries(names.map((name) => [name, (getKey(record, name) as Json | undefined) ?? null]))
}

/** Whether a field is the app's to set. */
function isSentField({ type }: Field): boolean {
  const { readOnly, internal } = traitsOf(type)
  return !type.transient && !readOnly && !internal
}

/** Whether a key of a record's snapshot goes to the backend. The primary key goes by other rules. */
export function isSent({ schema, primary }: RootCollection, name: string): boolean {
  const field = schema.byJsonName.get(name)
  return field
    ? field !== primary && isSentField(field)
    : schema.config.extra === 'allow' && name !== UNDECLARED
}

/** Whether a field is one that the backend never shows, so that an empty value here says nothing of it. */
export function isWriteOnly({ schema }: RootCollection, name: string): boolean {
  const field = schema.byJsonName.get(name)
  return !!field && !!traitsOf(field.type).writeOnly
}

/** The backend's JSON for some keys of a snapshot. */
export function writeValues({ schema }: RootCollection, record: JsonObject, names: string[]): JsonObject {
  const node = buildRecord(schema, record)
  const pick = names.flatMap((name) => schema.byJsonName.get(name)?.name ?? [])
  const writing = new Writing({ pick })
  writing.isDefault = (_node, field) => !isSentField(field)
  writing.showsSecrets = true
  const written = inNestedStores(node, node.toJSON(writing) as JsonObject, record, restoreUndeclared)
  const body = {}
  for (const name of names)
    setKey(body, name, getKey(schema.byJsonName.has(name) ? written : record, name) ?? null)
  // A format may give any value, and what is stored must be what is sent.
  return JSON.parse(JSON.stringify(body)) as JsonObject
}
