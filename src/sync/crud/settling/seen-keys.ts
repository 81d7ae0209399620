import { addToGroup } from '../../../document/groups.js'
import type { RootCollection } from '../model/model.js'

/** The keys that have come up in each collection. Most pulls ask for none, so the sets are filled only on demand. */
export class SeenKeys {
  private readonly added = new Map<RootCollection, string[]>()
  private readonly sets = new Map<RootCollection, Set<string>>()

  add(collection: RootCollection, key: string): void {
    addToGroup(this.added, collection, key)
  }

  has(collection: RootCollection, key: string): boolean {
    const set = this.sets.get(collection) ?? new Set<string>()
    this.sets.set(collection, set)
    for (const each of this.added.get(collection) ?? []) set.add(each)
    this.added.delete(collection)
    return set.has(key)
  }
}
