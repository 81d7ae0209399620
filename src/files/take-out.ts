import type { Anchors, Change } from '../document/change.js'
import { withEvidence } from '../document/evidence.js'
import { idsOf, isComposite, isList } from '../document/identity.js'
import type { Document } from '../document/index.js'
import type { Json } from '../store/json.js'
import { isFileJson } from './file-info.js'

/** Two change sets that cancel out. */
interface TakingOut {
  readonly takeOut: Change[]
  readonly putBack: Change[]
  /** The files that were found. */
  readonly ids: Set<string>
}

/** A place where a file is. It has `anchors` if it is in a list. */
interface Spot {
  readonly path: string[]
  readonly id: string
  readonly value: Json
  readonly anchors?: Anchors
}

/**
 * The changes that take some files out of a document, and those that put them back. A spot that held
 * something else in `before` gets that again meanwhile.
 */
export function takingOut(document: Document, before: Document, ids: ReadonlySet<string>): TakingOut {
  const spots: Spot[] = []
  findSpots(document.data, [], undefined, ids, spots)
  const takeOut: Change[] = []
  const putBack: Change[] = []
  for (const { path, value, anchors } of spots) {
    const old = before.at(path)?.json()
    const hadOther = old === null || (isFileJson(old) && !ids.has(old.id))
    takeOut.push(hadOther ? { op: 'set', path, value: old } : { op: 'remove', path })
    putBack.push(
      anchors && !hadOther ? { op: 'insert', path, value, ...anchors } : { op: 'set', path, value },
    )
  }
  const trial = document.fork()
  const evidenced = (change: Change, position: number) => {
    const result = withEvidence(change, trial, position)
    trial.apply([result])
    return result
  }
  return {
    takeOut: takeOut.map(evidenced),
    putBack: putBack.map(evidenced),
    ids: new Set(spots.map(({ id }) => id)),
  }
}

/** Adds to `spots` each place in some JSON that holds one of the files. `path` leads to that JSON. */
function findSpots(
  json: Json | undefined,
  path: string[],
  anchors: Anchors | undefined,
  ids: ReadonlySet<string>,
  spots: Spot[],
): void {
  if (!isComposite(json)) return
  const value: Json = json
  if (isFileJson(json)) {
    if (ids.has(json.id)) spots.push({ path: [...path], id: json.id, value, anchors })
    return
  }
  const keys = isList(json) ? idsOf(json) : Object.keys(json)
  for (const [index, part] of Object.values<Json>(json).entries()) {
    if (!isComposite(part)) continue
    path.push(keys[index])
    findSpots(part, path, isList(json) ? { after: keys[index - 1] ?? null } : undefined, ids, spots)
    path.pop()
  }
}
