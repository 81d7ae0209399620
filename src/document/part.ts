import { noteOrder } from '../store/json-order.js'
import type { Json, JsonObject } from '../store/json.js'
import type { Anchors, PathStep } from './change.js'
import { ChildIndex } from './child-index.js'
import { isComposite, isList, withIds } from './identity.js'
import { putKey } from './hidden-ids.js'

/** A sibling, or the position that it had when its parent opened. */
type SiblingLink = Part | number | undefined

/** What a part holds while it is open. */
interface Opened {
  /** The children that it had when it opened. */
  readonly index: ChildIndex
  /** The children that have a part. A key of `index` that has been taken out has `undefined`. */
  readonly parts: Map<string, Part | undefined>
  size: number
  first: SiblingLink
  last: SiblingLink
  /** The `live` of the children that have no part yet. */
  liveByKey: ReadonlyMap<unknown, unknown> | undefined
}

/**
 * One value in a document. It is plain JSON until a path leads into it. Then it opens into a linked
 * list of children with a map by key or id, so that an edit costs the same at any size.
 *
 * A child gets a part only when it is asked for. A write asks for the children on both sides of it,
 * so one that has no part still has the neighbours that it had when its parent opened.
 */
export class Part {
  parent: Part | undefined
  /** Its key in an object, or its id in a list. */
  key = ''
  /** A binding keeps here the node of the live tree that shows this part. */
  live: unknown
  private left: SiblingLink
  private right: SiblingLink
  private opened: Opened | undefined
  private stale = false

  /** `undefined` is a field that is unset on purpose. */
  constructor(private value: Json | undefined) {}

  get isList(): boolean {
    return isList(this.value)
  }

  /** Whether it is an object or a list. */
  get isComposite(): boolean {
    return isComposite(this.value)
  }

  /** How many children it has. */
  get size(): number {
    return this.open().size
  }

  get previous(): Part | undefined {
    return this.parent?.follow(this.left)
  }

  get next(): Part | undefined {
    return this.parent?.follow(this.right)
  }

  /** Its first child, if it is open. */
  get first(): Part | undefined {
    return this.follow(this.opened?.first)
  }

  /** Its last child, if it is open. */
  get last(): Part | undefined {
    return this.follow(this.opened?.last)
  }

  /** The key that a step means here. */
  keyFor(step: PathStep): string {
    if (typeof step === 'string') return step
    const [jsonName, propertyName] = step
    const predatesAlias = !this.get(jsonName) && this.get(propertyName)
    return predatesAlias ? propertyName : jsonName
  }

  /** The child that a step leads to. */
  get(step: PathStep): Part | undefined {
    const key = this.keyFor(step)
    const { parts, index } = this.open()
    const part = parts.get(key)
    return part || parts.has(key) ? part : this.follow(index.positionOf(key))
  }

  /** The part that some steps lead to. */
  at(steps: readonly PathStep[]): Part | undefined {
    return steps.reduce<Part | undefined>((part, step) => part?.get(step), this)
  }

  /** Its children in order. */
  list(): Part[] {
    const parts: Part[] = []
    for (let part = this.follow(this.open().first); part; part = part.next) parts.push(part)
    return parts
  }

  /** Sets the `live` of its children, by their keys. */
  setLiveChildren(liveByKey: ReadonlyMap<unknown, unknown>): void {
    const opened = this.open()
    opened.liveByKey = liveByKey
    for (const [key, part] of opened.parts) if (part) part.live = liveByKey.get(key) ?? part.live
  }

  /** Its value. Parts that have not changed give the same objects as before. */
  json(): Json | undefined {
    if (!this.stale) return this.value
    const { index, parts, first, size } = this.open()
    const keys = new Array<string>(size)
    const values = new Array<Json | undefined>(size)
    let link = first
    for (let count = 0; link !== undefined; count++) {
      const child = typeof link === 'number' ? (parts.get(index.keys[link]) ?? link) : link
      const hasPart = typeof child !== 'number'
      keys[count] = hasPart ? child.key : index.keys[child]
      values[count] = hasPart ? child.json() : index.valueAt(child)
      link = hasPart ? child.right : index.within(child + 1)
    }
    this.value = this.isList ? withIds(values as Json[], keys) : objectOf(keys, values)
    this.stale = false
    return this.value
  }

  /** Adds a child under a free key, after `previous` or else first. */
  link(child: Part, key: string, previous: Part | undefined): void {
    const opened = this.open()
    this.connect(child, previous ? previous.next : this.first)
    this.connect(previous, child)
    this.adopt(child, key)
    opened.size++
    this.markStale()
  }

  /** Takes a child out. */
  unlink(child: Part): void {
    const opened = this.open()
    this.connect(child.previous, child.next)
    if (opened.index.positionOf(child.key) === undefined) opened.parts.delete(child.key)
    else opened.parts.set(child.key, undefined)
    opened.size--
    child.parent = undefined
    child.left = undefined
    child.right = undefined
    this.markStale()
  }

  /**
   * Turns what is in it back into plain JSON, but for the parts that must stay and those around them.
   * No other part in it may be used again. It gives the number of children that its long containers have,
   * which is what opening them again will cost.
   */
  close(mustStay: (part: Part) => boolean): number {
    const { opened } = this
    if (!opened) return 0
    let cost = opened.index.isLong ? opened.size : 0
    const staying: Part[] = []
    for (const child of opened.parts.values()) {
      if (!child) continue
      cost += child.close(mustStay)
      if (child.opened || mustStay(child)) staying.push(child)
    }
    this.json()
    this.opened = undefined
    for (const child of staying) this.adoptAt(child, this.open().index.positionOf(child.key) as number)
    return cost
  }

  private open(): Opened {
    if (this.opened) return this.opened
    const index = new ChildIndex(this.value)
    const size = index.keys.length
    const first = index.within(0)
    const last = index.within(size - 1)
    this.opened = { index, parts: new Map(), size, first, last, liveByKey: undefined }
    return this.opened
  }

  /** The child that a link leads to. */
  private follow(link: SiblingLink): Part | undefined {
    if (typeof link !== 'number') return link
    const { index, parts, liveByKey } = this.open()
    const known = parts.get(index.keys[link])
    if (known) return known
    const child = new Part(index.valueAt(link))
    this.adoptAt(child, link)
    child.live = liveByKey?.get(child.key)
    return child
  }

  /** Makes a part stand for the child that was at a position when this one opened. */
  private adoptAt(child: Part, position: number): void {
    const { index } = this.open()
    child.left = index.within(position - 1)
    child.right = index.within(position + 1)
    this.adopt(child, index.keys[position])
  }

  private adopt(child: Part, key: string): void {
    child.parent = this
    child.key = key
    this.open().parts.set(key, child)
  }

  private connect(left: Part | undefined, right: Part | undefined): void {
    if (left) left.right = right
    else this.open().first = right
    if (right) right.left = left
    else this.open().last = left
  }

  private markStale(): void {
    if (this.stale) return
    this.stale = true
    this.parent?.markStale()
  }
}

function objectOf(keys: readonly string[], values: readonly (Json | undefined)[]): JsonObject {
  const object = {}
  keys.forEach((key, position) => putKey(object, key, values[position]))
  noteOrder(object, keys)
  return object
}

/** A part and all above it, the topmost first. */
export function ancestryOf(part: Part | undefined): Part[] {
  const line = []
  for (; part; part = part.parent) line.push(part)
  return line.reverse()
}

/** A part and the objects and lists in it that a path has led to, each after those around it. Any that has moved is among them. */
export function openedParts(top: Part): Part[] {
  const parts = [top]
  for (const part of parts) {
    for (let child = part.first; child; child = child.next) if (child.isComposite) parts.push(child)
  }
  return parts
}

/** The anchors that put a part where it is. The last one has none, so that it stays behind what others add. */
export function anchorsOf({ previous, next }: Part): Anchors {
  return next ? { after: previous?.key ?? null, before: next.key } : {}
}
