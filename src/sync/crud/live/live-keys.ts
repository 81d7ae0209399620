// A record's key changes in the document, under a hidden id that stays. Left to itself, the binding would take
// that for another record. This gives the same instance the new key first, and has all that points to it follow.
import { draftOriginalOf } from '../../../changes/draft-copy.js'
import type { DraftEdits } from '../../../changes/drafts/draft-edits.js'
import { editsOfDrafts } from '../../../changes/drafts/open-drafts.js'
import { tagsOf, withTags } from '../../../changes/item-tags.js'
import { asKeyChange } from '../../../changes/stream.js'
import { replaceItems } from '../../../changes/tag-tracker.js'
import { keyOf } from '../../../db/api/record-keys.js'
import { linkOf } from '../../../db/links/link.js'
import { Table } from '../../../db/table/table.js'
import type { ChangeList } from '../../../document/change.js'
import type { Document } from '../../../document/document.js'
import { givenIds, idsOf, isList } from '../../../document/identity.js'
import type { Touched } from '../../../document/part-tree.js'
import { plainBackends } from '../../../document/stored-form.js'
import { keyFollowers, type KeyFollower } from '../../../persist/binding/binding.js'
import type { NodeIds } from '../../../persist/binding/node-ids.js'
import type { Reconciler } from '../../../persist/binding/reconciler.js'
import { asLoading, checkAtEnd } from '../../../store/batch.js'
import { currentWrite } from '../../../store/current-write.js'
import type { Field, Value } from '../../../store/field.js'
import { isRecord, type Json } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { ListNode } from '../../../store/list-node.js'
import { ownerOf, StoreNode } from '../../../store/store-node.js'
import { nodesFrom, TreeNode } from '../../../store/tree-node.js'
import type { Write } from '../../../store/write.js'
import { readKey } from '../json/codec.js'
import type { Model, Resource, RootCollection } from '../model/model.js'
import { looksTemporary } from '../state/server-ids.js'
import { readRewrites } from './tidied-values.js'

/** Gives the key that an id in a collection has become, or the id itself. */
type KeyMapper = (collection: RootCollection | undefined, id: Value) => Value

/** A live record whose key is not the one that the document has for it. */
interface Renaming {
  readonly resource: Resource
  readonly node: StoreNode
  readonly from: Value
  readonly to: Value
}

/** Keeps the records of one tab's store, and the links to them, under the keys that the backend has given. */
export class LiveKeys implements KeyFollower {
  /** For each resource, the present key of the record that once had another. */
  private readonly presentKeys = new Map<RootCollection, Map<string, Value>>()
  /** The stores that the open batch may have given a link with a former key. */
  private readonly storesToCheck = new Set<StoreNode>()
  private isRenaming = false

  constructor(private readonly model: Model) {
    keyFollowers.attach(model.root, this)
    plainBackends.attach(model.root, model)
    for (const { table } of model.resources) table.findByFormerKey = undefined
  }

  /** Stops following. Former keys still find their records. */
  dispose(): void {
    keyFollowers.detach(this.model.root, this)
    plainBackends.detach(this.model.root, this.model)
  }

  /** Gives each live record the key that the document has for it now. */
  beforeRead(document: Document, touched: Touched | undefined, nodeIds: NodeIds): void {
    const renamings: Renaming[] = []
    for (const resource of this.model.resources) {
      for (const [id, json] of recordsToCheck(resource, document, touched)) {
        const stored = isRecord(json) ? resource.keyIn(json) : undefined
        if (stored == null || keyText(stored) === id) continue
        const to = resource.primary.type.toKey?.(readKey(resource, stored), 'json') ?? stored
        const rows = [id, this.presentKeys.get(resource)?.get(id)].map((key) => resource.table.rowWith(key))
        const node = rows.map((row) => row?.node).find((each) => each && nodeIds.get(each) === id)
        if (node && keyText(node.id) !== keyText(to)) renamings.push({ resource, node, from: node.id, to })
        this.remember(resource, id, to)
      }
    }
    if (renamings.length > 0) this.rename(renamings, nodeIds)
  }

  readAhead(document: Document, applied: Iterable<ChangeList>, reconciler: Reconciler): void {
    readRewrites(this.model, document, applied, (node, part) => reconciler.reread(node, part))
  }

  /** An undo, a draft or another tab may write a former key. It is replaced before the change set ends. */
  onWrite(write: Write): void {
    if (this.presentKeys.size === 0 || this.isRenaming) return
    const { node } = write
    const wasIdle = this.storesToCheck.size === 0
    const owner = ownerOf(node)
    if (owner && writesLink(write, owner)) this.storesToCheck.add(owner)
    for (const value of valuesAddedBy(write)) {
      if (value instanceof TreeNode) for (const store of storesIn(value)) this.storesToCheck.add(store)
    }
    if (wasIdle && this.storesToCheck.size > 0) checkAtEnd(this.replaceFormerKeys)
  }

  private readonly replaceFormerKeys = (): void => {
    const stores = [...this.storesToCheck]
    this.storesToCheck.clear()
    const isEdit = isEditing()
    const toPresent: KeyMapper = (collection, id) => {
      // An id that the backend once gave is shown as the backend has it, unless an edit brings it back.
      if (!isEdit && !looksTemporary(id as Json)) return id
      const present = collection && this.presentKeys.get(collection)?.get(keyText(id))
      return present === undefined || collection?.table.rowWith(id) ? id : present
    }
    this.whileRenaming(() => {
      for (const store of stores) this.mapLinksOf(store, toPresent)
    })
  }

  private whileRenaming(write: () => void): void {
    this.isRenaming = true
    try {
      asLoading(write)
    } finally {
      this.isRenaming = false
    }
  }

  private remember(resource: Resource, former: string, present: Value): void {
    const keys = this.presentKeys.get(resource) ?? new Map<string, Value>()
    this.presentKeys.set(resource, keys)
    keys.set(former, present)
    const { table } = resource
    table.findByFormerKey ??= (id) => {
      const key = keys.get(keyText(id))
      // Only a key that no record has now leads on, so there is no circle.
      const isOver = key !== undefined && keys.has(keyText(key)) && !table.rowWith(key)
      return key === undefined || isOver ? undefined : table.get(key)
    }
  }

  private rename(renamings: readonly Renaming[], nodeIds: NodeIds): void {
    const newKeys = new Map(
      renamings.map(({ resource, from, to }) => [`${resource.name}/${keyText(from)}`, to]),
    )
    const toNew: KeyMapper = (collection, id) => newKeys.get(`${collection?.name}/${keyText(id)}`) ?? id
    const stores = storesIn(this.model.root)
    // A copy that has collections of its own agrees with itself, and its commit goes by instances.
    const drafts = stores
      .flatMap(editsOfDrafts)
      .filter(({ copy }) => !nodesFrom(copy, 'built').some((node) => node instanceof Table))
    asKeyChange(() =>
      this.whileRenaming(() => {
        for (const renaming of renamings) this.renameRecord(renaming, nodeIds)
        for (const store of stores) this.mapLinksOf(store, toNew)
        for (const { copy, original } of drafts) {
          const { primary } = copy.schema
          if (primary && renamings.some(({ node }) => node === original))
            copy.write(primary.index, original.id)
          for (const store of storesIn(copy)) this.mapLinksOf(store, toNew)
        }
      }),
    )
    for (const draft of drafts) this.mapFirstValues(draft, toNew)
  }

  private renameRecord({ resource, node, from, to }: Renaming, nodeIds: NodeIds): void {
    const { table, primary } = resource
    // The first call of `keyOf` decides its result for good, so it must come while the record has its first key.
    keyOf(node.instance)
    const wasRenamed = nodeIds.get(node) !== keyText(from)
    nodeIds.rekeyed(node, from)
    // A record that had the key until now is about to be removed. Reading its node builds it, so that it is found.
    void table.rowWith(to)?.node
    const position = table.keyOf(node)
    table.splice(position, 1, [])
    node.write(primary.index, to)
    table.splice(position, 0, [node])
    if (wasRenamed) this.remember(resource, keyText(from), to)
  }

  private mapLinksOf(store: StoreNode, map: KeyMapper): void {
    for (const field of store.schema.fields) {
      const held = store.values[field.index]
      const mapId = held == null ? undefined : this.mapperFor(store, field, map)
      if (!mapId) continue
      if (held instanceof ListNode) {
        if (held.slice().every((id) => mapId(id) === id)) continue
        // The items keep their tags, by which undo and drafts know them.
        const items = withTags(held.slice(), tagsOf(held))
        replaceItems(
          held,
          0,
          items,
          items.map(({ value, tag }) => ({ value: mapId(value), tag })),
        )
      } else if (mapId(held) !== held) store.write(field.index, mapId(held))
    }
  }

  private mapperFor(store: StoreNode, field: Field, map: KeyMapper): ((id: Value) => Value) | undefined {
    const link = linkOf(store.schema, field)
    if (!link) return undefined
    const target = this.model.targetOf(link)
    return (id) => (typeof id === 'symbol' || id instanceof TreeNode ? id : map(target, id))
  }

  /** What a draft started with follows too, so that a new key is no edit of the draft's. */
  private mapFirstValues(draft: DraftEdits, map: KeyMapper): void {
    const { copy } = draft
    const original = draftOriginalOf(copy) as StoreNode
    draft.catchUp()
    for (const [store, slots] of draft.slots) {
      if (!(store instanceof StoreNode)) continue
      for (const [key, first] of slots) {
        const field = store.fieldAt(key)
        const isOwnKey = store === copy && field.type.primary
        const mapId = isOwnKey
          ? (id: Value) => map(this.model.collectionOf(original.parent), id)
          : this.mapperFor(store, field, map)
        if (mapId) slots.set(key, { ...first, value: mapId(first.value) })
      }
    }
    for (const [list, items] of draft.lists) {
      const owner = list.parent
      const mapId = owner instanceof StoreNode && this.mapperFor(owner, owner.fieldAt(list.key), map)
      if (mapId) draft.lists.set(list, items.map(mapId))
    }
    for (const [key, ids] of draft.firstLinks) {
      const mapId = this.mapperFor(copy, copy.fieldAt(key), map)
      if (mapId) draft.firstLinks.set(key, ids.map(mapId))
    }
  }
}

/** Whether a write is to a link of this store's, or to a list of links. */
function writesLink(write: Write, owner: StoreNode): boolean {
  if (write.node instanceof ListNode) return !!write.node.shape.holdsIds
  return write.node === owner && write.kind === 'slot' && !!linkOf(owner.schema, owner.fieldAt(write.key))
}

/** Whether the present write is made in this tab, and not read from the log. */
function isEditing(): boolean {
  const origin = currentWrite.author?.origin
  return origin !== 'remote' && origin !== 'storage'
}

/** What a write has put in the tree. The raw records of an edit are built, as saving them would do anyway. */
function valuesAddedBy(write: Write): readonly Value[] {
  if (write.kind !== 'splice') return [(write.node as StoreNode).value(write.key as number)]
  const { node, index, added } = write
  return node instanceof Table && isEditing() ? node.slice(index, index + added.length) : added
}

function storesIn(top: TreeNode): StoreNode[] {
  return nodesFrom(top, 'built').filter((node) => node instanceof StoreNode)
}

/** The records of a resource, by hidden id, whose keys some news may have changed. */
function recordsToCheck(
  { step }: Resource,
  document: Document,
  touched: Touched | undefined,
): (readonly [string, Json | undefined])[] {
  const list = document.at([step])
  if (!list?.isList || !list.parent) return []
  if (!touched || touched.has(document.top) || touched.get(list.parent)?.has(list.key)) {
    const json = list.json()
    // Without ids of its own, a list goes by the keys.
    return isList(json) && givenIds(json) ? idsOf(json).map((id, index) => [id, json[index]]) : []
  }
  const edited = [...touched.keys()].filter((part) => part.parent === list).map(({ key }) => key)
  const ids = new Set([...(touched.get(list)?.keys() ?? []), ...edited])
  return [...ids].map((id) => [id, list.get(id)?.json()])
}
