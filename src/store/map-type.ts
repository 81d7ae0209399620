import { kindOf } from './errors.js'
import { KEEP, type FieldType, type Value } from './field.js'
import { isPlainObject } from './json.js'
import { MapNode, type MapShape } from './map-node.js'
import { entriesOf } from './map-view.js'
import { originalsByKey } from './originals.js'
import { expose } from './tree-node.js'

/** A map with text keys. A missing or null input gives an empty one. */
export function mapType(shape: MapShape): FieldType {
  return {
    item: shape.item,
    kind: 'map',
    read(input, current, reading) {
      const entries = entriesOf(input ?? {})
      if (!entries) return reading.fail('type', `must be an object, not ${kindOf(input)}`)
      const map = current instanceof MapNode && current.shape === shape ? current : undefined
      const isAssignment = reading.mode === 'value'
      const next = new Map<string, Value>(reading.merge && isPlainObject(input) ? map?.items : undefined)
      const originals = isAssignment && map ? originalsByKey([...entries], map.items, true) : undefined
      for (const [name, item] of entries) {
        const key = String(name)
        const old = map?.items.get(key)
        reading.path.push(key)
        const isSame = isAssignment && old && item === expose(old)
        const target = isAssignment ? originals?.get(key) : old
        const value = isSame ? old : reading.value(shape.item, item, target)
        reading.path.pop()
        if (value !== KEEP) next.set(key, value)
      }
      if (!map) return new MapNode(shape, next)
      map.replace(next)
      return map
    },
  }
}
