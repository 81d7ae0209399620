import { requireNode } from '../../store/instance.js'
import { equalPlain, getKey, isRecord, type Json } from '../../store/json.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, pathOf, type TreeNode } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import type { ChangeSet, ListEdit, Origin, SlotEdit } from '../change-set.js'
import { pointerTo, type Patch } from './json-pointer.js'
import { listSteps } from './list-steps.js'
import { subscribe } from '../stream.js'

/** Hears of one change set: its patches, the patches that take it back, and who made it. */
export type PatchListener = (patches: Patch[], inverse: Patch[], origin: Origin) => void

/** Calls `listener` once per change set, with RFC 6902 patches against the snapshot. Returns a disposer. */
export function onPatch(store: object, listener: PatchListener): () => void {
  return subscribe(requireNode(store), (changes) => {
    const { patches, inverse } = new PatchWriter(changes)
    return patches.length > 0 ? () => listener(patches, inverse.reverse(), changes.origin) : undefined
  })
}

/** Turns edits into patches, parents first, so that each path is right when its patch is applied. */
class PatchWriter {
  readonly patches: Patch[] = []
  readonly inverse: Patch[] = []
  private readonly writing = new Writing()

  constructor(private readonly changes: ChangeSet) {
    const { top } = changes
    // A store that went to another parent is removed and added whole, with its own edits in it.
    const moved = new Set(changes.moved)
    const isAddedWhole = (node: TreeNode) => {
      while (node !== top && !moved.has(node)) node = node.parent!
      return node !== top
    }
    const placed = changes.edits
      .filter((edit) => !isAddedWhole(edit.node))
      .map((edit) => ({ edit, steps: pathOf(edit.node, true, top) }))
      .sort((a, b) => a.steps.length - b.steps.length)
    for (const { edit, steps } of placed) {
      const path = steps.reduce<string>(pointerTo, '')
      if ('key' in edit) this.slot(edit, path)
      else this.list(edit, path)
    }
  }

  private slot({ node, key, before, after, fine }: SlotEdit, path: string): void {
    const old = before === ABSENT ? undefined : this.changes.snapshotBefore(node, key, before)
    const next = after === ABSENT ? undefined : this.writing.snapshotAt(node, key, after, old)
    const slotPath = pointerTo(path, node.stepAt(key, true))
    if (node instanceof StoreNode && key === node.schema.rest.index) this.inside(path, old ?? {}, next ?? {})
    else if (fine) this.inside(slotPath, old, next)
    else this.whole(slotPath, old, next)
  }

  private list({ node, index, before, after }: ListEdit, path: string): void {
    const old = (at: number) => this.changes.snapshotBefore(node, index + at, before[at]) ?? null
    const next = (at: number) => this.writing.snapshotAt(node, index + at, after[at]) ?? null
    const steps = listSteps(before, after)
    for (let each = 0; each < steps.length; each++) {
      const { from, to } = steps[each]
      const here = pointerTo(path, index + (to ?? from)!.at)
      const following = steps[each + 1] as (typeof steps)[number] | undefined
      if (from && to) {
        const there = pointerTo(path, index + from.at)
        this.patches.push({ op: 'move', from: there, path: here })
        this.inverse.push({ op: 'move', from: here, path: there })
      } else if (from && !following?.from && following?.to!.at === from.at) {
        this.whole(here, old(from.source), next(following.to.target))
        each++
      } else this.whole(here, from && old(from.source), to && next(to.target))
    }
  }

  /** Patches the keys and items that differ. `next` shares its equal parts with `old`. */
  private inside(path: string, old: unknown, next: unknown): void {
    if (old === next) return
    if (isRecord(old) && isRecord(next)) {
      for (const key of new Set([...Object.keys(old), ...Object.keys(next)])) {
        this.inside(pointerTo(path, key), getKey(old, key), getKey(next, key))
      }
    } else if (Array.isArray(old) && Array.isArray(next)) {
      const shared = Math.min(old.length, next.length)
      let tail = 0
      while (tail < shared && equalPlain(old.at(-1 - tail), next.at(-1 - tail))) tail++
      for (let at = 0; at < next.length - tail; at++) {
        this.inside(pointerTo(path, at), at < shared - tail ? old[at] : undefined, next[at])
      }
      for (let at = old.length - tail - 1; at >= shared - tail; at--)
        this.whole(pointerTo(path, at), old[at] as Json)
    } else this.whole(path, old as Json, next as Json)
  }

  private whole(path: string, old: Json | undefined, next?: Json): void {
    if (old === undefined && next === undefined) return
    this.patches.push(patchFor(path, old, next))
    this.inverse.push(patchFor(path, next, old))
  }
}

function patchFor(path: string, old: Json | undefined, value: Json | undefined): Patch {
  return value === undefined
    ? { op: 'remove', path }
    : { op: old === undefined ? 'add' : 'replace', path, value }
}
