import { computed, type IComputedValue } from 'mobx'
import { notify, type Notifier } from '../store/batch.js'
import type { Issue } from '../store/errors.js'
import type { FieldType, Value } from '../store/field.js'
import { defined } from '../store/invariant.js'
import { equalEntries, equalPlain } from '../store/json.js'
import { ListNode } from '../store/list-node.js'
import type { MapNode } from '../store/map-node.js'
import { PluginKind, type Plugin } from '../store/plugin.js'
import { ownerOf, StoreNode } from '../store/store-node.js'
import { ABSENT, nodesFrom, TreeNode } from '../store/tree-node.js'
import type { Write } from '../store/write.js'
import { isTyped } from './core/data-type.js'
import { inTreeOrder, itemTypeOf, ownIssues, slotIssue } from './issues.js'

/** The nodes that have issues, each with its own. */
type Failing = (readonly [TreeNode, Issue[]])[]

/** Nodes whose rules may read anything, each with a computed. Grouping keeps MobX from asking all after an edit. */
interface Group {
  readonly computeds: Map<TreeNode, IComputedValue<Issue[]>>
  failing?: IComputedValue<Failing>
}

const GROUP_SIZE = 256

const issueWatches = /* @__PURE__ */ new PluginKind()

const isDynamic = (type: FieldType) => !!type.issues || (isTyped(type) && type.dynamic)

/** Whether a node's own rules may read more than its slots. */
function hasDynamicRules(node: TreeNode): boolean {
  if (node.parent && !(node.parent instanceof StoreNode) && isDynamic(itemTypeOf(node))) return true
  if (node instanceof StoreNode) {
    return !!node.schema.config.validators?.length || node.schema.fields.some(({ type }) => isDynamic(type))
  }
  const item = node.typeAt(0)
  return (
    (node instanceof ListNode && node.shape.kind === 'tuple') ||
    (isDynamic(item) && !(isTyped(item) && (item.data.name === 'objOf' || item.data.item)))
  )
}

/** Keeps a tree's issues up to date while someone observes them, checking only the nodes that an edit touched. */
export class IssueWatch implements Plugin {
  /** The issues of the nodes whose rules read only their own slots. The other nodes are in groups. */
  private readonly failing = new Map<TreeNode, Issue[]>()
  private readonly groupOf = new Map<TreeNode, Group>()
  private readonly groups = new Set<Group>()
  private newest: Group | undefined
  /** Nodes that were written to since the last `read`. */
  private readonly dirty = new Set<TreeNode>()
  /** Subtrees that came, went or moved. */
  private readonly placed = new Set<TreeNode>()
  /** What `issues` was made of; undefined once that is out of date. */
  private sources: Failing[] | undefined
  private issues: Issue[] = []

  constructor(
    private readonly top: StoreNode,
    private readonly atom: Notifier,
  ) {
    this.placed.add(top)
    issueWatches.attach(top, this)
  }

  onWrite(write: Write): void {
    this.markDirty(write)
    notify(this.atom)
  }

  /** Stops following the tree's writes. */
  dispose(): void {
    issueWatches.detach(this.top, this)
  }

  /** The issues now. Call it inside a computed. */
  read(): Issue[] {
    const { top, dirty, placed } = this
    for (const node of placed) {
      if (!this.isInside(node)) continue
      for (const each of nodesFrom(node, 'suspect')) this.check(each)
    }
    for (const node of dirty) if (this.isInside(node)) this.check(node)
    placed.clear()
    dirty.clear()
    const sources = Array.from(this.groups, (group) => {
      group.failing ??= failingIn(group)
      return group.failing.get()
    })
    if (!equalEntries(sources, this.sources, (a, b) => equalPlain(a, b))) {
      this.issues = inTreeOrder(top, [...this.failing, ...sources.flat()])
    }
    this.sources = sources
    return this.issues
  }

  /** Notes which nodes a write may have given other issues. They are checked at the next `read`. */
  private markDirty(write: Write): void {
    const { node } = write
    const isSlot = write.kind === 'slot'
    const added = isSlot ? [(node as MapNode).value(write.key as string)] : write.added
    for (const value of isSlot ? [write.before] : write.removed) {
      if (!(value instanceof TreeNode)) continue
      for (const each of nodesFrom(value, 'built')) this.forget(each)
      // In the middle of a swap it is still in the list.
      this.placed.add(value)
    }
    for (const value of added) if (value instanceof TreeNode) this.placed.add(value)
    // A collection has been given records as JSON, and knows whether they can have issues.
    if ((node as ListNode).unbuiltItems && added.some((value) => !(value instanceof TreeNode)))
      this.placed.add(node)
    if (!isSlot) this.sources = undefined
    const owner = defined(ownerOf(node), 'a store above a watched node')
    this.dirty.add(owner)
    if (this.mayHaveOtherIssues(node, owner, added)) this.dirty.add(node)
  }

  /** A long list that had no issue need not be looked through for the sake of a few valid items. */
  private mayHaveOtherIssues(node: TreeNode, owner: StoreNode, added: readonly Value[]): boolean {
    if (node.parent !== owner || this.failing.has(node)) return true
    if (this.groupOf.has(node) || hasDynamicRules(node)) return true
    const isPlain = (value: Value) => !(value instanceof TreeNode) && value !== ABSENT
    return added.some((value) => isPlain(value) && slotIssue(owner, node.typeAt(0), value))
  }

  private check(node: TreeNode): void {
    const find = () => ownIssues(node, node !== this.top)
    if (hasDynamicRules(node)) {
      if (this.failing.has(node)) this.forget(node)
      const group = this.groupOf.get(node) ?? this.groupWithRoom()
      this.groupOf.set(node, group)
      group.computeds.set(node, computed(find, { equals: (a, b) => equalPlain(a, b) }))
      group.failing = undefined
      return
    }
    const issues = find()
    if (equalPlain(issues, this.failing.get(node) ?? [])) return
    if (issues.length > 0) this.failing.set(node, issues)
    else this.failing.delete(node)
    this.sources = undefined
  }

  private groupWithRoom(): Group {
    if (!this.newest || this.newest.computeds.size >= GROUP_SIZE) this.newest = { computeds: new Map() }
    this.groups.add(this.newest)
    return this.newest
  }

  private forget(node: TreeNode): void {
    const group = this.groupOf.get(node)
    this.sources = undefined
    this.failing.delete(node)
    if (!group) return
    this.groupOf.delete(node)
    group.computeds.delete(node)
    group.failing = undefined
    if (group.computeds.size === 0) this.groups.delete(group)
  }

  private isInside(node: TreeNode | undefined): boolean {
    while (node && node !== this.top) node = node.parent
    return !!node
  }
}

function failingIn({ computeds }: Group): IComputedValue<Failing> {
  return computed(() =>
    Array.from(computeds, ([node, issues]) => [node, issues.get()] as const).filter(
      ([, issues]) => issues.length > 0,
    ),
  )
}
