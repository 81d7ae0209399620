import { ancestryOf, type Part } from '../../document/part.js'
import { takeFrom } from '../../store/list-node.js'
import type { TreeNode } from '../../store/tree-node.js'

/** The nodes that have been taken out of their old places, and wait to be read into their new ones. */
export class Arrivals {
  /** The new places. */
  readonly parts = new Set<Part>()
  private readonly nodesByJson = new Map<unknown, TreeNode>()
  private surroundings: Set<unknown> | undefined

  add(part: Part, node: TreeNode): void {
    this.parts.add(part)
    this.nodesByJson.set(part.json(), node)
    this.surroundings = undefined
  }

  /** The node that waits for the place with this JSON. It is given only once. */
  take(json: unknown): TreeNode | undefined {
    return this.nodesByJson.size > 0 ? takeFrom(this.nodesByJson, json) : undefined
  }

  /** Whether a new place is one of these items, or lies anywhere inside one. */
  areAmong(items: readonly unknown[]): boolean {
    if (this.nodesByJson.size === 0) return false
    // Asking a long list for its JSON makes a pass over it, so that waits until a list is read whole.
    this.surroundings ??= new Set([...this.parts].flatMap(ancestryOf).map((part) => part.json()))
    const { surroundings } = this
    return items.some((item) => surroundings.has(item))
  }
}
