import type { CollectionNode } from '../indexes/collection-node.js'
import { EVERYTHING, fingerprint, type QuerySpec } from '../language/clause.js'
import { queryError } from '../language/query-error.js'
import { FilterReader } from '../language/filter-reader.js'
import type { Prepared } from '../language/recent-queries.js'
import { selectionKey } from '../running/answers.js'
import { Evaluator, type Subset } from '../running/evaluator.js'
import { isOneOf } from '../values/field-kinds.js'
import { Grouping } from './grouping.js'

/** The groupings of each collection or group. Each lasts while it is observed, or a user holds a part of it. */
const groupings = new WeakMap<object, Map<string, WeakRef<Grouping>>>()

/** The grouping of a query by some paths. Equal queries get the same one, and so the same groups. */
export function openGrouping(
  collection: CollectionNode,
  subset: Subset | undefined,
  spec: QuerySpec,
  fields: readonly unknown[],
): Grouping {
  const known = groupings.get(subset ?? collection) ?? new Map<string, WeakRef<Grouping>>()
  groupings.set(subset ?? collection, known)
  const name = fingerprint(fields) + selectionKey(spec)
  const found = known.get(name)?.deref()
  if (found) return found
  if (fields.length === 0) throw queryError(collection.schema.name, 'groupBy needs at least one path')
  const paths = fields.map((field) => {
    const path = new FilterReader().path(collection.type, field)
    if (!isOneOf(path.kind, 'objOf', 'dictOf')) return path
    throw queryError(path.place, 'cannot be the key of a group. Name one of its fields or keys')
  })
  const grouping = new Grouping(new Evaluator(collection, { ...spec, order: [] }, subset), spec, paths)
  known.set(name, new WeakRef(grouping))
  forgetCollected(known)
  return grouping
}

/** The data of the query that each group is. It keeps the order and the shape of the grouped query. */
export function preparedForGroups({ evaluator }: Grouping, spec: QuerySpec): Prepared {
  const { order, collation, pick, omit, includes } = spec
  // A group's rows have passed the filter. Only a clause that orders them is still needed.
  const ordered = { clauses: evaluator.ranking ? [evaluator.ranking] : [], order, collation }
  return {
    spec: { ...ordered, pick, omit, includes },
    recipe: undefined,
    ordered,
    unordered: { ...EVERYTHING, collation },
  }
}

/** Drops the names of collected groupings. It looks only at every doubling, so that many cost little each. */
function forgetCollected(known: Map<string, WeakRef<Grouping>>): void {
  if (!Number.isInteger(Math.log2(known.size))) return
  for (const [name, grouping] of known) {
    if (!grouping.deref()) known.delete(name)
  }
}
