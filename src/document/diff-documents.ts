import { isRecord, type Json } from '../store/json.js'
import { nameOf, type Change, type ChangeList } from './change.js'
import { diffValues, type WholeDiff } from './diff.js'
import type { Document } from './document.js'
import { hasNotesInside, recordsIn } from './duplicates.js'
import { pathText } from './forwarding.js'
import { isComposite, isList, ownId } from './identity.js'
import { MovedRecords, type MoveHints } from './moved-records.js'
import { unpack } from './hidden-ids.js'
import { holdsOf } from './strays.js'

/** What the caller of `diff` knows beyond the two documents. */
export type DiffOptions = Omit<MoveHints, 'destinations'> & Pick<WholeDiff, 'keeps'>

/**
 * The changes that turn one document into another, by identity. A record that is in another list,
 * field or map key has moved.
 */
export function diff(before: Document, after: Document, options: DiffOptions = {}): ChangeList {
  const { keeps } = options
  const target = after.data ?? {}
  const destinations = newDestinations(before, after)
  const moved = new MovedRecords(before.data, target, { ...options, destinations })
  const changes: Change[] = []
  diffValues(before.data, target, [], changes, { moved, from: [], keeps })

  const replay = before.fork()
  const annotated = annotate(changes, replay)
  // A key that a record has left and another value has taken may have lost its place in the order.
  if (!moved.isEmpty) diffValues(replay.data as Json, target, [], annotated, { from: [], keeps })
  return annotated
}

/** Applies the changes to `replay`, and adds to each what a later repair needs to know. */
function annotate(changes: ChangeList, replay: Document): Change[] {
  const sources = replay.sourcesOf(changes)
  return changes.map((change, index) => {
    const annotated = withRestores(withHolds(change, replay), replay)
    replay.perform(annotated, sources[index])
    return annotated
  })
}

/** Only a value with a list, an object or an empty field in it can have a record moved into it. */
function withHolds(change: Change, document: Document): Change {
  if (change.op !== 'remove' && change.op !== 'set') return change
  const part = document.at(change.path)
  const value = part?.json()
  if (!part || !isComposite(value)) return change
  const mayReceive = isList(value) || Object.values(value).some((each) => typeof each === 'object')
  return mayReceive ? { ...change, holds: holdsOf(document, part) } : change
}

/** A diff cannot tell a new record from one that is put back, and the mark does a new one no harm. */
function withRestores(change: Change, document: Document): Change {
  if (change.op !== 'insert' && change.op !== 'set') return change
  const value = unpack(change)
  const { path } = change
  const mayBeElsewhere = isRecord(value) && (ownId(value) !== undefined || recordsIn(value).length > 0)
  if (!mayBeElsewhere || document.find(path) || hasNotesInside(document, path, value)) return change
  return { ...change, restores: path.map(nameOf) }
}

/** Where records went, by the notes that only `after` has. */
function newDestinations(before: Document, after: Document): Map<string, string> | undefined {
  const known = new Set(before.moves?.flat().map(([from]) => pathText(from)))
  const destinations = new Map<string, string>()
  for (const [from, to] of after.moves?.flat() ?? []) {
    if (to?.length && !known.has(pathText(from))) destinations.set(pathText(from), pathText(to))
  }
  return destinations.size > 0 ? destinations : undefined
}
