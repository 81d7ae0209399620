// A record that is put back has the children that its deleter saw. Someone else may have moved one out meanwhile.
// The document would then have that child twice, so a repair drops the copy.

import { equalPlain, getKey, isRecord, type Json } from '../store/json.js'
import { nameOf, restoredPath, type Change, type ChangeList, type PathStep } from './change.js'
import { isTextPath } from './check.js'
import { diffValues, placement } from './diff.js'
import type { Document } from './document.js'
import { pathText, type ForwardingNote } from './forwarding.js'
import { isComposite, isList, ownId, stemOf } from './identity.js'
import { importedFrom } from './imported-places.js'
import { childrenToSearch } from './moved-records.js'
import { unpack } from './hidden-ids.js'
import { anchorsOf, ancestryOf, Part } from './part.js'

/** A record in a value that is being put back, although the document has it elsewhere. */
export interface Duplicate {
  /** Where it lies in that value. */
  readonly steps: readonly string[]
  readonly value: Json
  readonly original: Part
  /** The two went separate ways before the delete, so the original may lack edits that the copy has. */
  readonly hasDiverged?: boolean
}

/** A path that a deleted record, or the record at `steps` inside it, had left before. */
export type FormerPlace = { readonly from: readonly string[]; readonly steps: readonly string[] }

/** The duplicates that a change is about to make, each after those around it. */
export function findDuplicates(document: Document, change: Change): Duplicate[] {
  const restores = restoredPath(change)
  if (!restores || (change.op !== 'insert' && change.op !== 'set')) return []
  const value = unpack(change)
  if (!isRecord(value)) return []
  const duplicates: Duplicate[] = []
  // With `isFormer`, the original was found by a place that the record had left before it was deleted.
  const add = (
    steps: readonly string[],
    record: Json,
    original: Part | null | undefined,
    isFormer = false,
  ) => {
    if (!original || !document.pathOf(original) || ownId(original.json()) !== ownId(record)) return
    if (isFormer && duplicates.some((each) => pathText(each.steps) === pathText(steps))) return
    duplicates.push({
      steps,
      value: record,
      original,
      hasDiverged: isFormer && !equalPlain(record, original.json()),
    })
  }

  // What is in a field or a map key now is the same record only if it has the same key.
  const recordAt = (path: readonly string[], record: Json) =>
    document.find(path.slice(0, -1))?.isList || ownId(record) ? document.find(path) : undefined

  add([], value, recordAt(restores, value))
  add([], value, importedFrom(document, restores), true)
  const hadMoved = restores.some((_, depth) => document.forwarding.at(restores.slice(0, depth + 1))?.part)
  const others = hadMoved ? document.forwarding.generations.flat() : []
  for (const [steps, record] of recordsIn(value)) {
    const note = document.forwarding.at([...restores, ...steps])
    add(steps, record, note?.part ?? leftDeletedParent(document, steps, others))
    add(steps, record, importedFrom(document, [...restores, ...steps]), true)
  }
  // An import or another's undo may have brought a record back to any place that it ever had.
  const top = new Part(value)
  for (const { from, steps } of formerPlacesOf(change)) {
    const record = top.at(steps)?.json()
    if (isRecord(record)) add(steps, record, recordAt(from, record) ?? importedFrom(document, from), true)
  }
  return duplicates.sort((a, b) => a.steps.length - b.steps.length)
}

/** Released code lets any value pass under `formerly`, so a log may hold anything there. */
function formerPlacesOf({ formerly }: Change): FormerPlace[] {
  const isPlace = (place: unknown): place is FormerPlace =>
    isTextPath(getKey(place, 'from')) && isTextPath(getKey(place, 'steps'))
  return isList(formerly) ? formerly.filter(isPlace) : []
}

/** Whether a note would make a value at a path, or a record inside it, pass for a duplicate. */
export function hasNotesInside(
  document: Document,
  path: readonly PathStep[],
  value: Json | undefined,
): boolean {
  if (document.forwarding.isEmpty) return false
  const names = path.map(nameOf)
  const leadsElsewhere = (place: readonly string[]) => {
    const imported = importedFrom(document, place)
    return !!imported && imported !== document.at(place)
  }
  const inside = recordsIn(value).map(([steps]) => [...names, ...steps])
  return (
    leadsElsewhere(names) || inside.some((place) => document.forwarding.at(place) || leadsElsewhere(place))
  )
}

/** The records below a value, with the steps to them, each after those around it. */
export function recordsIn(value: Json | undefined): (readonly [steps: string[], record: Json])[] {
  const found: [string[], Json][] = isComposite(value) ? [[[], value]] : []
  for (const [steps, each] of found) {
    for (const [key, child] of childrenToSearch(each)) {
      if (isComposite(child)) found.push([[...steps, key], child])
    }
  }
  return found.filter(([steps, each]) => steps.length > 0 && isRecord(each))
}

/** Drops the copy, and hands its edits on to the original. It gives the change sets that it applied. */
export function dropCopy(document: Document, { value, original }: Duplicate, copy: Part): ChangeList[] {
  const ownPath = document.pathOf(original)
  const path = document.pathOf(copy)
  if (!ownPath || !path || ancestryOf(original).includes(copy)) return []
  // A `remove` that two tabs make would go on to the original. Moving that over the copy and back can be repeated.
  // But nothing can move into itself, and so no note leads to the original from a place inside it.
  const isInOriginal = ancestryOf(copy).includes(original)
  const changes: Change[] = isInOriginal ? [{ op: 'remove', path }] : roundTrip(original, ownPath, path)
  diffValues(value, copy.json(), ownPath, changes)
  const repair = changes.map((change): Change => ({ ...change, repair: true }))
  document.apply(repair)
  return [repair]
}

/** The moves that take a part from `ownPath` to `path` and back. They displace what is there, and leave a note. */
export function roundTrip(part: Part, ownPath: readonly PathStep[], path: readonly PathStep[]): Change[] {
  const anchors = anchorsOf(part)
  const changes: Change[] = [
    { op: 'move', path, from: ownPath },
    { op: 'move', path: ownPath, from: ownPath, ...anchors },
  ]
  if (part.next && !part.parent?.isList) changes.push(placement(ownPath, anchors))
  return changes
}

/** The record that left a deleted parent by these steps. It is needed if the parent moved, unseen by its deleter. */
function leftDeletedParent(
  document: Document,
  steps: readonly string[],
  notes: readonly ForwardingNote[],
): Part | null | undefined {
  const id = steps[steps.length - 1]
  // Every default list has the same fingerprints.
  if (steps.length < 2 || (id[0] === '#' && id === stemOf(id))) return undefined
  const ending = pathText(steps)
  const note = notes.find(
    ({ from }) =>
      nameOf(from[from.length - 1]) === id &&
      pathText(from).endsWith(ending) &&
      !document.find(from.slice(0, -steps.length)),
  )
  return note?.part
}
