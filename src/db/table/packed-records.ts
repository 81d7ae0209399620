// A record as a store is a dozen objects, and collecting them is most of the time of a large load.
// So a loaded record, once it has been read and checked, is kept as one array until it is first used.

import { hasSubscribers } from '../../changes/stream.js'
import type { FieldType, Value } from '../../store/field.js'
import { construct } from '../../store/instance.js'
import { ListNode, type ListShape } from '../../store/list-node.js'
import type { Reading } from '../../store/reading.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { isWatched, type TreeNode } from '../../store/tree-node.js'
import { packAsIs, shortcutFrom, type Shortcut } from './pack-as-is.js'
import { primaryOf } from './primary.js'
import { isUnseen } from './unseen.js'

/**
 * A record's values, by their fields' indexes. A nested store has its schema in its place, and a list its
 * shape. Their content follows in the same order: a store's packed likewise, a list's length and items.
 */
export type PackedRecord = Value[]

/** The primary key of a record in either form. */
export function idIn(record: StoreNode | PackedRecord, schema: Schema): unknown {
  return Array.isArray(record) ? record[primaryOf(schema).index] : record.id
}

/** Whether a reading may pack its records. Whatever listens to the tree would unpack them at once. */
export function mayPack({ mode, source, node }: Reading): boolean {
  for (let above: TreeNode | undefined = node; above; above = above.parent) {
    if (isWatched(above) || hasSubscribers(above)) return false
  }
  // The other ways in may be handed instances, and a stored source keeps hold of the nodes.
  return (mode === 'json' || mode === 'snapshot') && !source
}

/** The shape of a list whose records are read by `type`, and packed if nobody can tell. */
export function packingShape(type: FieldType): ListShape {
  const scratch: PackedRecord = []
  /** Undefined until the first record is packed, and null if the class allows no shortcut. */
  let shortcut: Shortcut | null | undefined
  const item: FieldType = {
    read(input, current, reading) {
      let length = shortcut ? packAsIs(shortcut, input, scratch, 0) : 0
      if (length === 0) {
        const { waiting } = reading
        const record = type.read(input, current, reading)
        if (!(record instanceof StoreNode) || reading.waiting > waiting) return record
        length = pack(record, scratch, 0)
        if (length === 0) return record
        if (shortcut === undefined) shortcut = shortcutFrom(record) ?? null
      }
      // A slice takes just the room that it needs.
      return scratch.slice(0, length)
    },
  }
  return { itemAt: () => item }
}

/** Writes a store's content from a position on. It gives the position after that, or 0 if it cannot. */
function pack(node: StoreNode, packed: PackedRecord, start: number): number {
  if (!isUnseen(node)) return 0
  const { values } = node
  let end = start + values.length
  for (let index = 0; end > 0 && index < values.length; index++) {
    const value = values[index]
    if (value instanceof StoreNode) {
      packed[start + index] = value.schema
      end = pack(value, packed, end)
    } else if (value instanceof ListNode) {
      packed[start + index] = value.shape
      packed[end] = value.length
      end++
      for (let at = 0; at < value.length; at++) packed[end + at] = value.at(at)
      end += value.length
    } else {
      packed[start + index] = value
    }
  }
  return end
}

/** Makes the store that a packed record stands for. */
export function unpackRecord(packed: PackedRecord, schema: Schema, cursor = { at: 0 }): StoreNode {
  const node = construct(schema)
  const start = cursor.at
  cursor.at += schema.fields.length
  for (const { index, type } of schema.fields) {
    let value = packed[start + index]
    if (value && !type.leaf) {
      value = type.item
        ? unpackList(packed, value as ListShape, cursor)
        : unpackRecord(packed, value as Schema, cursor)
    }
    node.write(index, value)
  }
  node.finishBuilding()
  return node
}

function unpackList(packed: PackedRecord, shape: ListShape, cursor: { at: number }): ListNode {
  const length = packed[cursor.at] as number
  const start = cursor.at + 1
  cursor.at = start + length
  return new ListNode(shape, packed.slice(start, cursor.at))
}
