import { createAtom, type IAtom, type IComputedValue } from 'mobx'
import { checkOrTakeBack, notify, onRollback } from './batch.js'
import { currentWrite } from './current-write.js'
import { formatPlace, StatekeepError, type Path } from './errors.js'
import type { FieldType, Value } from './field.js'
import { notePlaced } from './held-values.js'
import type { Json } from './json.js'
import { isTracking } from './mobx-internals.js'
import { attachmentsOf, everyTree, type Attachment } from './plugin.js'
import type { Write } from './write.js'
import type { Writing } from './writing.js'

/** A child's slot in its parent: a field's index, a map key, or a list position (only a hint). */
export type Key = string | number

/** A node's parent and its slot there. In a list, the slot is only a hint. */
export interface Place {
  readonly parent: TreeNode
  readonly key: Key
}

/**
 * Which records of a keyed list a walk needs. Without it, the walk builds them all.
 * - `built`: those that exist as stores. Nothing can refer to the others, or have changed them.
 * - `suspect`: those, and any that may have an issue.
 */
export type Reach = 'built' | 'suspect'

/** Stands for a key that a map does not have. */
export const ABSENT: unique symbol = Symbol()

/** The `key` of a node that has been taken out of its parent. */
const REMOVED = -1
const NO_PLACES: readonly Place[] = []

/** State that few nodes need, kept apart so that the others stay small. */
interface Extras {
  /** Changes whenever the snapshot does. */
  atom?: IAtom
  /**
   * Inside a batch, a store may be put in its next place before it leaves its parent. These are the
   * places that wait for that, oldest first.
   */
  otherPlaces?: readonly Place[]
  /** MobX computeds for this node, by the function that computes each. */
  computeds?: Map<unknown, IComputedValue<unknown>>
  /** The plugins on this node. Use a `PluginKind` to reach them. */
  attachments?: readonly Attachment[]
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
  abstract entries(reach?: Reach): Iterable<readonly [Key, Value]>
  /** The type of what a slot holds. */
  abstract typeAt(key: Key): FieldType
  /** The slot's step in a path: a property name (or JSON name), a map key or a list position. */
  abstract stepAt(key: Key, json?: boolean): string | number
  /** Frozen JSON of the exact state. */
  abstract snapshot(writing: Writing): Json
  /** Fresh plain data. */
  abstract toJSON(writing: Writing): unknown
  /**
   * Called at once for a write to a slot or anywhere below `child`. It returns false if that slot
   * is not part of the snapshot.
   */
  protected abstract markStale(key: Key | undefined, child: TreeNode | undefined): boolean

  /** Takes a child out. A field is left null. */
  abstract remove(child: TreeNode, key?: Key): void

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
    if (!isTracking()) return
    this.extras ??= {}
    this.extras.atom ??= createAtom('snapshot')
    this.extras.atom.reportObserved()
  }

  /** Becomes the parent of a value, if it is a node. A `fresh` holder is still being built, by no write. */
  adopt(value: Value, key: Key, fresh = false): void {
    if (!(value instanceof TreeNode)) return notePlaced(this, key, value)
    if (!fresh) this.refuseCycle(value)
    this.attach(value, key)
    if (!fresh || !value.extras?.otherPlaces) return
    // The new holder may outlive a rollback, and must not keep a store that belongs elsewhere.
    onRollback(() => {
      if (placesOf(value).some((place) => place.parent === this)) this.remove(value, key)
    })
  }

  /** Throws if this node is a value or lies in it. */
  protected refuseCycle(value: Value): void {
    if (!(value instanceof TreeNode) || !liesIn(this, value)) return
    if (value.parent) throw secondParentError(value)
    throw new StatekeepError(
      'cycle',
      `${placeOf(this)}: a store cannot contain itself. Use a link or a clone`,
    )
  }

  /** Like `adopt`, with no check. A store that has a parent keeps it, and has to leave it in this batch. */
  protected attach(value: Value, key: Key): void {
    if (!(value instanceof TreeNode)) return notePlaced(this, key, value)
    if (value.parent && isDiscarded(value.parent)) value.parent.remove(value)
    if (!value.parent) return setParent(value, this, key)
    setOtherPlaces(value, [...(value.extras?.otherPlaces ?? []), { parent: this, key }])
    if (currentWrite.movingNodes.size === 0) checkOrTakeBack(findUnfinishedMove)
    currentWrite.movingNodes.add(value)
  }

  /**
   * Keeps a new snapshot. After a rollback the one before it is given out again, as the same object.
   * `clean` is what `stale` holds while nothing has changed: 0 where it is a set of bits.
   */
  protected cache(snapshot: Json, clean?: 0): Json {
    const { cached, stale } = this
    if (cached) onRollback(() => Object.assign(this, { cached, stale }))
    this.stale = clean
    this.cached = snapshot
    return snapshot
  }

  /**
   * Stops holding a value in a slot; a list gives no key. A store that has another place goes there.
   * Returns true if this was only a second place.
   */
  protected disown(value: Value, key?: Key): boolean {
    if (!(value instanceof TreeNode)) return false
    const others = value.extras?.otherPlaces
    if (!others) {
      if (value.parent === this) {
        value.parent = undefined
        value.key = REMOVED
      }
      return false
    }
    const at = others.findLastIndex((place) => place.parent === this && (key ?? place.key) === place.key)
    if (at >= 0) {
      setOtherPlaces(value, others.toSpliced(at, 1))
      return true
    }
    const [next, ...rest] = others
    setOtherPlaces(value, rest)
    setParent(value, next.parent, next.key)
    return false
  }

  /** Tells the plugins of all trees, and then every ancestor, of a write to this node. */
  protected announce(write: Write): void {
    for (const { plugin } of attachmentsOf(everyTree)) plugin.onWrite?.(write)
    this.passUp(write, this.markStale(write.kind === 'slot' ? write.key : undefined, undefined))
  }

  /** Marks the ancestors stale and calls their plugins. Above a transient field, no snapshot changes. */
  private passUp(write: Write, isInSnapshot: boolean): void {
    // oxlint-disable-next-line typescript/no-this-alias -- the walk starts here
    for (let node: TreeNode | undefined = this; node; node = node.parent) {
      const { extras } = node
      if (extras) {
        for (const { plugin } of attachmentsOf(node)) plugin.onWrite?.(write)
        if (isInSnapshot && extras.atom) notify(extras.atom)
        for (const { parent, key } of extras.otherPlaces ?? NO_PLACES) {
          parent.passUp(write, parent.markStale(key, node) && isInSnapshot)
        }
      }
      if (node.parent?.markStale(node.key, node) === false) isInSnapshot = false
    }
  }
}

function setParent(node: TreeNode, parent: TreeNode, key: Key): void {
  node.parent = parent
  node.key = key
  if (!node.extras) return
  for (const { plugin } of attachmentsOf(node)) plugin.onAdopt?.()
}

function setOtherPlaces(node: TreeNode, places: readonly Place[]): void {
  node.extras ??= {}
  node.extras.otherPlaces = places.length > 0 ? places : undefined
}

/** Every place that holds a node, its parent first. */
function placesOf({ parent, key, extras }: TreeNode): Place[] {
  return parent ? [{ parent, key }, ...(extras?.otherPlaces ?? NO_PLACES)] : []
}

/** Whether a node is `top` or lies in it, or will once a move has ended. */
function liesIn(start: TreeNode, top: TreeNode): boolean {
  for (let node: TreeNode | undefined = start; node; node = node.parent) {
    if (node === top || node.extras?.otherPlaces?.some(({ parent }) => liesIn(parent, top))) return true
  }
  return false
}

/** The error for a store that the batch has left in two places, if there is one. */
function findUnfinishedMove(): StatekeepError | undefined {
  const nodes = [...currentWrite.movingNodes]
  currentWrite.movingNodes.clear()
  for (const node of nodes) {
    for (const { parent, key } of placesOf(node)) {
      if (node.extras?.otherPlaces && isDiscarded(parent)) parent.remove(node, key)
    }
  }
  const unfinished = nodes.find((node) => node.extras?.otherPlaces)
  return unfinished && secondParentError(unfinished)
}

/** Makes a rollback restore a node's places. A new holder takes its children by no write, so it has no undo. */
export function restorePlacesOnRollback(node: TreeNode): void {
  const { parent, key } = node
  const others = node.extras?.otherPlaces
  onRollback(() => {
    Object.assign(node, { parent, key })
    if (node.extras) node.extras.otherPlaces = others
  })
}

/** Whether a node had a parent, and has none now. */
export function isRemoved(node: TreeNode): boolean {
  return !node.parent && node.key === REMOVED
}

/** Whether a list or map was itself removed from its store, which frees the stores in it. */
function isDiscarded(node: TreeNode): boolean {
  if (node.className) return false
  return node.parent ? isDiscarded(node.parent) : isRemoved(node)
}

/** The error for a store that is put in a second place. */
function secondParentError(node: TreeNode): StatekeepError {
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
export function nodesFrom(top: TreeNode, reach?: Reach): TreeNode[] {
  const nodes = [top]
  for (const node of nodes) {
    for (const [, value] of node.entries(reach)) {
      if (value instanceof TreeNode) nodes.push(value)
    }
  }
  return nodes
}

/** The path down to a node from `top`, or from its root. */
export function pathOf(node: TreeNode, json = false, top?: TreeNode): (string | number)[] {
  const path = []
  for (let child = node; child !== top && child.parent; child = child.parent) {
    const { parent } = child
    path.push(parent.stepAt(parent.keyOf(child), json))
  }
  return path.reverse()
}

/** A node's place for an error message, such as `Board.tasks[2]`. */
export function placeOf(node: TreeNode, below: Path = []): string {
  return formatPlace(rootOf(node).className ?? '', [...pathOf(node), ...below])
}
