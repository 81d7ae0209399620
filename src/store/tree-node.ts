import { _isComputingDerivation, createAtom, type IAtom, type IComputedValue } from 'mobx'
import { notify, onRollback } from './batch.js'
import { formatPlace, StatekeepError, type Path } from './errors.js'
import type { FieldType, Value } from './field.js'
import type { Json } from './json.js'
import type { Writing } from './writing.js'

/** A child's slot in its parent: a field's index, a map key, or a list position (only a hint). */
export type Key = string | number

/** One write to a field or a map key. */
export interface SlotWrite {
  readonly node: TreeNode
  readonly key: Key
  /** `ABSENT` if a map did not have the key. */
  readonly before: Value
  /** Made by `update()`: the keys inside the plain value count one by one. */
  readonly fine?: boolean
}

/** One splice of a list. */
export interface SpliceWrite {
  readonly node: TreeNode
  readonly index: number
  readonly removed: readonly Value[]
  readonly added: readonly Value[]
  /** How many items followed the splice. */
  readonly tail: number
  /** It was `list[index] = value`. */
  readonly assigned?: boolean
}

/** A write, as the change stream is told of it. */
export type Write = SlotWrite | SpliceWrite

/** Stands for a key that a map does not have. */
export const ABSENT: unique symbol = Symbol()

const REMOVED = -1

let recorder: ((write: Write) => void) | undefined

/** Connects the change stream. Until something listens, writes are not even described. */
export function setRecorder(record: (write: Write) => void): void {
  recorder = record
}

/** State that few nodes need, kept apart so that the others stay small. */
interface Extras {
  /** Changes whenever the snapshot does. */
  atom?: IAtom
  /** The change stream's subscriptions to this node. */
  subscriptions?: Set<object>
  /** Hears, at once, of every write to the node or below it. */
  onWrite?: (write: Write) => void
  /** Hears that the node has been given a parent. */
  onAdopt?: () => void
  /** For the copy in a draft: the store that it is a copy of. */
  original?: TreeNode
  /** For the copy in a draft: hears of each write below it whose values need no transformer. */
  onFinalWrite?: (write: Write) => void
  /** For a tree whose data is also kept elsewhere: whether its records may expire now. It may catch up first. */
  mayExpire?: () => Promise<boolean>
  /** MobX computeds for this node, by the function that computes each. */
  computeds?: Map<unknown, IComputedValue<unknown>>
}

/** A store, list or map inside the tree. Users see only its `view`. */
export abstract class TreeNode {
  declare parent: TreeNode | undefined
  declare key: Key
  /** The last snapshot. Parts of it may be stale. */
  declare cached: Json | undefined
  /** What has changed since `cached`, in a form of the subclass's choosing; falsy if nothing has. */
  declare protected stale: unknown
  declare extras: Extras | undefined

  constructor() {
    this.parent = undefined
    this.key = 0
    this.cached = undefined
    this.extras = undefined
  }

  /** What users hold: the store instance, or an observable array or map. */
  abstract get view(): unknown
  /** Every slot with its value. */
  abstract entries(): Iterable<readonly [Key, Value]>
  /** The type of what a slot holds. */
  abstract typeAt(key: Key): FieldType
  /** The slot's step in a path: a property name (or JSON name), a map key or a list position. */
  abstract stepAt(key: Key, json?: boolean): string | number
  /** Frozen JSON of the exact state. */
  abstract snapshot(writing: Writing): Json
  /** Fresh plain data. */
  abstract toJSON(writing: Writing): unknown
  /**
   * Hears, at once, of a write to a slot or anywhere below `child`. It returns false if that slot
   * is not part of the snapshot.
   */
  protected abstract markStale(key: Key | undefined, child: TreeNode | undefined): boolean

  /** Takes a child out. Only lists and maps can. */
  remove?(child: TreeNode): void
  /** Wakes the readers of a slot whose value is the same node with a new view. */
  signal?(key: Key): void
  /** Lets go of the view, which lives on as a copy. Only lists and maps can. */
  release?(): void

  /** The class name, if this is a store. */
  get className(): string | undefined {
    return undefined
  }

  /** The present slot of a child. */
  keyOf(child: TreeNode): Key {
    return child.key
  }

  /** Makes the present reaction depend on everything in the snapshot. */
  observeDeeply(): void {
    if (_isComputingDerivation()) ((this.extras ??= {}).atom ??= createAtom('snapshot')).reportObserved()
  }

  /** Becomes the parent of a value, if it is a node. */
  adopt(value: Value, key: Key, fresh = false): void {
    if (!(value instanceof TreeNode)) return
    if (value.parent && isDiscarded(value.parent)) value.parent.remove!(value)
    if (value.parent) throw secondParentError(value)
    if (!fresh && rootOf(this) === value) {
      throw new StatekeepError(
        'cycle',
        `${placeOf(this)}: a store cannot contain itself. Use a link or a clone`,
      )
    }
    value.parent = this
    value.key = key
    value.extras?.onAdopt?.()
  }

  /** Keeps a new snapshot. After a rollback the one before it is given out again, as the same object. */
  protected cache(snapshot: Json, clean?: 0): Json {
    const { cached, stale } = this
    if (cached) onRollback(() => Object.assign(this, { cached, stale }))
    this.stale = clean
    return (this.cached = snapshot)
  }

  /** Stops being the parent of a value. */
  protected disown(value: Value): void {
    if (value instanceof TreeNode && value.parent === this) {
      value.parent = undefined
      value.key = REMOVED
    }
  }

  /** Tells the change stream, and then every ancestor, of a write to this node. */
  protected announce(write: Write): void {
    recorder?.(write)
    let stored = this.markStale('key' in write ? write.key : undefined, undefined)
    // oxlint-disable-next-line typescript/no-this-alias -- the walk starts here
    for (let node: TreeNode | undefined = this; node; node = node.parent) {
      node.extras?.onWrite?.(write)
      if (stored && node.extras?.atom) notify(node.extras.atom)
      if (node.parent?.markStale(node.key, node) === false) stored = false
    }
  }
}

/** Whether a list or map was itself removed from its store, which frees the stores in it. */
function isDiscarded(node: TreeNode): boolean {
  return !node.className && (node.parent ? isDiscarded(node.parent) : node.key === REMOVED)
}

/** The error for a store that is put in a second place. */
export function secondParentError(node: TreeNode): StatekeepError {
  return new StatekeepError(
    'parent',
    `This ${node.className} already has a parent, at ${placeOf(node)}. Remove it there first, add a clone() of it, or link to it`,
  )
}

/** What users see of a value in the tree. */
export function expose(value: Value): unknown {
  return value instanceof TreeNode ? value.view : value
}

/** The top of a node's tree. */
export function rootOf(node: TreeNode): TreeNode {
  while (node.parent) node = node.parent
  return node
}

/** A node and all the nodes below it, parents first. */
export function nodesFrom(top: TreeNode): TreeNode[] {
  const nodes = [top]
  for (const node of nodes)
    for (const [, value] of node.entries()) if (value instanceof TreeNode) nodes.push(value)
  return nodes
}

/** The path down to a node from `top`, or from its root. */
export function pathOf(node: TreeNode, json = false, top?: TreeNode): (string | number)[] {
  const path = []
  for (; node !== top && node.parent; node = node.parent)
    path.push(node.parent.stepAt(node.parent.keyOf(node), json))
  return path.reverse()
}

/** A node's place for an error message, such as `Board.tasks[2]`. */
export function placeOf(node: TreeNode, below: Path = []): string {
  return formatPlace(rootOf(node).className ?? '', [...pathOf(node), ...below])
}
