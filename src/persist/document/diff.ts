import { diffList, matchItems } from '../../changes/diff-list.js'
import { orderedKeys } from '../../store/json-order.js'
import {
  equalEntries,
  equalPlain,
  getKey,
  isRecord,
  setKey,
  type Json,
  type JsonObject,
} from '../../store/json.js'
import type { Anchors, Change, ChangeList, Step } from './change.js'
import type { Document } from './document.js'
import {
  givenIds,
  idsOf,
  isList,
  itemsById,
  naturalId,
  ownId,
  randomId,
  stemOf,
  uniqueIds,
  withIds,
} from './identity.js'
import { ownKeys, pack } from './packing.js'

type Path = readonly Step[]

/** The items that leave one list and turn up in another, by the stem of their id. */
type Travellers = Map<string, { from: Path; to?: Path; value: Json }>

/**
 * The anchors for each item of a range, to be placed in order. Items with nothing after them that
 * stays go to the end, so that concurrent pushes keep the order of the log.
 */
export function anchorsFor(
  ids: readonly string[],
  stays: readonly boolean[],
  previous: string | null = null,
  next?: string,
): Anchors[] {
  const anchors = new Array<Anchors>(ids.length)
  for (let index = ids.length - 1; index >= 0; index--) {
    anchors[index] = next === undefined ? {} : { after: index > 0 ? ids[index - 1] : previous, before: next }
    if (stays[index]) next = ids[index]
  }
  return anchors
}

/**
 * The change that moves a key within its map. It is a `fill` of the whole state, which is there already.
 * So code that does not know `place` does nothing, and reports nothing as lost.
 */
export function placement(path: Path, anchors: Anchors): Change {
  return { op: 'fill', path: [], value: {}, place: { path, ...anchors } }
}

/** The fewest changes that give a map's keys another order. Keys that only one side has are passed over. */
export function diffOrder(before: readonly string[], after: readonly string[], path: Path): Change[] {
  const present = new Set(before)
  const keys = after.filter((key) => present.has(key))
  const { stays } = diffList(before, keys)
  return anchorsFor(keys, stays).flatMap((anchors, index) =>
    stays[index] ? [] : [placement([...path, keys[index]], anchors)],
  )
}

/**
 * The ids for a list that took the place of another. An item has the id in `known`, or that of an
 * equal one, or of the one that it overwrote; else `newId` makes one.
 */
export function inheritIds(
  before: readonly Json[],
  after: readonly Json[],
  newId: (item: Json) => string,
  known: readonly (string | undefined)[],
  editedInPlace = false,
): string[] {
  const oldIds = idsOf(before)
  const ids = new Array<string | undefined>(after.length)
  const taken = new Set<string>()
  const give = (index: number, id: string | undefined) => {
    if (id !== undefined && ids[index] === undefined && !taken.has(id)) taken.add((ids[index] = id))
  }
  known.forEach((id, index) => give(index, id))
  if (taken.size === after.length) return ids as string[]

  const [oldKeys, keys] = [before.map(naturalId), after.map(naturalId)]
  const aligned = before.length === after.length
  if (aligned) keys.forEach((key, index) => key === oldKeys[index] && give(index, oldIds[index]))
  matchItems(
    oldKeys.map((key, index) => !taken.has(oldIds[index]) && key),
    keys.map((key, index) => ids[index] !== undefined || key),
  ).forEach((source, index) => give(index, oldIds[source]))
  after.forEach((item, index) => {
    const overwrote = aligned || (editedInPlace && isRecord(item) && isRecord(before[index]))
    // A migration may drop or rename `id` in all the items. In an edit, an item without it is another one.
    const id = ownId(item) ?? (editedInPlace ? ownId(before[index]) : undefined)
    if (overwrote && id === undefined) give(index, oldIds[index])
  })
  const unique = uniqueIds(taken)
  return after.map((item, index) => ids[index] ?? unique(newId(item)))
}

/** A plain value whose lists have the ids that they had in `old`. */
export function inherit(old: unknown, value: Json | undefined): Json | undefined {
  if (isList(value) && isList(old)) {
    const ids = inheritIds(old, value, (item) => ownId(item) ?? randomId(), [], true)
    const before = itemsById(old)
    return withIds(
      value.map((item, index) => inherit(before.get(ids[index]), item)!),
      ids,
    )
  }
  if (!isRecord(value) || !isRecord(old)) return value
  const copy = {}
  for (const [key, item] of Object.entries(value)) setKey(copy, key, inherit(getKey(old, key), item as Json))
  return copy
}

/** Adds to `changes` what turns one value into another, naming list items by their ids. */
export function diffValues(
  before: Json | undefined,
  after: Json | undefined,
  path: Path,
  changes: Change[],
  travellers?: Travellers,
): void {
  if (before === after) return
  if (isRecord(before) && isRecord(after)) {
    for (const key of Object.getOwnPropertyNames(before)) {
      if (!Object.hasOwn(after, key)) changes.push({ op: 'remove', path: [...path, key] })
    }
    for (const key of ownKeys(after)) {
      const [old, value] = [getKey(before, key) as Json, (after as JsonObject)[key]]
      if (!Object.hasOwn(before, key)) changes.push({ op: 'set', path: [...path, key], ...pack(value) })
      else if (old !== value) diffValues(old, value, [...path, key], changes, travellers)
    }
    // Only whole documents are compared for order. Inside a plain value it does not count.
    if (travellers) {
      const keys = orderedKeys(after)
      const withAdded = [...new Set([...orderedKeys(before), ...keys])]
      for (const change of diffOrder(withAdded, keys, path)) changes.push(change)
    }
  } else if (isList(before) && isList(after)) {
    if (!givenIds(before) && !givenIds(after) && equalEntries(before, after)) return
    const [oldIds, ids] = [idsOf(before), idsOf(after)]
    const { sources, stays } = diffList(oldIds, ids)
    const kept = new Set(sources)
    oldIds.forEach((id, index) => {
      if (kept.has(index)) return
      const from = [...path, id]
      const traveller = travellers?.get(stemOf(id))
      if (!(traveller?.to && equalPlain(traveller.from, from))) changes.push({ op: 'remove', path: from })
      if (!traveller && isRecord(before[index])) travellers?.set(stemOf(id), { from, value: before[index] })
    })
    anchorsFor(ids, stays).forEach((anchors, index) => {
      const [to, item, source] = [[...path, ids[index]], after[index], sources[index]]
      const traveller = source < 0 ? travellers?.get(stemOf(ids[index])) : undefined
      if (traveller && equalPlain(traveller.to, to)) {
        changes.push({ op: 'move', path: to, from: traveller.from, ...anchors })
        diffValues(traveller.value, item, to, changes)
      } else if (source < 0) changes.push({ op: 'insert', path: to, ...pack(item), ...anchors })
      else {
        if (!stays[index]) changes.push({ op: 'move', path: to, ...anchors })
        diffValues(before[source], item, to, changes, travellers)
      }
    })
  } else changes.push({ op: 'set', path, ...pack(after) })
}

/** The changes that turn one document into another, by identity. A record in another list has moved. */
export function diff(before: Document, after: Document): ChangeList {
  const travellers: Travellers = new Map()
  const run = () => {
    const changes: Change[] = []
    diffValues(before.data, after.data ?? {}, [], changes, travellers)
    return changes
  }
  const changes = run()
  let travelled = false
  for (const change of changes) {
    const traveller = change.op === 'insert' && travellers.get(stemOf(change.path.at(-1) as string))
    if (traveller) travelled = !!(traveller.to ??= change.path)
  }
  return travelled ? run() : changes
}

/**
 * The changes that bring the data of `source` into `target`, and remove nothing. Where both have a
 * value, that of `source` wins, unless it is merely what `blank` holds.
 */
export function mergeInto(target: Document, source: Document, blank?: Document): ChangeList {
  const changes: Change[] = []
  const merge = (theirs: unknown, ours: Json, untouched: unknown, path: Path) => {
    if (ours === theirs || (untouched !== undefined && equalPlain(ours, untouched))) return
    if (isRecord(theirs) && isRecord(ours)) {
      for (const key of orderedKeys(ours)) {
        merge(getKey(theirs, key), ours[key] as Json, getKey(untouched, key), [...path, key])
      }
    } else if (isList(theirs) && isList(ours)) {
      const [present, samples] = [itemsById(theirs), itemsById(untouched)]
      for (const [id, item] of itemsById(ours)) {
        if (present.has(id)) merge(present.get(id), item, samples.get(id), [...path, id])
        else if (!equalPlain(item, samples.get(id)))
          changes.push({ op: 'insert', path: [...path, id], ...pack(item) })
      }
    } else if (ours !== null || theirs === undefined || untouched != null)
      changes.push({ op: 'set', path, ...pack(ours) })
  }
  if (source.data) merge(target.data, source.data, target.data && blank?.data, [])
  return changes
}
