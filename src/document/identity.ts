// Changes name list items by id, and values by fingerprint. This file makes both.

import { TextPositions } from '../db/table/text-positions.js'
import { randomId } from '../types/core/random.js'
import { getKey, isRecord, type Json, type JsonObject } from '../store/json.js'

// In memory a list is a plain array, and its ids are kept beside it. Such arrays are never changed.
const listIds = new WeakMap<object, readonly string[]>()
/** The positions of the ids of long lists. The loader, the document and a collection all need them. */
const idPositions = new WeakMap<readonly string[], TextPositions>()

/** From this many ids on, their positions are worth keeping. */
const MANY_IDS = 1000

/** `Array.isArray`, for read-only JSON. */
export const isList = Array.isArray as (value: unknown) => value is readonly Json[]

/** Whether a value is an object or an array. */
export function isComposite(value: unknown): value is JsonObject | readonly Json[] {
  return typeof value === 'object' && value !== null
}

/** Hashes JSON into 32 bits. Every delete and default list goes through it, so it makes no arrays. */
function mix(value: unknown, seed: number): number {
  let sum = seed
  let kind = 3
  if (isList(value)) {
    kind = 1
    for (const item of value) sum = mix(item, sum + 1)
  } else if (isRecord(value)) {
    kind = 2
    // Adding makes the order of keys irrelevant: databases and proxies do not keep it.
    for (const key of Object.keys(value)) sum += mix(value[key], mix(key, seed))
  } else {
    const text = typeof value === 'string' ? value : `\0${value as number}`
    for (let index = 0; index < text.length; index++) {
      sum = Math.imul(sum ^ text.charCodeAt(index), 0x5bd1e995)
      sum ^= sum >>> 15
    }
  }
  sum = Math.imul(sum ^ kind, 0x2c1b3c6d)
  return sum ^ (sum >>> 13)
}

/** A short fingerprint of JSON. Stored ids are made of it, so it must never change. */
export function hash(value: unknown): string {
  return ((mix(value, 0x1234567) >>> 0) * 2 ** 20 + (mix(value, 0x7654321) >>> 12)).toString(36)
}

/** An id that no other tab or device will make. It is short, as every stored change carries some. */
export function shortId(): string {
  return randomId(11)
}

/** The `id` of an object, or another of its keys, as text. */
export function ownId(item: unknown, name = 'id'): string | undefined {
  const id = getKey(item, name)
  return typeof id === 'string' || typeof id === 'number' ? String(id) : undefined
}

/** The id that an item has unless it was given another: its `id`, or else its fingerprint. */
export function naturalId(item: unknown): string {
  return ownId(item) ?? `#${hash(item)}`
}

/** Makes ids unique within one list, by numbering those that repeat. */
export function uniqueIds(taken: Iterable<string> = []): (id: string) => string {
  const repeats = new Map<string, number>()
  for (const id of taken) repeats.set(id, 0)
  return (wanted) => {
    let id = wanted
    let count = repeats.get(wanted) ?? 0
    while (repeats.has(id)) {
      count++
      repeats.set(wanted, count)
      id = `${wanted}~${count}`
    }
    repeats.set(id, 0)
    return id
  }
}

/** The ids that a list was given, if any. */
export function givenIds(list: readonly unknown[]): readonly string[] | undefined {
  return listIds.get(list)
}

/** The ids of a list's items. */
export function idsOf(list: readonly unknown[]): readonly string[] {
  const given = listIds.get(list)
  if (given) return given
  const ids = list.map(naturalId)
  return areDistinct(ids) ? ids : ids.map(uniqueIds())
}

/** Finds the positions of ids, or of an object's keys. The array must never change. */
export function positionsOf(ids: readonly string[]): TextPositions {
  const positions = idPositions.get(ids) ?? new TextPositions(ids)
  if (ids.length >= MANY_IDS) idPositions.set(ids, positions)
  return positions
}

/** The items of a list by id; none if the value is no list. */
export function itemsById(list: unknown): Map<string, Json> {
  return new Map(isList(list) ? idsOf(list).map((id, index) => [id, list[index]]) : [])
}

/** Whether stored ids can be those of a list: one for each item, and no two alike. */
export function areIdsFor(list: readonly unknown[], ids: readonly string[]): boolean {
  return ids.length === list.length && areDistinct(ids)
}

function areDistinct(ids: readonly string[]): boolean {
  return ids.length < MANY_IDS ? new Set(ids).size === ids.length : positionsOf(ids).areDistinct
}

/** Gives ids to a list that nobody else holds yet. */
export function withIds(list: Json[], ids: readonly string[]): readonly Json[] {
  listIds.set(list, ids)
  return list
}

/** An id without what a move added to it. A fingerprint is unique only in its own list. */
export function stemOf(id: string): string {
  return id[0] === '#' ? id.split('@')[0] : id
}
