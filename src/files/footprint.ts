import { nameOf, type Change, type ChangeList, type PathStep } from '../document/change.js'

/** The spots that some change sets write. A change set that keeps clear of them may be stored before them. */
export class Footprint {
  private readonly paths = new Set<string>()
  /** The paths that lead to those. */
  private readonly ancestors = new Set<string>()
  /** The lists and maps that gain, lose or reorder entries. */
  private readonly containers = new Set<string>()
  /** The ids of what is added. A link to it must not be stored first. */
  private readonly newIds = new Set<string>()

  add(changes: ChangeList): void {
    for (const change of changes) {
      for (const path of pathsOf(change)) {
        const keys = keysAlong(path)
        for (const key of keys) this.ancestors.add(key)
        this.paths.add(keys[path.length])
        if (isStructural(change)) this.containers.add(keys[path.length - 1])
      }
      if (change.op === 'insert') this.newIds.add(nameOf(change.path[change.path.length - 1]))
    }
  }

  /** Whether a change set may depend on those of the footprint, or end differently if it came first. */
  meets(changes: ChangeList): boolean {
    if (this.paths.size === 0) return false
    return changes.some((change) => {
      const overlaps = pathsOf(change).some((path) => {
        const keys = keysAlong(path)
        if (this.ancestors.has(keys[path.length]) || keys.some((key) => this.paths.has(key))) return true
        return isStructural(change) && this.containers.has(keys[path.length - 1])
      })
      return overlaps || ('value' in change && this.namesNewId(change.value))
    })
  }

  private namesNewId(json: unknown): boolean {
    if (typeof json === 'string' || typeof json === 'number') return this.newIds.has(String(json))
    return (
      typeof json === 'object' && json !== null && Object.values(json).some((part) => this.namesNewId(part))
    )
  }
}

function isStructural({ op }: Change): boolean {
  return op !== 'set' && op !== 'fill'
}

function pathsOf(change: Change): (readonly PathStep[])[] {
  return change.op === 'move' && change.from ? [change.path, change.from] : [change.path]
}

/** A key for the root, and one for each step of a path. */
function keysAlong(path: readonly PathStep[]): string[] {
  const keys = ['']
  for (const step of path) keys.push(`${keys[keys.length - 1]}/${nameOf(step)}`)
  return keys
}
