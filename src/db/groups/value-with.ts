import { expose } from '../../store/tree-node.js'
import type { FieldPath } from '../language/field-path.js'
import type { Row } from '../table/row.js'
import { isOneOf } from '../values/field-kinds.js'
import { compareKeys, DATE, listItemsOf, rankOf, type SortKey } from '../values/keys.js'

/** The value at a path that one of a row's keys was made from. A link gives its id. */
export function valueWith(path: FieldPath, key: SortKey, row: Row): unknown {
  if (rankOf(key) === DATE) return new Date((key as number[])[1])
  const isOwnKey = !!path.kind && !isOneOf(path.kind, 'decimal', 'custom', 'union', 'tuple')
  if (key === null || (isOwnKey && typeof key !== 'object')) return key
  const values = path.values(row.presentNode, true).flatMap((value) => listItemsOf(value) ?? [value])
  return expose(values.find((value) => compareKeys(path.keyOf(value), key) === 0)) ?? null
}
