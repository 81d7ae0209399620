import { runAtOnce, type Steps } from '../db/values/steps.js'
import type { JsonObject } from '../store/json.js'
import {
  nameOf,
  type Change,
  type ChangeList,
  type DocumentState,
  type Placement,
  type Wipe,
} from './change.js'
import { findDuplicates } from './duplicates.js'
import { missedBy } from './fallbacks.js'
import type { Forwarding } from './forwarding.js'
import { hash } from './identity.js'
import { LossFinder, type Loss } from './losses.js'
import { pack, unpack } from './hidden-ids.js'
import { anchorsOf, ancestryOf, Part } from './part.js'
import { PartTree } from './part-tree.js'
import { storedForm } from './stored-form.js'

/** How many wipes a document remembers. */
const MOST_WIPES = 1000
const CHANGES_PER_STEP = 200

/**
 * Stored state without its classes: JSON whose list items have ids. Applying a change is
 * deterministic and never throws, so all who apply one ordered log hold the same.
 * This class says what each kind of change does. `PartTree` holds the data and follows paths.
 */
export class Document extends PartTree {
  /** The latest deletes that missed an edit, oldest first. They tell its editor, and have no effect on the data. */
  wipes: readonly Wipe[]
  /** The same object in a document and in its forks. */
  lineage: object = {}
  /** Set while a change set is being applied. */
  private finder: LossFinder | undefined
  /** The parts of changes that were rolled back. Applied again, they bring the same parts. */
  private readonly spares = new WeakMap<Change, Part>()

  constructor(state?: DocumentState) {
    super(state)
    this.wipes = state?.wipes ?? []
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
      // The repairs for a missed delete and for a duplicate come later, but what they cost is this change's doing.
      if (change.fallbacks) {
        for (const { removal, part } of missedBy(this, change)) finder.replace(removal, part, true)
      }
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
    if (losses.length === 0) return losses
    return storedForm()?.explain(this, losses) ?? losses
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

  /** Applies a `move` of `part` into `parent`, and says whether it had a target. */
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
}
