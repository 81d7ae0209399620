import { isBelow } from '../changes/change-set.js'
import { collectionFor } from '../db/links/homes.js'
import { linkedIds, otherSideRefusal, type LinkChange } from '../db/links/link-rules.js'
import { linkOf } from '../db/links/link.js'
import { isPermitted } from '../store/class-rules.js'
import type { Operator } from '../store/config.js'
import type { Issue } from '../store/errors.js'
import type { Field } from '../store/field.js'
import type { Json } from '../store/json.js'
import { keyText } from '../store/ref-type.js'
import { ownerOf, StoreNode } from '../store/store-node.js'
import { pathOf, type TreeNode } from '../store/tree-node.js'
import { Writing } from '../store/writing.js'
import { writeRefusal, type FieldWrite } from '../types/access.js'
import { clashesOf, itemTypeOf, ownIssues, slotIssue } from '../types/issues.js'
import { isTyped } from '../types/typed-field.js'
import type { Effects, Leaf } from './effects.js'
import { privateFieldOf } from './private-fields.js'
import { traitsOf } from '../types/data/data-type.js'
import type { Undeleting } from './undeleting.js'

/** How many reasons a rejection gives. */
export const MAX_ISSUES = 100
const VERBS = { canCreate: 'create', canUpdate: 'update', canDelete: 'delete' }

/**
 * Holds one change set to its classes' rules, in two looks. What it made is judged in the state after
 * it. The right to change or delete is judged in the state before, so that it cannot grant itself one.
 */
export class Review {
  readonly issues: Issue[] = []
  private readonly writes: [node: StoreNode, field: Field, after: Json | undefined][] = []
  /** The many-to-many links that were written, and whose other side has a rule. `owner` is absent if new. */
  private readonly links: { owner?: StoreNode; path: Issue['path']; change: Omit<LinkChange, 'before'> }[] =
    []
  /** Issues that count only if their nodes did not have them before, with their paths from the root. */
  private readonly suspects = new Map<TreeNode, [identity: string, issue: Issue][]>()

  constructor(
    private readonly effects: Effects,
    private readonly operator: Operator | undefined,
    private readonly validates: boolean,
    /** Absent for a first state, before which nothing was deleted. */
    private readonly undeleting?: Undeleting,
  ) {}

  /** The first look, at the state after the change set. */
  lookAfter(): void {
    const { strays, leaves, created, fields, touched } = this.effects
    for (const [node, key] of strays) {
      if (node.schema.config.extra !== 'forbid') continue
      this.add(node, { path: [key], code: 'extra', message: 'is not a field of this class' })
    }
    for (const leaf of leaves) {
      const [node, key, value] = leaf
      // The fields of a store are validated with the store.
      if (isOfWrongKind(leaf) || (this.validates && !(node instanceof StoreNode))) {
        this.add(node, slotIssue(ownerOf(node), node.typeAt(key), value, node.stepAt(key)))
      }
    }
    // Other rules may count on the types of their values.
    if (this.issues.length > 0) return
    for (const node of created) {
      if (node instanceof StoreNode) this.checkNew(node)
      for (const issue of this.standingIssues(node)) this.add(node, issue)
    }
    const isNew = new Set(created)
    for (const [node, written] of fields) {
      for (const field of written) {
        if (guardsUpdates(field)) this.writes.push([node, field, snapshotOf(node, field)])
        if (guardsUpdates(field) || node.schema.config.canUpdate)
          this.undeleting?.noteLink(node, field, isNew)
        this.noteLink(node, field, node)
      }
    }
    for (const node of touched) {
      const found = this.standingIssues(node)
      if (found.length > 0)
        this.suspects.set(
          node,
          found.map((issue) => [identityOf(issue), placed(node, issue)]),
        )
    }
  }

  /** Whether anything is left for the second look, apart from deleted records. */
  get needsLookBefore(): boolean {
    const isGuarded = (node: StoreNode) => node.schema.config.canUpdate
    return (
      this.writes.length + this.links.length + this.suspects.size > 0 ||
      [...this.effects.updated].some(isGuarded)
    )
  }

  /** The second look, once the change set is taken back. `deleted` are the nodes that this brought back. */
  lookBefore(root: StoreNode, deleted: readonly TreeNode[]): void {
    const { updated, fields } = this.effects
    for (const node of [...updated, ...fields.keys()]) {
      if (!isBelow(node, root))
        throw new Error(`A ${node.className} was lost while its change set was taken back`)
    }
    const gone = new Set(deleted)
    const mended = this.undeleting?.lookBefore(gone) ?? new Map<StoreNode, Set<Field>>()
    for (const node of updated) {
      if (!isOnlyRelinked(fields.get(node), mended.get(node)) || this.effects.moved.has(node))
        this.checkRecord(node, 'canUpdate')
    }
    for (const node of deleted) if (node instanceof StoreNode) this.checkRecord(node, 'canDelete')
    for (const [node, field, after] of this.writes) {
      if (mended.get(node)?.has(field)) continue
      this.checkField(node, field, { before: snapshotOf(node, field), after, creating: false })
    }
    for (const { owner, path, change } of this.links) {
      // Deleting a record unlinks it, and answers to `canDelete` alone.
      const before = (owner ? linkedIds(owner, change.link) : []).filter(
        (id) => !gone.has(change.collection!.rowWith(id)!.node!),
      )
      const message = otherSideRefusal({ ...change, before }, this.operator)
      if (message) this.add(root, { path, code: 'forbidden', message })
    }
    for (const [node, suspects] of this.suspects) {
      const known = new Set(this.standingIssues(node).map(identityOf))
      for (const [identity, issue] of suspects) if (!known.has(identity)) this.add(root, issue)
    }
  }

  private noteLink(node: StoreNode, field: Field, owner?: StoreNode): void {
    const link = linkOf(node.schema, field)
    if (link?.traits.link !== 'linkedThru' || !guardsUpdates(link.other!)) return
    const change = {
      link,
      ownId: keyText(node.id),
      collection: collectionFor(node, link),
      after: linkedIds(node, link),
    }
    this.links.push({ owner, path: [...pathOf(node), field.name], change })
  }

  private checkNew(node: StoreNode): void {
    // The classes behind a custom ref cannot be known at start-up.
    const problem = privateFieldOf(node.schema)
    if (problem) this.add(node, { path: [], code: 'forbidden', message: problem })
    const differing = this.undeleting?.recognize(node) ?? this.checkCreation(node)
    for (const field of differing) this.noteLink(node, field)
  }

  /** Holds a record to the rules for new ones, and gives the fields that count as written. */
  private checkCreation(node: StoreNode): readonly Field[] {
    const { length } = this.issues
    this.checkRecord(node, 'canCreate')
    for (const field of node.schema.fields) {
      const { readOnly, fromOperator, canCreate } = traitsOf(field.type)
      if (field.type.transient || !(readOnly || fromOperator || canCreate)) continue
      this.checkField(node, field, { after: snapshotOf(node, field), creating: true })
    }
    const differing = this.issues.length > length && this.undeleting?.recognizeRelocated(node)
    if (!differing) return node.schema.fields
    this.issues.length = length
    return differing
  }

  private checkRecord(node: StoreNode, rule: keyof typeof VERBS): void {
    if (isPermitted(node, rule, this.operator)) return
    this.add(node, {
      path: [],
      code: 'forbidden',
      message: `this operator may not ${VERBS[rule]} the record`,
    })
  }

  private checkField(node: StoreNode, field: Field, write: FieldWrite): void {
    const message = writeRefusal(node, field, { ...write, operator: this.operator, trustsGenerated: true })
    if (message) this.add(node, { path: [field.name], code: 'forbidden', message })
  }

  /** A node's clashes and broken constraints, found without walking a list or map. */
  private standingIssues(node: TreeNode): readonly Issue[] {
    if (node instanceof StoreNode) {
      // A clash is its record's issue here, and not also that of the collection's owner.
      const own = this.validates ? ownIssues(node, true).filter(({ code }) => code !== 'unique') : []
      return [...own, ...clashesOf(node)]
    }
    const isItem = this.validates && !(node.parent instanceof StoreNode)
    const issue = isItem && slotIssue(ownerOf(node), itemTypeOf(node), node)
    return issue ? [issue] : []
  }

  private add(node: TreeNode, issue: Issue | undefined): void {
    if (issue && this.issues.length < MAX_ISSUES) this.issues.push(placed(node, issue))
  }
}

function guardsUpdates({ type }: Field): boolean {
  const { readOnly, writeOnce, writeNonNull, canUpdate } = traitsOf(type)
  return !!(readOnly || writeOnce || writeNonNull || canUpdate)
}

/** Whether all that was written in a record is links to undeleted records, and the stamps that go with that. */
function isOnlyRelinked(written: Iterable<Field> = [], mended?: ReadonlySet<Field>): boolean {
  return !!mended && [...written].every((field) => mended.has(field) || traitsOf(field.type).setOnSave)
}

/** Whether a typed slot holds another kind of value altogether, such as text for a number. */
function isOfWrongKind([node, key, value]: Leaf): boolean {
  const type = node.typeAt(key)
  if (value == null || !isTyped(type) || !type.leaf || typeof value === type.data.kind) return false
  return !type.data.holds(value) && !(type.data.name === 'datetime' && value instanceof Date)
}

function snapshotOf(node: StoreNode, { index }: Field): Json | undefined {
  return new Writing().snapshotAt(node, index, node.value(index))
}

function identityOf({ path, code, message }: Issue): string {
  return JSON.stringify([path, code, message])
}

function placed(node: TreeNode, issue: Issue): Issue {
  return { ...issue, path: [...pathOf(node), ...issue.path] }
}
