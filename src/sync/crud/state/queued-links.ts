import { addToGroup } from '../../../document/groups.js'
import type { Json, JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import { mapLinks, mapLinksInChange, type LinkMapper } from '../json/links.js'
import type { Model, RootCollection } from '../model/model.js'
import { fullIdOf, type PendingItem, type Queue, type QueueItem } from './queue.js'

/** Maps the links to one key of a collection to another key. */
export function keyReplacer(model: Model, collection: RootCollection, from: string, to: Json): LinkMapper {
  return (id, link) => (keyText(id) === from && model.targetOf(link) === collection ? to : id)
}

/** The queued changes by the keys that they link to. It is built on first use. */
export class QueuedLinks {
  private byTarget: Map<string, QueueItem[]> | undefined
  private readonly targets = new Map<string, readonly [RootCollection, string]>()

  constructor(
    private readonly model: Model,
    private readonly queue: Queue,
  ) {}

  /** Each key that a queued change links to, with its collection. */
  keys(): (readonly [RootCollection, string])[] {
    this.index()
    return [...this.targets.values()]
  }

  /** The queued changes that link to a key. */
  to(collection: RootCollection, key: string): PendingItem[] {
    const items = this.index().get(fullIdOf(collection, key)) ?? []
    return [...new Set(items)].filter((item): item is PendingItem => !!item.change)
  }

  /** Makes the queued changes that link to one key link to another. */
  redirect(collection: RootCollection, from: string, to: Json): void {
    const { model, queue } = this
    const items = this.to(collection, from)
    const replace = keyReplacer(model, collection, from, to)
    this.index().delete(fullIdOf(collection, from))
    for (const item of items) {
      queue.rewrite(item, mapLinksInChange(model.root.schema, item.change, replace))
      addToGroup(this.index(), fullIdOf(collection, keyText(to)), item)
    }
  }

  /** Call it when the queue has gained changes. */
  reset(): void {
    this.byTarget = undefined
  }

  private index(): Map<string, QueueItem[]> {
    if (this.byTarget) return this.byTarget
    const { model } = this
    const byTarget = new Map<string, QueueItem[]>()
    for (const item of this.queue.items()) {
      mapLinksInChange(model.root.schema, item.change, (id, link) => {
        const target = model.targetOf(link)
        if (!target) return id
        const fullId = fullIdOf(target, keyText(id))
        addToGroup(byTarget, fullId, item)
        this.targets.set(fullId, [target, keyText(id)])
        return id
      })
    }
    this.byTarget = byTarget
    return byTarget
  }
}

/** The keys of a record's snapshot that have a link to one key of a collection. */
export function namesLinkingTo(
  model: Model,
  holder: RootCollection,
  record: JsonObject,
  collection: RootCollection,
  key: string,
): string[] {
  const unlinked = mapLinks(holder.schema, record, keyReplacer(model, collection, key, null))
  return Object.keys(record).filter((name) => unlinked[name] !== record[name])
}
