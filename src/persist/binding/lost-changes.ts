import { equalPlain, getKey, type Json } from '../../store/json.js'
import { nameOf, type Change, type ChangeList, type Wipe } from '../../document/change.js'
import type { Document } from '../../document/document.js'
import { fingerprintOf } from '../../document/evidence.js'
import { pathText } from '../../document/forwarding.js'
import { startsWith, type Loss } from '../../document/losses.js'

/** The changes of one change set that had no effect or have lost it, because their target is gone. */
export interface LostChanges {
  readonly changes: ChangeList
  readonly lost: Change[]
  /** This binding made the change set. */
  readonly own: boolean
  /** The values of those that a later delete has wiped out. The deleter's device has them on record too. */
  readonly wiped: Loss[]
  /** The records of lost moves that the document no longer has. */
  readonly gone: Loss[]
}

/** How many own change sets, and how many changes of each, are watched for a delete that comes after them. */
const RECENT = 100

/** Finds the lost changes that `onConflict` gets, each only once. */
export class LostChangeFinder {
  private readonly own = new WeakSet<ChangeList>()
  private readonly reported = new WeakSet<Change>()
  /** The record that each move took along when it last applied. */
  private readonly moved = new WeakMap<Change, Json>()
  /** The newest first. A very long change set is held by its start alone. */
  readonly recent: ChangeList[] = []
  /** The same for the change sets of closed tabs. They are kept apart, so that they push out none of our own. */
  private readonly adopted: ChangeList[] = []

  /** Watches the latest change sets of closed tabs, which are given oldest first, as it does our own. */
  adopt(changeSets: readonly ChangeList[]): void {
    for (const changes of changeSets.slice(-RECENT)) {
      if (!this.adopted.includes(changes)) this.adopted.unshift(changes)
    }
    this.adopted.splice(RECENT)
  }

  /** Notes a change set as made here. */
  remember(changes: ChangeList): void {
    const watched = changes.length > RECENT ? changes.slice(0, RECENT) : changes
    this.own.add(changes).add(watched)
    this.recent.unshift(watched)
    if (this.recent.length > RECENT) this.recent.pop()
  }

  /** Notes the records that a pending change set has just moved. */
  rememberMoves(changes: ChangeList, document: Document): void {
    for (const change of changes) {
      const record =
        change.op === 'move' && change.from ? document.find(change.path, true)?.json() : undefined
      if (record !== undefined) this.moved.set(change, record)
    }
  }

  /**
   * What is lost after some change sets were applied, each with the changes that had no target, or after the
   * whole state was `replaced`. `earlierWipes` are the wipes that the document had before.
   */
  find(
    applied: Map<ChangeList, Change[]>,
    earlierWipes: readonly Wipe[],
    document: Document,
    replaced: boolean,
  ): LostChanges[] {
    const found: LostChanges[] = []
    for (const [changes, missed] of applied) {
      const lost = this.claim(missed)
      if (lost.length === 0) continue
      const gone = lost.filter((change) => change.op === 'move' && change.from && !document.find(change.from))
      found.push({ changes, lost, own: this.own.has(changes), wiped: [], gone: this.valuesOf(gone) })
    }
    const wipes = wipesSince(earlierWipes, document)
    if (!replaced && wipes.length === 0) return found
    const wiped = [this.recent, this.adopted].flatMap((watched) => this.findWiped(watched, wipes, document))
    return [...found, ...wiped]
  }

  /** The value that a change has set, inserted or moved. */
  valueIn(change: Change): Json | undefined {
    return 'value' in change ? change.value : this.moved.get(change)
  }

  /** The recent change with this path and value, if it is yet to be reported. Another tab has found it lost. */
  claimLost(path: readonly string[], value: Json): Change[] {
    const text = pathText(path)
    const isIt = (change: Change) =>
      pathText(change.path) === text && (change.op === 'move' || equalPlain(getKey(change, 'value'), value))
    const change = this.recent.flat().find(isIt)
    return change ? this.claim([change]) : []
  }

  /** The changes of some change sets, given newest first, whose effect has gone with a record that another deleted. */
  private findWiped(
    watched: readonly ChangeList[],
    wipes: readonly Wipe[],
    document: Document,
  ): LostChanges[] {
    const found: LostChanges[] = []
    // The latest change set on each record, and the paths that later change sets have written.
    const latest = new Map<string, ChangeList>()
    const rewritten = new Set<string>()
    // The last change at each path, among those that have been looked at.
    const lastAt = new Map<string, Change>()
    const isOwnDelete = ({ record }: Wipe) =>
      record.some((path) => lastAt.get(pathText(path))?.seen !== undefined)
    for (const changes of watched) {
      const start = changes.slice(0, RECENT)
      const missed: Change[] = []
      const certain = new Set<Change>()
      for (const change of start) {
        const text = pathText(change.path)
        // Whoever deletes a record has seen their own edits to it.
        if (change.seen !== undefined && !latest.has(text)) latest.set(text, [])
        if (!lastAt.has(text)) lastAt.set(text, change)
        const { record, wipe } = wipedRecordOf(change, wipes, document)
        const isUnseen =
          !rewritten.has(text) && wipes.some((each) => wasUnseen(change, each) && !isOwnDelete(each))
        if (!isUnseen && (record === undefined || isWithin(change, rewritten))) continue
        const wasTakenBack = (isUnseen || !wipe?.unseen) && isBackAtItsSource(change, document)
        if (!wasTakenBack && stillShows(change, document)) continue
        if (record !== undefined && !latest.has(record)) latest.set(record, changes)
        const isLatest = record !== undefined && latest.get(record) === changes
        if (isUnseen || isLatest) missed.push(change)
        // Without an outline nobody knows which edits the deleter missed, so the latest stands for them.
        if (isUnseen || (isLatest && !wipe?.unseen)) certain.add(change)
      }
      for (const { op, path } of start) if (op === 'set' || op === 'remove') rewritten.add(pathText(path))
      const lost = this.claim(missed)
      const wiped = this.valuesOf(lost.filter((change) => certain.has(change)))
      if (lost.length > 0) found.push({ changes, lost, own: this.own.has(changes), wiped, gone: [] })
    }
    return found
  }

  /** Those of the changes that have not been reported. From now on they have. */
  private claim(changes: readonly Change[]): Change[] {
    const fresh = changes.filter(
      (change) => change.op !== 'fill' && !('repair' in change) && !this.reported.has(change),
    )
    for (const change of fresh) this.reported.add(change)
    return fresh
  }

  private valuesOf(changes: readonly Change[]): Loss[] {
    return changes.flatMap((change) => {
      const value = this.valueIn(change)
      return value === undefined ? [] : [{ kind: 'deleted', path: change.path.map(nameOf), value, change }]
    })
  }
}

/** The wipes that a document has gained. One may happen twice, so they are counted. */
function wipesSince(earlier: readonly Wipe[], { wipes }: Document): Wipe[] {
  if (wipes === earlier) return []
  const counts = new Map<string, number>()
  for (const { id } of earlier) counts.set(id, (counts.get(id) ?? 0) + 1)
  return wipes.filter(({ id }) => {
    const count = counts.get(id) ?? 0
    counts.set(id, count - 1)
    return count <= 0
  })
}

/** The record around a change that was deleted with an edit that its deleter had not seen, as a path's text. */
function wipedRecordOf(
  change: Change,
  wipes: readonly Wipe[],
  document: Document,
): { record?: string; wipe?: Wipe } {
  const owner = change.path.slice(0, -1).map(nameOf)
  for (const wipe of wipes) {
    const address = wipe.record.find((each) => startsWith(owner, each))
    if (address) return { record: pathText(address), wipe }
  }
  // Released code leaves no wipes, only a note that lasts until the record is put back.
  const noted = document.wipedAt(change)
  return { record: noted && pathText(noted) }
}

/** Whether a change is at or below one of some paths, which are given as text. */
function isWithin({ path }: Change, paths: ReadonlySet<string>): boolean {
  return path.some((_, depth) => paths.has(pathText(path.slice(0, depth + 1))))
}

/** Whether a change wrote one of the values that a deleter had not seen, or wrote into it. */
function wasUnseen(change: Change, { unseen = [] }: Wipe): boolean {
  const path = change.path.map(nameOf)
  return unseen.some(([spot, fingerprint]) => {
    if (change.op !== 'set' || !startsWith(spot, path)) return startsWith(path, spot)
    const written = spot.slice(path.length).reduce<unknown>(getKey, change.value)
    return fingerprintOf(written as Json | undefined) === fingerprint
  })
}

/** Whether the document still shows a change, as when its record was moved away before the delete. */
function stillShows(change: Change, document: Document): boolean {
  const part = document.find(change.path, true)
  if (change.op === 'remove') return !part && !!document.find(change.path.slice(0, -1))
  return !!part && (change.op !== 'set' || equalPlain(part.json(), change.value))
}

/** Whether the record of a move is where it came from, as after the repair of a move into something deleted. */
function isBackAtItsSource(change: Change, document: Document): boolean {
  if (change.op !== 'move' || !change.from) return false
  const record = document.find(change.path, true)
  return !!record && record.parent === document.find(change.from.slice(0, -1))
}
