// Reads the values at a path out of a record, whether it is a live store or still JSON.

import { findNode } from '../../store/instance.js'
import { getKey, isPlainObject, isRecord } from '../../store/json.js'
import { MapNode } from '../../store/map-node.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { collectionFor } from '../links/find-collection.js'
import { linkOf, type Link } from '../links/link.js'
import { idsIn } from '../links/reverse-index.js'
import { idsOnBothSides } from '../links/stored-links.js'
import { RawStore } from '../table/raw-store.js'
import { listItemsOf } from '../values/keys.js'
import { hasGetter } from './find-field.js'

/** A step that names a position in a list. */
export const POSITION = /^\d+$/

/** What a walk needs of a `FieldPath`. */
export interface WalkedPath {
  readonly steps: readonly string[]
  readonly link: Link | undefined
  readonly resolves: boolean
  readonly startsAtItems: boolean
}

/**
 * Walks the steps from `at` on, and adds the values at the end to `found`. `outside` is set once the
 * walk has left the record, whose own changes need no tracking. With `asIds`, a link at the end gives ids,
 * not records. The state is passed as arguments, so that testing a row makes no object for it.
 */
export function reach(
  path: WalkedPath,
  value: unknown,
  at: number,
  outside: boolean,
  asIds: boolean,
  found: unknown[],
): void {
  const step = path.steps[at]
  const isEnd = step === undefined
  if (!(value instanceof TreeNode)) {
    value = findNode(value) ?? value
  } else if (outside && (isEnd || !(value instanceof StoreNode))) {
    // Of a store on the way, `reachField` observes only the one field.
    value.observeDeeply()
  }
  if (isEnd) {
    found.push(value)
    return
  }
  if (value instanceof StoreNode) return reachField(path, value, at, outside, asIds, found)
  if (value instanceof RawStore) return reachRaw(path, value, at, asIds, found)
  const items = listItemsOf(value)
  if (!items) return reach(path, partOf(value, step), at + 1, outside, asIds, found)
  if (POSITION.test(step)) return reach(path, items[Number(step)], at + 1, outside, asIds, found)
  // An item of `$elemMatch` that is itself a list has no fields.
  if (at === 0 && path.startsAtItems) return
  for (const item of items) {
    if (!Array.isArray(item)) reach(path, item, at, outside, asIds, found)
  }
}

/** The step of `reach` that goes into a store which is not built. It builds it only if its JSON cannot say. */
function reachRaw(path: WalkedPath, store: RawStore, at: number, asIds: boolean, found: unknown[]): void {
  const field = store.schema.byName.get(path.steps[at])
  const link = field && linkOf(store.schema, field)
  const wantsIds = asIds && !!link && at === path.steps.length - 1
  if (!field || field.type.transient || link?.other || (link && !store.holder)) {
    reachField(path, store.build(), at, false, asIds, found)
  } else if (!link || !store.holder || (wantsIds && !path.resolves)) {
    reach(path, store.value(field.index), at + 1, false, asIds, found)
  } else {
    const collection = collectionFor(store.holder, link)
    const records = idsIn(store.value(field.index)).flatMap((id) => collection?.get(id) ?? [])
    const read = wantsIds ? records.map(({ id }) => id) : records
    reach(path, link.many ? read : (read[0] ?? null), at + 1, true, asIds, found)
  }
}

/** The step of `reach` that goes into a field or a getter of a store. */
function reachField(
  path: WalkedPath,
  store: StoreNode,
  at: number,
  outside: boolean,
  asIds: boolean,
  found: unknown[],
): void {
  const { link, steps } = path
  const step = steps[at]
  const field = store.schema.byName.get(step)
  const wantsIds = asIds && !!link && at === steps.length - 1
  const wantsStoredIds = wantsIds && !path.resolves
  if (wantsStoredIds && link.other) {
    const ids = idsOnBothSides(store, link)
    found.push(link.many ? ids : ids[0])
  } else if (field && (!field.type.get || wantsStoredIds)) {
    const stored = outside ? store.observe(field.index) : store.value(field.index)
    reach(path, stored, at + 1, outside, asIds, found)
  } else {
    const read: unknown = field || hasGetter(store.schema, step) ? store.instance[step as never] : undefined
    if (wantsIds) found.push(Array.isArray(read) ? read.map(idOf) : idOf(read))
    else reach(path, read, at + 1, true, asIds, found)
  }
}

/** An entry of a map, a key of plain data, or a property of a custom value, which may be a getter. */
function partOf(value: unknown, name: string): unknown {
  const map = value instanceof MapNode ? value.items : (value as Map<string, unknown> | undefined)
  if (typeof map?.get === 'function') return map.get(name)
  if (!isRecord(value) || isPlainObject(value) || name in Object.prototype) return getKey(value, name)
  const property = value[name]
  return typeof property === 'function' ? undefined : property
}

function idOf(record: unknown): unknown {
  return findNode(record)?.id
}
