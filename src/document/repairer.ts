// Released code applies the same logs, so no change may do more than it always has. What two concurrent
// changes break between them is therefore mended by further, ordinary changes. There are three repairs:
//
//   strays.ts      A record was moved into something that another deleted. It goes back where it was.
//   duplicates.ts  A record was put back, by undo or an import, although it is elsewhere. The copy goes.
//   fallbacks.ts   A delete missed its record, since a move before it failed. The record goes.

import { nameOf, type Change, type ChangeList } from './change.js'
import type { Document } from './document.js'
import { dropCopy, findDuplicates, type Duplicate } from './duplicates.js'
import {
  evidenceIn,
  isRemoval,
  isTransfer,
  locate,
  missedBy,
  type Fallback,
  type Missed,
} from './fallbacks.js'
import { addToGroup } from './groups.js'
import { startsWith, type Loss } from './losses.js'
import { ancestryOf, type Part } from './part.js'
import { findStrays, returnStray, stillAstray, type Stray } from './strays.js'

/** Watches changes as a document applies them, and mends the records that they destroy, double or spare by accident. */
export class Repairer {
  /** The strays that have not come back by themselves. */
  private strays: readonly Stray[] = []
  /** The duplicates that have been made, by the parts of their copies. */
  private readonly copies = new Map<Part, Duplicate>()
  /** The duplicates of the last change. Their copies exist only once it is applied. */
  private awaited: { change: Change; duplicates: Duplicate[]; occupant?: Part } | undefined
  /** What deletes have missed, because a record was not where their writers saw it. */
  private readonly missed: Missed[] = []
  /** The moves so far. One out of a missed record has missed too. */
  private readonly moves: (Change & { op: 'move'; from: Change['path'] })[] = []
  /** The removals inside each stray that came while it was away. */
  private readonly removalsIn = new Map<Stray, [Change, Fallback][]>()
  /** The strays that a repair has just put back. */
  private returned: Stray[] = []

  constructor(private readonly document: Document) {}

  /** Whether a repair may be due. */
  get hasFindings(): boolean {
    return (
      this.strays.length + this.copies.size + this.missed.length + this.returned.length > 0 || !!this.awaited
    )
  }

  /** Looks at a change just before it is applied. */
  inspect(change: Change): void {
    this.follow(change)
    if (change.fallbacks) for (const missed of missedBy(this.document, change)) this.missed.push(missed)
    const strays = findStrays(this.document, change)
    if (strays.length > 0) this.strays = [...this.strays, ...strays]
    const duplicates = findDuplicates(this.document, change)
    if (duplicates.length > 0) this.awaited = { change, duplicates, occupant: this.targetOf(change) }
  }

  /** As `inspect`, for a change whose own damage is another's to mend. It may still make a repair needless. */
  follow(change: Change): void {
    this.findCopies()
    this.findMissedInReturned()
    if (isTransfer(change)) this.moves.push(change)
    const { strays } = this
    if (strays.length === 0) return
    if (isRemoval(change)) this.noteRemovalInStrays(change)
    this.strays = stillAstray(strays, change)
    if (change.repair) this.returned = strays.filter((stray) => !this.strays.includes(stray))
  }

  /** Applies the repairs that are due, and gives them. Removals come last, with the repairs that they call for. */
  repair(): ChangeList[] {
    this.findCopies()
    const repairs = [...this.copies].flatMap(([copy, duplicate]) => dropCopy(this.document, duplicate, copy))
    this.copies.clear()
    repairs.push(...this.returnStrays())
    this.findMissedInReturned()
    const removals = this.removalsOfMissed()
    if (removals.length === 0) return repairs
    return [...repairs, removals, ...applyAndRepair(this.document, removals)]
  }

  /** Puts back each stray that is still gone, and gives the change sets that it applied. */
  private returnStrays(): ChangeList[] {
    const { document } = this
    const repairs: ChangeList[] = []
    // One stray may have come out of another, which has to be back first.
    const returned = new Set<Part>()
    let count
    do {
      count = returned.size
      for (const stray of this.strays) {
        if (document.pathOf(stray.part) || ancestryOf(stray.part).some((part) => returned.has(part))) continue
        const applied = returnStray(document, stray, returned)
        if (applied.length === 0) continue
        returned.add(stray.part)
        this.returned.push(stray)
        repairs.push(...applied)
      }
    } while (returned.size > count)
    this.strays = []
    return repairs
  }

  /** A removal inside a stray has no target while that is away, so it is kept for its return. */
  private noteRemovalInStrays(change: Change): void {
    const path = change.path.map(nameOf)
    for (const stray of this.strays) {
      const places = stray.origins.map(({ from }) => from.map(nameOf))
      const named = [stray.path, ...places].find(
        (place) => place.length < path.length && startsWith(path, place),
      )
      if (!named) continue
      const fallback = { places, steps: path.slice(named.length), ...evidenceIn(change) }
      addToGroup(this.removalsIn, stray, [change, fallback])
    }
  }

  /** Counts the removals that were kept for the strays which are back now as missed. */
  private findMissedInReturned(): void {
    if (this.returned.length === 0) return
    for (const stray of this.returned.splice(0)) {
      for (const [change, fallback] of this.removalsIn.get(stray) ?? []) {
        const missed = locate(this.document, change, fallback)
        if (missed) this.missed.push(missed)
      }
    }
  }

  /** The change set that removes what was missed and is still there, and keeps what its deleter had moved out of it. */
  private removalsOfMissed(): Change[] {
    const { document } = this
    const removals = new Map<Part, Change>()
    const rescues: Change[] = []
    for (const { part, removal, record, places } of this.missed.splice(0)) {
      const path = document.pathOf(part)
      if (!path) continue
      removals.set(part, { ...removal, path, repair: true })
      for (const move of this.moves) {
        const named = move.from.map(nameOf)
        const place = places.find((each) => startsWith(named, each))
        const child = place && record.at(move.from.slice(place.length))
        const from = child?.parent && ancestryOf(child.parent).includes(part) && document.pathOf(child)
        if (from) rescues.push({ ...move, from, repair: true })
      }
    }
    return [...removals.values(), ...rescues]
  }

  private targetOf({ path }: Change): Part | undefined {
    return this.document.find(path.slice(0, -1))?.get(path.at(-1) ?? '')
  }

  /** Looks up the copies that the last change has made, unless it had no effect. */
  private findCopies(): void {
    if (!this.awaited) return
    const { change, duplicates, occupant } = this.awaited
    this.awaited = undefined
    const top = this.targetOf(change)
    if (top === occupant) return
    for (const duplicate of duplicates) {
      const copy = top?.at(duplicate.steps)
      if (copy) this.copies.set(copy, duplicate)
    }
  }
}

/** Applies a change set and then the repairs that it calls for, which it gives. */
export function applyAndRepair(document: Document, changes: ChangeList, losses?: Loss[]): ChangeList[] {
  const repairer = new Repairer(document)
  document.apply(changes, losses, (change) => repairer.inspect(change))
  return repairer.repair()
}
