import { equalPlain } from '../../store/json.js'
import type { Change, ChangeList, Step } from '../document/change.js'
import type { Document } from '../document/document.js'
import { pathText } from '../document/forwarding.js'

/** The changes of one change set that had no effect, because their target is gone. */
export interface Conflict {
  readonly changes: ChangeList
  readonly lost: Change[]
  /** This binding made the change set. */
  readonly own: boolean
}

/** How many own change sets, and how many changes of each, are watched for a delete that comes after them. */
const RECENT = 100

/** Finds lost changes, each only once. */
export class Conflicts {
  private readonly own = new WeakSet<ChangeList>()
  private readonly reported = new WeakSet<Change>()
  /** The newest first. A very long change set is held by its start alone. */
  private readonly recent: ChangeList[] = []

  /** Notes a change set as made here. */
  remember(changes: ChangeList): void {
    const watched = changes.length > RECENT ? changes.slice(0, RECENT) : changes
    this.own.add(changes).add(watched)
    if (this.recent.unshift(watched) > RECENT) this.recent.pop()
  }

  /**
   * The conflicts after some change sets were applied, each with what it lost, or the whole state was `replaced`.
   * `deleted` has the paths that they deleted without having seen all the edits there.
   */
  find(
    applied: Map<ChangeList, Change[]>,
    deleted: ReadonlySet<string>,
    document: Document,
    replaced: boolean,
  ): Conflict[] {
    const conflicts: Conflict[] = []
    const add = (changes: ChangeList, all: Change[]) => {
      const lost = all.filter((change) => change.op !== 'fill' && !this.reported.has(change))
      for (const change of lost) this.reported.add(change)
      if (lost.length > 0) conflicts.push({ changes, lost, own: this.own.has(changes) })
    }
    for (const [changes, lost] of applied) add(changes, lost)
    if (!replaced && ![...applied.keys()].some((changes) => changes.some((change) => 'seen' in change)))
      return conflicts

    // The deleter missed some edit to the record. Which ones is not known, so the latest is named.
    const latest = new Map<string, ChangeList>()
    for (const changes of this.recent) {
      const wiped = changes.filter((change) => {
        if ('seen' in change && !latest.has(pathText(change.path))) latest.set(pathText(change.path), [])
        const path = document.wipedAt(change) ?? restoredWithout(change, deleted, document)
        if (path && !latest.has(pathText(path))) latest.set(pathText(path), changes)
        return path && latest.get(pathText(path)) === changes
      })
      add(changes, wiped)
    }
    return conflicts
  }
}

/** The path of a record that was deleted with this change in it, and has come back without it, as by an undo. */
function restoredWithout(
  change: Change,
  deleted: ReadonlySet<string>,
  document: Document,
): Step[] | undefined {
  const { op, path } = change
  const depth = deleted.size > 0 ? path.findIndex((_, at) => deleted.has(pathText(path.slice(0, at)))) : -1
  if (depth < 0) return undefined
  const part = document.find(path, true)
  const holds = op === 'set' ? equalPlain(part?.json(), change.value) : !part === (op === 'remove')
  return holds ? undefined : path.slice(0, depth)
}
