import { requireNode } from '../../store/instance.js'
import { equalPlain, getKey, isRecord, type Json } from '../../store/json.js'
import { StoreNode } from '../../store/store-node.js'
import { ABSENT, pathOf, type TreeNode } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import type { ChangeSet, ListEdit, Origin, SlotEdit } from '../change-set.js'
import { pointerTo, type Patch } from './json-pointer.js'
import { listSteps } from './list-steps.js'
import { subscribe } from '../stream.js'

/** Called for one change set, with its patches, the patches that take it back, and who made it. */
export type PatchListener = (patches: Patch[], inverse: Patch[], origin: Origin) => void

/**
 * Calls `listener` once per change set, with RFC 6902 patches against the snapshot. Returns a disposer.
 *
 * @example
 * ```ts
 * import { onPatch, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 * const todo = Todo.create({ title: 'Milk' })
 *
 * const stop = onPatch(todo, (patches) => console.log(patches))
 * todo.title = 'Tea' // Logs [{ op: 'replace', path: '/title', value: 'Tea' }]
 * stop()
 * ```
 */
export function onPatch(store: object, listener: PatchListener): () => void {
  return subscribe(requireNode(store), (changes) => {
    const { patches, inverse } = new PatchWriter(changes)
    if (patches.length === 0) return undefined
    return () => listener(patches, inverse.reverse(), changes.origin)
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
    const isAddedWhole = (start: TreeNode) => {
      for (let node: TreeNode | undefined = start; node && node !== top; node = node.parent) {
        if (moved.has(node)) return true
      }
      return false
    }
    const placed = changes.edits
      .filter((edit) => !isAddedWhole(edit.node))
      .map((edit) => ({ edit, steps: pathOf(edit.node, true, top) }))
      .sort((a, b) => a.steps.length - b.steps.length)
    for (const { edit, steps } of placed) {
      const path = steps.reduce<string>(pointerTo, '')
      if (edit.kind === 'slot') this.slot(edit, path)
      else this.list(edit, path)
    }
  }

  private slot({ node, key, before, after, isUpdate }: SlotEdit, path: string): void {
    const old = before === ABSENT ? undefined : this.changes.snapshotBefore(node, key, before)
    const next = after === ABSENT ? undefined : this.writing.snapshotAt(node, key, after, old)
    const slotPath = pointerTo(path, node.stepAt(key, true))
    // The keys that no field claims share one slot, but lie directly in the store's JSON.
    if (node instanceof StoreNode && key === node.schema.rest.index) this.inside(path, old ?? {}, next ?? {})
    else if (isUpdate) this.inside(slotPath, old, next)
    else this.whole(slotPath, old, next)
  }

  private list({ node, index, before, after }: ListEdit, path: string): void {
    const old = (at: number) => this.changes.snapshotBefore(node, index + at, before[at]) ?? null
    const next = (at: number) => this.writing.snapshotAt(node, index + at, after[at]) ?? null
    const steps = listSteps(before, after)
    for (let at = 0; at < steps.length; at++) {
      const step = steps[at]
      if (step.kind === 'move') {
        const from = pointerTo(path, index + step.from)
        const to = pointerTo(path, index + step.to)
        this.patches.push({ op: 'move', from, path: to })
        this.inverse.push({ op: 'move', from: to, path: from })
      } else if (step.kind === 'insert') {
        this.whole(pointerTo(path, index + step.to), undefined, next(step.target))
      } else {
        // A removal and then an insert at the same position are one `replace`.
        const following = steps.at(at + 1)
        const isReplaced = following?.kind === 'insert' && following.to === step.from
        this.whole(
          pointerTo(path, index + step.from),
          old(step.source),
          isReplaced ? next(following.target) : undefined,
        )
        if (isReplaced) at++
      }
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
      this.insideArray(path, old, next)
    } else {
      this.whole(path, old as Json, next as Json)
    }
  }

  /** Leaves out the items that both arrays end with, and compares the others by position. */
  private insideArray(path: string, old: readonly unknown[], next: readonly unknown[]): void {
    const shared = Math.min(old.length, next.length)
    let tail = 0
    while (tail < shared && equalPlain(old.at(-1 - tail), next.at(-1 - tail))) tail++
    const paired = shared - tail
    for (let at = 0; at < next.length - tail; at++) {
      this.inside(pointerTo(path, at), at < paired ? old[at] : undefined, next[at])
    }
    for (let at = old.length - tail - 1; at >= paired; at--) {
      this.whole(pointerTo(path, at), old[at] as Json)
    }
  }

  /** Adds, replaces or removes one value. Undefined stands for no value. */
  private whole(path: string, old: Json | undefined, next?: Json): void {
    if (old === undefined && next === undefined) return
    this.patches.push(patchFor(path, old, next))
    this.inverse.push(patchFor(path, next, old))
  }
}

function patchFor(path: string, old: Json | undefined, value: Json | undefined): Patch {
  if (value === undefined) return { op: 'remove', path }
  return { op: old === undefined ? 'add' : 'replace', path, value }
}
