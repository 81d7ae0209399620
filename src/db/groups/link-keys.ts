import type { StoreNode } from '../../store/store-node.js'
import { collectionFor } from '../links/find-collection.js'
import type { Link } from '../links/link.js'
import type { Table } from '../table/table.js'
import type { SortKey } from '../values/keys.js'

/**
 * The ids that a grouping has met at a link, and which of them have a record. A link to a missing record
 * reads as null, and so it groups as null. Following each id costs less than tracking each row.
 */
export class LinkKeys {
  readonly ids = new Map<SortKey, boolean>()
  private target: Table | undefined
  private memberVersion: number | undefined

  constructor(
    private readonly source: Table,
    private readonly link: Link,
  ) {}

  /** The record with an id, or null. */
  recordWith(id: unknown): unknown {
    return this.findTarget()?.get(id)?.instance ?? null
  }

  /** Whether an id had a record when it was last looked at. */
  resolves(id: SortKey): boolean {
    const resolves = this.ids.get(id) ?? !!this.target?.rowWith(id)
    this.ids.set(id, resolves)
    return resolves
  }

  /** Looks again, and gives the ids whose records have come or gone. Observable. */
  takeChanged(): SortKey[] {
    const target = this.findTarget()
    target?.observeMembers()
    if (target === this.target && target?.memberVersion === this.memberVersion) return []
    this.target = target
    this.memberVersion = target?.memberVersion
    const changed = [...this.ids.keys()].filter((id) => this.ids.get(id) !== !!target?.rowWith(id))
    for (const id of changed) this.ids.delete(id)
    return changed
  }

  private findTarget(): Table | undefined {
    return collectionFor(this.source.parent as StoreNode, this.link)
  }
}
