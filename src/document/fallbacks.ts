// A move can be rejected or lost, and a delete behind it then names a place that the record never reached.
// So a delete of something that has moved says where that was before. Such a fallback has no effect by
// itself: if the record is not where its deleter saw it, a repair removes it from where it is.

import { getKey } from '../store/json.js'
import { nameOf, type Change, type ChangeList, type Evidence } from './change.js'
import { isTextPath } from './check.js'
import type { Document } from './document.js'
import { withEvidence } from './evidence.js'
import { pathText } from './forwarding.js'
import { isList, naturalId, ownId } from './identity.js'
import { ancestryOf, openedParts, type Part } from './part.js'
import { holdsOf } from './strays.js'

type Path = readonly string[]

/** A fallback names at most this many places. The earliest come first, since notes lead on from them. */
const MOST_PLACES = 4

/** Where else to look for something that a change deletes, and what its deleter saw of it. */
export type Fallback = Evidence &
  Pick<Change, 'holds'> & {
    /** Where the deleter saw a record that had moved, and then the places that it had before. */
    readonly places: readonly Path[]
    /** What tells the record from another that has taken its place. */
    readonly id?: string
    /** The steps from the record to what is deleted. */
    readonly steps: Path
  }

/** A part that a delete has missed, with the change that removes it. */
export interface Missed {
  readonly part: Part
  readonly removal: Change
  /** The record that the part is, or lies in, and the paths by which the deleter may have named that. */
  readonly record: Part
  readonly places: readonly Path[]
}

/** The moves that a change is made on top of. */
export interface EarlierMoves {
  /** The change sets that may still fail, in order. */
  readonly pending: readonly ChangeList[]
  /** The `from` of each part that the change's own set moves. */
  readonly own: ReadonlyMap<Part | undefined, Change['path']>
}

/** Whether a change removes something, or empties a field that held a record. */
export function isRemoval({ op, seen }: Change): boolean {
  return op === 'remove' || (op === 'set' && seen !== undefined)
}

/** Adds fallbacks to a change that deletes something which has moved. Call it just before the change is applied. */
export function withFallbacks(change: Change, document: Document, moves: EarlierMoves): Change {
  const target = isRemoval(change) || change.holds ? document.at(change.path) : undefined
  if (!target || moves.own.has(target)) return change
  const fallbacks: Fallback[] = []
  const line = ancestryOf(target)

  const around = isRemoval(change) ? line.findLast((part) => document.hasMoved(part)) : undefined
  if (around) {
    const pending = pendingOrigins(document, around, moves).map(({ from }) => from)
    const steps = line.slice(line.indexOf(around) + 1).map(({ key }) => key)
    const whereabouts = whereaboutsOf(document, around, [...pending, ...notedOrigins(document, around)])
    if (whereabouts) fallbacks.push({ ...whereabouts, steps, ...evidenceIn(change) })
  }

  // The records that were moved into the target go with it, or else its undo would double them.
  for (const part of moves.pending.length > 0 ? openedParts(target) : []) {
    if (part === around || !document.hasMoved(part)) continue
    const inside = ancestryOf(part).slice(line.length)
    if (inside.some((each) => moves.own.has(each))) continue
    const origins = pendingOrigins(document, part, moves).flatMap(({ from, isOwn }) => (isOwn ? [from] : []))
    const whereabouts = whereaboutsOf(document, part, origins)
    if (!whereabouts) continue
    const removal: Change = { op: 'remove', path: whereabouts.places[0], holds: holdsOf(document, part) }
    const evidence = evidenceIn(withEvidence(removal, document, fallbacks.length))
    fallbacks.push({ ...whereabouts, steps: [], ...evidence })
  }
  return fallbacks.length > 0 ? { ...change, fallbacks } : change
}

/** Adds fallbacks to the changes of a diff, and applies them to `document`. */
export function diffWithFallbacks(
  changes: ChangeList,
  document: Document,
  pending: readonly ChangeList[],
): ChangeList {
  const sources = document.sourcesOf(changes)
  const own = new Map<Part | undefined, Change['path']>()
  changes.forEach((change, at) => {
    if (isTransfer(change)) own.set(sources[at], change.from)
  })
  return changes.map((change, at) => {
    const marked = withFallbacks(change, document, { pending, own })
    document.perform(marked, sources[at])
    return marked
  })
}

/** What a change is about to miss, because a record is not where its writer saw it. */
export function missedBy(document: Document, change: Change): Missed[] {
  const { fallbacks } = change
  if (!Array.isArray(fallbacks)) return []
  return fallbacks.filter(isFallback).flatMap((fallback) => {
    const missed = locate(document, change, fallback)
    return missed && missed.record !== document.find(fallback.places[0]) ? [missed] : []
  })
}

/** Finds what a fallback of a change names, at the first of its places that has the record. */
export function locate(document: Document, change: Change, fallback: Fallback): Missed | undefined {
  const { places, id, steps } = fallback
  const record = places
    .map((place) => document.find(place))
    .find((part) => part && (id === undefined || id === naturalId(part.json())))
  const part = record?.at(steps)
  const path = part && document.pathOf(part)
  if (!record || !part || !path?.length) return undefined
  // A field that was emptied keeps its null. Without a value it would have its default.
  const isField = change.op === 'set' && !part.parent?.isList && part.key === nameOf(change.path.at(-1) ?? '')
  const action = isField ? ({ op: 'set', value: null } as const) : ({ op: 'remove' } as const)
  return { part, record, places, removal: { ...action, path, ...evidenceIn(fallback) } }
}

/** Whether a change takes a record from one place to another, and does not only reorder a list. */
export function isTransfer(change: Change): change is Change & { op: 'move'; from: Change['path'] } {
  return change.op === 'move' && !!change.from && !change.repair
}

/** Just the keys that say what a deleter saw. */
export function evidenceIn({ seen, outline, was, holds }: Evidence & Pick<Change, 'holds'>) {
  return {
    ...(seen !== undefined && { seen }),
    ...(outline !== undefined && { outline }),
    ...(was !== undefined && { was }),
    ...(holds !== undefined && { holds }),
  }
}

/** Released code lets any value pass under `fallbacks`, so a log may hold anything there. */
function isFallback(value: unknown): value is Fallback {
  const places = getKey(value, 'places')
  const seen = getKey(value, 'seen')
  const hasPlaces = isList(places) && places.length > 0 && places.every(isTextPath)
  return hasPlaces && isTextPath(getKey(value, 'steps')) && (seen === undefined || typeof seen === 'string')
}

/** How a fallback names a record that has been at `origins`, unless there is no safe way. */
function whereaboutsOf(
  document: Document,
  record: Part,
  origins: readonly Path[],
): Pick<Fallback, 'places' | 'id'> | undefined {
  if (origins.length === 0) return undefined
  const all = [document.pathOf(record) ?? [], ...origins]
  const places = [...new Map(all.map((path) => [pathText(path), path])).values()].slice(0, MOST_PLACES)
  const successors = places.flatMap((path) => document.find(path) ?? []).filter((part) => part !== record)
  // Without an `id`, only its content tells a record from the one that has taken its place.
  const id = successors.length > 0 ? naturalId(record.json()) : ownId(record.json())
  if (places.length < 2 || successors.some((part) => naturalId(part.json()) === id)) return undefined
  return id === undefined ? { places } : { places, id }
}

/**
 * The paths that a part had before each pending move, the earliest first. `isOwn` is false until the part
 * itself has moved, and not just a record around it.
 */
function pendingOrigins(document: Document, part: Part, { pending, own }: EarlierMoves) {
  const origins: { from: Path; isOwn: boolean }[] = []
  let path: Path = document.pathOf(part) ?? []
  let isOwn = false
  /** Takes back the innermost move on the path. `originAt` gives the `from` of a move to the first `depth` steps. */
  const stepBack = (originAt: (depth: number) => Change['path'] | undefined) => {
    for (let depth = path.length; depth > 0; depth--) {
      const from = originAt(depth)
      if (!from) continue
      isOwn ||= depth === path.length
      path = [...from.map(nameOf), ...path.slice(depth)]
      origins.unshift({ from: path, isOwn })
      return
    }
  }
  // An ancestry starts with the document's top and its root, which no step leads to.
  const line = ancestryOf(part)
  stepBack((depth) => own.get(line[depth + 1]))
  for (let index = pending.length - 1; index >= 0; index--) {
    const moves = movesByDestination(pending[index])
    if (moves.size > 0) stepBack((depth) => moves.get(pathText(path.slice(0, depth))))
  }
  return origins
}

/** The paths that a record had before it, or one around it, last left a list. A confirmed move can still be lost. */
function notedOrigins(document: Document, record: Part): Path[] {
  const line = ancestryOf(record)
  return line.flatMap((part, depth) => {
    const from = document.forwarding.leadingTo(part).at(0)?.from
    if (!from || !document.find(from.slice(0, -1))?.isList) return []
    return [[...from.map(nameOf), ...line.slice(depth + 1).map(({ key }) => key)]]
  })
}

const knownMoves = new WeakMap<ChangeList, Map<string, Change['path']>>()

/** The `from` of each move in a change set, by the text of its `path`. */
function movesByDestination(changes: ChangeList): Map<string, Change['path']> {
  const moves =
    knownMoves.get(changes) ??
    new Map(changes.filter(isTransfer).map(({ path, from }) => [pathText(path), from]))
  knownMoves.set(changes, moves)
  return moves
}
