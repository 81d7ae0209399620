// A `StoredFile` has only its JSON, so it has to find the repository that holds its bytes. Each call of `persist`
// marks its store with its repository, and a file looks for the nearest mark above the place where it was put.
import { draftOriginalOf } from '../changes/draft-copy.js'
import { PluginKind, type Plugin } from '../store/plugin.js'
import type { TreeNode } from '../store/tree-node.js'
import type { FileRepository } from './sources.js'

/** Marks a store that is or was persisted. */
export interface RepositoryMark extends Plugin {
  readonly repository: FileRepository
  /** The `name` given to `persist`. */
  readonly name: string
  /** When the store began to hold the data of that name, and so to gather undo steps for it. */
  readonly since: number
}

/** A mark stays after `dispose()`, so that the next `persist` can take over the files that the store still holds. */
export const repositoryMarks = /* @__PURE__ */ new PluginKind<RepositoryMark>()

/** The marks of the calls of `persist` that are open, oldest first. They are weak, since a server may never close one. */
const openReferences = new Set<WeakRef<RepositoryMark>>()

/** Marks a store in place of its earlier marks of that name. It gives the function to call at `dispose()`. */
export function markStore(root: TreeNode, mark: RepositoryMark): () => void {
  const open = openMarks()
  for (const old of repositoryMarks.all(root)) {
    if (old.name === mark.name && !open.includes(old)) repositoryMarks.detach(root, old)
  }
  repositoryMarks.attach(root, mark)
  const reference = new WeakRef(mark)
  openReferences.add(reference)
  return () => openReferences.delete(reference)
}

/** The marks of the calls of `persist` that are open, oldest first. */
export function openMarks(): RepositoryMark[] {
  const marks: RepositoryMark[] = []
  for (const reference of openReferences) {
    const mark = reference.deref()
    if (mark) marks.push(mark)
    else openReferences.delete(reference)
  }
  return marks
}

/** The repository of the files in a node, which may be part of a draft. */
export function repositoryAbove(start: TreeNode | undefined): FileRepository | undefined {
  for (let node = start; node; node = node.parent ?? draftOriginalOf(node)) {
    const mark = repositoryMarks.find(node)
    if (mark) return mark.repository
  }
  return undefined
}

/** For a file that is in no persisted store, as in a deleted record: the repository that has it, or else the latest. */
export function likelyRepository(id: string): FileRepository | undefined {
  const repositories = openMarks().map(({ repository }) => repository)
  return repositories.findLast((repository) => repository.has(id)) ?? repositories.at(-1)
}
