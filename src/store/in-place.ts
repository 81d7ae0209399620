import { copyContent, matchesCopy } from './content.js'
import { isChangedInPlace } from './held-values.js'
import { nodesFrom, placeOf, TreeNode, type Key } from './tree-node.js'
import { watchList } from './watch-list.js'

/** Development's warnings about plain values, which are observed on assignment only. */
class InPlaceWarnings {
  /** What each value contained when it was last warned of. */
  private readonly warned = new WeakMap<object, object>()
  /** The watch list's count of changes when each tree was last searched. */
  private readonly searched = new WeakMap<TreeNode, number>()

  /** Warns, once for each change, if the value in a slot is not as it was written. */
  check(node: TreeNode, key: Key, value: unknown): void {
    // Of a list or map, only a static view can be changed behind the tree's back.
    const held = (value instanceof TreeNode ? (value as { staticView?: object }).staticView : value) as object
    if (!isChangedInPlace(node, key, held) || matchesCopy(held, this.warned.get(held))) return
    this.warned.set(held, copyContent(held))
    console.warn(
      `[statekeep] ${placeOf(node, [node.stepAt(key)])} was changed in place, which is not observed or saved. Assign it, or use update().`,
    )
  }

  /** Checks the values that users hold. The tree is walked only to find the place of one that has changed. */
  checkTree(root: TreeNode): void {
    if (!watchList) return
    watchList.scan()
    if (watchList.changeCount === (this.searched.get(root) ?? 0)) return
    this.searched.set(root, watchList.changeCount)
    for (const node of nodesFrom(root, 'built')) {
      for (const [key, value] of node.entries('built')) this.check(node, key, value)
    }
  }
}

/** Warns of changes made in place. It is absent from production builds. */
export const inPlace = process.env.NODE_ENV === 'production' ? undefined : new InPlaceWarnings()
