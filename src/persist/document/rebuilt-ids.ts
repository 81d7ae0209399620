// A migration knows no classes, so it cannot ask which field is a primary key. But such a key is its record's id.

import { isRecord, type Json } from '../../store/json.js'
import { idsOf, isComposite, isList, ownId } from './identity.js'

/** A list whose items are named by a key: the key's name, and the id for each of its values. */
interface KeyedList {
  readonly name: string
  readonly ids: ReadonlyMap<string | undefined, string>
}

/** Finds the ids for records that a recipe has built anew, by the keys of the data that it was given. */
export class RebuiltIds {
  private lists: KeyedList[] | undefined

  constructor(private readonly data: Json) {}

  /** The ids of a list that stands where `old` did; none if no key tells. */
  of(items: readonly Json[], old: readonly Json[]): (string | undefined)[] {
    if (!items.some(isRecord)) return []
    const keyed = old.length > 0 ? asKeyed(old) : this.sourceOf(items)
    const idOf = (key: string | undefined) => key && (keyed!.ids.get(key) ?? key)
    return keyed ? items.map((item) => idOf(ownId(item, keyed.name))) : []
  }

  /** The list elsewhere that has a record for each of these items, as when a collection is renamed. */
  private sourceOf(items: readonly Json[]): KeyedList | undefined {
    if (ownId(items[0]) !== undefined) return undefined
    this.lists ??= keyedListsIn(this.data)
    return this.lists.find(
      ({ name, ids }) =>
        items.every((item) => ids.has(ownId(item, name))) &&
        new Set(items.map((item) => ownId(item, name))).size === items.length,
    )
  }
}

function asKeyed(list: readonly Json[]): KeyedList | undefined {
  const ids = idsOf(list)
  // An earlier migration may have changed the keys of some records, which have kept their ids.
  const isKey = (name: string) =>
    2 * list.filter((item, at) => ownId(item, name) === ids[at]).length > list.length
  const name = isRecord(list[0]) ? Object.keys(list[0]).sort().find(isKey) : undefined
  return name ? { name, ids: new Map(list.map((item, at) => [ownId(item, name), ids[at]])) } : undefined
}

/** The keyed lists that lie in no other list. Keys are sorted, as replicas may have them in any order. */
function keyedListsIn(value: Json): KeyedList[] {
  if (isList(value)) return [asKeyed(value) ?? []].flat()
  return isComposite(value)
    ? Object.keys(value)
        .sort()
        .flatMap((key) => keyedListsIn(value[key]))
    : []
}
