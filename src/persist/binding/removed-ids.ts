import { nameOf, type Change } from '../../document/change.js'
import type { Document } from '../../document/document.js'
import { pathText } from '../../document/forwarding.js'
import { hash } from '../../document/identity.js'

/** How many removals are remembered. A history keeps as many steps by default. */
const LIMIT = 1000

/**
 * The ids of the items that `update()` has lately removed from arrays inside plain values. Undo puts such an
 * item back under its old id, so it is there once if the removal is refused, or another tab undoes it too.
 */
export class RemovedIds {
  /** The oldest first. `what` stands for the array and the item's content. */
  private readonly removals: { what: string; id: string }[] = []

  /** Notes what some changes remove. The document must not have them yet. */
  note(changes: readonly Change[], document: Document): void {
    for (const { op, path } of changes) {
      const part = op === 'remove' ? document.at(path) : undefined
      if (!part?.parent?.isList) continue
      this.removals.push({ what: pathText(path.slice(0, -1)) + hash(part.json()), id: part.key })
    }
    this.removals.splice(0, this.removals.length - LIMIT)
  }

  /** The same changes, with their old ids for the items that they put back. */
  reuse(changes: readonly Change[], document: Document): Change[] {
    const oldIds = new Map<string, string>()
    return changes.map((change) => {
      if (change.op !== 'insert' && change.op !== 'move') return change
      const array = change.path.slice(0, -1)
      const place = pathText(array)
      const id = nameOf(change.path[array.length])
      const oldId = change.op === 'insert' ? this.take(place + hash(change.value)) : undefined
      if (oldId !== undefined && !document.at([...array, oldId])) oldIds.set(place + id, oldId)
      const after = change.after && oldIds.get(place + change.after)
      return { ...change, path: [...array, oldIds.get(place + id) ?? id], ...(after && { after }) }
    })
  }

  private take(what: string): string | undefined {
    const at = this.removals.findLastIndex((removal) => removal.what === what)
    return at < 0 ? undefined : this.removals.splice(at, 1)[0].id
  }
}
