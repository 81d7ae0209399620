// What a link field is given goes through these states:
//
// - Pending: the field has been read, and `setPending` holds its targets. `settleLinks` runs when the reading ends.
// - Waiting: `settleLinks` found the store in no tree with the link's collection. It tries again when the
//   store's root gets a parent.
// - Carried out: new records are in their collection, the other side is written, and nothing is held here.
//
// Reading the field again drops what was pending, and a rollback restores it.

import { createAtom, type IAtom } from 'mobx'
import { atomically, checkAtEnd, notify, onRollback } from '../../store/batch.js'
import { NotFoundError, StatekeepError } from '../../store/errors.js'
import { keyText } from '../../store/key-text.js'
import { isTracking } from '../../store/mobx-internals.js'
import { PluginKind } from '../../store/plugin.js'
import { StoreNode } from '../../store/store-node.js'
import { placeOf, rootOf, type TreeNode } from '../../store/tree-node.js'
import { Table } from '../table/table.js'
import { isEqualCopy } from './equal-copy.js'
import { collectionFor } from './find-collection.js'
import { otherFieldOf, type Link } from './link.js'
import { idsIn } from './reverse-index.js'
import { linkingTo, setLinked, storeIds } from './stored-links.js'

/**
 * What a link field was given, until its store is in a tree where that can be carried out: new records
 * have to be added to their collection, and the other side may have to be written.
 */
export interface Pending {
  /** Records, and ids. */
  readonly targets: readonly unknown[]
  /** Links that the other side stores are removed, unless they are among the targets. */
  readonly replaces: boolean
}

/** What waits for a store with no parent to get one. */
interface Waiting {
  readonly owners: Set<StoreNode>
  readonly atom: IAtom
}

const pendings = new WeakMap<StoreNode, Map<Link, Pending>>()
const waitings = new WeakMap<TreeNode, Waiting>()
/** The stores whose pending links the next `settleLinks` tries. */
const queue = new Set<StoreNode>()
let isSettling = false

/** They carry out the pending links below a node when it is given a parent. */
const adoptionWatchers = /* @__PURE__ */ new PluginKind()

/** The id of a record, or the id itself. */
export function idOfTarget(target: unknown): unknown {
  return target instanceof StoreNode ? target.id : target
}

/** What a store's link field still waits to carry out. */
export function pendingOf(owner: StoreNode, link: Link): Pending | undefined {
  return pendings.get(owner)?.get(link)
}

/** Sets or clears what a link field waits to carry out. */
export function setPending(owner: StoreNode, link: Link, pending: Pending | undefined): void {
  const before = pendingOf(owner, link)
  if (before === pending) return
  const all = pendings.get(owner) ?? new Map<Link, Pending>()
  if (pending) {
    all.set(link, pending)
    pendings.set(owner, all)
  } else {
    all.delete(link)
    if (all.size === 0) pendings.delete(owner)
  }
  onRollback(() => setPending(owner, link, before))
  owner.signal(link.field.index)
}

/** What waits for the root of a tree to get a parent. The first call starts to watch for that. */
function waitingAt(top: TreeNode): Waiting {
  const known = waitings.get(top)
  if (known) return known
  const waiting: Waiting = { owners: new Set(), atom: createAtom('placed') }
  waitings.set(top, waiting)
  adoptionWatchers.attach(top, { onAdopt: () => resume(waiting) })
  return waiting
}

/** Queues the stores that waited. They are settled at the end of the batch, when they are in place. */
function resume({ owners, atom }: Waiting): void {
  notify(atom)
  for (const owner of owners) {
    if (!pendings.has(owner) || queue.has(owner)) continue
    queue.add(owner)
    if (queue.size === 1) checkAtEnd(settleLinks)
  }
}

/** Makes the present reaction run again when the tree that a store is in becomes part of another. */
function observePlacing(owner: StoreNode): void {
  if (isTracking()) waitingAt(rootOf(owner)).atom.reportObserved()
}

/** Carries out the pending links of a store, and of those that have just been placed, where it can. */
export function settleLinks(owner?: StoreNode): void {
  if (owner) queue.add(owner)
  // Adding a record can queue more, which this loop then reaches, however long the chain is.
  if (isSettling || queue.size === 0) return
  isSettling = true
  try {
    atomically(() => {
      for (const next of queue) {
        queue.delete(next)
        for (const [link, pending] of [...(pendings.get(next) ?? [])]) applyPending(next, link, pending)
      }
    })
  } finally {
    isSettling = false
    queue.clear()
  }
}

function applyPending(owner: StoreNode, link: Link, pending: Pending): void {
  const collection = collectionFor(owner, link)
  const top = rootOf(owner)
  const isPlaced = collection && rootOf(collection) === top && (!link.other || owner.parent instanceof Table)
  if (!isPlaced) {
    waitingAt(top).owners.add(owner)
    // Meanwhile this side keeps the ids, so that a snapshot of the store has them.
    if (link.traits.link === 'linkedThru')
      storeIds(owner, link, [...new Set(pending.targets.map(idOfTarget))])
    // Making that list reads the field afresh, which forgets what is pending.
    setPending(owner, link, pending)
    return
  }
  setPending(owner, link, undefined)
  for (const target of pending.targets) {
    if (!(target instanceof StoreNode)) continue
    const row = collection.rowWith(target.id)
    if (!target.parent) {
      // `toJS` and `cloneDeep` copy linked records too. An equal copy stands for its record.
      if (!isEqualCopy(row?.node?.instance, target.instance)) collection.insert([target])
    } else if (!row) {
      throw new StatekeepError(
        'link',
        `${placeOf(owner, [link.field.name])} links into ${placeOf(collection)}, but this ${target.className} is at ${placeOf(target)}. Move it there, or choose the collection with .in()`,
      )
    }
  }
  if (link.other) writeOtherSide(owner, link, collection, pending)
}

function writeOtherSide(
  owner: StoreNode,
  link: Link,
  collection: Table,
  { targets, replaces }: Pending,
): void {
  const other = otherFieldOf(link)
  const wanted = new Map(targets.map((target) => [keyText(idOfTarget(target)), idOfTarget(target)]))
  for (const record of linkingTo(owner, link, collection)) {
    // A store that links to itself, through one field, finds its own slot here.
    if (record === owner && other === link.field) continue
    const isWanted = wanted.delete(keyText(record.id))
    if (!isWanted && replaces) setLinked(record, other, owner.id, false)
  }
  if (!link.stores) {
    for (const [key, id] of wanted) {
      const record = collection.rowWith(id)?.node
      if (!record) continue
      setLinked(record, other, owner.id, true)
      wanted.delete(key)
    }
  }
  // What is left is stored here: on the side that otherwise stores nothing, the ids of missing records.
  if (link.traits.link === 'linkedThru') storeIds(owner, link, [...wanted.values()])
  else if (wanted.size > 0) {
    throw new NotFoundError(
      `${placeOf(owner, [link.field.name])}: ${placeOf(collection)} has no record "${[...wanted.keys()][0]}". Add it first`,
    )
  }
}

/** The records that a link field reads as. Observable. */
export function linkedRecords(owner: StoreNode, link: Link): StoreNode[] {
  const held = owner.observe(link.field.index)
  const collection = collectionFor(owner, link)
  const pending = pendingOf(owner, link)
  if (link.many && held) (held as TreeNode).observeDeeply()
  if (!collection || !owner.parent) observePlacing(owner)
  const waiting = pending?.targets.filter((target) => target instanceof StoreNode)
  const ids = link.traits.link === 'linkedBy' ? (pending?.targets.map(idOfTarget) ?? []) : idsIn(held)
  const records = []
  for (const id of ids) {
    const record = collection?.get(id) ?? waiting?.find((target) => target.id === id)
    if (record) records.push(record)
  }
  if (!link.other) return records
  const readsOtherSide = collection && !pending?.replaces
  const otherSide = readsOtherSide ? linkingTo(owner, link, collection) : []
  return [...new Set(records.concat(otherSide))]
}
