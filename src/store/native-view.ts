import { intercept, observable, observe, untracked } from 'mobx'
import { StatekeepError } from './errors.js'
import { placeOf, type TreeNode } from './tree-node.js'

/** The key under which the view of a map or set has its adapter. */
export const NATIVE_ADAPTER: unique symbol = Symbol()

type Interceptor = (change: object) => object | null
type Properties = Record<PropertyKey, unknown>

let interceptorsKey: PropertyKey | undefined

/**
 * Makes the map or set that users hold. It is a native one underneath, because `node:assert`, lodash,
 * consoles and `structuredClone` look at nothing else. Its methods are those of `Class`, which extends
 * MobX's class, and MobX's functions find the state of `mirror` on it.
 */
export function createView<View extends object>(
  Native: MapConstructor | SetConstructor,
  Class: new () => View,
  mirror: object,
  adapter: object,
): View {
  const view: View = Reflect.construct(Native, [], Class)
  // Test matchers compare constructors, and lodash makes its copy with this one.
  Class.prototype.constructor = Native
  // Node would print the name of MobX's class, which its production build minifies.
  Class.prototype[Symbol.for('nodejs.util.inspect.custom')] ??= function (this: View) {
    return Reflect.construct(Native, [this]) as object
  }
  // The two share their listeners. This first one lets the others see the view as the source.
  observe(mirror, (change) => {
    change.object = view
  })
  const state = { ...mirror, [NATIVE_ADAPTER]: adapter }
  for (const key of Reflect.ownKeys(state)) {
    Object.defineProperty(view, key, { value: (state as Properties)[key], writable: true })
  }
  return view
}

/** The handlers that `intercept` has put on a view, or on one key of a map. */
export function interceptorsOf(target: object): Interceptor[] {
  interceptorsKey ??= findInterceptorsKey()
  return ((target as Properties)[interceptorsKey] as Interceptor[] | undefined) ?? []
}

/** MobX's production build renames the property, so it is found by its content. */
function findInterceptorsKey(): PropertyKey {
  const probe = observable.box()
  intercept(probe, () => null)
  const found = Object.entries(probe).find(
    ([, value]) => Array.isArray(value) && value[0] instanceof Function,
  )
  if (!found) throw new StatekeepError('argument', 'This version of MobX is not supported')
  return found[0]
}

/** Passes a change through the interceptors of its object, as MobX does. Null means that one refused it. */
export function runInterceptors<Change extends { object: object; type: string }>(
  change: Change,
): Change | null {
  let result: object | null = change
  for (const interceptor of interceptorsOf(change.object).slice()) {
    const given: object = result
    result = untracked(() => interceptor(given))
    if (!result) return null
    if (!(result as Change).type) {
      throw new StatekeepError('argument', 'An intercept handler must return a change or null')
    }
  }
  return result as Change
}

/** Calls `report` for every item, even if a listener throws, so that no reader is left stale. */
export function reportEach<T>(items: Iterable<T>, report: (item: T) => void): void {
  const errors = []
  for (const item of items) {
    try {
      report(item)
    } catch (error) {
      errors.push(error)
    }
  }
  if (errors.length > 0) throw errors[0]
}

/** A map or set of up to this size is compared entry by entry after each use. A larger one is only counted. */
const MAX_COMPARED = 100

/** The adapter of a map or set. `Map.prototype.set.call(view, …)` writes to its native view, and no hook sees that. */
export interface NativeAdapter {
  readonly node: TreeNode
  readonly kind: 'Map' | 'Set'
  /** Whether the native view has the size that it should, and with up to `limit` entries, the content. */
  isIntact(limit: number): boolean
  /** Gives the native view the node's content. */
  refill(): void
}

/** Takes back a write that went to the native view, and throws. */
export function refuseBypass(adapter: NativeAdapter): never {
  const { node, kind } = adapter
  adapter.refill()
  throw new StatekeepError(
    'argument',
    `${placeOf(node)} was written through ${kind}.prototype, which a store cannot hear of. That write is dropped. Call the method on the ${kind.toLowerCase()} itself`,
  )
}

const handedOut = new Set<NativeAdapter>()

/** Looks for a write to the native view once the running code is done, since no further use may come. */
export function checkSoon(adapter: NativeAdapter): void {
  if (handedOut.size === 0) queueMicrotask(checkHandedOut)
  handedOut.add(adapter)
}

function checkHandedOut(): void {
  const adapters = [...handedOut]
  handedOut.clear()
  for (const adapter of adapters) {
    try {
      if (!adapter.isIntact(MAX_COMPARED)) refuseBypass(adapter)
    } catch (error) {
      // The code that made the write has returned, so there is nobody to throw to.
      console.error(error)
    }
  }
}
