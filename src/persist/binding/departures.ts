// A store shows only what its class can read. What else was stored with it must come back when it does.
// This file remembers what left. returns.ts pairs it with what comes back, and put-back.ts chooses the changes.

import type { ChangeSet } from '../../changes/change-set.js'
import { beforeValues, itemsBefore, type Edit } from '../../changes/edits.js'
import type { Value } from '../../store/field.js'
import { equalPlain, getKey, type Json } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode, type Key } from '../../store/tree-node.js'
import { lenientWriting } from '../../store/writing.js'
import { nameOf, type PathStep } from '../../document/change.js'
import { hasNotesInside, type FormerPlace } from '../../document/duplicates.js'
import { addToGroup } from '../../document/groups.js'
import { hash, isComposite, isList, itemsById } from '../../document/identity.js'
import type { Document } from '../../document/document.js'
import { importedFrom } from '../../document/imported-places.js'
import type { Part } from '../../document/part.js'
import { fits, isTuple, primaryKeyOf, stepTo } from './node-ids.js'
import type { BoundTree } from './change-writer.js'

/** How many deleted records are still known by their key once the code that deleted them is done. */
const REMEMBERED = 1000
/** How many of a deleted record's former places lead to it again when it is put back. */
const FORMER_PATHS = 8
/** How many such places are kept for a record and all the records in it. */
const MOST_FORMER_PLACES = 200

/** A store, list or map as it was when this tab took it out of the tree. */
export interface Departure {
  /** The list, map or store that it left with, if any. */
  readonly outer: Departure | undefined
  /** The steps to it from `outer`, or else from the root. */
  readonly steps: readonly PathStep[]
  readonly isItem: boolean
  readonly isTupleItem: boolean
  readonly schema: Schema | undefined
  readonly primaryKey: string | undefined
  /** What the document held, and what the live tree showed of that. */
  readonly stored: Json
  readonly shown: Json
  /** The nodes in it by their key or position; undefined for one that lived on elsewhere. */
  readonly children: Map<Key, Departure | undefined>
  /** In a list, the ids of the nodes by their position. */
  readonly ids: Map<Key, string>
  /** The paths that it and the records in it had left before. */
  formerPlaces?: FormerPlace[]
  /** Set once it, or a copy of it, is back in the tree. */
  isBack?: boolean
  /** Set if this tab knows that a record in it is elsewhere too, so that no repair must drop that as a duplicate. */
  mayRepeat?: boolean
}

/** The path that a departed node had. */
export function pathBefore({ outer, steps }: Departure): PathStep[] {
  return outer ? [...pathBefore(outer), ...steps] : [...steps]
}

/** What a deleted node and its copy have in common: the primary key, or else the content. */
export function nameOfDeparture({ primaryKey, shown }: Departure): string {
  return primaryKey ?? `#${hash(shown)}`
}

/** The name that `nameOfDeparture` would give a live node. */
export function nameOfNode(node: TreeNode): string {
  return primaryKeyOf(node) ?? `#${hash(shownBy(node))}`
}

/** A node's snapshot, without the values that JSON cannot carry. */
function shownBy(node: TreeNode): Json {
  return node.snapshot(lenientWriting())
}

/** Remembers what a tab deletes, and recognizes it when it comes back as the same instance or as a copy. */
export class Departures {
  private readonly byNode = new WeakMap<TreeNode, Departure>()
  /** The stores that the running code has deleted. */
  private fresh: Departure[] = []
  /** Those of `fresh` up to `indexed`, by key or else by content. Most deletes are followed by no insert. */
  private readonly freshByName = new Map<string, Departure[]>()
  private indexed = 0
  /** Stores deleted earlier, by key, the oldest first. */
  private readonly earlier = new Map<string, Departure>()

  /** Notes all that a change set takes out, before the document has changed. It gives the outermost nodes. */
  note(set: ChangeSet, tree: BoundTree): Map<Departure, TreeNode> {
    const outermost = new Map<Departure, TreeNode>()
    let walk: DepartureWalk | undefined
    for (const edit of set.edits) {
      for (const [offset, value] of beforeValues(edit).entries()) {
        if (!(value instanceof TreeNode) || set.isInside(value)) continue
        walk ??= new DepartureWalk(set, tree, (node, departure) => this.add(node, departure))
        const departure = walk.from(edit.node, edit.kind === 'slot' ? edit.key : edit.index + offset, value)
        if (departure) outermost.set(departure, value)
      }
    }
    return outermost
  }

  /** What this very node was when it left, unless it or a copy has come back since. */
  of(node: TreeNode): Departure | undefined {
    const departure = this.byNode.get(node)
    return departure?.isBack ? undefined : departure
  }

  /**
   * The deleted store that a new one is a copy of. In the code that deleted it, the class and the primary
   * key tell, or without a key the content. Later a key may be in use for something else, so both must.
   */
  copiedBy(node: TreeNode): Departure | undefined {
    if (!(node instanceof StoreNode) || this.fresh.length + this.earlier.size === 0) return undefined
    const key = primaryKeyOf(node)
    if (key === undefined && this.fresh.length === 0) return undefined
    const isFree = (departure: Departure) => departure.schema === node.schema && !departure.isBack

    for (const departure of this.fresh.slice(this.indexed)) {
      addToGroup(this.freshByName, nameOfDeparture(departure), departure)
    }
    this.indexed = this.fresh.length
    const fresh = this.freshByName.get(nameOfNode(node))?.find(isFree)
    if (fresh || key === undefined) return fresh
    const earlier = this.earlier.get(key)
    return earlier && isFree(earlier) && equalPlain(earlier.shown, shownBy(node)) ? earlier : undefined
  }

  private add(node: TreeNode, departure: Departure): void {
    this.byNode.set(node, departure)
    if (!departure.schema) return
    if (this.fresh.length === 0) queueMicrotask(() => this.age())
    this.fresh.push(departure)
  }

  /** Runs once the code that deleted the `fresh` stores is done. Only those with a key are remembered. */
  private age(): void {
    const { earlier } = this
    for (const departure of this.fresh) {
      if (departure.primaryKey === undefined || departure.isBack) continue
      earlier.delete(departure.primaryKey)
      earlier.set(departure.primaryKey, departure)
    }
    for (const key of earlier.keys()) {
      if (earlier.size <= REMEMBERED) break
      earlier.delete(key)
    }
    this.fresh = []
    this.freshByName.clear()
    this.indexed = 0
  }
}

/** Describes the nodes that one change set took out, as they were before it. */
class DepartureWalk {
  private readonly edits = new Map<TreeNode, Edit[]>()

  constructor(
    private readonly set: ChangeSet,
    private readonly tree: BoundTree,
    private readonly onFound: (node: TreeNode, departure: Departure) => void,
  ) {
    for (const edit of set.departed) addToGroup(this.edits, edit.node, edit)
  }

  /** Describes a node that was in a slot, if it was stored. */
  from(parent: TreeNode, key: Key, node: TreeNode): Departure | undefined {
    const { root, nodeIds, document } = this.tree
    if (!this.set.wasInside(node)) return undefined
    const { path } = nodeIds.route(root, node, (each) => this.set.placeBefore(each))
    const part = document.at(path)
    if (!fits(part, node)) return undefined
    let shown
    try {
      shown = this.set.snapshotBefore(parent, key, node)
    } catch {
      // JSON cannot carry one of its values, so it cannot be compared with what is stored.
      return undefined
    }
    const place = {
      outer: undefined,
      steps: path,
      isItem: parent instanceof ListNode,
      isTupleItem: isTuple(parent),
    }
    const departure = this.describe(node, place, part.json(), shown)
    if (!departure) return undefined
    departure.mayRepeat = hasNotesInside(document, path, departure.stored)
    departure.formerPlaces = formerPlacesIn(part, document)
    return departure
  }

  private describe(
    node: TreeNode,
    place: Pick<Departure, 'outer' | 'steps' | 'isItem' | 'isTupleItem'>,
    stored: unknown,
    shown: unknown,
  ): Departure | undefined {
    const holdsItems = node instanceof ListNode
    if (!isComposite(stored) || !isComposite(shown) || isList(stored) !== holdsItems) return undefined
    const departure: Departure = {
      ...place,
      schema: node instanceof StoreNode ? node.schema : undefined,
      primaryKey: primaryKeyOf(node),
      stored,
      shown,
      children: new Map(),
      ids: new Map(),
    }
    this.onFound(node, departure)

    let items: Map<string, Json> | undefined
    for (const [key, child] of this.entriesBefore(node)) {
      if (!(child instanceof TreeNode)) continue
      const step = holdsItems ? (this.tree.nodeIds.get(child) ?? '') : storedName(node, key, stored)
      if (holdsItems) {
        items ??= itemsById(stored)
        departure.ids.set(key, step)
      }
      const inner = { outer: departure, steps: [step], isItem: holdsItems, isTupleItem: isTuple(node) }
      const childStored = items ? items.get(step) : getKey(stored, step)
      const childShown = getKey(shown, holdsItems ? key : node.stepAt(key, true))
      if (this.set.isInside(child)) departure.children.set(key, undefined)
      else {
        const described = this.describe(child, inner, childStored, childShown)
        if (described) departure.children.set(key, described)
      }
    }
    return departure
  }

  private entriesBefore(node: TreeNode): Iterable<readonly [Key, Value]> {
    const edits = this.edits.get(node)
    if (!edits) return node.entries()
    const slots = new Map(node.entries())
    for (const edit of edits) {
      if (edit.kind !== 'slot') return itemsBefore(edit).entries()
      slots.set(edit.key, edit.before)
    }
    return slots
  }
}

/** The paths that a part and the parts in it have left, those of the outer ones first. */
function formerPlacesIn(top: Part, document: Document): FormerPlace[] {
  const { forwarding } = document
  if (forwarding.isEmpty) return []
  const places: FormerPlace[] = []
  const found: [Part, string[]][] = [[top, []]]
  for (const [part, steps] of found) {
    for (const { from } of forwarding.leadingTo(part).slice(0, FORMER_PATHS)) {
      const path = from.map(nameOf)
      // This tab sees that what an import has brought back from there is another record.
      const isOfAnother = (importedFrom(document, path) ?? part) !== part
      if (!isOfAnother) places.push({ from: path, steps })
    }
    // A part that no path has led into has no children yet, and so none that has a note.
    for (let child = part.first; child; child = child.next) {
      if (child.isComposite) found.push([child, [...steps, child.key]])
    }
  }
  return places.slice(0, MOST_FORMER_PLACES)
}

/** The name that a field or a map key has in stored data, which may be from before the field had an alias. */
export function storedName(node: TreeNode, key: Key, stored: object): string {
  const step = stepTo(node, key)
  if (typeof step === 'string') return step
  const [jsonName, propertyName] = step
  return !Object.hasOwn(stored, jsonName) && Object.hasOwn(stored, propertyName) ? propertyName : jsonName
}
