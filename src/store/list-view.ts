import {
  $mobx,
  _isComputingDerivation,
  createAtom,
  isObservableArray,
  observable,
  type IAtom,
  type IObservableArray,
} from 'mobx'
import { FACE, MUTATORS, READERS } from './array-methods.js'
import { MAX_SHIFT, spliceArray } from './arrays.js'
import { notify, type Notifier } from './batch.js'
import { findNode } from './instance.js'
import { equalEntries } from './json.js'
import type { ListFace, ListNode } from './list-node.js'
import { splicedRange } from './splices.js'
import { handOut } from './store-node.js'
import type { SpliceWrite } from './tree-node.js'

/** Reading dropped items back costs about as much as shifting them this many times. */
const SHIFTS_PER_REFILL = 256

/**
 * A list as an observable array: a proxy that sends every write through the tree. That makes each
 * write a batch, with no strict-mode warning. Reads are tracked by one atom. MobX's own array is
 * costly to make and to splice, so it is made only when a function of MobX, such as `observe`, asks.
 */
export class ArrayFace implements ListFace, Notifier, ProxyHandler<unknown[]> {
  declare node: ListNode
  declare readonly view: unknown[]
  /** The proxy's target: what users see of the items, but for the last `dropped`. */
  declare readonly shown: unknown[]
  /** A splice drops the far items rather than shift them all. Until all are read again, the node gives them. */
  declare private dropped: number
  /** While scans and splices take turns, dropping does not pay. So many splices will shift instead. */
  declare private shiftsLeft: number
  declare private atom: IAtom | undefined
  declare private mirror: IObservableArray<unknown> | undefined
  /** The splices that MobX has yet to hear of. */
  declare private unreported: SpliceWrite[] | undefined

  constructor(node: ListNode) {
    this.node = node
    this.shown = node.slice().map(handOut)
    this.view = new Proxy(this.shown, this)
    this.dropped = this.shiftsLeft = 0
    this.atom = this.mirror = this.unreported = undefined
  }

  get length(): number {
    return this.shown.length + this.dropped
  }

  get(shown: unknown[], key: string | symbol): unknown {
    if (key === FACE) return this
    if (key === $mobx) return (this.mirror ??= observable.array(this.slice(), { deep: false }))[key as never]
    if (key === 'length') return this.observe().length
    const index = indexIn(key)
    if (index < 0) return MUTATORS.get(key) ?? READERS.get(key) ?? shown[key as never]
    this.observe()
    return index < shown.length ? shown[index] : handOut(this.node.at(index))
  }

  has(_shown: unknown[], key: string | symbol): boolean {
    return key in this.observe().all()
  }

  ownKeys(): (string | symbol)[] {
    return Reflect.ownKeys(this.observe().all())
  }

  getOwnPropertyDescriptor(_shown: unknown[], key: string | symbol): PropertyDescriptor | undefined {
    return Reflect.getOwnPropertyDescriptor(this.all(), key)
  }

  set(shown: unknown[], key: string | symbol, value: unknown): boolean {
    // An array's own `length` refuses what is not a whole number.
    const index = indexIn(key === 'length' ? String(Number(value)) : key)
    if (index === -1) return Reflect.set(shown, key, value)
    const { length } = this
    const gap = new Array<unknown>(Math.max(index - length, 0))
    if (key === 'length') this.splice(index, Infinity, gap)
    else if (index < length) this.node.assign(index, 1, [value], true)
    else this.splice(length, 0, [...gap, value])
    return true
  }

  deleteProperty(shown: unknown[], key: string | symbol): boolean {
    return !Object.hasOwn(this.all(), key) || this.set(shown, key, undefined)
  }

  /** Items come and go by assignment only, so that the tree hears of them. */
  defineProperty(shown: unknown[], key: string | symbol, descriptor: PropertyDescriptor): boolean {
    return key !== 'length' && indexIn(key) < 0 && Reflect.defineProperty(shown, key, descriptor)
  }

  /** A frozen list could not follow its store. */
  preventExtensions(): boolean {
    return false
  }

  /** Makes the present reaction depend on the list. */
  observe(): this {
    if (!_isComputingDerivation()) return this
    ;(this.atom ??= createAtom('list')).reportObserved()
    // For `onBecomeObserved`.
    this.mirror?.at(0)
    return this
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
    for (; this.dropped > 0 && shown.length < end; this.dropped--)
      shown.push(handOut(this.node.at(shown.length)))
  }

  /** `Array.prototype.slice`. */
  slice(start = 0, end = Infinity): unknown[] {
    if (this.dropped === 0) return this.shown.slice(start, end)
    return this.node.slice(this.position(start), this.position(end)).map(handOut)
  }

  /** `Array.prototype.indexOf`. A store knows its place, so finding one takes no scan. */
  indexOf(item: unknown, from?: number): number {
    const { node } = this
    const child = from ? undefined : findNode(item)
    const isHereOnce = child?.parent === node && !node.doubles?.has(child)
    return isHereOnce ? node.keyOf(child) : this.all().indexOf(item, from)
  }

  /** `Array.prototype.splice`, through the tree. */
  splice(start: number, count: number, added: readonly unknown[] = []): unknown[] {
    const index = this.position(start)
    const removed = this.slice(index, index + Math.max(count || 0, 0))
    this.node.assign(index, removed.length, added)
    return removed
  }

  spliced(splice: SpliceWrite): void {
    const { index, removed, added } = splice
    const { shown } = this
    if (removed.length !== added.length && shown.length - index - removed.length > MAX_SHIFT) {
      if (this.shiftsLeft > 0) this.shiftsLeft--
      else shown.length = Math.max(index, MAX_SHIFT)
    }
    if (index <= shown.length) spliceArray(shown, index, removed.length, added.map(handOut))
    this.dropped = this.node.length - shown.length
    if (!this.atom && !this.mirror) return
    ;(this.unreported ??= []).push(splice)
    notify(this)
  }

  /** Splices that cancel out wake nobody, and that includes a rollback. */
  reportChanged(): void {
    const { node, mirror, unreported } = this
    if (!unreported) return
    this.unreported = undefined
    const { index, before, after } = splicedRange(node, unreported)
    if (!equalEntries(before, after)) this.atom?.reportChanged()
    if (!mirror) return
    // The mirror may be younger than the first splice, so it is compared for itself.
    const old = mirror.slice(index, index + after.length + mirror.length - node.length)
    const next = after.map(handOut)
    if (unreported[0].assigned && old.length === 1 && next.length === 1) mirror[index] = next[0]
    else if (!equalEntries(old, next)) mirror.spliceWithArray(index, old.length, next)
  }

  resync(): void {
    this.reportChanged()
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

/** MobX's observable array, for `instanceof`. MobX itself exports no class for it. */
export const ObservableArray = class {
  constructor(items?: unknown[]) {
    return observable.array(items)
  }

  static [Symbol.hasInstance](value: unknown): boolean {
    return isObservableArray(value)
  }
} as new <T>(items?: T[]) => IObservableArray<T>

/** MobX's observable array. */
export type ObservableArray<T = unknown> = IObservableArray<T>
