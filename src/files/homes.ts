import { draftOriginalOf } from '../changes/draft-copy.js'
import { PluginKind, type Plugin } from '../store/plugin.js'
import type { TreeNode } from '../store/tree-node.js'
import type { FileHome } from './sources.js'

/** Marks a store that is or was persisted. */
export interface HomeMark extends Plugin {
  readonly home: FileHome
  /** The `name` given to `persist`. */
  readonly name: string
  /** When the store began to hold the data of that name, and so to gather undo steps for it. */
  readonly since: number
}

/** A mark stays after `dispose()`, so that the next `persist` can take over the files that the store still holds. */
export const homeMarks = /* @__PURE__ */ new PluginKind<HomeMark>()

/** The marks of the calls of `persist` that are open, oldest first. They are weak, since a server may never close one. */
const openMarks = new Set<WeakRef<HomeMark>>()

/** Marks a store in place of its earlier marks of that name. It gives the function to call at `dispose()`. */
export function markHome(root: TreeNode, mark: HomeMark): () => void {
  const open = openHomes()
  for (const old of homeMarks.all(root)) {
    if (old.name === mark.name && !open.includes(old)) homeMarks.detach(root, old)
  }
  homeMarks.attach(root, mark)
  const reference = new WeakRef(mark)
  openMarks.add(reference)
  return () => openMarks.delete(reference)
}

/** The marks of the calls of `persist` that are open, oldest first. */
export function openHomes(): HomeMark[] {
  const marks: HomeMark[] = []
  for (const reference of openMarks) {
    const mark = reference.deref()
    if (mark) marks.push(mark)
    else openMarks.delete(reference)
  }
  return marks
}

/** The home of the files in a node, which may be part of a draft. */
export function homeAbove(start: TreeNode | undefined): FileHome | undefined {
  for (let node = start; node; node = node.parent ?? draftOriginalOf(node)) {
    const mark = homeMarks.find(node)
    if (mark) return mark.home
  }
  return undefined
}

/** For a file that is in no persisted store, as in a deleted record: the home that has it, or else the latest. */
export function likelyHome(id: string): FileHome | undefined {
  const homes = openHomes().map(({ home }) => home)
  return homes.findLast((home) => home.has(id)) ?? homes.at(-1)
}
