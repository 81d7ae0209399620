import { ObservableSet, runInAction } from 'mobx'
import { firstWhere } from '../../store/arrays.js'
import { atomically, notify, type Notifier } from '../../store/batch.js'
import type { Value } from '../../store/field.js'
import type { ListFace, ListNode } from '../../store/list-node.js'
import { handOut } from '../../store/store-node.js'
import { expose, type SpliceWrite } from '../../store/tree-node.js'

/** What tells a set's members apart: a date counts by its time, as it does after a reload. */
export function memberKey(value: unknown): unknown {
  return value instanceof Date ? `\0date ${+value}` : value
}

/**
 * MobX's observable set, with its writes sent through the tree. MobX's own members may lag while
 * notifications are held, so they do the tracking and the face gives the answers.
 */
class TreeSet extends ObservableSet<unknown> {
  readonly #face: SetFace

  constructor(face: SetFace) {
    super(undefined, (value: unknown) => value)
    this.#face = face
  }

  override has(value: unknown): boolean {
    super.has(value)
    return this.#face.members.has(memberKey(value))
  }

  override get size(): number {
    super.has(this)
    return this.#face.members.size
  }

  override values(): SetIterator<unknown> {
    super.has(this)
    return this.#face.members.values()
  }

  override add(value: unknown): this {
    const { node, members } = this.#face
    if (!members.has(memberKey(value))) node.assign(node.length, 0, [value])
    return this
  }

  override delete(value: unknown): boolean {
    const { node, members } = this.#face
    const key = memberKey(value)
    if (!members.has(key)) return false
    const isOther = (item: Value) => ![key].includes(memberKey(expose(item)))
    const at = this.#face.positionOf(key)
    // A merge may have put the member in twice, and a date may have been changed in place.
    const isSole = members.size === node.length && !isOther(node.at(at))
    atomically(() => (isSole ? node.splice(at, 1, []) : node.replace(node.slice().filter(isOther))))
    return true
  }

  override clear(): void {
    this.replace([])
  }

  override replace(values: Iterable<unknown>): this {
    const { node } = this.#face
    node.assign(0, node.length, [
      ...new Map(Array.from(values, (value) => [memberKey(value), value])).values(),
    ])
    return this
  }
}

/** A list as MobX's observable set. */
export class SetFace implements ListFace, Notifier {
  readonly view = new TreeSet(this)
  readonly members = new Map<unknown, unknown>()
  /** Numbers that grow along the list, by which a member's position is found. */
  private readonly ranks = new Map<unknown, number>()
  private lastRank = 0
  private readonly behind = new Set<unknown>()

  constructor(public node: ListNode) {
    this.include(node.slice())
    runInAction(() => this.reportChanged())
  }

  /** Where a member is in the list, unless some member is there twice. */
  positionOf(key: unknown): number {
    const { node, ranks } = this
    return firstWhere(node.length, (at) => ranks.get(memberKey(expose(node.at(at))))! >= ranks.get(key)!)
  }

  spliced({ removed, added, tail }: SpliceWrite): void {
    const { members, node } = this
    const gone = removed.map((item) => memberKey(expose(item)))
    const isRemoval = added.length === 0 && members.size === node.length + gone.length
    if (isRemoval && gone.every((key) => members.has(key))) this.exclude(gone)
    else if (removed.length === 0 && tail === 0) this.include(added)
    else {
      this.exclude([...members.keys()])
      this.include(node.slice())
    }
    notify(this)
  }

  reportChanged(): void {
    for (const member of this.behind) {
      if (this.members.has(memberKey(member))) ObservableSet.prototype.add.call(this.view, member)
      else ObservableSet.prototype.delete.call(this.view, member)
    }
    this.behind.clear()
  }

  resync(): void {
    this.reportChanged()
  }

  private include(items: readonly Value[]): void {
    for (const member of items.map(handOut)) {
      this.members.set(memberKey(member), member)
      this.ranks.set(memberKey(member), ++this.lastRank)
      this.behind.add(member)
    }
  }

  private exclude(keys: readonly unknown[]): void {
    for (const key of keys) {
      this.behind.add(this.members.get(key))
      this.members.delete(key)
      this.ranks.delete(key)
    }
  }
}
