// A remote may reject a move, and the changes behind it then name a place that the record never reached.
// The path that the record had before leads to it either way: directly, or by the note that the move leaves.
// So a delete is repeated as a removal at that path, which does nothing if the delete has found its target.

import { nameOf, type Change, type ChangeList, type PathStep } from './change.js'
import type { Document } from './document.js'
import { startsWith } from './losses.js'
import { ancestryOf, type Part } from './part.js'
import { Repairer } from './repairer.js'

/**
 * The removal that has to follow a change, if that deletes something which `unconfirmed` change sets have moved.
 * Call it just before the change is applied. `sourcesOf` gives the parts that its own change set moves.
 */
export function repeatedRemoval(
  document: Document,
  change: Change,
  unconfirmed: readonly ChangeList[],
  sourcesOf: () => readonly (Part | undefined)[],
): Change | undefined {
  const { op, seen, outline, was, holds } = change
  const emptiesField = op === 'set' && seen !== undefined
  if (op !== 'remove' && !emptiesField) return undefined
  const part = document.at(change.path)
  const path = part && formerPath(document, part, unconfirmed)
  if (!path) return undefined
  // A field that has only moved with its record must keep its null.
  if (emptiesField && !document.find(path.slice(0, -1))?.isList) return undefined
  // After a rejection, a move out of this part would miss, and its record would be deleted too.
  if (sourcesOf().some((source) => ancestryOf(source).includes(part))) return undefined
  const evidence = seen === undefined ? { was } : { seen, ...(outline && { outline }) }
  return { op: 'remove', path, ...evidence, ...(holds !== undefined && { holds }) }
}

/** Adds the repeated removals to unconfirmed change sets that a diff has made. It applies them to `document`. */
export function withRepeatedRemovals(document: Document, changeSets: readonly ChangeList[]): ChangeList[] {
  const done: ChangeList[] = []
  for (const changes of changeSets) {
    const sources = document.sourcesOf(changes)
    const repairer = new Repairer(document)
    const extended: Change[] = []
    document.apply(changes, [], (change) => {
      repairer.inspect(change)
      const repeat = repeatedRemoval(document, change, done, () => sources)
      extended.push(change)
      if (repeat) extended.push(repeat)
    })
    repairer.repair()
    done.push(extended)
  }
  return done
}

/** The earliest path that a part had before some unconfirmed change sets moved it, or a record around it. */
function formerPath(
  document: Document,
  part: Part,
  unconfirmed: readonly ChangeList[],
): readonly PathStep[] | undefined {
  if (unconfirmed.length === 0 || document.forwarding.isEmpty) return undefined
  const hasMoved = ancestryOf(part).some((each) => document.forwarding.leadingTo(each).length > 0)
  if (!hasMoved) return undefined

  let path: readonly PathStep[] = document.pathOf(part) ?? []
  let earliest
  for (const changes of [...unconfirmed].reverse()) {
    const move = innermostMove(changes, path.map(nameOf))
    if (!move) continue
    path = [...move.from, ...path.slice(move.depth)]
    // A field or a map key names whatever has come there since, so only the id of a list item is safe.
    const wasItem = document.find(move.from.slice(0, -1))?.isList
    if (wasItem && document.find(path, true) === part) earliest = path
  }
  return earliest
}

/** The move of a change set that ends nearest to a path, at it or above it. */
function innermostMove(
  changes: ChangeList,
  path: readonly string[],
): { from: readonly PathStep[]; depth: number } | undefined {
  let found
  for (const change of changes) {
    if (change.op !== 'move' || !change.from || change.repair) continue
    const depth = change.path.length
    const isNearer = !found || depth > found.depth
    if (isNearer && startsWith(path, change.path.map(nameOf))) found = { from: change.from, depth }
  }
  return found
}
