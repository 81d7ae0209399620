import { defined } from '../store/invariant.js'
import type { JsonObject } from '../store/json.js'
import type { Anchors, Change, DocumentState, Moves, PathStep } from './change.js'
import { Forwarding } from './forwarding.js'
import { unpack } from './hidden-ids.js'
import { ancestryOf, Part } from './part.js'

/** The parts are closed after this many changes, and one more for every `CHILDREN_PER_CHANGE` to open again. */
const CHANGES_BEFORE_CLOSING = 1000
const CHILDREN_PER_CHANGE = 32

/** What takes some changes back, in the order they were made. */
export type RollbackLog = (() => void)[]

/** The spots that were written, by container and key, each with the part that it held at first. */
export type Touched = Map<Part, Map<string, Part | undefined>>

/**
 * The data of a document: a tree of parts, with the notes that lead a path on to where a record has moved.
 * Every write to it can be collected in a journal, and taken back. `Document` applies changes to it.
 */
export class PartTree {
  /** Holds the root under the key `''`, so that the root is replaced as any other value is. */
  readonly top: Part
  /** While it is set, it collects what takes the changes back. */
  journal: RollbackLog | undefined
  /** While it is set, it collects the spots that are written. */
  touched: Touched | undefined
  /** The notes as they were stored, until they are first needed. */
  private notes: Moves | Forwarding
  /** The parts that a move has taken elsewhere. Unlike a note, this outlasts the next write to their old place. */
  protected readonly moved = new WeakSet<Part>()
  protected changesUntilClosing = CHANGES_BEFORE_CLOSING

  constructor(state: DocumentState | undefined) {
    this.top = new Part(state ? { '': unpack({ value: state.data, ids: state.ids }) as JsonObject } : {})
    this.notes = state?.moves ?? []
  }

  get root(): Part | undefined {
    return this.top.get('')
  }

  /** Whether it has no state at all yet. */
  get isEmpty(): boolean {
    return !this.root
  }

  /** The plain snapshot. Later changes leave it as it is. */
  get data(): JsonObject | undefined {
    return this.root?.json() as JsonObject | undefined
  }

  /** The notes on where things went, if there are any. */
  get moves(): Moves | undefined {
    const { notes } = this
    const moves = notes instanceof Forwarding ? this.storedNotes(notes) : notes
    return moves.some((each) => each.length > 0) ? moves : undefined
  }

  /** Takes back what a journal has collected. Later journals must be rolled back first. */
  rollBack(journal: RollbackLog): void {
    this.journal = undefined
    while (journal.length > 0) journal.pop()?.()
  }

  /** Whether enough has been written since `closeParts` to be worth its cost. */
  get shouldCloseParts(): boolean {
    return this.changesUntilClosing <= 0
  }

  /**
   * Frees the parts that paths have opened. Those that have moved stay, since the notes know them by identity.
   * Call it only while nobody holds a part, and no journal is yet to be rolled back.
   */
  closeParts(): void {
    // The first use of stored notes opens parts, which must not happen halfway through closing.
    this.openNotes()
    const cost = this.top.close((part) => this.hasMoved(part))
    this.changesUntilClosing = CHANGES_BEFORE_CLOSING + cost / CHILDREN_PER_CHANGE
  }

  /** The path of a record that was deleted, with this change in it, by someone who had not seen all its edits. */
  wipedAt({ path }: Change): readonly PathStep[] | undefined {
    const found = this.follow(path.slice(0, -1))
    return typeof found === 'number' ? path.slice(0, -1 - found) : undefined
  }

  /** The part at a path, or where it has moved. A field that holds null counts as left, unless `orNull`. */
  find(path: readonly PathStep[], orNull = false): Part | undefined {
    const found = this.follow(path, orNull)
    return typeof found === 'number' ? undefined : found
  }

  /** The keys that lead to a part, if it is in the document. */
  pathOf(part: Part): string[] | undefined {
    const line = ancestryOf(part)
    return line[0] === this.top ? line.slice(2).map(({ key }) => key) : undefined
  }

  /** The part at exactly this path. */
  at(path: readonly PathStep[]): Part | undefined {
    let part = this.root
    for (const step of path) part = part?.get(step)
    return part
  }

  /** Whether a part has been in another place, as far as this document knows. */
  hasMoved(part: Part): boolean {
    return this.moved.has(part) || this.forwarding.leadingTo(part).length > 0
  }

  /** The notes on what has left where. */
  get forwarding(): Forwarding {
    return this.notes instanceof Forwarding ? this.notes : this.openNotes()
  }

  /** Notes as they are stored, with paths in place of parts. */
  private storedNotes({ generations }: Forwarding): Moves {
    return generations.map((notes) =>
      notes.map(({ from, part }) => [from, part && (this.pathOf(part) ?? [])] as const),
    )
  }

  /** The reverse of `storedNotes`, unless that is done already. */
  private openNotes(): Forwarding {
    if (this.notes instanceof Forwarding) return this.notes
    // A note on something that is gone leads to a part outside the document.
    const partAt = (to: readonly PathStep[]) => (to.length > 0 ? this.at(to) : undefined) ?? new Part(null)
    const generations = this.notes.map((each) => each.map(([from, to]) => [from, to && partAt(to)] as const))
    this.notes = new Forwarding(generations, (undo) => this.journal?.push(undo))
    return this.notes
  }

  /** The path of a part that is known to be in the document. */
  protected pathOfPresent(part: Part): string[] {
    return defined(this.pathOf(part), 'a part of the document')
  }

  /** Puts a part under a key, instead of what is there: by the anchors, or else in the same position. */
  protected place(part: Part, parent: Part, key: string, anchors: Anchors | undefined): void {
    const old = parent.get(key)
    let previous = old ? old.previous : parent.last
    if (old) this.unlink(old)
    if (anchors) previous = partBefore(anchors, parent)
    this.link(part, parent, key, previous)
    this.journal?.push(() => this.unlink(part))
  }

  /** As `find`; for a wiped record, it gives how many steps at the end of the path lie inside it. */
  private follow(path: readonly PathStep[], orNull = false): Part | number | undefined {
    let part = this.root
    for (let depth = 0; part && depth < path.length;) {
      const child = part.get(path[depth])
      // A plain value in a field may be the null that a record has left behind, so a note goes first.
      const acceptsPlainValue: boolean = depth === path.length - 1 && (orNull || part.isList)
      if (child && (child.isComposite || acceptsPlainValue)) {
        part = child
        depth++
        continue
      }
      const walked = this.pathOfPresent(part)
      const note = this.forwarding.lookUp(walked, path.slice(depth))
      if (!note) return undefined
      const { from, part: moved } = note
      depth += from.length - walked.length
      if (!moved) return path.length - depth
      part = this.pathOf(moved) ? moved : undefined
    }
    return part
  }

  private link(part: Part, parent: Part, key: string, previous: Part | undefined): void {
    this.touch(parent, key)
    parent.link(part, key, previous)
  }

  protected unlink(part: Part): void {
    const { key, previous } = part
    const parent = defined(part.parent, 'a part that has a parent')
    this.touch(parent, key)
    parent.unlink(part)
    this.journal?.push(() => this.link(part, parent, key, previous))
  }

  private touch(parent: Part, key: string): void {
    if (!this.touched) return
    const keys = this.touched.get(parent) ?? new Map<string, Part | undefined>()
    this.touched.set(parent, keys)
    if (!keys.has(key)) keys.set(key, parent.get(key))
  }
}

/** The child that something with these anchors goes after; undefined for the start. */
function partBefore({ after, before }: Anchors, parent: Part): Part | undefined {
  if (after === null) return undefined
  const previous = after === undefined ? undefined : parent.get(after)
  if (previous) return previous
  const next = before === undefined ? undefined : parent.get(before)
  return next ? next.previous : parent.last
}
