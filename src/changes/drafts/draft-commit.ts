import { quietly } from '../../store/batch.js'
import type { Operator } from '../../store/config.js'
import { copyContent } from '../../store/content.js'
import { editReading } from '../../store/edit-reading.js'
import type { Path } from '../../store/errors.js'
import { KEEP, type Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { inOrder } from '../../store/json-order.js'
import { equalPlain, getKey, setKey } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import { ListNode } from '../../store/list-node.js'
import { MapNode } from '../../store/map-node.js'
import { readStore } from '../../store/read-store.js'
import type { Reading } from '../../store/reading.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, pathOf, TreeNode, type Key } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import { idsInLinkList, type DraftEdits } from './draft-edits.js'
import { DraftLists } from './draft-lists.js'
import { DraftLosses } from './draft-losses.js'
import { DraftMoves } from './draft-moves.js'
import { identityOf, itemsOf, type Item } from '../item-tags.js'
import { persistenceHooksOf } from '../merging/persistence-hooks.js'
import { mergeList } from '../merging/merge-list.js'
import { mergePlain } from '../merging/merge-plain.js'
import { checkNewStore, cloneNewStore } from './new-stores.js'

/** Writes a draft's edits to its original as a user's input, all or nothing. It gives what that has lost. */
export function commitDraft(
  edits: DraftEdits,
  operator: Operator | null | undefined,
): DraftLosses | undefined {
  return quietly(() => new Commit(edits).run(operator))
}

/** Turns the edited parts of the copy into input for the original, with the original's own instances in it. */
class Commit {
  private readonly moves: DraftMoves
  private readonly lists: DraftLists
  private readonly modified: Map<TreeNode, Set<Key>>
  private readonly reading: Reading
  /** Only a store that is persisted has a record of losses. */
  private readonly losses: DraftLosses | undefined
  /** The stores whose edits have been turned into input. */
  private readonly done = new Set<TreeNode>()
  /** The paths of the values that were assigned plainly. All others have had their transformers. */
  private readonly raw = new Set<string>()
  /**
   * For the input of each list, the present items that it stands for. Nested lists are edited in place
   * by it.
   */
  private readonly matches = new Map<unknown, Value[]>()
  /** The fields of the original's stores that the draft has only written with `update()`. */
  private readonly updated = new Map<StoreNode, Set<number>>()

  constructor(private readonly edits: DraftEdits) {
    const hooks = persistenceHooksOf(edits.original)
    this.moves = new DraftMoves(edits)
    this.modified = edits.modified([...this.moves.rescued].flatMap(({ parent }) => parent ?? []))
    this.losses = hooks && new DraftLosses(edits, this.moves, hooks)
    this.lists = new DraftLists(edits, this.moves, this.losses)
    this.reading = editReading(edits.original.className)
  }

  run(operator: Operator | null | undefined): DraftLosses | undefined {
    const { reading, edits, moves, losses } = this
    this.prepareReading(operator)
    for (const node of this.modified.keys()) losses?.edited(node)
    moves.lift()
    // A store in a list or map is read by itself, wherever the original has it now.
    for (const { store, path } of this.editedStores()) {
      if (this.done.has(store)) continue
      this.raw.clear()
      const input = this.editedFields(store, path)
      reading.path.splice(0, Infinity, ...path)
      readStore(edits.counterpartOf(store), input, reading)
    }
    reading.finish()
    losses?.finish()
    return losses
  }

  /** Makes the reading ask this commit which values need their transformers, and how lists are matched. */
  private prepareReading(operator: Operator | null | undefined): void {
    const { reading } = this
    const { path } = reading
    const rules = defined(reading.edit, 'the rules of an edit')
    const isRawAt = (depth: number) => this.raw.has(JSON.stringify(path.slice(0, depth + 1)))
    reading.operator = operator
    reading.isTransformed = () => !path.some((_, depth) => isRawAt(depth))
    reading.edit = {
      ...rules,
      match: (input, current) => this.matches.get(input) ?? rules.match(input, current, reading),
      isUpdate: (node, index) => this.updated.get(node)?.has(index) ?? false,
    }
  }

  /** The stores that the draft has edited and the original still has, parents first. */
  private editedStores(): { store: StoreNode; path: Path }[] {
    return [...this.modified.keys()]
      .filter((node) => node instanceof StoreNode)
      .filter((store) => this.moves.isShared(store))
      .map((store) => ({ store, path: pathOf(store) }))
      .sort((a, b) => a.path.length - b.path.length)
  }

  /** The input for the fields of a store that the draft has edited. */
  private editedFields(store: StoreNode, path: Path): object {
    const counterpart = this.edits.counterpartOf(store)
    const input = this.editedRest(store)
    this.done.add(store)
    for (const { index, name } of store.schema.fields) {
      if (!this.modified.get(store)?.has(index)) continue
      const given = this.editedSlot(store, index, null, [...path, name])
      if (given === undefined) counterpart.set(index, undefined)
      else if (given !== KEEP) setKey(input, name, given)
    }
    return input
  }

  /** The keys that no field claims, and that the draft has given other values. */
  private editedRest(store: StoreNode): object {
    const { index } = store.schema.rest
    const first = this.edits.firstValue(store, index)
    const entries = Object.entries(store.value(index) ?? {})
    return copyContent(
      Object.fromEntries(entries.filter(([key, value]) => !equalPlain(getKey(first, key), value))),
    )
  }

  /** The input for a field or map key that the draft has edited; `KEEP` to leave it. `empty` clears it. */
  private editedSlot(holder: StoreNode | MapNode, key: Key, empty: Value, path: Path): unknown {
    const { edits, moves } = this
    const value = holder.value(key as never)
    const first = edits.firstValue(holder, key)
    const theirs = edits.counterpartOf(holder).value(key as never)
    if (value === first) {
      // What was only edited inside is written here only if the original still has it here.
      if (edits.counterpartOf(value) !== theirs) return KEEP
      const isField = holder instanceof StoreNode && value instanceof StoreNode
      return isField ? this.editedFields(value, path) : this.inputFor(holder, key, value, path)
    }
    const firstLinks = holder === edits.copy && edits.firstLinks.get(key)
    if (firstLinks && value instanceof ListNode) return this.mergedLinks(value, firstLinks, path)
    const isMisplaced = moves.isMisplaced(value)
    if (first instanceof StoreNode && (isMisplaced || value === empty)) {
      // The draft has taken one store out, and means no other.
      return edits.counterpartOf(first) === theirs && !moves.blocked.has(first) ? empty : KEEP
    }
    if (isMisplaced) return KEEP
    if (holder instanceof StoreNode && value !== undefined && edits.slots.get(holder)?.get(key)?.isUpdate) {
      return this.updatedValue(holder, key as number, path)
    }
    const { merging } = holder.typeAt(key)
    if (merging) {
      const merged = merging.merge(edits.counterpartOf(holder), key, first, value)
      return this.inputFor(holder, key, merged, path, true)
    }
    this.losses?.replacing(holder, key, theirs, value)
    if (value === ABSENT || value === undefined) return value
    return this.inputFor(holder, key, value, path, true)
  }

  /** The copy holds all the links that it wants. Those that others have made or removed meanwhile count too. */
  private mergedLinks(list: ListNode, first: readonly Value[], path: Path): unknown[] {
    const present = idsInLinkList(this.edits.original, list.key as number)
    const ids = new Map([...present, ...list.slice()].map((id) => [keyText(id), id]))
    const keys = mergeList(present.map(keyText), first.map(keyText), list.slice().map(keyText))
    return keys.map((key, index) => this.inputFor(list, index, ids.get(key as string), [...path, index]))
  }

  /** With `update()`, keys that only the original has changed keep its value. */
  private updatedValue(store: StoreNode, index: number, path: Path): unknown {
    const counterpart = this.edits.counterpartOf(store)
    const mine = store.value(index)
    const theirs = counterpart.value(index)
    const clashes = new Map<string, readonly string[]>()
    const onClash = (inside: readonly string[]) => clashes.set(JSON.stringify(inside), inside)
    const merged = mergePlain(mine, this.edits.firstValue(store, index), theirs, { onClash })
    for (const inside of clashes.values()) this.losses?.replacing(store, index, theirs, mine, inside)
    const updatedFields = this.updated.get(counterpart) ?? new Set<number>()
    updatedFields.add(index)
    this.updated.set(counterpart, updatedFields)
    return merged === undefined ? undefined : this.inputFor(store, index, merged, path)
  }

  /** The input for a value of the copy, or for one that only the original has. */
  private inputFor(holder: TreeNode, key: Key, value: Value, path: Path, isNew = false): unknown {
    if (!(value instanceof TreeNode)) {
      if (isNew && this.edits.isRaw(holder, key, value)) this.raw.add(JSON.stringify(path))
      const type = holder.typeAt(key)
      const writing = Object.assign(new Writing(), { node: holder, key })
      // The original must share no part with the draft, which users go on editing.
      return copyContent(type.toInput ? type.toInput(value, writing) : value)
    }
    if (value instanceof ListNode) return this.mergedItems(value, path)
    if (value instanceof MapNode) return this.mergedEntries(value, path)
    const store = value as StoreNode
    if (!this.edits.isNew(store)) return this.edits.counterpartOf(store).view
    checkNewStore(store, this.reading)
    return cloneNewStore(store, this.edits, this.moves)
  }

  /** The input for a list: the original's items, with the draft's changes made in them. */
  private mergedItems(list: ListNode, path: Path): unknown[] {
    const { edits } = this
    const counterpart = edits.counterpartOf(list)
    const present = new Set(edits.isNew(list) ? [] : itemsOf(counterpart).map(identityOf))
    const items = this.lists.itemsFor(list, this.modified.has(list))
    const input = items.map((item, index) => {
      const value = item.value instanceof TreeNode ? (edits.copyOf(item.value) ?? item.value) : item.value
      return this.inputFor(list, index, value, [...path, index], !present.has(identityOf(item)))
    })
    const staying = (item: Item) =>
      present.has(identityOf(item)) && !(item.value instanceof StoreNode) ? item.value : undefined
    this.matches.set(input, items.map(staying))
    return input
  }

  /** The input for a map: the original's entries, with the draft's changes made in them. */
  private mergedEntries(map: MapNode, path: Path): Map<string, unknown> {
    const { edits, moves } = this
    const counterpart = edits.counterpartOf(map)
    const isNew = this.edits.isNew(map)
    const edited = moves.isShared(map) ? ((this.modified.get(map) ?? []) as Iterable<string>) : []
    const inputs = new Map([...edited].map((key) => [key, this.editedSlot(map, key, ABSENT, [...path, key])]))
    const merged = new Map<string, unknown>()
    for (const key of new Set([...counterpart.items.keys(), ...inputs.keys()])) {
      const value = counterpart.value(key)
      let input = inputs.has(key) ? inputs.get(key) : KEEP
      if (input === KEEP) {
        const isLeftOut = value === ABSENT || (isNew && moves.isMisplaced(value))
        input = isLeftOut ? ABSENT : this.inputFor(counterpart, key, value, [...path, key], isNew)
      }
      if (input !== ABSENT) merged.set(key, input)
    }
    const first = moves.isShared(map) && edits.keysBeforeReorder(map)
    if (!first) return merged
    const order = mergeList([...counterpart.items.keys()], first, [...map.items.keys()]) as string[]
    return new Map(inOrder(merged.keys(), order).map((key) => [key, merged.get(key)]))
  }
}
