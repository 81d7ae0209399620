import { getAtom, observable, ObservableSet, untracked, type IAtom } from 'mobx'
import { firstWhere } from '../../store/arrays.js'
import { atomically, notify, type Notifier } from '../../store/batch.js'
import { kindOf, StatekeepError } from '../../store/errors.js'
import type { Value } from '../../store/field.js'
import { asWritten, isChangedInPlace } from '../../store/held-values.js'
import { equalEntries } from '../../store/json.js'
import type { ListAdapter, ListNode } from '../../store/list-node.js'
import {
  checkSoon,
  createView,
  NATIVE_ADAPTER,
  refuseBypass,
  reportEach,
  runInterceptors,
  type NativeAdapter,
} from '../../store/native-view.js'
import { splicedRange } from '../../store/splices.js'
import { handOut } from '../../store/store-node.js'
import { expose, placeOf } from '../../store/tree-node.js'
import type { SpliceWrite } from '../../store/write.js'

/** What tells a set's members apart: a date counts by its time, as it does after a reload. */
export function memberKey(value: unknown): unknown {
  return value instanceof Date ? `\0date ${+value}` : value
}

/** Values by their member keys. Of two that count as one, the first keeps its place. */
function byMemberKey(values: Iterable<unknown>): Map<unknown, unknown> {
  return new Map(Array.from(values, (value) => [memberKey(value), value]))
}

/**
 * MobX's observable set, with its writes sent through the tree. The mirror may lag while
 * notifications are held, so it does the tracking and the adapter gives the answers.
 */
class TreeSet extends ObservableSet<unknown> {
  declare readonly [NATIVE_ADAPTER]: SetAdapter

  override has(value: unknown): boolean {
    return adapterOf(this).observe().has(memberKey(value))
  }

  override get size(): number {
    return adapterOf(this).observe().size
  }

  override values(): SetIterator<unknown> {
    return adapterOf(this).observe().values()
  }

  override add(value: unknown): this {
    const adapter = adapterOf(this)
    if (adapter.isChangedMember(value)) return this.replace(this)
    const added = adapter.interceptAdd(value).filter((each) => !adapter.members.has(memberKey(each)))
    if (added.length > 0) adapter.node.assign(adapter.node.length, 0, added)
    return this
  }

  override delete(value: unknown): boolean {
    const adapter = adapterOf(this)
    const { node, members } = adapter
    const key = memberKey(adapter.isChangedMember(value) ? asWritten(node, 0, value) : value)
    if (!adapter.mayDelete(value) || !members.has(key)) return false
    // Unlike `===`, `includes` finds NaN, as a set does.
    const isOther = (item: Value) => item !== value && ![key].includes(memberKey(expose(item)))
    const at = adapter.positionOf(key)
    // A merge may have put the member in twice, and a date may have been changed in place.
    const isSole = members.size === node.length && !isOther(node.at(at))
    atomically(() => (isSole ? node.splice(at, 1, []) : node.replace(node.slice().filter(isOther))))
    return true
  }

  override clear(): void {
    this.replace([])
  }

  override replace(values: Iterable<unknown> | null | undefined): this {
    const adapter = adapterOf(this)
    const { node, members } = adapter
    if (values == null) return this
    if (typeof values !== 'object' || !(Symbol.iterator in values)) {
      throw new StatekeepError(
        'argument',
        `${placeOf(node)}: a set takes a Set or a list, not ${kindOf(values)}`,
      )
    }
    const given = byMemberKey(values)
    const spared = [...members].filter(([key, member]) => !given.has(key) && !adapter.mayDelete(member))
    const added = [...given].flatMap(([key, value]) => {
      const allowed = adapter.interceptAdd(value)
      return allowed.length === 0 && members.has(key) ? [members.get(key)] : allowed
    })
    const next = byMemberKey([...spared.map(([, member]) => member), ...added])
    node.assign(0, node.length, [...next.values()])
    return this
  }
}

/** The adapter of a view. It throws if something has changed the size of the native set. */
function adapterOf(view: TreeSet): SetAdapter {
  const adapter = view[NATIVE_ADAPTER]
  if (!adapter.isIntact(0)) refuseBypass(adapter)
  return adapter
}

/** Shows a list node as MobX's observable set: it keeps `view`, which users hold, in step with the list. */
export class SetAdapter implements ListAdapter, NativeAdapter, Notifier {
  readonly kind = 'Set'
  readonly view: TreeSet
  readonly members = new Map<unknown, unknown>()
  /** A set of MobX's own with the same members, in any order. It tracks readers and calls listeners. */
  private readonly mirror: ObservableSet<unknown>
  /** Numbers that grow along the list, by which a member's position is found. */
  private readonly ranks = new Map<unknown, number>()
  private lastRank = 0
  /** The members as the mirror has them, by key. An equal date may be another object. */
  private readonly reported: Map<unknown, unknown>
  /** The keys and the splices that the mirror has yet to hear of. */
  private readonly unreportedKeys = new Set<unknown>()
  private unreportedSplices: SpliceWrite[] = []

  constructor(public node: ListNode) {
    this.reported = byMemberKey(node.slice().map(handOut))
    // Filling a set can count as reading it, and the present reaction may never look inside this one.
    this.mirror = untracked(() => observable.set([...this.reported.values()], { deep: false }))
    this.view = createView(Set, TreeSet, this.mirror, this)
    this.refill()
    this.unreportedKeys.clear()
  }

  handedOut(): void {
    checkSoon(this)
  }

  isIntact(limit: number): boolean {
    const { members, view } = this
    if (Reflect.get(Set.prototype, 'size', view) !== members.size) return false
    return members.size > limit || [...members.values()].every((each) => Set.prototype.has.call(view, each))
  }

  /** The members by key. The present reaction comes to depend on them. */
  observe(): ReadonlyMap<unknown, unknown> {
    // MobX tracks a set as a whole, so asking for any value will do.
    this.mirror.has(this)
    return this.members
  }

  /** The value that the interceptors make of a new member; none if they refuse it. */
  interceptAdd(newValue: unknown): unknown[] {
    const change = runInterceptors({ type: 'add', object: this.view, newValue })
    return change ? [change.newValue] : []
  }

  /** Whether the interceptors let a member be deleted. */
  mayDelete(oldValue: unknown): boolean {
    return runInterceptors({ type: 'delete', object: this.view, oldValue }) !== null
  }

  /** Whether this very object is a member, and has been changed in place since it was added. */
  isChangedMember(value: unknown): boolean {
    return Set.prototype.has.call(this.view, value) && isChangedInPlace(this.node, 0, value)
  }

  /** Where a member is in the list, unless some member is there twice. */
  positionOf(key: unknown): number {
    const { node, ranks } = this
    // A date that was changed in place has no rank, and NaN compares as false.
    const rankOf = (each: unknown) => ranks.get(each) ?? NaN
    return firstWhere(node.length, (at) => rankOf(memberKey(expose(node.at(at)))) >= rankOf(key))
  }

  spliced(splice: SpliceWrite): void {
    const { removed, added, tail } = splice
    const { members, node } = this
    const gone = removed.map((item) => memberKey(expose(item)))
    const isRemoval = added.length === 0 && members.size === node.length + gone.length
    if (isRemoval && gone.every((key) => members.has(key))) this.exclude(gone)
    else if (removed.length === 0 && tail === 0) this.include(added)
    else this.refill()
    this.unreportedSplices.push(splice)
    notify(this)
  }

  /** Reads all the members from the list again. */
  refill(): void {
    this.exclude([...this.members.keys()])
    Set.prototype.clear.call(this.view)
    this.include(this.node.slice())
  }

  reportChanged(): void {
    if (this.unreportedSplices.length === 0) return
    const { before, after } = splicedRange(this.node, this.unreportedSplices)
    this.unreportedSplices = []
    // The mirror cannot tell a new order from its members.
    if (!equalEntries(before, after)) (getAtom(this.mirror) as IAtom).reportChanged()
    reportEach(this.unreportedKeys, (key) => this.report(key))
  }

  resync(): void {
    this.reportChanged()
  }

  private report(key: unknown): void {
    const { members, reported, mirror } = this
    this.unreportedKeys.delete(key)
    if (members.has(key) === reported.has(key)) return
    if (members.has(key)) {
      reported.set(key, members.get(key))
      mirror.add(members.get(key))
    } else {
      const member = reported.get(key)
      reported.delete(key)
      mirror.delete(member)
    }
  }

  private include(items: readonly Value[]): void {
    for (const member of items.map(handOut)) {
      const key = memberKey(member)
      if (this.members.has(key)) continue
      Set.prototype.add.call(this.view, member)
      this.members.set(key, member)
      this.lastRank++
      this.ranks.set(key, this.lastRank)
      this.unreportedKeys.add(key)
    }
  }

  private exclude(keys: readonly unknown[]): void {
    for (const key of keys) {
      Set.prototype.delete.call(this.view, this.members.get(key))
      this.members.delete(key)
      this.ranks.delete(key)
      this.unreportedKeys.add(key)
    }
  }
}
