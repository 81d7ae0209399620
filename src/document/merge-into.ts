import { orderedKeys } from '../store/json-order.js'
import { equalPlain, getKey, isRecord, type Json } from '../store/json.js'
import type { Change, ChangeList, PathStep } from './change.js'
import type { Document } from './document.js'
import { isList, itemsById } from './identity.js'
import { pack } from './hidden-ids.js'

/**
 * The changes that bring the data of `source` into `target`, and remove nothing. Where both have a
 * value, that of `source` wins, unless it is merely what `blank` holds.
 */
export function mergeInto(target: Document, source: Document, blank?: Document): ChangeList {
  const changes: Change[] = []
  if (source.data) merge(target.data, source.data, target.data && blank?.data, [], changes)
  return changes
}

/** Merges one value. `theirs` is in the target, `ours` in the source, and `blank` in a store that nobody edited. */
function merge(
  theirs: unknown,
  ours: Json,
  blank: unknown,
  path: readonly PathStep[],
  changes: Change[],
): void {
  const isUnedited = blank !== undefined && equalPlain(ours, blank)
  if (ours === theirs || isUnedited) return
  if (isRecord(theirs) && isRecord(ours)) {
    for (const key of orderedKeys(ours)) {
      merge(getKey(theirs, key), ours[key] as Json, getKey(blank, key), [...path, key], changes)
    }
  } else if (isList(theirs) && isList(ours)) {
    const theirItems = itemsById(theirs)
    const blankItems = itemsById(blank)
    for (const [id, item] of itemsById(ours)) {
      const itemPath = [...path, id]
      if (theirItems.has(id)) merge(theirItems.get(id), item, blankItems.get(id), itemPath, changes)
      else if (!equalPlain(item, blankItems.get(id))) {
        changes.push({ op: 'insert', path: itemPath, ...pack(item) })
      }
    }
  } else {
    // A null that was there from the start does not clear their value.
    const wasNeverSet = ours === null && blank == null
    if (!wasNeverSet || theirs === undefined) changes.push({ op: 'set', path, ...pack(ours) })
  }
}
