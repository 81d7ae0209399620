// Released code applies the same logs, so no change may do more than it always has. What two concurrent
// changes break between them is therefore mended by further, ordinary changes.

import type { Change, ChangeList } from './change.js'
import type { Document } from './document.js'
import { dropCopy, findDuplicates, type Duplicate } from './duplicates.js'
import type { Loss } from './losses.js'
import { ancestryOf, type Part } from './part.js'
import { findStrays, returnStray, stillAstray, type Stray } from './strays.js'

/** Watches changes as a document applies them, and mends the records that they destroy or double by accident. */
export class Repairer {
  private strays: readonly Stray[] = []
  private readonly copies = new Map<Part, Duplicate>()
  /** The duplicates of the last change. Their copies exist only once it is applied. */
  private awaited: { change: Change; duplicates: Duplicate[]; occupant?: Part } | undefined

  constructor(private readonly document: Document) {}

  /** Whether a repair may be due. */
  get hasFindings(): boolean {
    return this.strays.length + this.copies.size > 0 || !!this.awaited
  }

  /** Looks at a change just before it is applied. */
  inspect(change: Change): void {
    this.follow(change)
    const strays = findStrays(this.document, change)
    if (strays.length > 0) this.strays = [...this.strays, ...strays]
    const duplicates = findDuplicates(this.document, change)
    if (duplicates.length > 0) this.awaited = { change, duplicates, occupant: this.targetOf(change) }
  }

  /** As `inspect`, for a change whose own damage is another's to mend. It may still make a repair needless. */
  follow(change: Change): void {
    this.findCopies()
    if (this.strays.length > 0) this.strays = stillAstray(this.strays, change)
  }

  /** Applies the repairs that are due, and gives them. */
  repair(): ChangeList[] {
    const { document } = this
    this.findCopies()
    const repairs = [...this.copies].flatMap(([copy, duplicate]) => dropCopy(document, duplicate, copy))
    this.copies.clear()

    // One stray may have come out of another, which has to be back first.
    const returned = new Set<Part>()
    let count
    do {
      count = returned.size
      for (const stray of this.strays) {
        if (document.pathOf(stray.part) || ancestryOf(stray.part).some((part) => returned.has(part))) continue
        const applied = returnStray(document, stray)
        if (applied.length > 0) returned.add(stray.part)
        repairs.push(...applied)
      }
    } while (returned.size > count)
    this.strays = []
    return repairs
  }

  private targetOf({ path }: Change): Part | undefined {
    return this.document.find(path.slice(0, -1))?.get(path.at(-1) ?? '')
  }

  private findCopies(): void {
    if (!this.awaited) return
    const { change, duplicates, occupant } = this.awaited
    this.awaited = undefined
    const top = this.targetOf(change)
    if (top === occupant) return
    for (const duplicate of duplicates) {
      const copy = duplicate.steps.reduce((part, step) => part?.get(step), top)
      if (copy) this.copies.set(copy, duplicate)
    }
  }
}

/** Applies a change set and then the repairs that it calls for, which it gives. */
export function applyAndRepair(document: Document, changes: ChangeList, losses?: Loss[]): ChangeList[] {
  const repairer = new Repairer(document)
  document.apply(changes, losses, (change) => repairer.inspect(change))
  return repairer.repair()
}
