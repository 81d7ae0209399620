import type { ChangeSet } from '../../changes/change-set.js'
import { MapNode } from '../../store/map-node.js'
import { ABSENT, type TreeNode } from '../../store/tree-node.js'
import type { Change, PathStep } from '../../document/change.js'
import { diffOrder, placement } from '../../document/diff.js'
import type { Part } from '../../document/part.js'

/** For each map, the keys that the document may have in another place once a change set's edits are in it. */
export function unsettledKeys(set: ChangeSet): Map<MapNode, Set<string>> {
  const maps = new Map<MapNode, Set<string>>()
  const add = (node: TreeNode | undefined, key: unknown) => {
    if (!(node instanceof MapNode) || node.value(key as string) === ABSENT) return
    maps.set(node, (maps.get(node) ?? new Set<string>()).add(key as string))
  }
  for (const { node, departures } of set.reorders) {
    if (set.isInside(node)) for (const { key } of departures) add(node, key)
  }
  // In the document, a store that moves takes its key along, and arrives at the end.
  for (const node of set.moved) {
    add(node.parent, node.key)
    const place = set.placeBefore(node)
    if (place && set.isInside(place.parent)) add(place.parent, place.key)
  }
  return maps
}

/** The changes that give a map's part the order of the map. Only `keys` can be out of place. */
export function placeKeys(
  map: MapNode,
  keys: ReadonlySet<string>,
  part: Part,
  path: readonly PathStep[],
): Change[] {
  const stored = [...keys].filter((key) => part.get(key))
  if (stored.every((key) => isInPlace(map, part, key))) return []
  if (stored.length === 1) {
    const { key, previous, next } = map.order.departureOf(stored[0])
    if (next === null) return [placement([...path, key], {})]
    if (previous === null || part.get(previous)) {
      return [placement([...path, key], { after: previous, before: next })]
    }
  }
  const storedKeys = part.list().map(({ key }) => key)
  return diffOrder(storedKeys, [...map.items.keys()], path)
}

/** Whether a key follows the same key in a map and in its part. */
export function isInPlace(map: MapNode, part: Part, key: string): boolean {
  return map.order.previous(key) === (part.get(key)?.previous?.key ?? null)
}
