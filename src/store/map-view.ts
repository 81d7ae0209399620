import { ObservableMap, runInAction, type IObservableMapInitialValues } from 'mobx'
import { atomically, notify, type Notifier } from './batch.js'
import type { Face } from './container.js'
import { isRecord } from './json.js'
import type { MapNode } from './map-node.js'
import { handOut } from './store-node.js'
import { ABSENT } from './tree-node.js'

/** The entries of a map or an object; undefined for anything else. */
export function entriesOf(input: unknown): Iterable<readonly [unknown, unknown]> | undefined {
  if (input instanceof Map || input instanceof ObservableMap) return input as Map<unknown, unknown>
  return isRecord(input) ? Object.entries(input) : undefined
}

/**
 * MobX's observable map, with its writes sent through the tree. MobX's own entries may lag while
 * notifications are held, so they do the tracking and the node gives the answers.
 */
class TreeMap extends ObservableMap<string, unknown> {
  readonly #face: MapFace

  constructor(face: MapFace) {
    super(undefined, (value: unknown) => value)
    this.#face = face
  }

  override has(key: string): boolean {
    super.has(String(key))
    return this.#face.node.items.has(String(key))
  }

  override get(key: string): unknown {
    if (super.has(String(key))) super.get(String(key))
    return handOut(this.#face.node.items.get(String(key)))
  }

  override keys(): MapIterator<string> {
    super.keys()
    return this.#face.node.items.keys()
  }

  override get size(): number {
    super.keys()
    return this.#face.node.items.size
  }

  override set(key: string, value: unknown): this {
    this.#face.node.assign([[key, value]])
    return this
  }

  override delete(key: string): boolean {
    const { node } = this.#face
    const had = node.items.has(String(key))
    atomically(() => node.write(String(key), ABSENT))
    return had
  }

  override merge(other?: IObservableMapInitialValues<string, unknown>, only?: boolean): this {
    this.#face.node.assign(entriesOf(other) ?? (other as [string, unknown][] | undefined) ?? [], only)
    return this
  }

  override replace(values: IObservableMapInitialValues<string, unknown>): this {
    return this.merge(values, true)
  }
}

/** A map as MobX's observable map. */
export class MapFace implements Face<MapNode>, Notifier {
  readonly view = new TreeMap(this)
  private readonly behind: Set<string>

  constructor(public node: MapNode) {
    this.behind = new Set(node.items.keys())
    runInAction(() => this.reportChanged())
  }

  /** Hears of each write at once. */
  written(key: string): void {
    this.behind.add(key)
    notify(this)
  }

  reportChanged(): void {
    const { items } = this.node
    for (const key of this.behind) {
      if (items.has(key)) ObservableMap.prototype.set.call(this.view, key, handOut(items.get(key)))
      else ObservableMap.prototype.delete.call(this.view, key)
    }
    this.behind.clear()
  }

  resync(): void {
    this.reportChanged()
  }
}
