import { currentWrite } from './current-write.js'
import type { ArrayFace } from './list-view.js'
import { isTracking } from './mobx-internals.js'
import { placeOf } from './tree-node.js'

/** The key under which a list's proxy gives its adapter. */
export const ARRAY_ADAPTER = Symbol()

type Method = (adapter: ArrayFace, args: never[]) => unknown
type NativeName = keyof unknown[]

function native(name: NativeName, items: unknown[], args: unknown[]): unknown {
  return Reflect.apply(Array.prototype[name] as () => unknown, items, args)
}

function table(own: Record<string, Method>, ...alike: [make: (name: NativeName) => Method, names: string][]) {
  for (const [make, names] of alike) for (const name of names.split(' ')) own[name] = make(name as NativeName)
  return new Map<string | symbol, unknown>(
    Object.entries(own).map(([name, method]) => [
      name,
      function (this: { [ARRAY_ADAPTER]: ArrayFace }, ...args: never[]) {
        return method(this[ARRAY_ADAPTER], args)
      },
    ]),
  )
}

function createReorderingWarning(): (adapter: ArrayFace) => void {
  const warned = new WeakSet<ArrayFace>()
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

function rearranging(name: NativeName): Method {
  return (adapter, args) => {
    if (name === 'sort' || name === 'reverse') warnOfReordering?.(adapter)
    adapter.splice(0, Infinity, native(name, adapter.slice(), args) as unknown[])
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
export const MUTATORS = table(
  {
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
      return index >= 0 && !!adapter.splice(index, 1)
    },
  },
  [rearranging, 'sort reverse fill copyWithin'],
)

function reading(name: NativeName): Method {
  return (adapter, args) => native(name, adapter.observe().all(), args)
}

function visiting(name: NativeName): Method {
  return (adapter, [visit, ...rest]) => {
    function visitView(this: unknown, ...args: unknown[]) {
      // The arguments end with the index and the array, which must be the proxy.
      args[args.length - 1] = adapter.view
      const result: unknown = Reflect.apply(visit, this, args)
      // The visitor may have spliced the list, and so dropped the item that comes next.
      adapter.refill((args.at(-2) as number) + 2)
      return result
    }
    return native(name, adapter.observe().all(), [visitView, ...rest])
  }
}

/** The methods that read many items. Each would work through the proxy too, at several times the cost. */
export const READERS = table(
  {
    slice: (adapter, [start, end]) => adapter.observe().slice(start, end),
    toJSON: (adapter) => adapter.observe().slice(),
    indexOf: (adapter, [item, from]) => adapter.observe().indexOf(item, from),
  },
  [reading, 'concat flat includes join lastIndexOf toReversed toSorted toSpliced with'],
  [
    visiting,
    'every filter find findIndex findLast findLastIndex flatMap forEach map reduce reduceRight some',
  ],
)
