import { onRollback, quietly } from './batch.js'
import { Container, LOOSE_ITEM } from './container.js'
import { KEEP, type FieldType, type Value } from './field.js'
import { asReplaced, remember } from './held-values.js'
import { inPlace } from './in-place.js'
import { findNode } from './instance.js'
import { haveSameKeys, inOrder, noteOrder } from './json-order.js'
import { equalEntries, getKey, setKey, share, type Json } from './json.js'
import { KeyOrder, type KeyDeparture } from './key-order.js'
import { MapAdapter } from './map-view.js'
import { originalsByKey } from './originals.js'
import { handOut, readingInto } from './store-node.js'
import { ABSENT, expose, type Key, TreeNode } from './tree-node.js'
import type { SlotWrite } from './write.js'
import type { Writing } from './writing.js'

/** What all maps of one field have in common. */
export interface MapShape {
  readonly item: FieldType
  /** Users get a plain object, not an observable map. */
  readonly isStatic?: boolean
}

/** A write to a map. One that only moves a key has the key's present value as `before`. */
export interface MapWrite extends SlotWrite {
  /** Where the key was, if the write deleted or moved it. */
  readonly departure?: KeyDeparture
}

/** A map with text keys in the tree. */
export class MapNode extends Container<MapAdapter> {
  /** The keys that have changed since `cached`. */
  declare protected stale: Set<Key> | undefined
  /** Made when a key is first deleted or moved. */
  declare private keyOrder: KeyOrder | undefined
  /** Keys have moved in `keyOrder`, and `values` has yet to follow. */
  declare private isUnsorted: boolean | undefined

  constructor(
    readonly shape: MapShape,
    private values: Map<string, Value>,
  ) {
    super()
    for (const [key, value] of values) this.adopt(value, key, true)
  }

  /** The entries in order. */
  get items(): ReadonlyMap<string, Value> {
    if (this.isUnsorted) {
      this.values = new Map(this.order.keys().map((key) => [key, this.values.get(key)]))
      this.isUnsorted = false
    }
    return this.values
  }

  get size(): number {
    return this.values.size
  }

  /** The order of the keys. Only the map itself may change it. */
  get order(): KeyOrder {
    this.keyOrder ??= new KeyOrder(this.values.keys())
    return this.keyOrder
  }

  entries(): Iterable<readonly [string, Value]> {
    return this.items
  }

  typeAt(): FieldType {
    return this.shape.item
  }

  /** What a key holds, or `ABSENT`. */
  value(key: string): Value {
    return this.values.has(key) ? this.values.get(key) : ABSENT
  }

  /** Sets a key, or deletes it for `ABSENT`. Call it inside `atomically`. */
  write(key: string, value: Value): void {
    const before = asReplaced(this, key, this.value(key))
    if (Object.is(before, value)) return
    this.adopt(value, key)
    const wasExtraPlace = this.disown(before, key)
    const departure = value === ABSENT ? this.order.departureOf(key) : undefined
    if (departure) {
      this.values.delete(key)
      this.order.remove(key)
      onRollback(() => this.moveBack(departure))
    } else {
      this.values.set(key, value)
      if (before === ABSENT) this.keyOrder?.place(key, this.keyOrder.previous(null))
    }
    onRollback(() => this.write(key, before))
    this.adapter?.copy(key)
    const write: MapWrite = { kind: 'slot', node: this, key, before, departure, wasExtraPlace }
    this.announce(write)
    if (this.adapter) this.adapter.written(key, before === ABSENT)
    else if (this.staticView) this.dropStaticView()
  }

  /** Moves a key that the map has to where it once was. Call it inside `atomically`. */
  moveBack(departure: KeyDeparture): void {
    this.move(departure.key, this.order.anchorFor(departure))
  }

  /** Puts these keys first, in this order. Those that the map lacks are passed over. */
  reorder(keys: Iterable<string>): void {
    const given = [...keys]
    if (equalEntries(given, [...this.items.keys()])) return
    const wanted = inOrder(this.items.keys(), given)
    wanted.forEach((key, index) => this.move(key, wanted[index - 1] ?? null))
  }

  private move(key: string, previous: string | null): void {
    const departure = this.order.departureOf(key)
    if (previous === departure.previous || previous === key) return
    this.order.place(key, previous)
    this.isUnsorted = true
    onRollback(() => this.moveBack(departure))
    const before = this.value(key)
    const wasExtraPlace = before instanceof TreeNode && (before.parent !== this || before.key !== key)
    const write: MapWrite = { kind: 'slot', node: this, key, before, departure, wasExtraPlace }
    this.announce(write)
    if (this.adapter) this.adapter.moved()
    else if (this.staticView) this.dropStaticView()
  }

  /** Makes the map hold exactly these entries, in this order. Stores may change keys. */
  replace(next: ReadonlyMap<string, Value>): void {
    const kept = new Set(next.values())
    for (const [key, value] of this.items) {
      // An object that moves to another key leaves first, so that it is never in two places.
      const isMoving = next.get(key) !== value && kept.has(value) && typeof value === 'object'
      if (!next.has(key) || isMoving) this.write(key, ABSENT)
    }
    for (const [key, value] of next) this.write(key, value)
    this.reorder(next.keys())
  }

  /** Writes what a user gave, as one write that may fail whole. With `only`, other keys are deleted. */
  assign(entries: readonly (readonly [string, unknown])[], only = false): void {
    quietly(() => {
      const reading = readingInto(this)
      const next = new Map<string, Value>()
      const { item } = this.shape
      const originals = item.leaf ? undefined : originalsByKey(entries, this.values, only)
      for (const [key, input] of entries) {
        reading.path[0] = key
        const current = this.values.get(key)
        const isSame = current && input === expose(current)
        next.set(key, isSame ? current : item.read(input, originals?.get(key), reading))
      }
      reading.finish()
      for (const value of next.values()) remember(value)
      if (only) return this.replace(next)
      for (const [key, value] of next) {
        if (value !== KEEP) this.write(key, value)
      }
    })
  }

  override remove(child: TreeNode, key = child.key): void {
    this.write(key as string, ABSENT)
  }

  snapshot(writing: Writing): Json {
    const { cached, stale } = this
    if (cached && !stale) return cached
    const { problems } = writing
    const result = {}
    for (const [key, value] of this.items) {
      const previous = getKey(cached, key)
      const json = cached && !stale?.has(key) ? previous : writing.snapshotAt(this, key, value, previous)
      if (json !== undefined) setKey(result, key, json)
    }
    noteOrder(result, [...this.items.keys()])
    if (writing.problems > problems) return result
    const reusable = cached && haveSameKeys(result, cached) ? cached : undefined
    return this.cache(share(result, reusable))
  }

  toJSON(writing: Writing): unknown {
    this.observeDeeply()
    const result = {}
    for (const [key, value] of this.staticView ? Object.entries(this.staticView) : this.items) {
      inPlace?.check(this, key, value)
      const json = writing.jsonAt(this, key, (this.staticView && findNode(value)) ?? value)
      if (json !== undefined) setKey(result, key, json)
    }
    if (!this.shape.isStatic) noteOrder(result, [...this.items.keys()])
    return result
  }

  protected markStale(key: Key): boolean {
    if (!this.cached) return true
    this.stale ??= new Set()
    this.stale.add(key)
    return true
  }

  protected createAdapter(): MapAdapter | undefined {
    return this.shape.isStatic ? undefined : new MapAdapter(this)
  }

  protected plainCopy(): object {
    return Object.fromEntries(this.exposed())
  }

  protected looseCopy(): MapNode {
    return new MapNode({ item: LOOSE_ITEM }, new Map(this.exposed()))
  }

  /** The entries as users see them. */
  exposed(): [string, unknown][] {
    return Array.from(this.items, ([key, value]) => [key, handOut(value)])
  }
}
