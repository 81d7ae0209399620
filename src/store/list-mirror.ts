import {
  $mobx,
  intercept,
  observable,
  observe,
  untracked,
  type IArrayWillChange,
  type IArrayWillSplice,
  type IObservableArray,
} from 'mobx'
import { StatekeepError } from './errors.js'
import { equalEntries } from './json.js'

type ProposedChange = IArrayWillChange<unknown> | IArrayWillSplice<unknown>
type Interceptor = (change: ProposedChange) => ProposedChange | null | undefined

/** One edit of a list, as a user asks for it. */
export interface ListWrite {
  readonly index: number
  readonly count: number
  readonly added: readonly unknown[]
  /** It is `list[index] = value`. */
  readonly assigned?: boolean
}

/**
 * MobX's own array, kept equal to a list, so that `observe`, `intercept` and the like accept that list.
 * Production builds of MobX rename the parts of an array's administration, so they are found by content.
 */
export class ListMirror {
  readonly array: IObservableArray<unknown>
  /** What MobX's functions look for on a list. */
  readonly administration: Record<string, unknown>
  /** MobX's own list of those who `observe` the array. */
  readonly listeners: unknown[]
  private readonly interceptors: Interceptor[]

  constructor(
    private readonly view: unknown[],
    items: unknown[],
  ) {
    const array = observable.array(items, { deep: false })
    this.array = array
    this.administration = array[$mobx as never] as Record<string, unknown>
    this.listeners = this.listFilledBy((probe) => observe(array, probe))
    this.interceptors = this.listFilledBy((probe) => intercept(array, probe)) as Interceptor[]
    // MobX takes `change.object` from here.
    for (const [name, part] of Object.entries(this.administration)) {
      if (part === array) this.administration[name] = view
    }
  }

  /** What the interceptors make of a write that is about to be made; undefined if one cancels it. */
  intercept(write: ListWrite): ListWrite | undefined {
    if (this.interceptors.length === 0) return write
    const { index, count, added, assigned } = write
    const object = this.view as IObservableArray<unknown>
    let change: ProposedChange = assigned
      ? { object, type: 'update', index, newValue: added[0] }
      : { object, type: 'splice', index, removedCount: count, added: [...added] }
    for (const interceptor of [...this.interceptors]) {
      const answer = untracked(() => interceptor(change))
      if (!answer) return undefined
      if (!answer.type) throw new StatekeepError('argument', 'An interceptor must return its change, or null')
      change = answer
    }
    if (change.type === 'update') return { ...write, added: [change.newValue] }
    return { index, count: Math.min(change.removedCount, this.view.length - index), added: change.added }
  }

  /** Puts `items` between `index` and the last `tail` items, which tells the listeners. */
  follow(index: number, tail: number, items: unknown[], assigned?: boolean): void {
    const { array, interceptors } = this
    const old = array.slice(index, array.length - tail)
    if (equalEntries(old, items)) return
    // The interceptors have already seen this write. MobX runs a copy of their list, so this stand-in can put
    // them back before any listener writes.
    const waiting = interceptors.splice(0, Infinity, (change) => {
      interceptors.splice(0, 1, ...waiting)
      return change
    })
    if (assigned && old.length === 1 && items.length === 1) array[index] = items[0]
    else array.spliceWithArray(index, old.length, items)
  }

  /** Finds the array in which MobX keeps what `register` adds, by adding a probe and looking for it. */
  private listFilledBy(register: (probe: () => null) => () => void): unknown[] {
    const probe = () => null
    const dispose = register(probe)
    const list = Object.values(this.administration).find((part) => Array.isArray(part) && part[0] === probe)
    dispose()
    return list as unknown[]
  }
}
