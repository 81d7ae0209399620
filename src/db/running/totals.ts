// How a query's `count`, `sum`, `avg`, `min` and `max` are asked. `unordered` is the query's filter, without its order.

import type { FieldType } from '../../store/field.js'
import type { CollectionNode } from '../indexes/collection-node.js'
import { EVERYTHING, fingerprint, type Selection } from '../language/clause.js'
import { FilterReader } from '../language/filter-reader.js'
import { queryError } from '../language/query-error.js'
import { withInstruction } from '../language/spec-reader.js'
import { isOneOf } from '../values/field-kinds.js'
import { answerQuestion, liveAnswer, selectionKey } from './answers.js'
import { Evaluator, type Subset } from './evaluator.js'
import type { Matches } from './live-view.js'

/** The selections behind a query's totals. Making one takes longer than keeping its total current. */
const totalSelections = new WeakMap<Selection, Map<string, Selection>>()

/** How many pages of `size` the matches fill. Observable. */
export function countPages(
  collection: CollectionNode,
  unordered: Selection,
  size: number,
  subset: Subset | undefined,
): number {
  const name = `count${size}`
  if (subset) return liveAnswer(subset.live, name, () => () => Math.ceil(subset.size() / size))
  const { clauses } = unordered
  if (clauses.length === 1 && clauses[0].op === 'text') {
    // A search has its matches at hand, and a live view would rank them all.
    const count = () => Math.ceil(countSearchMatches(collection, unordered) / size)
    return liveAnswer(collection.live, name + selectionKey(unordered), () => count)
  }
  // Without a filter, no record has to be tested.
  const isFiltered = clauses.length > 0
  const read = (matches: Matches) => Math.ceil((isFiltered ? matches.length : collection.size()) / size)
  return answerQuestion(collection, { name, selection: unordered, wanted: isFiltered ? Infinity : 0, read })
}

function countSearchMatches(collection: CollectionNode, selection: Selection): number {
  collection.observe()
  return new Evaluator(collection, selection).scores()?.size ?? 0
}

/** The selection that adds up a field. `method` names the caller in errors. */
export function sumSelection(
  type: FieldType,
  unordered: Selection,
  field: string,
  method: string,
): Selection {
  return totalSelection(unordered, 'sum', field, () => {
    const summed = new FilterReader().path(type, field)
    const mayBeNumber =
      !summed.kind || isOneOf(summed.kind, 'int', 'float', 'bigint', 'decimal', 'union', 'enum', 'custom')
    if (summed.link || !mayBeNumber) throw queryError(summed.place, `${method} works on numbers only`)
    return { summed }
  })
}

/** The selection whose first match has a field's least or greatest value. It is an order, so an index serves it. */
export function extremeSelection(
  type: FieldType,
  unordered: Selection,
  field: string,
  direction: 1 | -1,
): Selection {
  return totalSelection(unordered, direction > 0 ? 'min' : 'max', field, () => {
    const [{ path }] = withInstruction(EVERYTHING, type, 'order', field).order
    return { order: [{ path, direction, skipsNull: true }] }
  })
}

function totalSelection(
  unordered: Selection,
  total: string,
  field: unknown,
  build: () => Partial<Selection>,
): Selection {
  const known = totalSelections.get(unordered) ?? new Map<string, Selection>()
  const name = typeof field === 'string' ? total + field : fingerprint([total, field])
  let selection = known.get(name)
  if (!selection) {
    selection = { ...unordered, ...build() }
    known.set(name, selection)
    totalSelections.set(unordered, known)
  }
  return selection
}
