import { equalEnds } from './arrays.js'
import { onRollback, quietly } from './batch.js'
import { Container, LOOSE_ITEM, type ViewAdapter } from './container.js'
import { KEEP, type FieldType, type Value } from './field.js'
import { asReplaced, asWritten, remember } from './held-values.js'
import { inPlace } from './in-place.js'
import { findNode } from './instance.js'
import { share, type Json } from './json.js'
import { ArrayAdapter } from './list-view.js'
import { originalsOf } from './originals.js'
import { spliceItems, type Items } from './splices.js'
import { handOut, readingInto } from './store-node.js'
import { expose, TreeNode, type Key, type Reach } from './tree-node.js'
import type { SpliceWrite } from './write.js'
import type { Writing } from './writing.js'

/** The adapter of a list: an array, a set or a keyed list. */
export interface ListAdapter extends ViewAdapter<ListNode> {
  /** The node calls this after each splice. It passes itself to `notify` to reach MobX. */
  spliced(splice: SpliceWrite): void
}

/** What all lists of one field have in common. */
export interface ListShape {
  /** A set holds no item twice, and a tuple has a fixed length. Merging keeps them so. */
  readonly kind?: 'set' | 'tuple'
  /** The items are ids, so two equal ones stand for the same thing. */
  readonly holdsIds?: boolean
  /** The type of the item at a position. */
  itemAt(index: number): FieldType
  /** Makes the adapter: MobX's array by default. Without one, users get a plain array. */
  createAdapter?(node: ListNode): ListAdapter | undefined
}

/** The items of a keyed list, with a handle in place of each record that is not built yet. */
export interface UnbuiltItems {
  readonly length: number
  slice(start?: number, end?: number): Value[]
  /** The store for a handle. Any other item is given back. */
  readonly build: (item: Value) => Value
}

/** The shape of a list that has left its store. */
const LOOSE_SHAPE: ListShape = { itemAt: () => LOOSE_ITEM }

/**
 * An ordered list in the tree. A subclass may keep its items another way by overriding `length`,
 * `at`, `slice`, `keyOf` and `store`.
 */
export class ListNode extends Container<ListAdapter> {
  /** Keeps the code for lists optimized, as `Reading.retainedInstance` does. */
  static readonly retainedInstance = /* @__PURE__ */ new ListNode(LOOSE_SHAPE, []).view
  declare readonly shape: ListShape
  declare private items: Items
  /** The children that have changed since `cached`, or true if the list itself has. */
  declare protected stale: Set<TreeNode> | true | undefined

  constructor(shape: ListShape, items: Value[]) {
    super()
    this.shape = shape
    this.items = items
    this.stale = undefined
    for (let index = 0; index < items.length; index++) {
      if (typeof items[index] === 'object') this.adopt(items[index], index, true)
    }
  }

  get length(): number {
    return this.items.length
  }

  /** The item at a position. */
  at(index: number): Value {
    return index < 0 ? undefined : this.items.at(index)
  }

  /** A copy of a range of items. */
  slice(start?: number, end?: number): Value[] {
    return this.items.slice(start, end)
  }

  /** Whether the list has exactly these items. */
  equals(items: readonly Value[]): boolean {
    if (items.length !== this.length) return false
    for (let index = 0; index < items.length; index++)
      if (!Object.is(this.at(index), items[index])) return false
    return true
  }

  /** For a keyed list that has records which are not built yet. A splice may add such records, as JSON. */
  unbuiltItems?(): UnbuiltItems | undefined

  entries(_reach?: Reach): Iterable<readonly [number, Value]> {
    return this.slice().entries()
  }

  typeAt(key: Key): FieldType {
    return this.shape.itemAt(key as number)
  }

  override keyOf(child: TreeNode): number {
    // A splice leaves the later items' hints wrong, mostly by little. So a growing range around
    // the hint is renumbered until the child is found.
    const hint = Math.min(child.key as number, this.length)
    for (let reach = 4; this.at(child.key as number) !== child && reach <= 4 * this.length; reach *= 4) {
      const start = Math.max(hint - reach, 0)
      this.slice(start, hint + reach + 1).forEach((item, offset) => {
        if (item instanceof TreeNode && item.parent === this) item.key = start + offset
      })
    }
    return child.key as number
  }

  /** Replaces a range of items. Call it inside `atomically`. `SpliceWrite` explains the two flags. */
  splice(index: number, count: number, added: readonly Value[], assigned?: boolean, isWhole?: boolean): void {
    if (count === 0 && added.length === 0) return
    for (const item of added) this.refuseCycle(item)
    const removed = this.slice(index, index + count).map((item) => asReplaced(this, index, item))
    const leftExtraPlace = removed.filter((item) => item instanceof TreeNode && item.parent !== this)
    this.store(index, count, added)
    onRollback(() => this.splice(index, added.length, removed, assigned))
    const tail = this.length - index - added.length
    const splice: SpliceWrite = {
      kind: 'splice',
      node: this,
      index,
      removed,
      added,
      tail,
      assigned,
      isWhole,
      leftExtraPlace,
    }
    this.announce(splice)
    if (this.adapter) this.adapter.spliced(splice)
    else if (this.staticView) this.dropStaticView()

    for (const item of removed) this.disown(item)
    added.forEach((item, offset) => this.attach(item, index + offset))
  }

  /** Replaces a range of items, leaving out the equal ones at both ends of it. */
  replace(next: readonly Value[], index = 0, count?: number, assigned?: boolean): void {
    const isWhole = count === undefined || (count > 0 && count === this.length && !assigned)
    count ??= this.length
    const old = this.slice(index, index + count).map((item) => asWritten(this, index, item))
    const { head, tail } = equalEnds(old, next)
    this.splice(index + head, count - head - tail, next.slice(head, next.length - tail), assigned, isWhole)
  }

  /** Replaces a range of items with what a user gave, as one write that may fail whole. */
  assign(index: number, count: number, inputs: readonly unknown[], assigned?: boolean): void {
    quietly(() => {
      const reading = readingInto(this)
      const reusable = this.nestedViews(index, count)
      const originals = originalsOf(inputs, this.slice(index, index + count))
      const values = Array.from(inputs, (input, offset) => {
        reading.path[0] = index + offset
        return (
          takeFrom(reusable, input) ?? this.typeAt(index + offset).read(input, originals[offset], reading)
        )
      })
      reading.finish()
      for (const value of values) remember(value)
      if (!values.includes(KEEP)) this.replace(values, index, count, assigned)
    })
  }

  /** The nested lists and maps in a range by their views, so that sorting them moves them. */
  nestedViews(index: number, count: number): Map<unknown, Value> {
    const nested = this.slice(index, index + count).filter((item) => item instanceof Container)
    return new Map(nested.map((item) => [expose(item), item]))
  }

  override remove(child: TreeNode): void {
    const index = child.parent === this ? this.keyOf(child) : this.slice().indexOf(child)
    this.splice(index, 1, [])
  }

  snapshot(writing: Writing): Json {
    const { stale } = this
    const cached = this.cached as readonly Json[] | undefined
    if (cached && !stale) return cached
    const { problems } = writing
    const itemJson = (item: Value, index: number) =>
      writing.snapshotAt(this, index, item, cached?.[index]) ?? null
    let result: readonly Json[]
    if (cached && stale instanceof Set) {
      // Spreading a frozen array is far faster than slicing it.
      let patched: Json[] | undefined
      for (const child of stale) {
        const index = this.keyOf(child)
        const json = itemJson(child, index)
        if (json === cached[index]) continue
        patched ??= [...cached]
        patched[index] = json
      }
      result = patched ? Object.freeze(patched) : cached
    } else {
      result = share(this.snapshotItems(itemJson), cached)
    }
    if (writing.problems > problems) return result
    return this.cache(result)
  }

  toJSON(writing: Writing): unknown {
    this.observeDeeply()
    // What was pushed onto a static array is not observed, but it is not withheld either.
    const staticItems = this.staticView as unknown[] | undefined
    const items = staticItems?.map((item) => findNode(item) ?? item) ?? this.slice()
    return items.map((item, index) => {
      inPlace?.check(this, index, item)
      return writing.jsonAt(this, index, item)
    })
  }

  /** The snapshots of all items. */
  protected snapshotItems(snapshotOf: (item: Value, index: number) => Json): Json[] {
    return this.slice().map(snapshotOf)
  }

  /** Splices the storage and nothing else. */
  protected store(index: number, count: number, added: readonly Value[]): void {
    this.items = spliceItems(this.items, index, count, added)
  }

  protected markStale(_key: Key | undefined, child: TreeNode | undefined): boolean {
    if (!child || !this.cached || child.extras?.otherPlaces) this.stale = true
    else if (this.stale !== true) {
      this.stale ??= new Set()
      this.stale.add(child)
    }
    return true
  }

  protected createAdapter(): ListAdapter | undefined {
    return this.shape.createAdapter ? this.shape.createAdapter(this) : new ArrayAdapter(this)
  }

  protected plainCopy(): unknown[] {
    return this.slice().map(handOut)
  }

  protected looseCopy(): ListNode {
    return new ListNode(LOOSE_SHAPE, this.slice().map(expose))
  }
}

/** Takes an entry out of a map and returns its value. */
export function takeFrom<K, V>(map: Map<K, V> | undefined, key: K): V | undefined {
  const value = map?.get(key)
  map?.delete(key)
  return value
}
