import { equalEntries } from '../store/json.js'
import { KeyOrder, type KeyDeparture } from '../store/key-order.js'
import type { MapNode, MapWrite } from '../store/map-node.js'
import { ABSENT } from '../store/tree-node.js'
import type { Write } from '../store/write.js'

/** What a batch did to the order of one map, apart from adding keys at its end. */
export interface Reorder {
  readonly kind: 'reorder'
  readonly node: MapNode
  /** The keys that were deleted or moved, the earliest first. */
  readonly departures: readonly KeyDeparture[]
}

/**
 * Nets the latest writes into reorders, leaving out the maps whose keys are as they were. With
 * `counts`, only maps with a write that it accepts are given.
 */
export function netReorders(writes: readonly Write[], counts?: (write: Write) => boolean): Reorder[] {
  const maps = new Map<unknown, MapWrite[]>()
  for (const write of writes) {
    if ((write as MapWrite).departure) maps.set(write.node, [])
  }
  if (maps.size === 0) return []
  for (const write of writes) maps.get(write.node)?.push(write as MapWrite)

  return [...maps.values()].flatMap((group) => {
    if (counts && !group.some(counts)) return []
    const node = group[0].node as MapNode
    const departures = group.flatMap(({ departure }) => departure ?? [])
    // A later entry replaces an earlier one, so reversing leaves the first write of each key.
    const firstValues = new Map(group.toReversed().map(({ key, before }) => [key as string, before]))
    const hasSameKeys = [...firstValues].every(
      ([key, before]) => (before === ABSENT) === (node.value(key) === ABSENT),
    )
    return hasSameKeys && isOrderRestored(node, departures)
      ? []
      : [{ kind: 'reorder' as const, node, departures }]
  })
}

/** Whether a map that has the keys that it had before some departures also has them in the same order. */
export function isOrderRestored(node: MapNode, departures: readonly KeyDeparture[]): boolean {
  const remaining = departures.filter(({ key }) => node.value(key) !== ABSENT)
  if (remaining.length === 0) return true
  if (departures.length === 1) return node.order.previous(departures[0].key) === departures[0].previous

  const keys = [...node.items.keys()]
  const past = new KeyOrder(keys)
  for (const departure of departures.toReversed()) past.place(departure.key, past.anchorFor(departure))
  const pastKeys = past.keys().filter((key) => node.value(key) !== ABSENT)
  return equalEntries(pastKeys, keys)
}

/**
 * Puts keys back where they were. One that the map lacks is added without a value, so that its place is
 * held. The function that is returned deletes those that get no value back.
 */
export function revertOrder(
  { node, departures }: Reorder,
  isRefilled: (node: MapNode, key: string) => boolean,
): () => void {
  const placeholders: string[] = []
  for (const departure of departures.toReversed()) {
    if (node.value(departure.key) === ABSENT) {
      placeholders.push(departure.key)
      node.write(departure.key, undefined)
    }
    node.moveBack(departure)
  }
  return () => {
    for (const key of placeholders) if (!isRefilled(node, key)) node.write(key, ABSENT)
  }
}
