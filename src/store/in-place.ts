import { isPlainObject } from './json.js'
import { expose, nodesFrom, placeOf, TreeNode, type Key } from './tree-node.js'

/** Development's watch on plain values, which are observed on assignment only. */
interface InPlaceWatch {
  /** Remembers the content of a value that users now hold. */
  remember(value: unknown): void
  /** Warns if a remembered value has other content now. */
  check(node: TreeNode, key: Key, value: unknown): void
  /** Checks every value in a tree. */
  checkTree(node: TreeNode): void
}

function createWatch(): InPlaceWatch {
  const prints = new WeakMap<object, string | undefined>()
  const isWatched = (value: unknown): value is object =>
    Array.isArray(value) || isPlainObject(value) || value instanceof Date || ArrayBuffer.isView(value)
  const print = (value: object) => {
    try {
      // A store in a static array reports its own changes; only its presence counts here.
      return JSON.stringify(value, function (this: Record<string, object | null>, key, item: unknown) {
        return key && Object(this[key]).fromJSON ? 'store' : item
      })
    } catch {
      return undefined
    }
  }
  const watch: InPlaceWatch = {
    remember(value) {
      if (isWatched(value) && !prints.has(value)) prints.set(value, print(value))
    },
    check(node, key, value) {
      const held = (
        value instanceof TreeNode ? (value as { staticView?: object }).staticView : expose(value)
      ) as object
      if (!prints.has(held)) return
      const now = print(held)
      if (now === prints.get(held)) return
      prints.set(held, now)
      console.warn(
        `[statekeep] ${placeOf(node, [node.stepAt(key)])} was changed in place, which is not observed or saved. Assign a new value, or use update().`,
      )
    },
    checkTree(root) {
      for (const node of nodesFrom(root)) {
        for (const [key, value] of node.entries()) watch.check(node, key, value)
      }
    },
  }
  return watch
}

/** Warns of changes made in place. It is absent from production builds. */
export const inPlace = process.env.NODE_ENV === 'production' ? undefined : createWatch()
