import { runAtOnce, type Steps } from '../db/values/steps.js'
import { defined } from '../store/invariant.js'
import type { JsonObject } from '../store/json.js'
import {
  nameOf,
  type Anchors,
  type Change,
  type ChangeList,
  type DocumentState,
  type Moves,
  type Placement,
  type PathStep,
  type Wipe,
} from './change.js'
import { findDuplicates } from './duplicates.js'
import { missedBy } from './fallbacks.js'
import { Forwarding } from './forwarding.js'
import { hash } from './identity.js'
import { LossFinder, type Loss } from './losses.js'
import { pack, unpack } from './hidden-ids.js'
import { anchorsOf, ancestryOf, Part } from './part.js'
import { storedForm } from './stored-form.js'

/** How many wipes a document remembers. */
const MOST_WIPES = 1000
/** The parts are closed after this many changes, and one more for every `CHILDREN_PER_CHANGE` to open again. */
const CHANGES_BEFORE_CLOSING = 1000
const CHILDREN_PER_CHANGE = 32
const CHANGES_PER_STEP = 200

/** What takes some changes back, in the order they were made. */
export type RollbackLog = (() => void)[]

/** The spots that were written, by container and key, each with the part that it held at first. */
export type Touched = Map<Part, Map<string, Part | undefined>>

/**
 * Stored state without its classes: JSON whose list items have ids. Applying a change is
 * deterministic and never throws, so all who apply one ordered log hold the same.
 */
export class Document {
  /** Holds the root under the key `''`, so that the root is replaced as any other value is. */
  readonly top: Part
  /** While it is set, it collects what takes the changes back. */
  journal: RollbackLog | undefined
  /** While it is set, it collects the spots that are written. */
  touched: Touched | undefined
  /** The latest deletes that missed an edit, oldest first. They tell its editor, and have no effect on the data. */
  wipes: readonly Wipe[]
  /** The same object in a document and in its forks. */
  lineage: object = {}
  /** Set while a change set is being applied. */
  private finder: LossFinder | undefined
  /** The notes as they were stored, until they are first needed. */
  private notes: Moves | Forwarding
  /** The parts of changes that were rolled back. Applied again, they bring the same parts. */
  private readonly spares = new WeakMap<Change, Part>()
  /** The parts that a move has taken elsewhere. Unlike a note, this outlasts the next write to their old place. */
  private readonly moved = new WeakSet<Part>()
  private changesUntilClosing = CHANGES_BEFORE_CLOSING

  constructor(state?: DocumentState) {
    this.top = new Part(state ? { '': unpack({ value: state.data, ids: state.ids }) as JsonObject } : {})
    this.notes = state?.moves ?? []
    this.wipes = state?.wipes ?? []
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
    const moves =
      notes instanceof Forwarding
        ? notes.generations.map((each) =>
            each.map(([from, part]) => [from, part && (this.pathOf(part) ?? [])] as const),
          )
        : notes
    return moves.some((each) => each.length > 0) ? moves : undefined
  }

  /** Everything, as plain JSON. */
  toState(): DocumentState {
    const { value, ids } = pack(this.data ?? {})
    const { moves, wipes } = this
    return {
      data: value as JsonObject,
      ...(ids && { ids }),
      ...(moves && { moves }),
      ...(wipes.length > 0 && { wipes }),
    }
  }

  /** An independent copy. It shares the JSON. */
  fork(): Document {
    const { data, moves, wipes } = this
    const copy = new Document(data && { data, moves, wipes })
    copy.lineage = this.lineage
    return copy
  }

  /**
   * Applies one change set, and returns the changes that had no target. It adds the values that it costs
   * to `losses`, and shows each change to `inspect` just before its turn.
   */
  apply(changes: ChangeList, losses: Loss[] = [], inspect?: (change: Change) => void): Change[] {
    return runAtOnce(this.applyInSteps(changes, losses, inspect))
  }

  /** Like `apply`. Nothing else may use the document until it has ended. */
  *applyInSteps(changes: ChangeList, losses: Loss[], inspect?: (change: Change) => void): Steps<Change[]> {
    const sources = this.sourcesOf(changes)
    const found: Loss[] = []
    const finder = new LossFinder(this, found)
    const missed: Change[] = []
    this.finder = finder
    for (let index = 0; index < changes.length; index++) {
      const change = changes[index]
      if (index % CHANGES_PER_STEP === 0) yield index / changes.length
      inspect?.(change)
      if (change.fallbacks)
        for (const { removal, part } of missedBy(this, change)) finder.replace(removal, part, true)
      const mayDiverge = change.formerly || (change.restores && !this.forwarding.isEmpty)
      const duplicates = mayDiverge ? findDuplicates(this, change) : undefined
      if (this.perform(change, sources[index])) {
        if (duplicates) finder.drop(change, duplicates)
        continue
      }
      missed.push(change)
      finder.miss(change, sources[index])
    }
    this.finder = undefined
    finder.finish(() => this.forwarding.generations.flat())
    for (const loss of this.explain(found)) losses.push(loss)
    if (finder.wipes.length > 0) this.addWipes(finder.wipes)
    return missed
  }

  /** Some losses in this document, with the values that users know in place of stored forms. */
  explain(losses: readonly Loss[]): readonly Loss[] {
    return (losses.length > 0 && storedForm()?.explain(this, losses)) || losses
  }

  /** The part at each move's `from`. They are found first, so that stores can swap places, or leave a parent that is removed. */
  sourcesOf(changes: ChangeList): (Part | undefined)[] {
    return changes.map((change) => (change.op === 'move' && change.from ? this.find(change.from) : undefined))
  }

  /** Applies one change, and says whether it had a target. `source` is the part at a move's `from`. */
  perform(change: Change, source?: Part): boolean {
    // The stored notes name their parts by path, so they are looked up before anything changes.
    const { forwarding } = this
    this.changesUntilClosing--
    if (change.op === 'remove') return this.remove(change)
    if (change.op === 'fill' && change.place) this.placeKey(change.place)
    const { path } = change
    const parent = path.length > 0 ? this.find(path.slice(0, -1)) : this.top
    if (change.op === 'move') return this.move(change, change.from ? source : this.find(path, true), parent)
    return parent?.isComposite === true && this.write(change, parent, forwarding)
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
    void this.forwarding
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
    if (this.notes instanceof Forwarding) return this.notes
    // A note on something that is gone leads to a part outside the document.
    const partAt = (to: readonly PathStep[]) => (to.length > 0 ? this.at(to) : undefined) ?? new Part(null)
    const generations = this.notes.map((each) => each.map(([from, to]) => [from, to && partAt(to)] as const))
    this.notes = new Forwarding(generations, (undo) => this.journal?.push(undo))
    return this.notes
  }

  /** The path of a part that is known to be in the document. */
  private pathOfPresent(part: Part): string[] {
    return defined(this.pathOf(part), 'a part of the document')
  }

  /** Applies a `remove`. It always has its effect, since what is gone already counts as removed. */
  private remove(change: Change): true {
    const part = this.find(change.path, true)
    if (!part || part === this.root) return true
    this.checkSeen(part, change.seen)
    this.finder?.replace(change, part)
    if (part.isComposite) storedForm()?.onDelete(this, part)
    this.unlink(part)
    return true
  }

  /** Applies a `set`, `fill` or `insert` in a container, and says whether it had a target. */
  private write(
    change: Change & { op: 'set' | 'fill' | 'insert' },
    parent: Part,
    forwarding: Forwarding,
  ): boolean {
    const key = parent.keyFor(change.path.at(-1) ?? '')
    const old = parent.get(key)
    if (change.op === 'insert') {
      if (!parent.isList) return false
    } else if (parent.isList && (!old || change.value === undefined)) {
      // In a list only an `insert` adds an item, and none can be `undefined`.
      return false
    }
    if (change.op === 'fill' && old) {
      const mayReplace = change.over && change.over === hash(old.json())
      if (!mayReplace) return true
    }
    if (change.op === 'set' && old) this.checkSeen(old, change.seen)
    this.finder?.replace(change, old)
    if (change.op !== 'fill' && old?.isComposite) storedForm()?.onDelete(this, old)
    const part = this.spares.get(change) ?? new Part(unpack(change))
    this.spares.delete(change)
    this.journal?.push(() => this.spares.set(change, part))
    this.place(part, parent, key, change.op === 'insert' ? change : undefined)
    // What stands here now is meant by this path, so a note on what has left it is void.
    if (change.value != null && !forwarding.isEmpty) forwarding.note(this.pathOfPresent(part), undefined)
    return true
  }

  /** As `find`; for a wiped record, it gives how many steps at the end of the path lie inside it. */
  private follow(path: readonly PathStep[], orNull = false): Part | number | undefined {
    let part = this.root
    for (let depth = 0; part && depth < path.length;) {
      const child = part.get(path[depth])
      if (child && (child.isComposite || (depth === path.length - 1 && (orNull || part.isList)))) {
        part = child
        depth++
        continue
      }
      const walked = this.pathOfPresent(part)
      const note = this.forwarding.lookUp(walked, path.slice(depth))
      if (!note) return undefined
      const [from, moved] = note
      depth += from.length - walked.length
      if (!moved) return path.length - depth
      part = this.pathOf(moved) ? moved : undefined
    }
    return part
  }

  /** Notes a part that is about to be deleted by someone who has not seen all its edits. */
  private checkSeen(part: Part, seen: string | undefined): void {
    if (!seen || seen === hash(part.json())) return
    this.forwarding.note(this.pathOfPresent(part), null)
  }

  private addWipes(added: readonly Wipe[]): void {
    const { wipes } = this
    this.wipes = [...wipes, ...added].slice(-MOST_WIPES)
    this.journal?.push(() => {
      this.wipes = wipes
    })
  }

  private move(change: Change & { op: 'move' }, part: Part | undefined, parent: Part | undefined): boolean {
    const { forwarding } = this
    const { path, from = path } = change
    if (!part || part === this.root || path.length === 0) return false
    const step = path[path.length - 1]
    const key = parent ? parent.keyFor(step) : nameOf(step)
    const to = parent ? [...this.pathOfPresent(parent), key] : path.map(nameOf)
    const isIntoItself = ancestryOf(parent).includes(part)
    // Without `from`, a move only reorders a list.
    if (!parent?.isComposite || isIntoItself || (!change.from && !parent.isList)) {
      // It stays put, and the edits that its mover makes from now on must find it there.
      if (change.from) forwarding.note(to, part)
      return false
    }
    if (part.parent !== parent || part.key !== key) {
      this.finder?.replace(change, parent.get(key))
      // Earlier in the change set, its parent may have been removed, or its place given to another.
      const origin = this.pathOf(part) ?? from.map(nameOf)
      this.moved.add(part)
      forwarding.carry(origin, to)
      if (part.parent || !this.at(origin)?.isComposite) forwarding.note(origin, part, anchorsOf(part))
      forwarding.note(to, undefined)
      if (part.parent) this.unlink(part)
    }
    this.place(part, parent, key, parent.isList ? change : undefined)
    return true
  }

  /** Moves a key within its map. If the key is gone, nothing is lost. */
  private placeKey(placement: Placement): void {
    const step = placement.path.at(-1)
    const parent = this.find(placement.path.slice(0, -1))
    if (step === undefined || !parent?.isComposite || parent.isList) return
    const part = parent.get(step)
    if (part) this.place(part, parent, part.key, placement)
  }

  /** Puts a part under a key, instead of what is there: by the anchors, or else in the same position. */
  private place(part: Part, parent: Part, key: string, anchors: Anchors | undefined): void {
    const old = parent.get(key)
    let previous = old ? old.previous : parent.last
    if (old) this.unlink(old)
    if (anchors) previous = partBefore(anchors, parent)
    this.link(part, parent, key, previous)
    this.journal?.push(() => this.unlink(part))
  }

  private link(part: Part, parent: Part, key: string, previous: Part | undefined): void {
    this.touch(parent, key)
    parent.link(part, key, previous)
  }

  private unlink(part: Part): void {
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
