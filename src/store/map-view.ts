import {
  getAtom,
  observable,
  ObservableMap,
  untracked,
  type IAtom,
  type IObservableMapInitialValues,
} from 'mobx'
import { atomically, checkAtEnd, notify, type Notifier } from './batch.js'
import type { ViewAdapter } from './container.js'
import { currentWrite } from './current-write.js'
import { kindOf, StatekeepError } from './errors.js'
import { isReassigned } from './held-values.js'
import { orderedKeys } from './json-order.js'
import { isRecord } from './json.js'
import type { MapNode } from './map-node.js'
import {
  checkSoon,
  createView,
  interceptorsOf,
  NATIVE_ADAPTER,
  refuseBypass,
  reportEach,
  runInterceptors,
  type NativeAdapter,
} from './native-view.js'
import { handOut } from './store-node.js'
import { ABSENT, expose, placeOf } from './tree-node.js'

type Entry = readonly [key: string, value: unknown]

/** The entries of a map or an object; undefined for anything else. */
export function entriesOf(input: unknown): Iterable<readonly [unknown, unknown]> | undefined {
  if (!isRecord(input) || input instanceof Date) return undefined
  if (!(Symbol.iterator in input)) return orderedKeys(input).map((key) => [key, input[key]])
  const isMap = Object.prototype.toString.call(input) === '[object Map]'
  return isMap ? (input as unknown as Map<unknown, unknown>) : undefined
}

/** Copies the argument of `merge` or `replace`. That is done outside any action, so a reaction tracks it. */
function readEntries(input: unknown, node: MapNode): Entry[] {
  const refuse = (what: string): never => {
    const message = `${placeOf(node)}: a map takes a Map, an object or [key, value] pairs, not ${what}`
    throw new StatekeepError('argument', message)
  }
  const isIterable = typeof input === 'object' && input !== null && Symbol.iterator in input
  const pairs = isIterable ? (input as Iterable<unknown>) : entriesOf(input ?? {})
  if (!pairs) return refuse(kindOf(input))
  return Array.from(pairs, (pair): Entry => {
    if (!Array.isArray(pair)) return refuse(`${kindOf(input)} that holds ${kindOf(pair)}`)
    return [String(pair[0]), pair[1]]
  })
}

/**
 * MobX's observable map, with its writes sent through the tree. The mirror may lag while
 * notifications are deferred, so it does the tracking and the node gives the answers.
 */
class TreeMap extends ObservableMap<string, unknown> {
  declare readonly [NATIVE_ADAPTER]: MapAdapter

  override has(key: string): boolean {
    const { mirror, node } = adapterOf(this)
    mirror.has(String(key))
    return node.value(String(key)) !== ABSENT
  }

  override get(key: string): unknown {
    const { mirror, node } = adapterOf(this, String(key))
    mirror.get(String(key))
    const value = node.value(String(key))
    return value === ABSENT ? undefined : handOut(value)
  }

  override keys(): MapIterator<string> {
    const { mirror, node } = adapterOf(this)
    mirror.keys()
    return node.items.keys()
  }

  override get size(): number {
    const { mirror, node } = adapterOf(this)
    mirror.keys()
    return node.size
  }

  override set(key: string, value: unknown): this {
    const adapter = adapterOf(this)
    adapter.node.assign(adapter.interceptSet(String(key), value))
    return this
  }

  override delete(key: string): boolean {
    const adapter = adapterOf(this)
    const name = String(key)
    if (!adapter.mayDelete(name) || adapter.node.value(name) === ABSENT) return false
    atomically(() => adapter.node.write(name, ABSENT))
    return true
  }

  override clear(): void {
    this.replace([])
  }

  override merge(other?: IObservableMapInitialValues<string, unknown>): this {
    const adapter = adapterOf(this)
    const given = readEntries(other, adapter.node)
    adapter.node.assign(given.flatMap(([key, value]) => adapter.interceptSet(key, value)))
    return this
  }

  override replace(values: IObservableMapInitialValues<string, unknown>): this {
    const adapter = adapterOf(this)
    const { node } = adapter
    const given = new Map(readEntries(values, node))
    const unchanged = (key: string): Entry[] =>
      node.value(key) === ABSENT ? [] : [[key, handOut(node.value(key))]]
    // As in MobX, a key whose deletion is refused goes to the front.
    const spared = [...node.items.keys()].filter((key) => !given.has(key) && !adapter.mayDelete(key))
    const entries = [...given].flatMap(([key, value]) => {
      const allowed = adapter.interceptSet(key, value)
      return allowed.length > 0 ? allowed : unchanged(key)
    })
    node.assign([...spared.flatMap(unchanged), ...entries], true)
    return this
  }
}

/** The adapter of a view. It throws if something has written to the native map, or to this key of it. */
function adapterOf(view: TreeMap, key?: string): MapAdapter {
  const adapter = view[NATIVE_ADAPTER]
  if (!adapter.isIntact(0) || (key !== undefined && !adapter.isCopied(key))) refuseBypass(adapter)
  return adapter
}

/** A map as MobX's observable map. */
export class MapAdapter implements ViewAdapter<MapNode>, NativeAdapter, Notifier {
  readonly kind = 'Map'
  readonly view: TreeMap
  /** A map of MobX's own with the same entries, in any order. It tracks readers and calls listeners. */
  readonly mirror: ObservableMap<string, unknown>
  /** The keys that the mirror has not been told of. */
  private readonly unreportedKeys = new Set<string>()
  /** The order has changed in a way that the mirror cannot tell from its entries. */
  private isReordered = false
  private isRefillDue = false

  constructor(public node: MapNode) {
    this.mirror = observable.map(node.exposed(), { deep: false })
    this.view = createView(Map, TreeMap, this.mirror, this)
    this.refill()
  }

  handedOut(): void {
    checkSoon(this)
  }

  isIntact(limit: number): boolean {
    const { size, items } = this.node
    if (Reflect.get(Map.prototype, 'size', this.view) !== size) return false
    return size > limit || [...items.keys()].every((key) => this.isCopied(key))
  }

  /** Whether the native map has what the node has for a key. */
  isCopied(key: string): boolean {
    const value = this.node.value(key)
    if (value === ABSENT) return !Map.prototype.has.call(this.view, key)
    return Object.is(Map.prototype.get.call(this.view, key), expose(value))
  }

  /** The entry that the interceptors make of a write; none if they refuse it. */
  interceptSet(name: string, newValue: unknown): Entry[] {
    const type = this.node.value(name) === ABSENT ? 'add' : 'update'
    let change: { newValue: unknown } | null = runInterceptors({ type, object: this.view, name, newValue })
    const box = this.boxOf(name)
    if (change && box) change = runInterceptors({ type: 'update', object: box, newValue: change.newValue })
    return change ? [[name, change.newValue]] : []
  }

  /** Whether the interceptors let a key be deleted. */
  mayDelete(name: string): boolean {
    return runInterceptors({ type: 'delete', object: this.view, name }) !== null
  }

  /** Copies what a key now holds to the native map. */
  copy(key: string): void {
    const value = this.node.value(key)
    if (value === ABSENT) Map.prototype.delete.call(this.view, key)
    else Map.prototype.set.call(this.view, key, handOut(value))
  }

  /** The node calls this after each write. */
  written(key: string, isNew: boolean): void {
    // A key that is deleted and added again goes to the end.
    if (isNew && this.unreportedKeys.has(key)) this.isReordered = true
    this.unreportedKeys.add(key)
    notify(this)
  }

  /** The node calls this when a key has moved. The native map is rebuilt only once, however many do. */
  moved(): void {
    if (!this.isRefillDue) checkAtEnd(() => this.refill())
    this.isRefillDue = true
    this.isReordered = true
    notify(this)
  }

  /** Gives the native map the node's entries, in order. */
  refill(): void {
    this.isRefillDue = false
    Map.prototype.clear.call(this.view)
    for (const [key, value] of this.node.exposed()) Map.prototype.set.call(this.view, key, value)
  }

  reportChanged(): void {
    if (this.isReordered) (getAtom(this.mirror) as IAtom).reportChanged()
    this.isReordered = false
    reportEach(this.unreportedKeys, (key) => this.report(key))
  }

  resync(): void {
    // The rollback has restored the order, unless an outer call still holds back a change to it.
    if (!currentWrite.deferred?.has(this)) this.isReordered = false
    this.reportChanged()
  }

  private report(key: string): void {
    this.unreportedKeys.delete(key)
    const value = this.node.value(key)
    if (value === ABSENT) {
      this.mirror.delete(key)
      return
    }
    // The mirror sees no change in an object that was changed in place and set again.
    if (isReassigned(value)) (this.boxOf(key) as IAtom | undefined)?.reportChanged()
    // The write is made already, so the key's own interceptors must not keep it from the mirror.
    const interceptors = interceptorsOf(this.boxOf(key) ?? this.mirror)
    const suspended = interceptors.splice(0)
    try {
      this.mirror.set(key, handOut(value))
    } finally {
      interceptors.unshift(...suspended)
    }
  }

  /** What `intercept(map, key, handler)` attaches to. */
  private boxOf(key: string): object | undefined {
    return untracked(() => this.mirror.has(key)) ? getAtom(this.mirror, key) : undefined
  }
}
