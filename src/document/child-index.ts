import type { TextPositions } from '../db/table/text-positions.js'
import type { Json, JsonObject } from '../store/json.js'
import { ownKeys } from './hidden-ids.js'
import { idsOf, isComposite, isList, positionsOf } from './identity.js'

/** Up to this many keys are searched one by one, which needs no map. */
const FEW = 16

/** Finds the children of an object or a list by key and by position. The value must never change. */
export class ChildIndex {
  /** The keys of an object or the ids of a list, in order. */
  readonly keys: readonly string[]
  private positions: TextPositions | undefined

  constructor(private readonly value: Json | undefined) {
    if (isList(value)) this.keys = idsOf(value)
    else this.keys = isComposite(value) ? ownKeys(value) : []
  }

  /** Whether it has so many children that finding one takes a map. */
  get isLong(): boolean {
    return this.keys.length > FEW
  }

  positionOf(key: string): number | undefined {
    if (!this.isLong) return this.within(this.keys.indexOf(key))
    this.positions ??= positionsOf(this.keys)
    return this.positions.get(key)
  }

  valueAt(position: number): Json | undefined {
    const { value } = this
    return isList(value) ? value[position] : (value as JsonObject)[this.keys[position]]
  }

  /** The same position, if a child is there. */
  within(position: number): number | undefined {
    return position >= 0 && position < this.keys.length ? position : undefined
  }
}
