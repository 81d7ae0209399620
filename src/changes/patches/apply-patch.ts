import { asLoading } from '../../store/batch.js'
import { kindOf, StatekeepError } from '../../store/errors.js'
import { requireNode } from '../../store/instance.js'
import { equalPlain, isRecord } from '../../store/json.js'
import type { StoreNode } from '../../store/store-node.js'
import { stepsOf, type Patch } from './json-pointer.js'
import { PatchTarget } from './patch-target.js'

/**
 * Applies RFC 6902 patches against the snapshot, all or nothing, as one change set. As in
 * `applySnapshot`, only the shape is checked.
 */
export function applyPatch(store: object, patches: Patch | readonly Patch[]): void {
  const node = requireNode(store)
  asLoading(() => {
    const list: readonly unknown[] = Array.isArray(patches) ? patches : [patches]
    for (const [index, patch] of list.entries()) applyOne(node, patch, index)
  })
}

function applyOne(root: StoreNode, patch: unknown, index: number): void {
  const { op, path, from, value } = isRecord(patch) ? patch : ({} as Record<string, unknown>)
  function refuse(cause: string): never {
    const what = typeof op === 'string' && typeof path === 'string' ? ` (${op} "${path.slice(0, 200)}")` : ''
    throw new StatekeepError(
      'patch',
      `${root.className}: patch ${index}${what} ${cause}. Nothing was changed`,
    )
  }
  const stepsIn = (name: string, pointer: unknown) =>
    stepsOf(pointer) ?? refuse(`needs a JSON pointer such as "/tasks/0" in "${name}"`)
  const at = (steps: string[]) => new PatchTarget(root, steps, refuse)

  if (!isRecord(patch)) refuse(`must be an object, not ${kindOf(patch)}`)
  const steps = stepsIn('path', path)
  if (op === 'add' || op === 'replace' || op === 'test') {
    if (value === undefined) refuse('needs a "value"')
    if (op !== 'test') at(steps).put(value, op)
    else if (!equalPlain(at(steps).get(), value)) refuse('failed: the value there is another')
  } else if (op === 'remove') {
    at(steps).remove()
  } else if (op === 'copy' || op === 'move') {
    const sourceSteps = stepsIn('from', from)
    const source = at(sourceSteps)
    const json = source.get()
    if (op === 'move' && sourceSteps.every((step, depth) => step === steps[depth])) {
      if (steps.length > sourceSteps.length) refuse('would move a value into itself')
      return
    }
    const moving = op === 'move' ? source.remove() : undefined
    at(steps).put(json, 'add', moving)
  } else {
    refuse('needs an "op" of add, remove, replace, move, copy or test')
  }
}
