import { atomically } from '../store/batch.js'
import { StatekeepError } from '../store/errors.js'
import { requireNode } from '../store/instance.js'

/**
 * Runs `fn` as one change set, and takes back its writes if it throws. Nests: an inner failure that
 * is caught takes back only the inner writes.
 */
export function transact<T>(store: object, fn: () => T): T {
  const { className } = requireNode(store)
  return atomically(() => {
    const result = fn()
    if (result instanceof Promise) {
      throw new StatekeepError(
        'argument',
        `${className}: transact() cannot span an await. Await first, or edit a draft and commit it`,
      )
    }
    return result
  })
}
