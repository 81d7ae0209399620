import type { Value } from '../../store/field.js'
import { equalEntries } from '../../store/json.js'
import type { ListNode } from '../../store/list-node.js'
import { ABSENT, TreeNode } from '../../store/tree-node.js'
import type { AnchoredEdit } from './earlier-values.js'
import { identityOf, isSameValue, itemsOf, tagsOf, withTags, type Item } from '../item-tags.js'
import { mergeItems } from '../merging/merge-items.js'

/** What a range of a list holds now, and is to hold. */
export interface Rewrite {
  readonly node: ListNode
  readonly index: number
  now: readonly Item[]
  readonly next: readonly Item[]
  /** Items get other values, and keep their ids in storage. */
  readonly assigned?: boolean
}

/** What has happened since a list edit was made. */
export interface Since {
  /** Others have written to the list. */
  readonly isShared: boolean
  /** A remote has refused the edit, and it has been rolled back. */
  readonly isRolledBack: boolean
  /** The nodes that cannot go back to where they were. */
  readonly stranded: ReadonlySet<Value>
  /** Whether others have moved or removed an item. */
  readonly isDisplaced: (identity: Value) => boolean
}

/** A tuple goes back whole or not at all, since merging would change its length. */
export function isTuple(list: ListNode): boolean {
  return list.shape.kind === 'tuple'
}

/** Works out how to take back an edit of a list. */
export function planRewrite(edit: AnchoredEdit, since: Since): Rewrite {
  const { node, index, tags } = edit
  const { isShared, isRolledBack, stranded } = since
  const before = withTags(edit.before, tags?.before)
  const after = withTags(edit.after, tags?.after)
  const assigned = edit.assigned && before.length === 1 && after.length === 1
  const mayGoBackWhole =
    !isShared &&
    !(isRolledBack && before.length > after.length) &&
    ![...edit.before, ...edit.after].some((item) => stranded.has(item))
  if (mayGoBackWhole && isAsLeft(edit)) return { node, index, now: after, next: before, assigned }

  const now = itemsOf(node)
  const leaveAsItIs: Rewrite = { node, index: 0, now, next: now }
  if (isTuple(node)) return leaveAsItIs
  if (assigned && !(before[0].value instanceof TreeNode) && !(after[0].value instanceof TreeNode)) {
    const position = positionOf(now, after[0])
    const present = now[position] as Item | undefined
    // An item that a backend has only tidied keeps its tag.
    const isStanding =
      present &&
      (identityOf(present) === identityOf(after[0]) || isSameValue(node, present.value, after[0].value))
    return { node, index: 0, now, next: isStanding ? now.with(position, before[0]) : now, assigned }
  }
  // An item that was assigned and is gone has been overwritten.
  if (assigned && positionOf(now, after[0]) < 0) return leaveAsItIs

  const next = mergeItems(node, now, {
    from: after,
    to: before,
    start: startIn(now, edit),
    time: tags?.time ?? Infinity,
    putsBack: true,
    isFixed({ value, tag }) {
      if (!(value instanceof TreeNode)) return isRolledBack || since.isDisplaced(tag)
      return stranded.has(value) || (isRolledBack && value.parent === node)
    },
    isKept: ({ value }) => stranded.has(value),
  })
  return { node, index: 0, now, next }
}

/** Whether an edit's range and its neighbours are as the edit left them. */
function isAsLeft({ node, index, after, left, right, length, tags }: AnchoredEdit): boolean {
  const end = index + after.length
  return (
    node.length === length &&
    (index === 0 || Object.is(node.at(index - 1), left)) &&
    (right === ABSENT || Object.is(node.at(end), right)) &&
    equalEntries(node.slice(index, end), after) &&
    (!tags || equalEntries(tagsOf(node, index, end), tags.after)) &&
    // Storage may have swapped the neighbours for equal ones, and one of those may be an item that is back.
    (!tags?.left || tagsOf(node, index - 1, index)[0] === tags.left) &&
    (!tags?.right || tagsOf(node, end, end + 1)[0] === tags.right)
  )
}

/** Where an item is, also if it has left and come back under its id. */
function positionOf(items: readonly Item[], item: Item): number {
  const id = item.value instanceof TreeNode ? undefined : item.tag?.id
  const identity = identityOf(item)
  return items.findIndex((each) => identityOf(each) === identity || (id !== undefined && each.tag?.id === id))
}

/** Where an edit's range begins in a list that has changed since. */
function startIn(items: readonly Item[], { index, left, right, tags }: AnchoredEdit): number {
  if (left === ABSENT) return 0
  const leftAt = positionOf(items, { value: left, tag: tags?.left })
  if (leftAt >= 0) return leftAt + 1
  const rightAt = positionOf(items, { value: right, tag: tags?.right })
  return rightAt >= 0 ? rightAt : Math.min(index - 1, items.length)
}
