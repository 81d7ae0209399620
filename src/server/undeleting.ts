// To the server, undoing a delete is creating a record, which the deleter may have no right to: its author is
// someone else, say. So a delete leaves a tombstone, and a new record that matches one counts as the old one.
// It may differ only as far as its deleter could have edited it, so deleting and undoing grants nothing.

import { linkOf } from '../db/links/link.js'
import { collectionFor } from '../db/links/find-collection.js'
import { idsIn } from '../db/links/reverse-index.js'
import type { Binding } from '../persist/binding/index.js'
import { stepTo } from '../persist/binding/node-ids.js'
import { nameOf, type PathStep } from '../document/change.js'
import { pathText } from '../document/forwarding.js'
import { shortId } from '../document/identity.js'
import { isPermitted } from '../store/class-rules.js'
import type { Operator } from '../store/config.js'
import type { Field } from '../store/field.js'
import { equalEntries, getKey } from '../store/json.js'
import { keyText } from '../store/key-text.js'
import { isOpenAbove } from '../store/rules-above.js'
import type { Schema } from '../store/schema.js'
import { StoreNode } from '../store/store-node.js'
import type { TreeNode } from '../store/tree-node.js'
import { writeRefusal } from '../types/access.js'
import { traitsOf } from '../types/core/data-type.js'
import { operatorText } from './clients.js'
import { fieldFingerprint, lenientSnapshot, recordFields, strayFingerprints } from './fingerprints.js'
import type { DeletedRecord, Tombstone, Tombstones } from './tombstones.js'

/** Stands for a value other than the one that a field has. */
const OTHER_VALUE = '\0other'

/** Whether a class has a rule that a new record can break. */
export function guardsCreation(schema: Schema): boolean {
  return (
    !!schema.config.canCreate ||
    schema.fields.some(({ type }) => {
      const { readOnly, fromOperator, canCreate, link } = traitsOf(type)
      return readOnly || fromOperator || canCreate || link === 'linkedThru'
    })
  )
}

/** A link field as a change set leaves it. */
interface WrittenLink {
  readonly node: StoreNode
  readonly field: Field
  readonly after: readonly string[]
  /** The ids in `after` of records that the change set brings in. */
  readonly arrivals: readonly string[]
}

/** The tombstones that one change set leaves and uses up. Nothing counts until `keep`. */
export class Undeleting {
  private readonly owner: string
  private readonly added: Tombstone[] = []
  private readonly used = new Set<Tombstone>()
  private readonly links: WrittenLink[] = []
  private relocated: Map<string, Tombstone[]> | undefined

  constructor(
    private readonly tombstones: Tombstones,
    private readonly binding: Binding,
    private readonly operator: Operator | undefined,
  ) {
    this.owner = operatorText(operator)
  }

  /** If a new record is one that the operator deleted at this path, gives the fields in which it differs. */
  recognize(node: StoreNode): Field[] | undefined {
    if (!guardsCreation(node.schema)) return undefined
    return this.useMatching(node, this.tombstones.at(this.owner, this.pathTo(node)))
  }

  /** The same for a record whose parent has moved since. This looks at all the operator's tombstones. */
  recognizeRelocated(node: StoreNode): Field[] | undefined {
    this.relocated ??= this.byPresentPath()
    return this.useMatching(node, this.relocated.get(pathText(this.pathTo(node))) ?? [])
  }

  /** Notes a guarded field that was written, if it is a link. Call it in the state after the change set. */
  noteLink(node: StoreNode, field: Field, created: ReadonlySet<TreeNode>): void {
    if (!traitsOf(field.type).link) return
    const after = storedIds(node, field)
    this.links.push({ node, field, after, arrivals: idsAmong(created, node, field, after) })
  }

  /**
   * Leaves tombstones for what the change set deletes, and gives the writes that only mend links which
   * an earlier delete cut. Call it in the state before the change set.
   */
  checkBefore(deleted: ReadonlySet<TreeNode>): Map<StoreNode, Set<Field>> {
    for (const node of deleted) {
      if (node instanceof StoreNode && guardsCreation(node.schema))
        this.add(this.pathTo(node), this.describe(node))
    }
    const mended = new Map<StoreNode, Set<Field>>()
    for (const link of this.links) {
      const { node, field } = link
      const path = [...this.pathTo(node), stepTo(node, field.index)]
      const before = storedIds(node, field)
      const remaining = new Set(link.after)
      for (const id of idsAmong(deleted, node, field, before)) {
        if (!remaining.has(id)) this.add([...path, id])
      }
      if (!this.useCutLinks(link, path, before)) continue
      const fields = mended.get(node) ?? new Set<Field>()
      fields.add(field)
      mended.set(node, fields)
    }
    return mended
  }

  /**
   * If a write does nothing but restore links that deletes have cut, uses up their tombstones and
   * gives true.
   */
  private useCutLinks(
    { after, arrivals }: WrittenLink,
    path: readonly PathStep[],
    before: readonly string[],
  ): boolean {
    if (arrivals.length === 0) return false
    const arriving = new Set(arrivals)
    const others = after.filter((id) => !arriving.has(id))
    if (!equalEntries(others, before)) return false
    const cuts = arrivals.map((id) => this.tombstones.at(this.owner, [...path, id]).at(0))
    if (!cuts.every((cut) => cut !== undefined)) return false
    for (const cut of cuts) this.used.add(cut)
    return true
  }

  /** Call it once the change set is accepted. */
  keep(): void {
    this.tombstones.record(this.added, this.used)
  }

  private add(path: PathStep[], record?: DeletedRecord): void {
    this.added.push({ id: shortId(), operator: this.owner, path, record })
  }

  private pathTo(node: TreeNode): PathStep[] {
    return this.binding.nodeIds.route(this.binding.root, node).path
  }

  private describe(node: StoreNode): DeletedRecord {
    const fields = recordFields(node)
    const editable = this.mayUpdate(node) ? fields.filter((field) => this.mayWrite(node, field, false)) : []
    return {
      className: node.className,
      fields: Object.fromEntries(fields.map((field) => [field.jsonName, fieldFingerprint(node, field)])),
      strays: strayFingerprints(node, this.binding),
      editable: editable.map(({ jsonName }) => jsonName),
    }
  }

  private useMatching(node: StoreNode, candidates: readonly Tombstone[]): Field[] | undefined {
    for (const tombstone of candidates) {
      if (!tombstone.record || this.used.has(tombstone)) continue
      const changed = this.allowedChanges(node, tombstone.record)
      if (!changed) continue
      this.used.add(tombstone)
      return changed
    }
    return undefined
  }

  /** The fields in which a new record differs from a deleted one; undefined if it cannot pass for that one. */
  private allowedChanges(node: StoreNode, record: DeletedRecord): Field[] | undefined {
    if (node.className !== record.className) return undefined
    const changed = recordFields(node).filter(
      (field) => fieldFingerprint(node, field) !== getKey(record.fields, field.jsonName),
    )
    // The right must have been there before, or the new values could grant it, and must not have
    // been withdrawn.
    const isAllowed = (field: Field) =>
      record.editable.includes(field.jsonName) &&
      this.mayWrite(node, field, false) &&
      this.mayWrite(node, field, true)
    if (changed.length > 0 && !(changed.every(isAllowed) && this.mayUpdate(node))) return undefined
    const knownStrays = new Set(record.strays)
    const hasNewStray = strayFingerprints(node, this.binding).some((stray) => !knownStrays.has(stray))
    return hasNewStray ? undefined : changed
  }

  private mayUpdate(node: StoreNode): boolean {
    try {
      return isPermitted(node, 'canUpdate', this.operator) && isOpenAbove(node, this.operator)
    } catch {
      // The change set updates nothing, so a rule for updates that throws must not reject it.
      return false
    }
  }

  /** Whether the operator could give a field the value that it has, in an update or in a new record. */
  private mayWrite(node: StoreNode, field: Field, creating: boolean): boolean {
    const after = lenientSnapshot(node, field)
    const write = { before: OTHER_VALUE, after, creating, operator: this.operator, trustsGenerated: true }
    return !field.type.primary && !writeRefusal(node, field, write)
  }

  /** The operator's tombstones by the paths that their places have now. */
  private byPresentPath(): Map<string, Tombstone[]> {
    const { document } = this.binding
    const found = new Map<string, Tombstone[]>()
    if (!document.moves) return found
    for (const tombstone of this.tombstones.of(this.owner)) {
      const place = presentPath(tombstone.path, this.binding)
      if (place) found.set(place, [...(found.get(place) ?? []), tombstone])
    }
    return found
  }
}

function presentPath(path: readonly PathStep[], { document }: Binding): string | undefined {
  const parent = document.find(path.slice(0, -1))
  const parentPath = parent && document.pathOf(parent)
  return parentPath && pathText([...parentPath, ...path.slice(-1).map(nameOf)])
}

function storedIds(node: StoreNode, { index }: Field): string[] {
  return idsIn(node.value(index)).map(keyText)
}

/** Those of a link's ids whose records are among `nodes`. */
function idsAmong(
  nodes: ReadonlySet<unknown>,
  node: StoreNode,
  field: Field,
  ids: readonly string[],
): string[] {
  const link = linkOf(node.schema, field)
  const collection = link && collectionFor(node, link)
  return ids.filter((id) => nodes.has(collection?.rowWith(id)?.node))
}
