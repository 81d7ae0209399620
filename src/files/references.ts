import type { Steps } from '../db/values/steps.js'
import type { Fold } from '../persist/log/fold.js'
import { runInSlices } from '../persist/log/slices.js'

const VALUES_PER_STEP = 2000

/** All the JSON of a fold that may come to be in the store: its state, its queue, rejections and conflicts. */
export function restorableIn(fold: Fold): unknown[] {
  const { data } = fold.confirmed()
  return [data, fold.ledger, fold.conflicts.stored.entries, fold.late]
}

/** Those of some ids that are nowhere in some JSON. Any text that equals an id counts, whatever holds it. */
export function unreferenced(ids: Iterable<string>, json: unknown): Promise<Set<string>> {
  return runInSlices(search(new Set(ids), json), () => {})
}

function* search(missing: Set<string>, json: unknown): Steps<Set<string>> {
  const stack = [[json]]
  let count = 0
  for (let parts = stack.pop(); parts && missing.size > 0; parts = stack.pop()) {
    for (const part of parts) {
      if (typeof part === 'string') missing.delete(part)
      else if (typeof part === 'object' && part !== null)
        stack.push(Array.isArray(part) ? part : Object.values(part))
      count++
      if (count % VALUES_PER_STEP === 0) yield 0
    }
  }
  return missing
}
