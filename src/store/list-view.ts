import { $mobx, createAtom, runInAction, type IAtom } from 'mobx'
import { ARRAY_ADAPTER, MUTATORS, READERS } from './array-methods.js'
import { MAX_SHIFT, spliceArray } from './arrays.js'
import { notify, type Notifier } from './batch.js'
import { IndexWriter } from './index-writer.js'
import { findNode } from './instance.js'
import { equalEntries } from './json.js'
import { ListMirror, type ListWrite } from './list-mirror.js'
import type { ListAdapter, ListNode } from './list-node.js'
import { nestedElsewhere } from './list-swaps.js'
import { inBatch, isTracking } from './mobx-internals.js'
import { splicedRange } from './splices.js'
import { handOut } from './store-node.js'
import { nodesFrom, type TreeNode } from './tree-node.js'
import type { SpliceWrite } from './write.js'

/** Reading dropped items back costs about as much as shifting them this many times. */
const SHIFTS_PER_REFILL = 256

/** Counts the reads of all lists, for `readAt`. */
let readCount = 0

/**
 * A list as an observable array: a proxy that sends every write through the tree. That makes each
 * write a batch, with no strict-mode warning. Reads are tracked by one atom. MobX's own array is
 * costly to make and to splice, so it is made only when a function of MobX, such as `observe`, asks.
 */
export class ArrayAdapter implements ListAdapter, Notifier, ProxyHandler<unknown[]> {
  declare node: ListNode
  declare readonly view: unknown[]
  /**
   * The proxy's target: what users see of the items, but for the last `dropped`. Libraries put their
   * wrappers of its methods on it, so those methods are never called from here.
   */
  declare readonly shown: unknown[]
  /** The last two keys that were read, an index as a number, by which a native method is recognized. */
  declare lastKey: PropertyKey | undefined
  declare earlierKey: PropertyKey | undefined
  /** When a key was last read, which orders the reads of two lists. */
  declare readAt: number
  declare protected writer: IndexWriter | undefined
  /** A splice drops the far items rather than shift them all. Until all are read again, the node gives them. */
  declare private dropped: number
  /** While scans and splices take turns, dropping does not pay. This many more splices will shift instead. */
  declare private shiftsLeft: number
  declare private atom: IAtom | undefined
  declare private mirror: ListMirror | undefined
  /** The range that the write under way names. Observers are told of all of it, unchanged ends included. */
  declare private requestedRange: { index: number; tail: number } | undefined
  /** The splices that MobX has not been told of. */
  declare private unreported: SpliceWrite[] | undefined

  constructor(node: ListNode) {
    this.node = node
    this.shown = node.slice().map(handOut)
    this.view = new Proxy(this.shown, this)
    // Every field is set here, so that all adapters share one hidden class.
    this.dropped = 0
    this.shiftsLeft = 0
    this.readAt = 0
    this.atom = undefined
    this.mirror = undefined
    this.unreported = undefined
    this.requestedRange = undefined
    this.writer = undefined
    this.lastKey = undefined
    this.earlierKey = undefined
  }

  get length(): number {
    return this.shown.length + this.dropped
  }

  /** The node whose place a message names. */
  get owner(): TreeNode {
    return this.node
  }

  get(shown: unknown[], key: string | symbol): unknown {
    if (key === ARRAY_ADAPTER) return this
    const index = key === 'length' ? -1 : indexIn(key)
    if (index >= 0) return this.item(index)
    this.noteKey(key)
    this.writer?.interrupt()
    if (key === 'length') return this.observe().length
    if (key === $mobx) {
      this.mirror ??= this.createMirror()
      return this.mirror.administration
    }
    const member = shown[key as never]
    const isWrapped = member !== Array.prototype[key as never]
    if (isWrapped) return member
    return MUTATORS.get(key) ?? this.reader(key) ?? member
  }

  /** Reads `list[index]`. */
  item(index: number): unknown {
    const { shown } = this
    this.noteKey(index)
    this.writer?.onItemRead()
    this.observe()
    return index < shown.length ? shown[index] : handOut(this.node.at(index))
  }

  has(shown: unknown[], key: string | symbol): boolean {
    const index = indexIn(key)
    if (index < 0) return key in shown
    this.indexWriter().calls.tested(index)
    return index < this.observe().length
  }

  ownKeys(): (string | symbol)[] {
    return Reflect.ownKeys(this.observe().all())
  }

  getOwnPropertyDescriptor(_shown: unknown[], key: string | symbol): PropertyDescriptor | undefined {
    if (key === 'length' || indexIn(key) >= 0) this.observe()
    return Reflect.getOwnPropertyDescriptor(this.all(), key)
  }

  set(shown: unknown[], key: string | symbol, value: unknown): boolean {
    // An array's own `length` refuses what is not a whole number.
    const index = indexIn(key === 'length' ? String(Number(value)) : key)
    if (index === -1) return Reflect.set(shown, key, value)
    if (key === 'length') this.indexWriter().setLength(index)
    else this.indexWriter().set(index, value)
    return true
  }

  deleteProperty(shown: unknown[], key: string | symbol): boolean {
    const index = indexIn(key)
    if (index < 0) return Reflect.deleteProperty(shown, key)
    if (index < this.length) this.indexWriter().delete(index)
    return true
  }

  /** Items come and go by assignment only, so that the tree sees them. */
  defineProperty(shown: unknown[], key: string | symbol, descriptor: PropertyDescriptor): boolean {
    return key !== 'length' && indexIn(key) < 0 && Reflect.defineProperty(shown, key, descriptor)
  }

  /** A frozen list could not follow its store. */
  preventExtensions(): boolean {
    return false
  }

  /** Makes the present reaction depend on the list. */
  observe(): this {
    if (!isTracking()) return this
    this.atom ??= createAtom('list')
    this.atom.reportObserved()
    // For `onBecomeObserved`.
    this.mirror?.array.at(0)
    if (this.writer?.stage) this.writer.stage.wasRead = true
    return this
  }

  /** Makes the reactions that depend on the list run again. */
  wakeReaders(): void {
    runInAction(() => this.atom?.reportChanged())
  }

  /** Remembers that a key was asked for. */
  noteKey(key: PropertyKey): void {
    this.earlierKey = this.lastKey
    this.lastKey = key
    // The count stays a small integer, which is cheapest to store.
    readCount = (readCount + 1) % 2 ** 30
    this.readAt = readCount
  }

  /** `shown`, with every item. */
  all(): unknown[] {
    if (this.dropped > 0 || this.shiftsLeft > 0) this.shiftsLeft = SHIFTS_PER_REFILL
    this.refill(Infinity)
    return this.shown
  }

  /** Puts the dropped items before `end` back in `shown`. */
  refill(end: number): void {
    const { shown } = this
    if (this.dropped === 0 || shown.length >= end) return
    for (const value of this.node.slice(shown.length, Math.min(end, this.length))) {
      shown[shown.length] = handOut(value)
      this.dropped--
    }
  }

  /** `Array.prototype.slice`. */
  slice(start = 0, end = Infinity): unknown[] {
    if (this.dropped === 0) return Array.prototype.slice.call(this.shown, start, end) as unknown[]
    return this.node.slice(this.position(start), this.position(end)).map(handOut)
  }

  /** `Array.prototype.indexOf`. A store knows its place, so finding one takes no scan. */
  indexOf(item: unknown, from?: number): number {
    const { node } = this
    const child = from ? undefined : findNode(item)
    const isHereOnce = child?.parent === node && !child.extras?.otherPlaces && !this.writer?.stage
    return isHereOnce ? node.keyOf(child) : Array.prototype.indexOf.call(this.all(), item, from)
  }

  /** `Array.prototype.splice`, through the tree. */
  splice(start: number, count: number, added: readonly unknown[] = []): unknown[] {
    const { writer } = this
    const index = this.position(start)
    const removed = this.slice(index, index + Math.max(count || 0, 0))
    if (!writer?.stage) return this.write({ index, count: removed.length, added }, removed)
    spliceArray(this.shown, index, removed.length, added)
    writer.commit()
    return removed
  }

  /** Shows a write to the interceptors, and makes what they leave of it. Gives the items that it removed. */
  write(requested: ListWrite, removed: unknown[] = []): unknown[] {
    const write = this.mirror ? this.mirror.intercept(requested) : requested
    if (!write) return []
    const { index, count, added, assigned } = write
    if (count !== requested.count) removed = this.slice(index, index + count)
    if (this.mirror) this.requestedRange = { index, tail: this.length - index - count }
    try {
      this.assign(index, count, added, assigned)
    } finally {
      this.requestedRange = undefined
    }
    return removed
  }

  /** Whether `value` may be one of many that a `fill` writes, of which all but the first would fail. */
  mayFill(value: unknown): boolean {
    return !!findNode(value)
  }

  /** Whether putting `value` at an index repeats an item, in a way that the tree cannot hold for now. */
  mustWait(index: number, value: unknown, continuesFill: boolean): boolean {
    const { node } = this
    const store = findNode(value)
    // Inside a batch the tree lets a store have two places.
    if (store) return store.parent === node && store !== node.at(index) && (continuesFill || !inBatch())
    const nested = nestedElsewhere(this, index, value)
    return !!nested && nodesFrom(nested).some((each) => each.className)
  }

  spliced(splice: SpliceWrite): void {
    const { index, removed, added } = splice
    const { shown } = this
    this.writer?.overtake()
    this.lastKey = undefined
    const shiftsTooMany = removed.length !== added.length && shown.length - index - removed.length > MAX_SHIFT
    if (shiftsTooMany) {
      if (this.shiftsLeft > 0) this.shiftsLeft--
      else shown.length = Math.max(index, MAX_SHIFT)
    }
    if (index <= shown.length) spliceArray(shown, index, removed.length, added.map(handOut))
    this.dropped = this.node.length - shown.length
    if (!this.atom && !this.mirror) return
    this.unreported ??= []
    this.unreported.push(splice)
    notify(this)
  }

  /** Splices that cancel out wake nobody, and that includes a rollback. */
  reportChanged(): void {
    const { node, mirror, unreported, requestedRange } = this
    if (!unreported) return
    this.unreported = undefined
    const { index, before, after } = splicedRange(node, unreported)
    if (!equalEntries(before, after)) this.atom?.reportChanged()
    if (!mirror) return
    // The mirror may be younger than the first splice, so it compares for itself.
    const start = Math.min(index, requestedRange?.index ?? index)
    const tail = Math.min(node.length - index - after.length, requestedRange?.tail ?? Infinity)
    mirror.follow(start, tail, node.slice(start, node.length - tail).map(handOut), unreported[0].assigned)
  }

  resync(): void {
    this.reportChanged()
  }

  /** Replaces a range of items in the tree. */
  protected assign(index: number, count: number, added: readonly unknown[], assigned?: boolean): void {
    this.node.assign(index, count, added, assigned)
  }

  /** The list's own form of a method that only reads, if it has one. */
  protected reader(key: string | symbol): unknown {
    return READERS.get(key)
  }

  protected createMirror(): ListMirror {
    return new ListMirror(this.view, [...(this.writer?.stage?.before ?? this.slice())])
  }

  /** What takes the writes to an index or to `length`. It is made on first use. */
  indexWriter(): IndexWriter {
    this.writer ??= new IndexWriter(this)
    return this.writer
  }

  /** A position as an array's methods read it: counted from the end if negative, and within the list. */
  private position(given: number): number {
    const index = Math.trunc(given) || 0
    return index < 0 ? Math.max(this.length + index, 0) : Math.min(index, this.length)
  }
}

/** The position that a property key names, or -1. */
function indexIn(key: string | symbol): number {
  return typeof key === 'string' && /^\d+$/.test(key) ? +key : -1
}
