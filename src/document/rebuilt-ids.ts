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
    const isDrawnFrom = (name: string, ids: KeyIds | undefined) =>
      items.every((item) => ids?.has(ownId(item, name))) &&
      new Set(items.map((item) => ownId(item, name))).size === items.length
    const idsBy = (name: string, ids: KeyIds) =>
      items.map((item) => ids.get(ownId(item, name)) ?? ownId(item, name))

    if (old.length === 0) {
      // The list is new, and its records may come from anywhere.
      if (ownId(first) !== undefined) return []
      const keys = (this.keys ??= keysIn(this.data))
      const name = names.find((each) => isDrawnFrom(each, keys.get(each)))
      if (name) return idsBy(name, keys.get(name)!)
      const mapKey = names.find((each) => isDrawnFrom(each, keys.get(MAP_KEYS)))
      return mapKey ? items.map((item) => ownId(item, mapKey)) : []
    }
    const oldIds = idsOf(old)
    const key = keyName(old, oldIds)
    if (!key) return []
    const ids = addIds(new Map(), key, old, oldIds)
    // A key that has been renamed shows by its values.
    const [name, rival] = names.includes(key) ? [key] : names.filter((each) => isDrawnFrom(each, ids))
    return name && !rival ? idsBy(name, ids) : []
  }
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
      const known = keys.get(MAP_KEYS) ?? new Map<string, string>()
      for (const id of ids) keys.set(MAP_KEYS, known.set(id, id))
    }
    for (const item of items) values.push(item)
  }
  return keys
}
