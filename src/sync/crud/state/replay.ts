// What the queued changes of one record amount to. They are applied to a document that has only that record.
import { nameOf, type Anchors, type Change } from '../../../document/change.js'
import { Document } from '../../../document/document.js'
import { withEvidence } from '../../../document/evidence.js'
import { withIds } from '../../../document/identity.js'
import type { Loss } from '../../../document/losses.js'
import { equalPlain, isRecord, type JsonObject } from '../../../store/json.js'
import { isSent, keysOfBoth } from '../json/codec.js'
import type { PendingItem, Queue, RecordRef } from './queue.js'

/** A document that has only one record, or none. */
export function documentWith({ resource, id }: RecordRef, base: JsonObject | undefined): Document {
  const list = base ? withIds([base], [id]) : []
  return new Document({ data: { [nameOf(resource.step)]: list } })
}

/** The items in runs of one change set each, since a move finds its source before its change set begins. */
function runsOf(items: readonly PendingItem[]): PendingItem[][] {
  const runs: PendingItem[][] = []
  for (const item of items) {
    const last = runs.at(-1)
    if (last?.[0].set === item.set) last.push(item)
    else runs.push([item])
  }
  return runs
}

/** A record after some changes, or nothing if it is gone. What they cost goes to `losses`. */
export function replay(
  record: RecordRef,
  base: JsonObject | undefined,
  items: readonly PendingItem[],
  losses?: Loss[],
): JsonObject | undefined {
  if (items.length === 0) return base
  const document = documentWith(record, base)
  for (const run of runsOf(items)) {
    const changes = run.map(({ change }) => change)
    document.apply(changes, losses)
  }
  const json = document.at([record.resource.step, record.id])?.json()
  return isRecord(json) ? json : undefined
}

/** Makes a record's queued changes say that their writers saw `base`. What it has from them is no conflict. */
export function renewEvidence(queue: Queue, record: RecordRef, base: JsonObject | undefined): void {
  const document = documentWith(record, base)
  for (const run of runsOf(queue.itemsOf(record))) {
    const sources = document.sourcesOf(run.map(({ change }) => change))
    run.forEach((item, position) => {
      const { was: _was, seen: _seen, outline: _outline, ...bare } = item.change
      const change = withEvidence(bare, document, position)
      if (!equalPlain(change, item.change)) queue.rewrite(item, change)
      document.perform(change, sources[position])
    })
  }
}

/** Whether a change adds a whole record. */
export function addsRecord(change: Change): change is Change & { op: 'insert' } {
  return change.op === 'insert' && change.path.length === 2
}

/** Where some changes leave their record in its list, if they place it. */
export function placeAfter(items: readonly PendingItem[]): Anchors | undefined {
  for (const { change } of items.toReversed()) {
    const places = change.path.length === 2 && (change.op === 'insert' || change.op === 'move')
    if (places) return { after: change.after, before: change.before }
  }
  return undefined
}

/** The keys that the backend has to be sent, for `base` to become `target` through these changes. */
export function changedNames(
  { resource }: RecordRef,
  base: JsonObject,
  target: JsonObject,
  items: readonly PendingItem[],
): string[] {
  const edits = items.map(({ change }) => change).filter(({ op }) => op !== 'fill')
  const paths = edits.flatMap((change) =>
    change.op === 'move' && change.from ? [change.path, change.from] : [change.path],
  )
  const edited = new Set(paths.map((path) => (path.length > 2 ? nameOf(path[2]) : undefined)))
  return keysOfBoth(base, target).filter((name) => {
    const isEdited = edited.has(name) || edited.has(undefined)
    return isEdited && isSent(resource, name) && !equalPlain(base[name] ?? null, target[name] ?? null)
  })
}
