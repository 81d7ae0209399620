import { isBelow } from '../changes/change-set.js'
import { collectionFor } from '../db/links/find-collection.js'
import { linkedIds, otherSideRefusal, type LinkChange } from '../db/links/link-rules.js'
import { linkOf, otherFieldOf } from '../db/links/link.js'
import { isPermitted } from '../store/class-rules.js'
import type { Operator } from '../store/config.js'
import type { Issue } from '../store/errors.js'
import type { Field } from '../store/field.js'
import { defined } from '../store/invariant.js'
import type { Json } from '../store/json.js'
import { keyText } from '../store/key-text.js'
import { ownerOf, StoreNode } from '../store/store-node.js'
import { pathOf, type TreeNode } from '../store/tree-node.js'
import { Writing } from '../store/writing.js'
import { writeRefusal, type FieldWrite } from '../types/access.js'
import { clashesOf, itemTypeOf, ownIssues, slotIssue } from '../types/issues.js'
import type { Effects, Leaf } from './effects.js'
import { privateFieldOf } from './private-fields.js'
import { isTyped, traitsOf } from '../types/core/data-type.js'
import type { Undeleting } from './undeleting.js'

/** How many reasons a rejection gives. */
export const MAX_ISSUES = 100
const VERBS = { canCreate: 'create', canUpdate: 'update', canDelete: 'delete' }

/** A write to a field that has a rule for updates. */
interface GuardedWrite {
  readonly node: StoreNode
  readonly field: Field
  readonly after: Json | undefined
}

/** A write to a many-to-many link whose other side has a rule for updates. */
interface GuardedLink {
  /** Absent if the record is new. */
  readonly owner: StoreNode | undefined
  readonly path: Issue['path']
  readonly change: Omit<LinkChange, 'before'>
}

/** An issue that a node has after the change set, and may have had before. */
interface PossibleIssue {
  readonly identity: string
  /** Its path starts at the root. */
  readonly issue: Issue
}

/**
 * Checks one change set against its classes' rules, in two passes. `checkAfter` checks what it made, in the
 * state after it. `checkBefore` checks the right to change or delete in the state before, so that a change
 * set cannot grant itself one.
 */
export class Review {
  readonly issues: Issue[] = []
  // The first pass collects these three for the second.
  private readonly writes: GuardedWrite[] = []
  private readonly links: GuardedLink[] = []
  private readonly possibleIssues = new Map<TreeNode, PossibleIssue[]>()

  constructor(
    private readonly effects: Effects,
    private readonly operator: Operator | undefined,
    private readonly validates: boolean,
    /** Absent for a first state, before which nothing was deleted. */
    private readonly undeleting?: Undeleting,
  ) {}

  /** The first pass, in the state after the change set. */
  checkAfter(): void {
    this.checkShape()
    // Other rules may count on the types of their values.
    if (this.issues.length > 0) return
    for (const node of this.effects.created) {
      if (node instanceof StoreNode) this.checkNew(node)
      for (const issue of this.standingIssues(node)) this.add(node, issue)
    }
    this.noteWrites()
    this.notePossibleIssues()
  }

  /** Whether anything is left for the second pass, apart from deleted records. */
  get needsCheckBefore(): boolean {
    if (this.writes.length > 0 || this.links.length > 0 || this.possibleIssues.size > 0) return true
    return [...this.effects.updated].some((node) => node.schema.config.canUpdate)
  }

  /** The second pass, once the change set is taken back. `deleted` are the nodes that this brought back. */
  checkBefore(root: StoreNode, deleted: readonly TreeNode[]): void {
    const { updated, fields, moved } = this.effects
    for (const node of [...updated, ...fields.keys()]) {
      if (!isBelow(node, root)) {
        throw new Error(`A ${node.className} was lost while its change set was taken back`)
      }
    }
    const gone = new Set(deleted)
    const mended = this.undeleting?.checkBefore(gone) ?? new Map<StoreNode, Set<Field>>()
    for (const node of updated) {
      const isExempt = isOnlyRelinked(fields.get(node), mended.get(node)) && !moved.has(node)
      if (!isExempt) this.checkRecord(node, 'canUpdate')
    }
    for (const node of deleted) if (node instanceof StoreNode) this.checkRecord(node, 'canDelete')
    for (const { node, field, after } of this.writes) {
      if (mended.get(node)?.has(field)) continue
      this.checkField(node, field, { before: snapshotOf(node, field), after, creating: false })
    }
    for (const link of this.links) this.checkOtherSide(root, link, gone)
    for (const [node, found] of this.possibleIssues) {
      const known = new Set(this.standingIssues(node).map(identityOf))
      for (const { identity, issue } of found) if (!known.has(identity)) this.add(root, issue)
    }
  }

  /** Checks for forbidden extra keys, and for values of the wrong kind. */
  private checkShape(): void {
    const { strays, leaves } = this.effects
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
  }

  private noteWrites(): void {
    const created = new Set(this.effects.created)
    for (const [node, written] of this.effects.fields) {
      for (const field of written) {
        const isGuarded = guardsUpdates(field)
        if (isGuarded) this.writes.push({ node, field, after: snapshotOf(node, field) })
        if (isGuarded || node.schema.config.canUpdate) this.undeleting?.noteLink(node, field, created)
        this.noteLink(node, field, node)
      }
    }
  }

  private notePossibleIssues(): void {
    for (const node of this.effects.touched) {
      const found = this.standingIssues(node).map((issue) => ({
        identity: identityOf(issue),
        issue: withFullPath(node, issue),
      }))
      if (found.length > 0) this.possibleIssues.set(node, found)
    }
  }

  private checkOtherSide(
    root: StoreNode,
    { owner, path, change }: GuardedLink,
    deleted: ReadonlySet<unknown>,
  ): void {
    const linked = owner ? linkedIds(owner, change.link) : []
    // Deleting a record unlinks it, and answers to `canDelete` alone.
    const before = linked.filter((id) => {
      const row = defined(change.collection?.rowWith(id), 'a record for each linked id')
      return !deleted.has(row.node)
    })
    const message = otherSideRefusal({ ...change, before }, this.operator)
    if (message) this.add(root, { path, code: 'forbidden', message })
  }

  private noteLink(node: StoreNode, field: Field, owner?: StoreNode): void {
    const link = linkOf(node.schema, field)
    if (link?.traits.link !== 'linkedThru') return
    if (!guardsUpdates(otherFieldOf(link))) return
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
    const issuesBefore = this.issues.length
    this.checkRecord(node, 'canCreate')
    for (const field of node.schema.fields) {
      const { readOnly, fromOperator, canCreate } = traitsOf(field.type)
      if (field.type.transient || !(readOnly || fromOperator || canCreate)) continue
      this.checkField(node, field, { after: snapshotOf(node, field), creating: true })
    }
    if (this.issues.length === issuesBefore) return node.schema.fields

    // It may yet be a deleted record whose parent has moved. That search is slow, so it comes last.
    const differing = this.undeleting?.recognizeRelocated(node)
    if (!differing) return node.schema.fields
    this.issues.length = issuesBefore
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
    if (!isItem) return []
    const issue = slotIssue(ownerOf(node), itemTypeOf(node), node)
    return issue ? [issue] : []
  }

  private add(node: TreeNode, issue: Issue | undefined): void {
    if (issue && this.issues.length < MAX_ISSUES) this.issues.push(withFullPath(node, issue))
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

/** Gives a node's issue a path that starts at the root. */
function withFullPath(node: TreeNode, issue: Issue): Issue {
  return { ...issue, path: [...pathOf(node), ...issue.path] }
}
