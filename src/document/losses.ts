// Finds the values that a change set destroys, by the evidence in its changes. They become the app's conflicts.

import { equalPlain, type Json } from '../store/json.js'
import { nameOf, type Change, type Wipe } from './change.js'
import type { Document } from './document.js'
import type { Duplicate } from './duplicates.js'
import { fingerprintOf, NOTHING, unseenSpots, type Spot } from './evidence.js'
import type { ForwardingNote } from './forwarding.js'
import { hash, isComposite } from './identity.js'
import { ancestryOf, type Part } from './part.js'

type Path = readonly string[]

/** A value that applying a change has cost: the change's own, or one that its writer had not seen. */
export interface Loss {
  readonly kind: 'deleted' | 'overwritten'
  readonly path: Path
  readonly value: Json
  readonly change: Change
  /** The value is the change's own. Its writer saw a value under that key, and the object there now has none. */
  readonly isKeyMissing?: boolean
  /** The fingerprint of a value that was lost at this path before, and that this one goes on from. */
  readonly supersedes?: string
}

/** A part that a change took out of the document, although its writer had seen something else there. */
interface Displaced {
  readonly change: Change
  readonly part: Part
  readonly path: Path
  /** It is still there, and a repair is going to remove it. */
  readonly isDue: boolean
}

/** Whether a path starts with another, or is equal to it. */
export function startsWith(path: Path, start: Path): boolean {
  return start.length <= path.length && start.every((step, index) => step === path[index])
}

/** Works out what one change set has cost. The document tells it of each change as it applies them. */
export class LossFinder {
  readonly wipes: Wipe[] = []
  private readonly displaced: Displaced[] = []

  constructor(
    private readonly document: Document,
    private readonly losses: Loss[],
  ) {}

  /** A change had no target. For a move, `source` is the record, if that is still there. */
  miss(change: Change, source: Part | undefined): void {
    if (change.op === 'fill' || change.op === 'remove' || 'repair' in change) return
    const value = change.op === 'move' ? source?.json() : change.value
    if (value !== undefined) {
      this.losses.push({ kind: 'deleted', path: change.path.map(nameOf), value, change })
    }
  }

  /** A change has made duplicates, which a repair will drop. Those that differ from their originals are lost. */
  drop(change: Change, duplicates: readonly Duplicate[]): void {
    for (const { steps, value, original, hasDiverged } of duplicates) {
      if (!hasDiverged || !this.document.pathOf(original)) continue
      const path = [...change.path.map(nameOf), ...steps]
      // The change's own value must be given as it is, or it would pass for one that the change displaced.
      const own = steps.length === 0 && 'value' in change ? change.value : undefined
      this.losses.push({ kind: 'overwritten', path, value: own ?? value, change })
    }
  }

  /** A change is about to replace or delete what a spot holds. With `isDue`, a repair will do that for it. */
  replace(change: Change, part: Part | undefined, isDue = false): void {
    // A repair replaces a record only with itself, unless it says what it expects to find.
    if (change.op === 'fill' || (change.repair && change.was === undefined)) return
    if (!part) {
      if (change.op !== 'set' || !change.was || change.value == null) return
      const path = change.path.map(nameOf)
      this.losses.push({ kind: 'overwritten', path, value: change.value, change, isKeyMissing: true })
      return
    }
    // Nobody adds an item under an id that they see in use.
    const isAddition = change.op === 'insert' || (change.op === 'move' && part.parent?.isList)
    const expected = change.seen ?? change.was ?? (isAddition ? NOTHING : undefined)
    if (expected === undefined || expected === fingerprintOf(part.json())) return
    this.displaced.push({ change, part, path: this.document.pathOf(part) ?? [], isDue })
  }

  /** Call when all the changes are applied: a later one may have moved back in what an earlier one took out. */
  finish(notes: () => ForwardingNote[]): void {
    for (const displaced of this.displaced) {
      const { change, part, path, isDue } = displaced
      const value = part.json()
      if (value === undefined || (part.parent && !isDue)) continue
      if (change.seen !== undefined) this.wipe(displaced, value, notes())
      else if (change.op === 'remove') this.losses.push({ kind: 'deleted', path, value, change })
      else if (!equalPlain(value, change.op === 'move' ? this.document.at(path)?.json() : change.value)) {
        this.losses.push({ kind: 'overwritten', path, value, change })
        if (change.op !== 'set' && isComposite(value)) this.noteReplacedRecord(displaced, value, notes())
      }
    }
  }

  private wipe(displaced: Displaced, record: Json, notes: ForwardingNote[]): void {
    const { change, path } = displaced
    const whole: Spot[] = [{ steps: [], value: record }]
    // Released code lets any value pass under this key, so a log may hold anything there.
    const outlined = typeof change.outline === 'string' ? unseenSpots(record, change.outline) : undefined
    const known = isComposite(record) ? outlined : whole
    for (const { steps, value } of known ?? whole) {
      this.losses.push({ kind: 'deleted', path: [...path, ...steps], value, change })
    }
    const pathsTo = this.pathFinderFor(displaced, notes)
    const unseen = known?.flatMap(({ steps, value }) =>
      pathsTo([...path, ...steps]).map((address) => [address, hash(value)] as const),
    )
    this.wipes.push({ id: hash([change.seen, record]), record: pathsTo(path), ...(unseen && { unseen }) })
  }

  /** A record that gives way to another takes the edits inside it along, as a deleted one does. */
  private noteReplacedRecord(displaced: Displaced, record: Json, notes: ForwardingNote[]): void {
    const pathsTo = this.pathFinderFor(displaced, notes)
    this.wipes.push({ id: hash(record), record: pathsTo(displaced.path), unseen: [] })
  }

  /** Gives every path by which an edit may have named a spot in a deleted record: things move. */
  private pathFinderFor({ part: record, path }: Displaced, notes: ForwardingNote[]): (spot: Path) => Path[] {
    const moves: { from: Path; to: Path }[] = []
    for (const { from, part } of notes) {
      if (!part) continue
      const line = ancestryOf(part)
      const to =
        line[0] === record ? [...path, ...line.slice(1).map(({ key }) => key)] : this.document.pathOf(part)
      if (to && (line[0] === record || startsWith(path, to))) moves.push({ from: from.map(nameOf), to })
    }
    return (spot) => {
      const related = moves.filter(({ to }) => startsWith(spot, to) || startsWith(to, spot))
      return [spot, ...related.map(({ from, to }) => [...from, ...spot.slice(to.length)])]
    }
  }
}
