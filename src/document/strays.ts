// A stray is a record that was moved into something, and deleted with it by someone who had not seen the move.
// Its deleter never meant to delete it, so a repair puts it back where it came from.

import { getKey, type Json } from '../store/json.js'
import { nameOf, restoredPath, type Change, type ChangeList, type Packed } from './change.js'
import type { Document } from './document.js'
import { roundTrip } from './duplicates.js'
import { pathText, type ForwardingNote } from './forwarding.js'
import { hash, isList, itemsById } from './identity.js'
import { pack, unpack } from './hidden-ids.js'
import { ancestryOf, openedParts, Part } from './part.js'

/** Each guess at what a delete has missed costs a pass over the deleted record. */
const MOST_GUESSES = 20

/** A record that is about to be deleted, or has been, with what it was moved into. */
export interface Stray {
  readonly part: Part
  /** Where it was moved to. */
  readonly path: readonly string[]
  /** The notes on the places that it has left, the latest first. */
  readonly origins: readonly ForwardingNote[]
}

/** The `holds` of a change that deletes a part: it names the moves into that part which its author has seen. */
export function holdsOf(document: Document, part: Part): string[] {
  return movedInto(document, part).flatMap((each) =>
    document.forwarding.leadingTo(each).map(fingerprintOfNote),
  )
}

/** The strays that a change is about to make, each after those around it. */
export function findStrays(document: Document, change: Change): Stray[] {
  if ((change.op !== 'remove' && change.op !== 'set') || !(change.holds || change.seen)) return []
  const { path, holds, seen } = change
  const target = document.find(path, true)
  if (!target) return []
  // A delete follows the record that it names. But a field or a map key names whatever has come there.
  const namesPlace = !target.parent?.isList && document.find(path.slice(0, -1)) === target.parent
  const arrivals = movedInto(document, target).filter((part) => part !== target || namesPlace)
  if (arrivals.length === 0 || seen === hash(target.json())) return []

  const known = isList(holds) && new Set(holds)
  const unseen = known
    ? arrivals.filter(
        (part) => !document.forwarding.leadingTo(part).some((note) => known.has(fingerprintOfNote(note))),
      )
    : explainMismatch(target, arrivals, seen)
  return unseen.map((part) => ({
    part,
    path: document.pathOf(part) ?? [],
    origins: document.forwarding.leadingTo(part),
  }))
}

/** The strays that still need a repair after a later change. */
export function stillAstray(strays: readonly Stray[], change: Change): readonly Stray[] {
  if (change.op === 'move') return strays
  const place = pathText(change.path)
  const isNamed = ({ path, origins }: Stray) =>
    pathText(path) === place || origins.some(({ from }) => pathText(from) === place)
  if (change.op === 'remove') return strays.filter((stray) => !isNamed(stray))
  // A record that is back has brought what it holds.
  const back = new Set(
    strays.filter((stray) => isNamed(stray) || putsBack(change, stray)).map(({ part }) => part),
  )
  return back.size > 0
    ? strays.filter(({ part }) => !ancestryOf(part).some((each) => back.has(each)))
    : strays
}

/**
 * Puts a stray back where it last was, if such a place is left and free. It comes without the strays
 * that have `returned` already. It gives the change sets that it applied.
 */
export function returnStray(
  document: Document,
  { part, path, origins }: Stray,
  returned: Iterable<Part>,
): ChangeList[] {
  for (const { from, anchors } of origins) {
    const parent = document.find(from.slice(0, -1))
    const key = nameOf(from[from.length - 1])
    const occupant = parent?.get(key)
    if (!parent?.isComposite || (occupant && occupant.json() != null)) continue

    const ownPath = [...(document.pathOf(parent) ?? []), key]
    const packed = { path: ownPath, ...pack(jsonWithout(part, returned)), repair: true } as const
    const position = parent.isList ? anchors : {}
    const write: Change = parent.isList
      ? { op: 'insert', ...packed, ...position }
      : { op: 'fill', ...packed, ...(occupant && { over: hash(occupant.json()) }) }
    // If another tab has made this repair first, the move finds that record and keeps it, with its edits since.
    const repairs: ChangeList[] = [
      [write, { op: 'move', path: ownPath, from: ownPath, ...position, repair: true }],
    ]
    // The move fails again, as it does after the delete. The note that this leaves leads the mover's edits to the record.
    if (!document.find(path.slice(0, -1))) repairs.push([{ op: 'move', path, from: ownPath, repair: true }])
    for (const changes of repairs) document.apply(changes)
    // The records that had moved into the stray are new instances too.
    const inside = movedInto(document, part).filter((each) => each !== part)
    const forwards = inside.flatMap((each) =>
      forwardFrom(document, document.forwarding.leadingTo(each), [...ownPath, ...stepsBetween(part, each)]),
    )
    return [...repairs, ...forwards, ...forwardFrom(document, origins, ownPath)]
  }
  return []
}

/**
 * Leaves notes that lead to a returned stray from its earlier lists, since the old notes lead to what was
 * deleted. It gives the change sets that it applied, which change no data.
 */
function forwardFrom(
  document: Document,
  origins: readonly ForwardingNote[],
  ownPath: readonly string[],
): ChangeList[] {
  const repairs: ChangeList[] = []
  const part = document.at(ownPath)
  for (const { from } of [...origins].reverse()) {
    const parent = document.find(from.slice(0, -1))
    // Something else may take a field or a map key before this arrives, and would be displaced.
    if (!part || !parent?.isList || document.find(from)) continue
    const repair = roundTrip(part, ownPath, from).map((change): Change => ({ ...change, repair: true }))
    document.apply(repair)
    repairs.push(repair)
  }
  return repairs
}

/** The parts from `top` down that have moved. */
function movedInto(document: Document, top: Part): Part[] {
  // The first use of stored notes is what opens the parts that they lead to.
  const { forwarding } = document
  return openedParts(top).filter((part) => forwarding.leadingTo(part).length > 0)
}

/** How `holds` names a move: by the place that the record left. */
function fingerprintOfNote({ from }: ForwardingNote): string {
  return hash(pathText(from))
}

/** Released code writes no `holds`. It has missed the arrivals without which the record is what it saw. */
function explainMismatch(target: Part, arrivals: readonly Part[], seen: string | undefined): readonly Part[] {
  const guesses = [arrivals, ...arrivals.slice(0, MOST_GUESSES).map((part) => [part])]
  return guesses.find((parts) => hash(jsonWithout(target, parts)) === seen) ?? []
}

/** The value of a part, without those of some parts that lie in it. */
function jsonWithout(top: Part, parts: Iterable<Part>): Json | undefined {
  const copy = new Part(top.json())
  for (const part of parts) {
    const inner = copy.at(stepsBetween(top, part))
    inner?.parent?.unlink(inner)
  }
  return copy.json()
}

/** The keys that lead from `top` down to a part. There are none if it does not lie below `top`. */
function stepsBetween(top: Part, part: Part): string[] {
  const line = ancestryOf(part)
  return line.includes(top) ? line.slice(line.indexOf(top) + 1).map(({ key }) => key) : []
}

/** Whether a change restores something with the stray in it. */
function putsBack(change: Change, { path }: Stray): boolean {
  const restores = restoredPath(change)
  if (!restores || !pathText(path).startsWith(pathText(restores))) return false
  const childAt = (value: unknown, key: string) =>
    isList(value) ? itemsById(value).get(key) : getKey(value, key)
  return path.slice(restores.length).reduce(childAt, unpack(change as Packed)) != null
}
