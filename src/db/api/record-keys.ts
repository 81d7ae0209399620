import { draftOriginalOf } from '../../changes/draft-copy.js'
import { StatekeepError } from '../../store/errors.js'
import { requireNode } from '../../store/instance.js'
import { keyText } from '../../store/key-text.js'
import type { StoreNode } from '../../store/store-node.js'
import { randomFraction, randomId } from '../../types/core/random.js'
import { Table } from '../table/table.js'

const lastingKeys = new WeakMap<StoreNode, string | number>()

/**
 * A key for React that never changes, even when the record takes the key that a server gave it.
 *
 * @example
 * ```ts
 * import { keyOf, Store, types } from 'statekeep'
 *
 * class Issue extends Store.with({ id: types.id }) {}
 * keyOf(Issue.create({ id: 'crash' })) // => 'crash'
 * ```
 */
export function keyOf(record: object): string | number {
  const given = requireNode(record)
  const node = (draftOriginalOf(given) as StoreNode | undefined) ?? given
  const known = lastingKeys.get(node)
  if (known !== undefined) return known
  const { id, parent } = node
  if (id == null) {
    throw new StatekeepError(
      'argument',
      `keyOf takes a record, and this ${node.className} has no primary key`,
    )
  }
  let key = typeof id === 'number' ? id : keyText(id)
  // A server may give out an id again, while the record that once had it still goes by it here.
  if (parent instanceof Table && parent.findByFormerKey?.(id)) key = randomId()
  lastingKeys.set(node, key)
  return key
}

/**
 * A random negative integer, for a record to go by until a server gives it its id.
 *
 * @example
 * ```ts
 * import { Store, temporaryId, types } from 'statekeep'
 *
 * class Issue extends Store.with({ id: types.int.primary.default(temporaryId) }) {}
 * Issue.create({}).id < 0 // => true
 * ```
 */
export function temporaryId(): number {
  return -1 - Math.floor(randomFraction() * 2 ** 52)
}
