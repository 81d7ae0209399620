// What tools that know nothing of Statekeep ask of a store: Node's `inspect`, and MobX's `toJS`.

import { $mobx, extendObservable } from 'mobx'
import { StatekeepError } from './errors.js'

type Inspect = (value: unknown, options: object) => string

/** The stores that are being printed. Links may lead back to one of them. */
const printing = new Set<object>()

/** Prints a store's class and data. Node by itself would print each field as `[Getter/Setter]`. */
function inspectStore(this: object, depth: number | null, options: object, inspect: Inspect): string {
  const { name } = this.constructor
  if (printing.has(this)) return `[Circular ${name}]`
  if (depth !== null && depth < 0) return `[${name}]`
  printing.add(this)
  try {
    const data = inspect({ ...this }, { ...options, depth })
    return `${this instanceof Error ? this.stack : name} ${data}`
  } finally {
    printing.delete(this)
  }
}

/** The store whose administration MobX asked for last. MobX uses the answer at once. */
let lastAsked: WeakRef<object> | undefined
let administration: object | undefined

/** One administration stands in for every store, so that a store pays nothing for being known to MobX. */
function createAdministration(): object {
  const store = () => lastAsked?.deref() ?? {}
  const traps: ProxyHandler<object> = {}
  const target = extendObservable(new Proxy({}, traps), {})
  const created = Reflect.get(target, $mobx) as object
  traps.ownKeys = () => Reflect.ownKeys(store())
  traps.getOwnPropertyDescriptor = (_target, key) => Reflect.getOwnPropertyDescriptor(store(), key)
  traps.has = (_target, key) => key in store()
  traps.get = (_target, key) => Reflect.get(store(), key) as unknown
  traps.set = (_target, key, value) => Reflect.set(store(), key, value)
  traps.defineProperty = refuse
  traps.deleteProperty = refuse
  // MobX would keep the listener of `observe` or `intercept` in an array, and nothing would ever call it.
  return new Proxy(created, {
    set: (_created, key, value) => (Array.isArray(value) ? refuse() : Reflect.set(created, key, value)),
  })
}

function refuse(): never {
  throw new StatekeepError(
    'argument',
    'MobX cannot observe, intercept, add or remove the fields of a store. Use reaction, onPatch or assignment',
  )
}

/** The members that every store's prototype has for such tools. */
export function inspectionMembers(): object {
  return {
    [Symbol.for('nodejs.util.inspect.custom')]: inspectStore,
    get [$mobx](): object {
      administration ??= createAdministration()
      lastAsked = new WeakRef(this)
      return administration
    },
  }
}
