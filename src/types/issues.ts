import { draftOriginalOf } from '../changes/draft-copy.js'
import { failedValidators } from '../store/class-rules.js'
import type { Container } from '../store/container.js'
import { fillTemplate, type Issue, type Path } from '../store/errors.js'
import type { Field, FieldType, Value } from '../store/field.js'
import { defined } from '../store/invariant.js'
import { ownerOf, StoreNode } from '../store/store-node.js'
import { nodesFrom, pathOf, TreeNode } from '../store/tree-node.js'
import { isTyped } from './core/data-type.js'
import { Failure } from './core/step.js'

function issueOf(
  owner: StoreNode | undefined,
  path: Path,
  { code, message, context, below }: Failure,
): Issue {
  const template = owner?.schema.config.messages?.[code] ?? message
  return {
    path: [...path, ...below],
    code,
    message: fillTemplate(template, context),
    ...(context && { context }),
  }
}

/** The first rule that a slot's value breaks, as an issue whose path is `step`. */
export function slotIssue(
  owner: StoreNode | undefined,
  type: FieldType,
  value: Value,
  step?: string | number,
): Issue | undefined {
  const failure = isTyped(type) && type.inspect(value, { self: owner?.instance })
  return failure ? issueOf(owner, step === undefined ? [] : [step], failure) : undefined
}

/** The issues of a node's own rules, with paths from it. `asItem` adds those of its list or map's item type. */
export function ownIssues(node: TreeNode, asItem = false): Issue[] {
  const issues: Issue[] = []
  const add = (issue?: Issue) => {
    if (issue) issues.push(issue)
  }
  const { parent } = node
  if (asItem && parent && !(parent instanceof StoreNode))
    add(slotIssue(ownerOf(parent), itemTypeOf(node), node))
  if (!(node instanceof StoreNode)) {
    const owner = ownerOf(node)
    for (const [key, value] of node.entries('built')) {
      if (!(value instanceof TreeNode)) add(slotIssue(owner, node.typeAt(key), value, key))
    }
    return issues
  }
  for (const { type, index, name } of node.schema.fields) {
    const value = node.value(index)
    add(slotIssue(node, type, value, name))
    if (type.issues) for (const issue of type.issues(value)) add({ ...issue, path: [name, ...issue.path] })
  }
  for (const message of failedValidators(node, issues.length > 0))
    add(issueOf(node, [], new Failure('validate', message)))
  return issues
}

/** The type that a list or map has for a child. Only a tuple's depends on the position. */
export function itemTypeOf(child: TreeNode): FieldType {
  return defined(child.parent, 'the parent of an item').typeAt(child.key)
}

/** Orders two lists of keys from the top of a tree. A parent comes before what is below it. */
function comparePositions(a: Path, b: Path): number {
  const at = a.findIndex((key, index) => index < b.length && key !== b[index])
  if (at < 0) return a.length - b.length
  return a[at] < b[at] ? -1 : 1
}

/** Gives each node's issues their paths from `top`, and puts them in the order of the tree. */
export function inTreeOrder(
  top: TreeNode,
  failing: Iterable<readonly [TreeNode, readonly Issue[]]>,
): Issue[] {
  const ranked: [(string | number)[], Issue][] = []
  for (const [node, issues] of failing) {
    const path = pathOf(node, false, top)
    const keys = []
    for (let each = node; each !== top && each.parent; each = each.parent)
      keys.unshift(each.parent.keyOf(each))
    for (const issue of issues) {
      const [step] = issue.path
      // A store's own validators come after its fields.
      const key =
        node instanceof StoreNode ? (node.schema.byName.get(step as string)?.index ?? Infinity) : (step ?? -1)
      ranked.push([[...keys, key], { ...issue, path: [...path, ...issue.path] }])
    }
  }
  ranked.sort(([a], [b]) => comparePositions(a, b))
  return ranked.map(([, issue]) => issue)
}

/** The issues of a node and all below it, found afresh. */
export function issuesBelow(top: TreeNode): Issue[] {
  const failing: [TreeNode, Issue[]][] = []
  for (const node of nodesFrom(top, 'suspect')) {
    const issues = ownIssues(node, node !== top)
    if (issues.length > 0) failing.push([node, issues])
  }
  return inTreeOrder(top, failing)
}

/** The clashes of a record, or of its copy in a draft, with others in its collection. */
export function clashesOf(node: StoreNode): readonly Issue[] {
  const original = draftOriginalOf(node)
  return ((original ?? node).parent as Container | undefined)?.clashes?.(original && node).get(node) ?? []
}

/** The first issue of one field or of a value inside it, with its path from the store. Observable. */
export function fieldIssue(node: StoreNode, { type, index, name }: Field): Issue | undefined {
  const value = node.observe(index)
  const isNode = value instanceof TreeNode
  if (isNode) value.observeDeeply()
  const own = slotIssue(node, type, value, name)
  if (own) return own
  const [inner] = isNode ? issuesBelow(value) : []
  if (inner) return { ...inner, path: [name, ...inner.path] }
  return clashesOf(node).find(({ path }) => path[0] === name)
}
