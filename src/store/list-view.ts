import { $mobx, _isComputingDerivation, isObservableArray, observable, type IObservableArray } from 'mobx'
import { spliceArray } from './arrays.js'
import { notify, type Notifier } from './batch.js'
import type { Value } from './field.js'
import { equalEntries } from './json.js'
import type { ListFace, ListNode } from './list-node.js'
import { handOut } from './store-node.js'

const FACE = Symbol()

/**
 * A list as MobX's observable array, behind a proxy that sends every write through the tree. That
 * makes each write a batch, with no strict-mode warning. MobX's array is most of a list's cost, so
 * like a field's atom it is made on the first read that needs it.
 */
export class ArrayFace implements ListFace, Notifier, ProxyHandler<unknown[]> {
  declare node: ListNode
  declare readonly view: unknown[]
  declare readonly shown: unknown[]
  declare private observed: IObservableArray<unknown> | undefined
  /** How many items at each end MobX's array is known to have right. */
  declare private head: number
  declare private tail: number

  constructor(node: ListNode) {
    this.node = node
    this.shown = node.slice().map(handOut)
    this.view = new Proxy(this.shown, this)
    this.observed = undefined
    this.head = this.tail = node.length
  }

  get(shown: unknown[], key: string | symbol): unknown {
    if (key === FACE) return this
    const mutator = MUTATORS.get(key)
    if (mutator) return mutator
    if (key !== $mobx && key !== 'toJSON' && !_isComputingDerivation()) return shown[key as never]
    return (this.observed ??= observable.array(shown, { deep: false }))[key as never]
  }

  set(shown: unknown[], key: string | symbol, value: unknown): boolean {
    const index =
      key === 'length' ? (value as number) : typeof key === 'string' && /^\d+$/.test(key) ? +key : -1
    if (index === -1) return Reflect.set(shown, key, value)
    const { length } = shown
    const gap = new Array<unknown>(Math.max(index - length, 0))
    if (key === 'length') this.splice(index, Infinity, gap)
    else if (index < length) this.node.assign(index, 1, [value], true)
    else this.splice(length, 0, [...gap, value])
    return true
  }

  deleteProperty(shown: unknown[], key: string | symbol): boolean {
    return !Object.hasOwn(shown, key) || this.set(shown, key, undefined)
  }

  /** `Array.prototype.splice`, through the tree. */
  splice(start: number, count: number, added: readonly unknown[] = []): unknown[] {
    const { length } = this.shown
    start = Math.trunc(start) || 0
    const index = start < 0 ? Math.max(length + start, 0) : Math.min(start, length)
    const removed = this.shown.slice(index, index + Math.max(count || 0, 0))
    this.node.assign(index, removed.length, added)
    return removed
  }

  spliced(index: number, removed: readonly Value[], added: readonly Value[]): void {
    spliceArray(this.shown, index, removed.length, added.map(handOut))
    this.head = Math.min(this.head, index)
    this.tail = Math.min(this.tail, this.shown.length - index - added.length)
    notify(this)
  }

  reportChanged(): void {
    const { observed, shown, head, tail } = this
    this.head = this.tail = shown.length
    if (!observed) return
    const old = observed.slice(head, Math.max(observed.length - tail, head))
    const next = shown.slice(head, Math.max(shown.length - tail, head))
    if (!equalEntries(old, next)) observed.spliceWithArray(head, old.length, next)
  }

  resync(): void {
    this.reportChanged()
  }
}

type Mutator = (face: ArrayFace, args: never[]) => unknown

function rearrange(name: 'sort' | 'reverse' | 'fill' | 'copyWithin'): Mutator {
  return (face, args) => {
    face.splice(0, Infinity, Reflect.apply(Array.prototype[name], face.shown.slice(), args) as unknown[])
    return face.view
  }
}

function insertAt(index: number): Mutator {
  return (face, items) => {
    face.splice(index, 0, items)
    return face.shown.length
  }
}

// The array's own mutators, and the ones that MobX adds.
const MUTATORS = new Map<string | symbol, unknown>(
  Object.entries<Mutator>({
    push: insertAt(Infinity),
    unshift: insertAt(0),
    pop: (face) => face.splice(-1, 1)[0],
    shift: (face) => face.splice(0, 1)[0],
    splice: (face, args) => face.splice(args[0], args.length === 1 ? Infinity : args[1], args.slice(2)),
    spliceWithArray: (face, [index, count, items]) => face.splice(index, count, items),
    clear: (face) => face.splice(0, Infinity),
    replace: (face, [items]) => face.splice(0, Infinity, items),
    remove(face, [item]) {
      const index = face.shown.indexOf(item)
      return index >= 0 && !!face.splice(index, 1)
    },
    sort: rearrange('sort'),
    reverse: rearrange('reverse'),
    fill: rearrange('fill'),
    copyWithin: rearrange('copyWithin'),
  }).map(([name, mutate]) => [
    name,
    function (this: { [FACE]: ArrayFace }, ...args: never[]) {
      return mutate(this[FACE], args)
    },
  ]),
)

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
