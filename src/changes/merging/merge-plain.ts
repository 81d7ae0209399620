import { equalPlain, getKey, isPlainObject, setKey } from '../../store/json.js'
import { mergeList } from './merge-list.js'
import { Pairing } from '../pairing.js'

/** How `mergePlain` settles what both sides have done. */
export interface PlainMerge {
  /** The change puts old items back, so an equal item that the other side has added is one of them. */
  readonly putsBack?: boolean
  /** Called for a value in `to` that has to give way. The path ends at the first array on the way to it. */
  readonly onClash?: (path: readonly string[]) => void
}

/** Makes the change that turned `from` into `to` in plain data, but not at keys that have changed since. */
export function mergePlain(current: unknown, from: unknown, to: unknown, how: PlainMerge): unknown {
  if (equalPlain(current, from)) return to
  if (equalPlain(from, to)) return current
  if (Array.isArray(current) && Array.isArray(from) && Array.isArray(to)) {
    return mergeArrays(current, from, to, { ...how, onClash: () => how.onClash?.([]) })
  }
  if (!isPlainObject(current) || !isPlainObject(from) || !isPlainObject(to)) {
    if (to !== undefined && !equalPlain(current, to)) how.onClash?.([])
    return current
  }
  const merged = {}
  for (const key of new Set([current, from, to].flatMap(Object.keys))) {
    const below = { ...how, onClash: (path: readonly string[]) => how.onClash?.([key, ...path]) }
    const value = mergePlain(getKey(current, key), getKey(from, key), getKey(to, key), below)
    if (value !== undefined) setKey(merged, key, value)
  }
  return merged
}

/** One item of an array, in each of the versions that have it. */
interface Versions {
  current?: unknown
  from?: unknown
  to?: unknown
}

function mergeArrays(current: unknown[], from: unknown[], to: unknown[], how: PlainMerge): unknown[] {
  const inFrom = from.map((item): Versions => ({ from: item }))
  const inCurrent = sourcesOf(from, current).map((source) => inFrom[source] ?? {})
  for (const [at, item] of inCurrent.entries()) item.current = current[at]

  // Both sides may have added the same item. A new symbol hides each old item, as it pairs with nothing.
  const sources = sourcesOf(from, to)
  const additions = new Pairing(
    inCurrent.map((item) => ('from' in item ? Symbol() : item.current)),
    to.map((item, at) => (sources[at] < 0 ? item : Symbol())),
  ).byKey(idOf)
  if (how.putsBack) additions.byContent()
  const inTo = sources.map((source, at) => inFrom[source] ?? inCurrent[additions.sources[at]] ?? {})
  for (const [at, item] of inTo.entries()) item.to = to[at]

  for (const item of inFrom) {
    const isEditedButGone = !('current' in item) && 'to' in item && !equalPlain(item.from, item.to)
    if (isEditedButGone) how.onClash?.([])
  }
  // An item that the other side has edited is not removed.
  const isKept = (item: unknown) => !equalPlain((item as Versions).current, (item as Versions).from)
  const merged = mergeList(inCurrent, inFrom, inTo, 0, { isKept }) as Versions[]
  return merged.map((item) => {
    if (!('current' in item)) return item.to
    return 'to' in item ? mergePlain(item.current, item.from, item.to, how) : item.current
  })
}

/** The `id` of an object as text. Anything else gets a key that nothing shares. */
function idOf(item: unknown): unknown {
  const id = getKey(item, 'id')
  return typeof id === 'string' || typeof id === 'number' ? String(id) : Symbol()
}

/** The old position of each item of an array: by its `id`, its content, or the place where it was edited. */
function sourcesOf(before: readonly unknown[], after: readonly unknown[]): number[] {
  const pairing = new Pairing(before, after)
  const most = Math.min(before.length, after.length)
  let head = 0
  for (; head < most && equalPlain(before[head], after[head]); head++) pairing.pair(head, head)
  for (let back = 1; head + back <= most && equalPlain(before.at(-back), after.at(-back)); back++) {
    pairing.pair(before.length - back, after.length - back)
  }
  const isEdited = (old: unknown, item: unknown) => {
    const hasId = [old, item].some((each) => typeof idOf(each) === 'string')
    return !hasId && (before.length === after.length || (isPlainObject(old) && isPlainObject(item)))
  }
  return pairing.byKey(idOf).byContent().byPosition(isEdited).sources
}
