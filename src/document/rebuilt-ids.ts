// A recipe that builds records anew drops their hidden ids, and pending edits would no longer find them.
// A migration knows no classes, so it cannot ask which field is a primary key. But such a key is its record's id.

import { isRecord, type Json } from '../store/json.js'
import { idsOf, isComposite, isList, ownId } from './identity.js'

/** The id for each value of a key. */
type KeyIds = Map<string | undefined, string>

/** In place of a field's name: the keys under which maps hold records. */
const MAP_KEYS = ''

/** Finds the ids for records that a recipe has built anew, by the keys of the data that it was given. */
export class RebuiltIds {
  /** The keys of all the records in the data, by name. */
  private keys: Map<string, KeyIds> | undefined

  constructor(private readonly data: Json) {}

  /** The ids of a list that stands where `old` did; none if no key tells. */
  of(items: readonly Json[], old: readonly Json[]): (string | undefined)[] {
    const first = items.find(isRecord)
    if (!first) return []
    const names = Object.keys(first).sort()
    if (old.length > 0) return idsFromOldList(items, names, old)
    return ownId(first) === undefined ? this.idsFromAnywhere(items, names) : []
  }

  /** The ids of a list that is new, whose records may come from any list or map. `names` are their fields. */
  private idsFromAnywhere(items: readonly Json[], names: readonly string[]): (string | undefined)[] {
    this.keys ??= keysIn(this.data)
    for (const name of names) {
      const ids = this.keys.get(name)
      if (ids && isDrawnFrom(items, name, ids)) return idsBy(items, name, ids)
    }
    const mapKeys = this.keys.get(MAP_KEYS)
    const name = mapKeys && names.find((each) => isDrawnFrom(items, each, mapKeys))
    return name ? items.map((item) => ownId(item, name)) : []
  }
}

/** The ids that items with the fields `names` had in the list that they replace. */
function idsFromOldList(
  items: readonly Json[],
  names: readonly string[],
  old: readonly Json[],
): (string | undefined)[] {
  const oldIds = idsOf(old)
  const key = keyName(old, oldIds)
  if (!key) return []
  const ids = addIds(new Map(), key, old, oldIds)
  // A key that has been renamed shows by its values.
  const [name, rival] = names.includes(key) ? [key] : names.filter((each) => isDrawnFrom(items, each, ids))
  return name && !rival ? idsBy(items, name, ids) : []
}

/** Whether each item has another of the known keys in one field. */
function isDrawnFrom(items: readonly Json[], name: string, ids: KeyIds): boolean {
  const keys = items.map((item) => ownId(item, name))
  return keys.every((key) => ids.has(key)) && new Set(keys).size === items.length
}

function idsBy(items: readonly Json[], name: string, ids: KeyIds): (string | undefined)[] {
  return items.map((item) => ids.get(ownId(item, name)) ?? ownId(item, name))
}

/** The field that holds the items' ids. Most will do: an earlier migration may have changed some keys. */
function keyName(items: readonly Json[], ids: readonly string[]): string | undefined {
  const isKey = (name: string) =>
    2 * items.filter((item, at) => ownId(item, name) === ids[at]).length > items.length
  return isRecord(items[0]) ? Object.keys(items[0]).sort().find(isKey) : undefined
}

function addIds(known: KeyIds, name: string, items: readonly Json[], ids: readonly string[]): KeyIds {
  items.forEach((item, at) => {
    const key = ownId(item, name)
    if (key !== undefined) known.set(key, ids[at])
  })
  return known
}

/** The keys of the records in all lists and maps. Objects go in sorted order, as replicas may have them in any. */
function keysIn(data: Json): Map<string, KeyIds> {
  const keys = new Map<string, KeyIds>()
  const values = [data]
  for (const value of values) {
    if (!isComposite(value) || !Object.values(value).some(isComposite)) continue
    const ids = isList(value) ? idsOf(value) : Object.keys(value).sort()
    const items = isList(value) ? value : ids.map((key) => value[key])
    const name = keyName(items, ids)
    if (name) keys.set(name, addIds(keys.get(name) ?? new Map(), name, items, ids))
    else if (!isList(value) && items.every(isRecord)) {
      const known: KeyIds = keys.get(MAP_KEYS) ?? new Map()
      keys.set(MAP_KEYS, known)
      for (const id of ids) known.set(id, id)
    }
    for (const item of items) values.push(item)
  }
  return keys
}
