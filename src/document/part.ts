import { noteOrder } from '../store/json-order.js'
import type { Json } from '../store/json.js'
import type { Anchors, PathStep } from './change.js'
import { idsOf, isComposite, isList, withIds } from './identity.js'
import { ownKeys, putKey } from './hidden-ids.js'

/**
 * One value in a document. It is plain JSON until a path leads into it. Then it opens into a linked
 * list of parts with a map by key or id, so that an edit costs the same at any size.
 */
export class Part {
  parent: Part | undefined
  /** Its key in an object, or its id in a list. */
  key = ''
  previous: Part | undefined
  next: Part | undefined
  first: Part | undefined
  last: Part | undefined
  /** A binding keeps here the node of the live tree that shows this part. */
  live: unknown
  private opened: Map<string, Part> | undefined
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

  /** Its children by key or id, in no particular order. */
  get children(): Map<string, Part> {
    const { value } = this
    if (this.opened) return this.opened
    this.opened = new Map()
    if (isList(value)) idsOf(value).forEach((id, index) => this.join(new Part(value[index]), id, this.last))
    else if (isComposite(value)) {
      for (const key of ownKeys(value)) this.join(new Part(value[key]), key, this.last)
    }
    return this.opened
  }

  /** The key that a step means here. */
  keyFor(step: PathStep): string {
    if (typeof step === 'string') return step
    const [jsonName, propertyName] = step
    const predatesAlias = !this.children.has(jsonName) && this.children.has(propertyName)
    return predatesAlias ? propertyName : jsonName
  }

  /** The child that a step leads to. */
  get(step: PathStep): Part | undefined {
    return this.children.get(this.keyFor(step))
  }

  /** The part that some steps lead to. */
  at(steps: readonly PathStep[]): Part | undefined {
    return steps.reduce<Part | undefined>((part, step) => part?.get(step), this)
  }

  /** Its children in order. */
  list(): Part[] {
    const parts: Part[] = []
    // Asking for the children is what opens the part.
    if (this.children.size === 0) return []
    for (let part = this.first; part; part = part.next) parts.push(part)
    return parts
  }

  /** Its value. Parts that have not changed give the same objects as before. */
  json(): Json | undefined {
    if (!this.stale) return this.value
    const parts = this.list()
    if (this.isList) {
      this.value = withIds(
        parts.map((part) => part.json() as Json),
        parts.map((part) => part.key),
      )
    } else {
      const object = {}
      for (const part of parts) putKey(object, part.key, part.json())
      noteOrder(
        object,
        parts.map((part) => part.key),
      )
      this.value = object
    }
    this.stale = false
    return this.value
  }

  /** Adds a child under a free key, after `previous` or else first. */
  link(child: Part, key: string, previous: Part | undefined): void {
    this.join(child, key, previous)
    this.markStale()
  }

  /** Takes a child out. */
  unlink(child: Part): void {
    this.children.delete(child.key)
    this.connect(child.previous, child.next)
    child.parent = undefined
    child.previous = undefined
    child.next = undefined
    this.markStale()
  }

  private join(child: Part, key: string, previous: Part | undefined): void {
    this.children.set(key, child)
    child.parent = this
    child.key = key
    this.connect(child, previous ? previous.next : this.first)
    this.connect(previous, child)
  }

  private connect(left: Part | undefined, right: Part | undefined): void {
    if (left) left.next = right
    else this.first = right
    if (right) right.previous = left
    else this.last = left
  }

  private markStale(): void {
    if (this.stale) return
    this.stale = true
    this.parent?.markStale()
  }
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
