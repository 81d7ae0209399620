import { onRollback, quietly } from './batch.js'
import { Container, LOOSE_ITEM } from './container.js'
import { KEEP, type FieldType, type Value } from './field.js'
import { inPlace } from './in-place.js'
import { findNode } from './instance.js'
import { getKey, setKey, share, type Json } from './json.js'
import { MapFace } from './map-view.js'
import { handOut, readingInto } from './store-node.js'
import { ABSENT, expose, type Key, type TreeNode } from './tree-node.js'
import type { Writing } from './writing.js'

/** What all maps of one field have in common. */
export interface MapShape {
  readonly item: FieldType
  /** Users get a plain object, not an observable map. */
  readonly isStatic?: boolean
}

/** A map with text keys in the tree. */
export class MapNode extends Container<MapFace> {
  /** The keys that have changed since `cached`. */
  declare protected stale: Set<Key> | undefined

  constructor(
    readonly shape: MapShape,
    readonly items: Map<string, Value>,
  ) {
    super()
    for (const [key, value] of items) this.adopt(value, key, true)
  }

  entries(): Iterable<readonly [string, Value]> {
    return this.items
  }

  typeAt(): FieldType {
    return this.shape.item
  }

  /** What a key holds, or `ABSENT`. */
  value(key: string): Value {
    return this.items.has(key) ? this.items.get(key) : ABSENT
  }

  /** Sets a key, or deletes it for `ABSENT`. Call it inside `atomically`. */
  write(key: string, value: Value): void {
    const before = this.value(key)
    if (Object.is(before, value)) return
    this.adopt(value, key)
    this.disown(before)
    if (value === ABSENT) this.items.delete(key)
    else this.items.set(key, value)
    onRollback(() => this.write(key, before))
    this.announce({ node: this, key, before })
    if (this.face) this.face.written(key)
    else if (this.staticView) this.dropStaticView()
  }

  /** Makes the map hold exactly these entries. Stores may change keys. */
  replace(next: ReadonlyMap<string, Value>): void {
    const kept = new Set(next.values())
    for (const [key, value] of this.items) {
      if (next.has(key) ? next.get(key) !== value && kept.has(value) && typeof value === 'object' : true) {
        this.write(key, ABSENT)
      }
    }
    for (const [key, value] of next) this.write(key, value)
  }

  /** Writes what a user gave, as one write that may fail whole. With `only`, other keys are deleted. */
  assign(entries: Iterable<readonly [unknown, unknown]>, only = false): void {
    quietly(() => {
      const reading = readingInto(this)
      const next = new Map<string, Value>()
      for (const [name, input] of entries) {
        const key = (reading.path[0] = String(name))
        const current = this.items.get(key)
        inPlace?.remember(this.shape.item.leaf && input)
        next.set(
          key,
          current && input === expose(current) ? current : this.shape.item.read(input, undefined, reading),
        )
      }
      reading.finish()
      if (only) this.replace(next)
      else for (const [key, value] of next) if (value !== KEEP) this.write(key, value)
    })
  }

  override remove(child: TreeNode): void {
    this.write(child.key as string, ABSENT)
  }

  snapshot(writing: Writing): Json {
    const { cached, stale } = this
    if (cached && !stale) return cached
    const { problems } = writing
    const result = {}
    for (const [key, value] of this.items) {
      const previous = getKey(cached, key)
      const json = cached && !stale!.has(key) ? previous : writing.snapshotAt(this, key, value, previous)
      if (json !== undefined) setKey(result, key, json)
    }
    if (writing.problems > problems) return result
    return this.cache(share(result, cached))
  }

  toJSON(writing: Writing): unknown {
    this.observeDeeply()
    const result = {}
    for (const [key, value] of this.staticView ? Object.entries(this.staticView) : this.items) {
      inPlace?.check(this, key, value)
      const json = writing.jsonAt(this, key, (this.staticView && findNode(value)) ?? value)
      if (json !== undefined) setKey(result, key, json)
    }
    return result
  }

  protected markStale(key: Key | undefined): boolean {
    if (this.cached) (this.stale ??= new Set()).add(key!)
    return true
  }

  protected createFace(): MapFace | undefined {
    return this.shape.isStatic ? undefined : new MapFace(this)
  }

  protected plainCopy(): object {
    return Object.fromEntries(this.exposed())
  }

  protected looseCopy(): MapNode {
    return new MapNode({ item: LOOSE_ITEM }, new Map(this.exposed()))
  }

  private exposed(): [string, unknown][] {
    return Array.from(this.items, ([key, value]) => [key, handOut(value)])
  }
}
