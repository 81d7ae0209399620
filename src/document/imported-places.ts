// A backup may have a record in a place that its deleter never knew, as when the move there was lost. An import and
// an undo would then bring it back once each. So a backup lists where its records had been, and an import passes that on.

import { isRecord } from '../store/json.js'
import { nameOf, type Change, type ChangeList } from './change.js'
import { isTextPath } from './check.js'
import type { Document } from './document.js'
import type { FormerPlace } from './duplicates.js'
import { pathText } from './forwarding.js'
import { addToGroup } from './groups.js'
import { unpack } from './hidden-ids.js'
import { isList } from './identity.js'
import { Part } from './part.js'

type Path = readonly string[]

/** A path that a record has left, and the path that it has now. */
export type PastMove = readonly [from: Path, to: Path]

/** The first step of the notes that an import leaves. No data is there, so they redirect no edit. */
const IMPORTED = '#imported'

/** The moves of the records that a document still has, for a backup. */
export function pastMovesOf(document: Document): PastMove[] {
  return (document.moves?.flat() ?? []).flatMap(([from, to]) =>
    to?.length && from[0] !== IMPORTED ? [[from.map(nameOf), to.map(nameOf)] as const] : [],
  )
}

/** The moves that a backup lists. They are only hints, so those that an edit of the file has broken are left out. */
export function readPastMoves(json: unknown): PastMove[] {
  const isMove = (move: unknown): move is PastMove =>
    isList(move) && move.length === 2 && move.every(isTextPath)
  return isList(json) ? (json as readonly unknown[]).filter(isMove) : []
}

/** The record that an import has brought back, and that had been at a path before its backup was made. */
export function importedFrom(document: Document, path: Path): Part | undefined {
  const part = document.forwarding.isEmpty ? undefined : document.forwarding.at(notePath(path))?.part
  return part && document.pathOf(part) ? part : undefined
}

/** Adds `formerly` to the changes of an import that bring records back to `before`. */
export function withPastMoves(changes: ChangeList, moves: readonly PastMove[], before: Document): ChangeList {
  if (moves.length === 0) return changes
  const placesByPath = new Map<string, FormerPlace[]>()
  for (const [from, to] of moves) {
    // What the importer sees in a former place is either moved by the import, or another record.
    if (before.find(from)) continue
    for (let depth = 1; depth <= to.length; depth++) {
      addToGroup(placesByPath, pathText(to.slice(0, depth)), { from, steps: to.slice(depth) })
    }
  }
  return changes.map((change) => {
    const places = change.restores ? placesByPath.get(pathText(change.path)) : undefined
    if (!places || (change.op !== 'insert' && change.op !== 'set')) return change
    const value = new Part(unpack(change))
    const formerly = places.filter(({ steps }) => isRecord(value.at(steps)?.json()))
    return formerly.length > 0 ? { ...change, formerly } : change
  })
}

/**
 * The change set that follows those of `withPastMoves`, and changes no data. Each of its moves fails, and so
 * leaves the note by which a later undo finds the imported record.
 */
export function notesOnImport(changes: ChangeList, document: Document): Change[] {
  if (document.at([IMPORTED])) return []
  return changes.flatMap(({ path, formerly = [] }) =>
    (formerly as readonly FormerPlace[]).map(({ from, steps }): Change => ({
      op: 'move',
      path: notePath(from),
      from: [...path, ...steps],
      repair: true,
    })),
  )
}

/** The former path is one step, so that no note lies on the way to another. */
function notePath(path: Path): Path {
  return [IMPORTED, pathText(path)]
}
