// The conflicts of one record. The engine finds those of whole change sets, which this remote takes apart.
import { nameOf } from '../../document/change.js'
import { pathText } from '../../document/forwarding.js'
import { hash, isComposite } from '../../document/identity.js'
import type { Loss } from '../../document/losses.js'
import { Part } from '../../document/part.js'
import type { Conflict } from '../../persist/conflicts/conflict.js'
import { isWorthKeeping } from '../../persist/conflicts/worth-keeping.js'
import { equalPlain, type JsonObject } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { isSent } from './codec.js'
import type { LiveItem, RecordRef } from './queue.js'
import { replay } from './replay.js'

/** A conflict in a record, which goes by its `key` there. The same loss of the same change gets the same id. */
export function conflictFor({ kind, path, value, change }: Loss, key = path[1]): Conflict {
  const id = hash([kind, path, value, change.was ?? change.seen ?? null])
  return { id, kind, path: path.length > 1 ? path.with(1, key) : path, value }
}

/** Whether a loss is of the value that its change wrote, as opposed to one that it displaced. */
function isOwnValue({ change, value, path }: Loss): boolean {
  return 'value' in change && change.value === value && change.path.length === path.length
}

/** Of the values that were typed into one place, only the last is missed. */
function lastForEachPath(losses: readonly Loss[]): Loss[] {
  return [...new Map(losses.map((loss) => [pathText(loss.path), loss])).values()]
}

/** The values of the backend's record that some changes replace or delete unseen, and their own that have no place. */
export function conflictsOf(
  root: Schema,
  record: RecordRef,
  base: JsonObject,
  items: readonly LiveItem[],
): Conflict[] {
  const losses: Loss[] = []
  const target = replay(record, base, items, losses)
  const isMissed = (loss: Loss) => {
    const [name, ...inside] = loss.path.slice(2)
    if (loss.isStray || !isWorthKeeping(root, loss)) return false
    if (name === undefined) return !equalPlain(base, target)
    if (isOwnValue(loss)) return !!target
    if (!isSent(record.resource, name) || equalPlain(base[name], target?.[name])) return false
    const held =
      inside.length > 0 && isComposite(base[name]) ? new Part(base[name]).at(inside)?.json() : base[name]
    return equalPlain(held, loss.value)
  }
  const key = record.resource.keyTextIn(base)
  return lastForEachPath(losses.filter(isMissed)).map((loss) => conflictFor(loss, key))
}

/** The values that some changes wrote to a record which the backend has deleted. */
export function conflictsOfDeleted(root: Schema, items: readonly LiveItem[], key?: string): Conflict[] {
  const losses: Loss[] = []
  for (const { change } of items) {
    // Whoever deletes a record gives up their own edits to it.
    if (change.op === 'remove' && change.path.length === 2) losses.length = 0
    if ((change.op !== 'set' && change.op !== 'insert') || change.value === undefined) continue
    losses.push({ kind: 'deleted', path: change.path.map(nameOf), value: change.value, change })
  }
  return lastForEachPath(losses)
    .filter((loss) => isWorthKeeping(root, loss))
    .map((loss) => conflictFor(loss, key))
}
