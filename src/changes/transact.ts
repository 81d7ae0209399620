import { atomically } from '../store/batch.js'
import { StatekeepError } from '../store/errors.js'
import { requireNode } from '../store/instance.js'

/**
 * Runs `fn` as one change set, and takes back its writes if it throws. Calls may nest: an inner failure
 * that is caught takes back only the inner writes. `fn` must not be async.
 *
 * @example
 * ```ts
 * import { Store, transact, types } from 'statekeep'
 *
 * class Account extends Store.with({ balance: types.int.default(10) }) {}
 *
 * const account = new Account()
 * transact(account, () => {
 *   account.balance -= 3
 *   if (account.balance < 0) throw new Error('Overdrawn')
 * })
 * account.balance // => 7
 * ```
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
