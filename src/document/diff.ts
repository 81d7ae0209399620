// Finds the changes between two values. diff-documents.ts adds what only whole documents need: moves and marks.

import { diffList, matchItems } from '../changes/diff-list.js'
import { orderedKeys } from '../store/json-order.js'
import {
  equalEntries,
  equalPlain,
  getKey,
  isRecord,
  setKey,
  type Json,
  type JsonObject,
} from '../store/json.js'
import type { Anchors, Change, PathStep } from './change.js'
import { commonEnds, settledEnds } from './common-ends.js'
import {
  givenIds,
  idsOf,
  isComposite,
  isList,
  itemsById,
  naturalId,
  ownId,
  shortId,
  uniqueIds,
  withIds,
} from './identity.js'
import type { MovedRecords } from './moved-records.js'
import { ownKeys, pack, putKey } from './hidden-ids.js'
import { storedForm } from './stored-form.js'

type Path = readonly PathStep[]

/** What a diff of whole documents knows, as opposed to one inside a plain value. */
export interface WholeDiff {
  readonly moved?: MovedRecords
  /** The path that the old value had, unless it is part of a new one. */
  readonly from?: Path
  /** Whether a key that an object of the new document lacks is to stay. */
  readonly keeps?: (object: JsonObject, key: string) => boolean
}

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
 * equal one, or of the one that it overwrote; else `newId` makes one, which is none of `otherIds`.
 */
export function inheritIds(
  before: readonly Json[],
  after: readonly Json[],
  newId: (item: Json) => string,
  known: readonly (string | undefined)[],
  editedInPlace = false,
  otherIds: readonly string[] = [],
): string[] {
  const oldIds = idsOf(before)
  const ids = new Array<string | undefined>(after.length)
  const taken = new Set<string>()
  const give = (index: number, id: string | undefined) => {
    if (id === undefined || ids[index] !== undefined || taken.has(id)) return
    ids[index] = id
    taken.add(id)
  }
  known.forEach((id, index) => give(index, id))
  if (taken.size === after.length) return ids as string[]

  const oldKeys = before.map(naturalId)
  const keys = after.map(naturalId)
  const aligned = before.length === after.length
  keys.forEach((key, index) => {
    if (aligned && key === oldKeys[index]) give(index, oldIds[index])
  })
  // Items that are paired already get `false` on one side and `true` on the other, so they match nothing.
  const freeOldKeys = oldKeys.map((key, index) => (taken.has(oldIds[index]) ? false : key))
  const freeKeys = keys.map((key, index) => (ids[index] === undefined ? key : true))
  matchItems(freeOldKeys, freeKeys).forEach((source, index) => give(index, oldIds[source]))
  after.forEach((item, index) => {
    const overwrote = aligned || (editedInPlace && isRecord(item) && isRecord(before[index]))
    // A migration may drop or rename `id` in all the items. In an edit, an item without it is another one.
    const id = ownId(item) ?? (editedInPlace ? ownId(before[index]) : undefined)
    if (overwrote && id === undefined) give(index, oldIds[index])
  })
  const wanted = new Map<number, string>()
  after.forEach((item, index) => {
    if (ids[index] === undefined) wanted.set(index, newId(item))
  })
  // Only an id that is wanted, or is numbered, can be in the way. Leaving out the rest saves a large map.
  const wantedIds = new Set(wanted.values())
  const rivals = wanted.size > 0 ? otherIds.filter((id) => wantedIds.has(id) || id.includes('~')) : []
  const unique = uniqueIds([...taken, ...rivals])
  for (const [index, id] of wanted) ids[index] = unique(id)
  return ids as string[]
}

/** A plain value whose lists have the ids that they had in `old`. */
export function inherit(old: unknown, value: Json | undefined): Json | undefined {
  if (equalPlain(old, value)) return old as Json | undefined
  if (isList(value) && isList(old)) return inheritList(old, value)
  if (!isRecord(value) || !isRecord(old)) return value
  const copy = {}
  for (const [key, item] of Object.entries(value)) setKey(copy, key, inherit(getKey(old, key), item as Json))
  return copy
}

function inheritList(old: readonly Json[], list: readonly Json[]): readonly Json[] {
  const oldIds = idsOf(old)
  const newId = (item: Json) => ownId(item) ?? shortId()
  // The items at both ends keep their ids, so only those between them need to be paired.
  const { start, end } = settledEnds(old, list)
  const oldEnd = old.length - end
  const oldMiddle = withIds(old.slice(start, oldEnd), oldIds.slice(start, oldEnd))
  const middle = list.slice(start, list.length - end)
  const head = oldIds.slice(0, start)
  const tail = oldIds.slice(oldEnd)
  const ids = inheritIds(oldMiddle, middle, newId, [], true, head.concat(tail))
  const before = itemsById(oldMiddle)
  const items = middle.map((item, index) => inherit(before.get(ids[index]), item) as Json)
  return withIds(old.slice(0, start).concat(items, old.slice(oldEnd)), head.concat(ids, tail))
}

/** Adds to `changes` what turns one value into another, naming list items by their ids. */
export function diffValues(
  before: Json | undefined,
  after: Json | undefined,
  path: Path,
  changes: Change[],
  whole?: WholeDiff,
): void {
  if (before === after) return
  if (isRecord(before) && isRecord(after)) diffObjects(before, after, path, changes, whole)
  else if (isList(before) && isList(after)) diffLists(before, after, path, changes, whole)
  else if (!diffForms(before, after, path, changes)) addValue({ op: 'set', path }, after, changes, whole)
}

/** Compares two values of which one is in a stored form. It gives false if neither is. */
function diffForms(
  before: Json | undefined,
  after: Json | undefined,
  path: Path,
  changes: Change[],
): boolean {
  const aligned = storedForm()?.align(before, after, path)
  if (!aligned) return false
  changes.push(...aligned.changes)
  diffValues(aligned.before, aligned.after, path, changes)
  return true
}

function diffObjects(
  before: JsonObject,
  after: JsonObject,
  path: Path,
  changes: Change[],
  whole?: WholeDiff,
) {
  for (const key of Object.getOwnPropertyNames(before)) {
    if (Object.hasOwn(after, key) || hasLeft(whole, key) || whole?.keeps?.(after, key)) continue
    changes.push({ op: 'remove', path: [...path, key] })
  }
  for (const key of ownKeys(after)) {
    const old = getKey(before, key) as Json
    const value = after[key]
    const stays = Object.hasOwn(before, key) && !(isComposite(old) && hasLeft(whole, key))
    if (stays && old === value && !isComposite(value)) continue
    const to = [...path, key]
    if (addMove(to, {}, value, changes, whole)) continue
    if (stays) diffValues(old, value, to, changes, below(whole, key))
    else if (!diffForms(undefined, value, to, changes)) {
      addValue({ op: 'set', path: to }, value, changes, whole)
    }
  }
  // Only whole documents are compared for order. Inside a plain value it does not count.
  if (!whole) return
  const keys = orderedKeys(after)
  const withAdded = [...new Set([...orderedKeys(before), ...keys])]
  for (const change of diffOrder(withAdded, keys, path)) changes.push(change)
}

function diffLists(
  before: readonly Json[],
  after: readonly Json[],
  path: Path,
  changes: Change[],
  whole?: WholeDiff,
): void {
  if (!givenIds(before) && !givenIds(after) && equalEntries(before, after)) return
  const allOldIds = idsOf(before)
  const allIds = idsOf(after)
  // The ends that both lists have need no change. In whole documents even those may have moved.
  const isSame = (from: number, to: number) => before[from] === after[to] && allOldIds[from] === allIds[to]
  const { start, end } = whole ? { start: 0, end: 0 } : commonEnds(before, after, isSame)
  const oldIds = allOldIds.slice(start, before.length - end)
  const ids = allIds.slice(start, after.length - end)
  const staying = oldIds.map((id) => (hasLeft(whole, id) ? undefined : id))
  const { sources, stays } = diffList(staying, ids)
  const kept = new Set(sources)
  staying.forEach((id, index) => {
    if (id !== undefined && !kept.has(index)) changes.push({ op: 'remove', path: [...path, id] })
  })
  anchorsFor(ids, stays, allIds[start - 1], allIds[after.length - end]).forEach((anchors, index) => {
    const to = [...path, ids[index]]
    const item = after[start + index]
    const source = sources[index]
    if (addMove(to, anchors, item, changes, whole)) return
    if (source < 0) return addValue({ op: 'insert', path: to, ...anchors }, item, changes, whole)
    if (!stays[index]) changes.push({ op: 'move', path: to, ...anchors })
    diffValues(before[start + source], item, to, changes, below(whole, ids[index]))
  })
}

function below(whole: WholeDiff | undefined, key: string): WholeDiff | undefined {
  return whole?.from && whole.moved?.isEmpty === false ? { ...whole, from: [...whole.from, key] } : whole
}

function hasLeft(whole: WholeDiff | undefined, key: string): boolean {
  return !!whole?.from && whole.moved?.isEmpty === false && whole.moved.hasLeft([...whole.from, key])
}

/** If the record at `path` comes from elsewhere, adds its move and its edits, and gives true. */
function addMove(path: Path, anchors: Anchors, value: Json, changes: Change[], whole?: WholeDiff): boolean {
  const source = whole?.moved?.sourceOf(path)
  if (!source) return false
  changes.push({ op: 'move', path, from: source.path, ...anchors })
  diffValues(source.value, value, path, changes, { ...whole, from: source.path })
  return true
}

/** Adds the change that writes a new value, and then the moves of records into that value. */
function addValue(
  change: Change & { op: 'set' | 'insert' },
  value: Json | undefined,
  changes: Change[],
  whole?: WholeDiff,
): void {
  const own = whole?.moved && value ? withoutArrivals(value, change.path, whole.moved) : value
  changes.push({ ...change, ...pack(own) })
  if (own !== value) diffValues(own, value, change.path, changes, { ...whole, from: undefined })
}

function withoutArrivals(value: Json, path: Path, moved: MovedRecords): Json {
  if (!isComposite(value) || !moved.receives(path)) return value
  const isOwn = (key: string) => !moved.sourceOf([...path, key])
  if (isList(value)) {
    const items = [...itemsById(value)].filter(([id]) => isOwn(id))
    return withIds(
      items.map(([id, item]) => withoutArrivals(item, [...path, id], moved)),
      items.map(([id]) => id),
    )
  }
  const copy = {}
  for (const key of ownKeys(value).filter(isOwn)) {
    putKey(copy, key, withoutArrivals(value[key], [...path, key], moved))
  }
  return copy
}
