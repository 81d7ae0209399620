import type { Operator } from '../../store/config.js'
import { nodeOf } from '../../store/instance.js'
import { defined } from '../../store/invariant.js'
import { setKey } from '../../store/json.js'
import type { StoreNode } from '../../store/store-node.js'
import { Writing } from '../../store/writing.js'
import { CollectionNode } from '../indexes/collection-node.js'
import type { QuerySpec } from '../language/clause.js'
import { collectionFor } from '../links/find-collection.js'
import { knownLink, SHOW_LINKS, type Link } from '../links/link.js'
import { Evaluator } from './evaluator.js'

/** How many records a page has unless the query says. */
export const DEFAULT_PAGE_SIZE = 30

/** The positions among the matches at which a query's answer starts and ends. */
export function windowOf({ skip = 0, limit = Infinity, pageNumber, pageSize }: QuerySpec): [number, number] {
  if (!pageNumber && !pageSize) return [skip, skip + limit]
  const size = pageSize ?? DEFAULT_PAGE_SIZE
  const start = skip + ((pageNumber ?? 1) - 1) * size
  return [start, start + Math.min(size, limit)]
}

/** A record's JSON as a query's `pick`, `omit` and `include` shape it. */
export function shapedJson(
  record: StoreNode,
  spec: QuerySpec,
  operator: Operator | null | undefined,
): Record<string, unknown> {
  const { pick, omit, includes = [] } = spec
  const json = record.toJSON(new Writing({ pick, omit, operator })) as Record<string, unknown>
  for (const [name, query] of includes) {
    const field = defined(record.schema.byName.get(name), 'an included field')
    // The field's own rules decide whether this operator may see the link at all.
    const probe = new Writing({ pick: [name], operator, [SHOW_LINKS]: true } as object)
    if (omit?.includes(name) || !Object.hasOwn(record.toJSON(probe) as object, field.jsonName)) continue
    const link = knownLink(record.schema, field)
    const linked = matchingLinked(record, link, query)
    const shaped = linked.slice(...windowOf(query)).map((node) => shapedJson(node, query, operator))
    setKey(json, field.jsonName, link.many ? shaped : (shaped[0] ?? null))
  }
  return json
}

/** The records behind a link that match a query, in its order. */
function matchingLinked(record: StoreNode, link: Link, query: QuerySpec): StoreNode[] {
  const linked = [record.get(link.field.index) ?? []].flat().map(nodeOf)
  const collection = collectionFor(record, link)
  if (!(collection instanceof CollectionNode) || query.clauses.length + query.order.length === 0)
    return linked
  collection.observe()
  const evaluator = new Evaluator(collection, query)
  const entries = linked.flatMap((node) => {
    const row = collection.rowOf(node)
    const entry = row && evaluator.entryFor(row)
    return entry ? [entry] : []
  })
  if (evaluator.columns.length > 0) entries.sort(evaluator.order)
  return entries.map(({ row }) => row.presentNode)
}
