import { createAtom, type IAtom } from 'mobx'
import { atomically, checkAtEnd, notify, onRollback } from '../../store/batch.js'
import { NotFoundError, StatekeepError } from '../../store/errors.js'
import { isTracking } from '../../store/mobx-internals.js'
import { PluginKind } from '../../store/plugin.js'
import { keyText } from '../../store/ref-type.js'
import { StoreNode } from '../../store/store-node.js'
import { placeOf, rootOf, type TreeNode } from '../../store/tree-node.js'
import { CollectionNode } from '../indexes/collection-node.js'
import { isEqualCopy } from './equal-copy.js'
import { collectionFor } from './homes.js'
import type { Link } from './link.js'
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
  if (pending) pendings.set(owner, all.set(link, pending))
  else if (all.delete(link) && all.size === 0) pendings.delete(owner)
  onRollback(() => setPending(owner, link, before))
  owner.signal(link.field.index)
}

function waitingAt(top: TreeNode): Waiting {
  let waiting = waitings.get(top)
  if (!waiting) {
    const { owners, atom } = (waiting = { owners: new Set(), atom: createAtom('placed') })
    waitings.set(top, waiting)
    adoptionWatchers.attach(top, {
      onAdopt() {
        notify(atom)
        for (const owner of owners) {
          if (pendings.has(owner) && !queue.has(owner) && queue.add(owner).size === 1) checkAtEnd(settle)
        }
      },
    })
  }
  return waiting
}

/** Makes the present reaction run again when the tree that a store is in becomes part of another. */
function observePlacing(owner: StoreNode): void {
  if (isTracking()) waitingAt(rootOf(owner)).atom.reportObserved()
}

/** Carries out the pending links of a store, and of those that have just been placed, where it can. */
export function settle(owner?: StoreNode): void {
  if (owner) queue.add(owner)
  // Adding a record can queue more, which this loop then reaches, however long the chain is.
  if (isSettling || queue.size === 0) return
  isSettling = true
  try {
    atomically(() => {
      for (const next of queue) {
        queue.delete(next)
        for (const [link, pending] of [...(pendings.get(next) ?? [])]) carryOut(next, link, pending)
      }
    })
  } finally {
    isSettling = false
    queue.clear()
  }
}

function carryOut(owner: StoreNode, link: Link, pending: Pending): void {
  const collection = collectionFor(owner, link)
  const top = rootOf(owner)
  if (
    !collection ||
    rootOf(collection) !== top ||
    (link.other && !(owner.parent instanceof CollectionNode))
  ) {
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
  collection: CollectionNode,
  { targets, replaces }: Pending,
): void {
  const other = link.other!
  const wanted = new Map(targets.map((target) => [keyText(idOfTarget(target)), idOfTarget(target)]))
  for (const record of linkingTo(owner, link, collection)) {
    // A store that links to itself, through one field, finds its own slot here.
    if (record === owner && other === link.field) continue
    if (!wanted.delete(keyText(record.id)) && replaces) setLinked(record, other, owner.id, false)
  }
  if (!link.stores) {
    for (const [key, id] of wanted) {
      const record = collection.rowWith(id)?.node
      if (record) setLinked(record, other, owner.id, true)
      if (record) wanted.delete(key)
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
  return [
    ...new Set(
      collection && !pending?.replaces ? records.concat(linkingTo(owner, link, collection)) : records,
    ),
  ]
}
