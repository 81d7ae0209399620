import type { JsonObject } from '../../store/json.js'
import { type Anchors, type Change, type ChangeList, type DocumentState, type Step } from './change.js'
import { Forwarding, pathText } from './forwarding.js'
import { hash } from './identity.js'
import { pack, unpack } from './packing.js'
import { lineOf, Part } from './part.js'

/** What takes some changes back, in the order they were made. */
export type Journal = (() => void)[]

/** The spots that were written, by container and key, each with the part that it held at first. */
export type Touched = Map<Part, Map<string, Part | undefined>>

const CHANGES_PER_STEP = 1000
const MAX_HOPS = 100

/**
 * Stored state without its classes: JSON whose list items have ids. Applying a change is
 * deterministic and never throws, so all who apply one ordered log hold the same.
 */
export class Document {
  /** Holds the root under the key `''`, so that the root is replaced as any other value is. */
  readonly top: Part
  /** While it is set, it collects what takes the changes back. */
  journal: Journal | undefined
  /** While it is set, it collects the spots that are written. */
  touched: Touched | undefined
  private readonly forwarding: Forwarding

  constructor(state?: DocumentState) {
    this.top = new Part(state ? { '': unpack({ value: state.data, ids: state.ids })! } : {})
    this.forwarding = new Forwarding(state?.moves, (undo) => this.journal?.push(undo))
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
  get moves(): DocumentState['moves'] {
    return this.forwarding.isEmpty ? undefined : this.forwarding.toJSON()
  }

  /** Everything, as plain JSON. */
  toState(): DocumentState {
    const { value, ids } = pack(this.data ?? {})
    const { moves } = this
    return { data: value as JsonObject, ...(ids && { ids }), ...(moves && { moves }) }
  }

  /** The whole state as one change set. A `fill` applies only to an empty document. */
  toChanges(op: 'set' | 'fill'): ChangeList {
    return [{ op, path: [], ...pack(this.data ?? {}) }]
  }

  /** An independent copy. It shares the JSON. */
  fork(): Document {
    const { data, moves } = this
    return new Document(data && { data, moves })
  }

  /** Applies one change set, and returns the changes that had no target. */
  apply(changes: ChangeList): Change[] {
    const steps = this.applyInSteps(changes)
    for (;;) {
      const step = steps.next()
      if (step.done) return step.value
    }
  }

  /** As `apply`, but it pauses now and then. */
  *applyInSteps(changes: ChangeList): Generator<void, Change[]> {
    // Sources are found first, so that stores can swap places, or leave a parent that is removed.
    const sources = changes.map((change) => change.op === 'move' && change.from && this.find(change.from))
    const lost = []
    for (const [index, change] of changes.entries()) {
      if (!this.perform(change, sources[index] || undefined)) lost.push(change)
      if ((index + 1) % CHANGES_PER_STEP === 0) yield
    }
    return lost
  }

  /** Applies one change, and says whether it had a target. `source` is the part at a move's `from`. */
  perform(change: Change, source?: Part): boolean {
    const { op, path } = change
    if (op === 'remove') {
      const part = path.length > 0 ? this.find(path, true) : undefined
      if (part) this.remove(part, path, change.seen)
      return true
    }
    const parent = path.length > 0 ? this.find(path.slice(0, -1)) : this.top
    if (op === 'move') return this.move(change, change.from ? source : this.find(path, true), parent)
    if (!parent?.isComposite) return false
    const key = parent.keyFor(path.at(-1) ?? '')
    const old = parent.get(key)
    const part = new Part(unpack(change))
    if (op === 'insert' ? !parent.isList : parent.isList && !old) return false
    if (op === 'fill' && old && !(change.over && change.over === hash(old.json()))) return true
    if (op === 'set' && old && change.seen) this.remove(old, path, change.seen, false)
    this.place(part, parent, key, op === 'insert' ? change : undefined)
    if (change.value != null) this.noteMove(part, path, undefined)
    return true
  }

  /** Takes back what a journal has collected. Later journals must be rolled back first. */
  rollBack(journal: Journal): void {
    this.journal = undefined
    while (journal.length > 0) journal.pop()!()
  }

  /** The path of a record that was deleted, with this change in it, by someone who had not seen all its edits. */
  wipedAt({ path }: Change): readonly Step[] | undefined {
    const found = this.follow(path.slice(0, -1))
    return typeof found === 'number' ? path.slice(0, found) : undefined
  }

  /** The part at a path, or where it has moved. A field that holds null counts as left, unless `orNull`. */
  find(path: readonly Step[], orNull = false): Part | undefined {
    const found = this.follow(path, orNull)
    return typeof found === 'number' ? undefined : found
  }

  /** The keys that lead to a part, if it is in the document. */
  pathOf(part: Part): string[] | undefined {
    const line = lineOf(part)
    return line[0] === this.top ? line.slice(2).map(({ key }) => key) : undefined
  }

  /** As `find`; for a wiped record, it gives how many steps of the path lead to it. */
  private follow(start: readonly Step[], orNull = false): Part | number | undefined {
    let path = start
    for (let hops = 0; hops < MAX_HOPS; hops++) {
      let part = this.root
      for (const step of path) part = part?.get(step)
      if (part && (orNull || part.isComposite || part.parent!.isList)) return part
      const note = this.forwarding.lookUp(path)
      if (!note) break
      const [{ length }, to] = note
      if (!to) return Math.max(1, length + start.length - path.length)
      path = [...to, ...path.slice(length)]
    }
    return undefined
  }

  private remove(part: Part, path: readonly Step[], seen: string | undefined, unlinks = true): void {
    if (seen && seen !== hash(part.json())) this.noteMove(part, path, null)
    if (unlinks) this.unlink(part)
  }

  private move(change: Change & { op: 'move' }, part: Part | undefined, parent: Part | undefined): boolean {
    const { path, from } = change
    const origin = from ?? path
    if (
      !part ||
      part === this.root ||
      path.length === 0 ||
      !parent?.isComposite ||
      lineOf(parent).includes(part)
    ) {
      // It stays put, and the edits that its mover makes from now on must find it there.
      if (from && path.length > 0) this.forwarding.note(path, from)
      return false
    }
    const key = parent.keyFor(path.at(-1)!)
    if (!from && !parent.isList) return false
    if (part.parent !== parent || part.key !== key) {
      this.forwarding.carry(origin, path)
      // A place that the same change set has given to something else keeps its new meaning.
      if (part.parent || !this.find(origin)) this.noteMove(part, origin, path)
      if (part.parent) this.unlink(part)
      this.place(part, parent, key, parent.isList ? change : undefined)
      this.noteMove(part, path, undefined)
    } else if (parent.isList) this.place(part, parent, key, change)
    return true
  }

  /** Notes under the path that a change gave, and under the one that the part really has. */
  private noteMove(part: Part, path: readonly Step[], to: readonly Step[] | null | undefined): void {
    if (to === undefined && this.forwarding.isEmpty) return
    const actual = this.pathOf(part)
    this.forwarding.note(path, to)
    if (actual && pathText(actual) !== pathText(path)) this.forwarding.note(actual, to)
  }

  /** Puts a part under a key, instead of what is there: by the anchors, or else in the same position. */
  private place(part: Part, parent: Part, key: string, anchors: Anchors | undefined): void {
    const old = parent.get(key)
    let previous = old ? old.previous : parent.last
    if (old) this.unlink(old)
    if (anchors) {
      const { after, before } = anchors
      const following = before === undefined ? undefined : parent.get(before)
      const fallback = following ? following.previous : parent.last
      previous = after === null ? undefined : (after !== undefined && parent.get(after)) || fallback
    }
    this.link(part, parent, key, previous)
    this.journal?.push(() => this.unlink(part))
  }

  private link(part: Part, parent: Part, key: string, previous: Part | undefined): void {
    this.touch(parent, key)
    parent.link(part, key, previous)
  }

  private unlink(part: Part): void {
    const { key, previous } = part
    const parent = part.parent!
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
