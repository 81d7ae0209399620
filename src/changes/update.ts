import { Immer, type Draft } from 'immer'
import { atomically } from '../store/batch.js'
import { copyContent, hasContent, matchesCopy } from '../store/content.js'
import { StatekeepError } from '../store/errors.js'
import { remember } from '../store/held-values.js'
import { requireNode } from '../store/instance.js'
import { placeOf, TreeNode } from '../store/tree-node.js'
import { watchList } from '../store/watch-list.js'

// A plain value may share parts with the input of `fromJSON`, which must never be frozen.
const immer = /* @__PURE__ */ new Immer({ autoFreeze: false })

/**
 * Edits a field's plain value through an Immer recipe. If the recipe throws, nothing changes.
 *
 * @example
 * ```ts
 * import { Store, types, update } from 'statekeep'
 *
 * class Trip extends Store.with({ start: types.datetime.required }) {}
 *
 * const trip = Trip.create({ start: '2030-01-01T00:00:00Z' })
 * update(trip, 'start', (start) => start.setUTCFullYear(2031))
 * trip.start.getUTCFullYear() // => 2031
 * ```
 */
export function update<T extends object, Name extends keyof T & string>(
  store: T,
  name: Name,
  recipe: (draft: Draft<T[Name]>) => unknown,
): void {
  const node = requireNode(store)
  const field = node.schema.byName.get(name)
  if (!field) throw new StatekeepError('argument', `${node.className} has no field "${name}"`)
  const value = node.value(field.index)
  if (value instanceof TreeNode) {
    throw new StatekeepError('argument', `${placeOf(node, [name])} is not a plain value. Edit it directly`)
  }
  // Immer does not draft dates and bytes inside a value, so a recipe changes those in place.
  remember(value)
  atomically(() => {
    const next = edited(value, recipe as Recipe)
    node.write(field.index, next, true)
    // Noting the new value only now spares the write a comparison of it with its own copy.
    remember(next, value)
    // Development would otherwise look through the old value too at the next flush.
    if (next !== value && hasContent(value)) watchList?.delete(value)
  })
}

type Recipe = (draft: unknown) => unknown

function edited(value: unknown, recipe: Recipe): unknown {
  if (value instanceof Uint8Array) {
    const bytes = copyContent(value)
    const returned = recipe(bytes)
    const next = returned instanceof Uint8Array ? returned : bytes
    return matchesCopy(next, value) ? value : next
  }
  if (!(value instanceof Date)) return immer.produce(value, recipe as (draft: unknown) => void)
  // Immer cannot draft a date. Its setters return a number, so only a returned date replaces the copy.
  const copy = new Date(+value)
  const returned = recipe(copy)
  const next = returned instanceof Date ? returned : copy
  return +next === +value ? value : next
}
