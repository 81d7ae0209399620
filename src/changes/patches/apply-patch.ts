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
 *
 * @example
 * ```ts
 * import { applyPatch, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 * const todo = Todo.create({ title: 'Milk' })
 *
 * applyPatch(todo, [{ op: 'replace', path: '/title', value: 'Tea' }])
 * todo.title // => 'Tea'
 * ```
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
  const targetAt = (steps: string[]) => new PatchTarget(root, steps, refuse)

  if (!isRecord(patch)) refuse(`must be an object, not ${kindOf(patch)}`)
  const steps = stepsIn('path', path)
  const needsValue = op === 'add' || op === 'replace' || op === 'test'
  if (needsValue && value === undefined) refuse('needs a "value"')
  switch (op) {
    case 'add':
    case 'replace':
      targetAt(steps).put(value, op)
      break
    case 'test':
      if (!equalPlain(targetAt(steps).get(), value)) refuse('failed: the value there is another')
      break
    case 'remove':
      targetAt(steps).remove()
      break
    case 'copy': {
      const json = targetAt(stepsIn('from', from)).get()
      targetAt(steps).put(json, 'add')
      break
    }
    case 'move':
      move(stepsIn('from', from), steps, targetAt, refuse)
      break
    default:
      refuse('needs an "op" of add, remove, replace, move, copy or test')
  }
}

function move(
  from: string[],
  to: string[],
  targetAt: (steps: string[]) => PatchTarget,
  refuse: (cause: string) => never,
): void {
  const source = targetAt(from)
  const json = source.get()
  const isAtOrBelowSource = from.every((step, depth) => step === to[depth])
  if (isAtOrBelowSource) {
    if (to.length > from.length) refuse('would move a value into itself')
    return
  }
  // The path counts positions as they are after the removal.
  const moving = source.remove()
  targetAt(to).put(json, 'add', moving)
}
