import { currentWrite } from './current-write.js'
import { ListIterator } from './list-iterator.js'
import type { ArrayAdapter } from './list-view.js'
import { isTracking } from './mobx-internals.js'
import { placeOf } from './tree-node.js'

/** The key under which a list's proxy gives its adapter. */
export const ARRAY_ADAPTER = Symbol()

type Method = (adapter: ArrayAdapter, args: never[]) => unknown
type Visitor = (...args: unknown[]) => unknown
type NativeName = keyof unknown[]

function callNative(name: NativeName, items: unknown[], args: unknown[]): unknown {
  return Reflect.apply(Array.prototype[name] as () => unknown, items, args)
}

/** Makes each of the named methods in the same way. */
function methodsFrom(make: (name: NativeName) => Method, names: string): Record<string, Method> {
  return Object.fromEntries(names.split(' ').map((name) => [name, make(name as NativeName)]))
}

/** The methods by name, in the form that is called on a list's proxy. */
function methodTable(methods: Record<string | symbol, Method>): Map<string | symbol, unknown> {
  return new Map(
    Reflect.ownKeys(methods).map((name) => [
      name,
      function (this: { [ARRAY_ADAPTER]: ArrayAdapter }, ...args: never[]) {
        return methods[name](this[ARRAY_ADAPTER], args)
      },
    ]),
  )
}

function createReorderingWarning(): (adapter: ArrayAdapter) => void {
  const warned = new WeakSet<ArrayAdapter>()
  return (adapter) => {
    if (warned.has(adapter) || !(currentWrite.isInGetter || isTracking())) return
    warned.add(adapter)
    console.warn(
      `[statekeep] ${placeOf(adapter.owner)} was sorted or reversed in place inside a getter or a reaction, which changes the list and saves it. Use toSorted() or toReversed().`,
    )
  }
}

/** Warns, once for each list, if code that should only read is reordering it. Absent from production builds. */
export const warnOfReordering =
  process.env.NODE_ENV === 'production' ? undefined : /* @__PURE__ */ createReorderingWarning()

/** A method that runs on a copy, which then replaces the items in one write. */
function rearranging(name: NativeName): Method {
  return (adapter, args) => {
    if (name === 'sort' || name === 'reverse') warnOfReordering?.(adapter)
    adapter.splice(0, Infinity, callNative(name, adapter.slice(), args) as unknown[])
    return adapter.view
  }
}

function insertAt(index: number): Method {
  return (adapter, items) => {
    adapter.splice(index, 0, items)
    return adapter.length
  }
}

/** Reads an argument before the write's action begins, so that the calling reaction comes to depend on it. */
function copyOf(items: Iterable<unknown> = []): unknown[] {
  return Array.from(items)
}

/** The array's own mutators, and the ones that MobX adds. They write through the tree. */
export const MUTATORS = methodTable({
  push: insertAt(Infinity),
  unshift: insertAt(0),
  pop: (adapter) => adapter.splice(-1, 1)[0],
  shift: (adapter) => adapter.splice(0, 1)[0],
  splice: (adapter, args) => adapter.splice(args[0], args.length === 1 ? Infinity : args[1], args.slice(2)),
  spliceWithArray: (adapter, [index, count, items]) => adapter.splice(index, count, copyOf(items)),
  clear: (adapter) => adapter.splice(0, Infinity),
  replace: (adapter, [items]) => adapter.splice(0, Infinity, copyOf(items)),
  remove(adapter, [item]) {
    const index = adapter.indexOf(item)
    if (index < 0) return false
    adapter.splice(index, 1)
    return true
  },
  ...methodsFrom(rearranging, 'sort reverse fill copyWithin'),
})

function reading(name: NativeName): Method {
  return (adapter, args) => callNative(name, adapter.observe().all(), args)
}

/** A method that calls a function for each item. That function is given the proxy as its array. */
function visiting(name: NativeName): Method {
  const isReducing = name === 'reduce' || name === 'reduceRight'
  return (adapter, [visit, ...rest]) => {
    function visitItem(this: unknown, item: unknown, index: number) {
      const result = (visit as Visitor).call(this, item, index, adapter.view)
      // The visitor may have spliced the list, and so dropped the item that comes next.
      adapter.refill(index + 2)
      return result
    }
    function reduceItem(total: unknown, item: unknown, index: number) {
      const result = (visit as Visitor)(total, item, index, adapter.view)
      adapter.refill(index + 2)
      return result
    }
    return callNative(name, adapter.observe().all(), [isReducing ? reduceItem : visitItem, ...rest])
  }
}

const copyAll = /* @__PURE__ */ reading('slice')

/** The methods that read many items. Each would work through the proxy too, at several times the cost. */
export const READERS = methodTable({
  [Symbol.iterator]: (adapter) => new ListIterator(adapter),
  // A copy of the whole list is a scan like any other.
  slice: (adapter, args) => (args.length > 0 ? adapter.observe().slice(...args) : copyAll(adapter, args)),
  toJSON: (adapter) => adapter.observe().slice(),
  indexOf: (adapter, [item, from]) => adapter.observe().indexOf(item, from),
  ...methodsFrom(reading, 'concat flat includes join lastIndexOf toReversed toSorted toSpliced with'),
  ...methodsFrom(
    visiting,
    'every filter find findIndex findLast findLastIndex flatMap forEach map reduce reduceRight some',
  ),
})
