// A backend that is sent a whole record, or a whole nested object, replaces what it has. So the keys that the
// class does not declare have to go back with it. Each store's snapshot keeps them under one key that no field
// claims, and so they stay with their store wherever it is moved.
import { buildRecord } from '../../../db/table/raw-store.js'
import { addToGroup } from '../../../document/groups.js'
import { copyOf } from '../../../document/hidden-ids.js'
import { idsOf, isComposite, isList, withIds } from '../../../document/identity.js'
import type { Value } from '../../../store/field.js'
import { getKey, isRecord, setKey, type Json, type JsonObject } from '../../../store/json.js'
import { ListNode } from '../../../store/list-node.js'
import { MapNode } from '../../../store/map-node.js'
import type { Schema } from '../../../store/schema.js'
import { StoreNode } from '../../../store/store-node.js'

/** The key in a snapshot. Its value is JSON text, which nothing merges or takes for links. */
export const UNDECLARED = '$undeclared'

/** Gives a store's JSON with something taken from other JSON for the same store. */
type Transfer = (schema: Schema, target: JsonObject, source: JsonObject) => JsonObject

function undeclaredIn(snapshot: JsonObject): JsonObject {
  const text = snapshot[UNDECLARED]
  return typeof text === 'string' ? (JSON.parse(text) as JsonObject) : {}
}

function withKey(json: JsonObject, key: string, value: Json): JsonObject {
  if (getKey(json, key) === value) return json
  const copy = copyOf(json)
  setKey(copy, key, value)
  return copy
}

/** A snapshot that also keeps the undeclared keys of the backend's JSON. Those that it has already stay. */
export const keepUndeclared: Transfer = (schema, snapshot, json) => {
  if (schema.config.extra === 'allow') return snapshot
  const isUndeclared = (key: string) => !schema.byJsonName.has(key) && !Object.hasOwn(snapshot, key)
  const given = Object.entries(json).filter(([key]) => isUndeclared(key))
  if (given.length === 0) return snapshot
  const all = { ...undeclaredIn(snapshot), ...Object.fromEntries(given) }
  return withKey(snapshot, UNDECLARED, JSON.stringify(all))
}

/** A snapshot with the undeclared keys that another has kept. */
export const copyUndeclared: Transfer = (_schema, snapshot, other) => {
  return other[UNDECLARED] === undefined ? snapshot : withKey(snapshot, UNDECLARED, other[UNDECLARED])
}

/** A request's body with the undeclared keys that a snapshot has kept. */
export const restoreUndeclared: Transfer = (schema, body, snapshot) => {
  // A later version of the app may have declared some of them.
  const kept = Object.entries(undeclaredIn(snapshot)).filter(([key]) => !schema.byJsonName.has(key))
  return kept.length > 0 ? { ...Object.fromEntries(kept), ...body } : body
}

/** Applies a transfer to each store that is nested in a record. The built record tells their classes. */
export function inNestedStores(
  node: StoreNode,
  target: JsonObject,
  source: JsonObject,
  transfer: Transfer,
): JsonObject {
  const slots = node.schema.fields.map(({ jsonName, index }) => [jsonName, node.values[index]] as const)
  return inSlots(slots, target, source, transfer)
}

function inSlots(
  slots: Iterable<readonly [string, Value]>,
  target: JsonObject,
  source: JsonObject,
  transfer: Transfer,
): JsonObject {
  let result = target
  for (const [key, value] of slots) {
    const json = getKey(target, key) as Json | undefined
    if (isComposite(json)) result = withKey(result, key, inValue(value, json, getKey(source, key), transfer))
  }
  return result
}

function inValue(value: Value, target: Json, source: unknown, transfer: Transfer): Json {
  if (value instanceof ListNode && isList(target) && isList(source)) {
    // Reading may have left out the nulls.
    const sources = source.length === value.length ? source : source.filter((item) => item !== null)
    if (sources.length !== value.length || target.length !== value.length) return target
    const items = target.map((item, index) => inValue(value.at(index), item, sources[index], transfer))
    return items.every((item, index) => item === target[index]) ? target : withIds(items, idsOf(target))
  }
  if (!isRecord(target) || !isRecord(source)) return target
  const given = source as JsonObject
  if (value instanceof MapNode) return inSlots(value.entries(), target, given, transfer)
  if (!(value instanceof StoreNode)) return target
  return transfer(value.schema, inNestedStores(value, target, given, transfer), given)
}

/** A record in which each nested store that the app has made anew has the undeclared keys of the one that it replaces. */
export function inheritUndeclared(
  schema: Schema,
  record: JsonObject,
  old: JsonObject | undefined,
): JsonObject {
  if (!old || !JSON.stringify(old).includes(UNDECLARED)) return record
  const counterparts = counterpartOf(record, old) as JsonObject
  return inNestedStores(buildRecord(schema, record), record, counterparts, (nested, store, replaced) => {
    const keyName = nested.primary?.jsonName ?? 'id'
    const hasSameFields = Object.keys(store).every((key) => Object.hasOwn(replaced, key))
    const isSame = hasSameFields && store[keyName] === replaced[keyName]
    return isSame && store[UNDECLARED] === undefined ? copyUndeclared(nested, store, replaced) : store
  })
}

/** An old value with its lists in the order of the new one's. An item goes by its hidden id, or else by its content. */
function counterpartOf(value: Json | undefined, old: Json | undefined): Json {
  if (isList(value) && isList(old)) {
    const ids = idsOf(value)
    const oldItems = new Map(idsOf(old).map((id, index) => [id, old[index]]))
    const staying = new Set(ids)
    const gone = new Map<string, Json[]>()
    for (const [id, item] of oldItems) if (!staying.has(id)) addToGroup(gone, declaredText(item), item)
    return value.map((item, index) =>
      counterpartOf(item, oldItems.get(ids[index]) ?? gone.get(declaredText(item))?.shift()),
    )
  }
  if (!isRecord(value) || !isRecord(old)) return old ?? null
  const entries = Object.entries(old).map(([key, item]) => [
    key,
    counterpartOf(getKey(value, key) as Json, item),
  ])
  return Object.fromEntries(entries) as JsonObject
}

function declaredText(snapshot: Json): string {
  return JSON.stringify(snapshot, (key, value: Json) => (key === UNDECLARED ? undefined : value))
}

/** Whether a value in the backend's JSON for a record has a key that it lacks in the snapshot, at any depth. */
export function hasNestedExtras(json: JsonObject, snapshot: JsonObject): boolean {
  for (const name in snapshot) {
    if (isComposite(snapshot[name]) && hasMoreKeys(json[name], snapshot[name])) return true
  }
  return false
}

function hasMoreKeys(json: Json | undefined, snapshot: Json | undefined): boolean {
  if (!isComposite(json) || !isComposite(snapshot)) return false
  const given = json as JsonObject
  const kept = snapshot as JsonObject
  // This runs for every record of every pull, so it makes no list of entries.
  if (isList(json)) return json.some((item, at) => !(at in kept) || hasMoreKeys(item, kept[at]))
  for (const key in given) {
    if (!Object.hasOwn(kept, key) || hasMoreKeys(given[key], kept[key])) return true
  }
  return false
}
