import { isPermitted } from '../../store/class-rules.js'
import type { Operator } from '../../store/config.js'
import type { Json } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import type { Reading } from '../../store/reading.js'
import { refusalAbove } from '../../store/rules-above.js'
import type { StoreNode } from '../../store/store-node.js'
import { writeRefusal } from '../../types/access.js'
import type { Table } from '../table/table.js'
import { collectionFor } from './find-collection.js'
import { backLinkOf, type Link } from './link.js'
import { idOfTarget, linkedRecords } from './pending-links.js'

/** One store's change to a link that has two sides, by the ids of the records. */
export interface LinkChange {
  readonly link: Link
  readonly ownId: string
  /** The collection that the link points into. */
  readonly collection: Table | undefined
  readonly before: readonly string[]
  readonly after: readonly string[]
}

type Acting = Operator | null | undefined

/**
 * Why input may not give a two-sided link these targets, if not. Its slot may store nothing, so the
 * rules of both sides are asked about the records that come and go.
 */
export function linkRefusal(link: Link, targets: readonly unknown[], reading: Reading): string | undefined {
  const { node: owner, operator } = reading
  const before = owner.fresh ? [] : linkedIds(owner, link)
  const after = [...new Set(targets.map((target) => keyText(idOfTarget(target))))]
  if (before.length + after.length === 0) return undefined
  const change = { link, ownId: keyText(owner.id), collection: collectionFor(owner, link), before, after }
  return refusalAt(owner, link, before, after, operator) ?? otherSideRefusal(change, operator)
}

/** Why the records that a change links or unlinks do not allow it, if not. Ask before it is made. */
export function otherSideRefusal(change: LinkChange, operator: Acting): string | undefined {
  const { link, ownId, collection, before, after } = change
  const had = new Set(before)
  const has = new Set(after)
  const unlinked = before.filter((id) => !has.has(id))
  const linked = after.filter((id) => !had.has(id))
  const back = backLinkOf(link)
  for (const id of [...unlinked, ...linked]) {
    const record = collection?.rowWith(id)?.node
    if (!record) continue
    const theirs = linkedIds(record, back)
    const others = back.many || had.has(id) ? theirs.filter((each) => each !== ownId) : []
    const ownRefusal =
      back.stores && !isPermitted(record, 'canUpdate', operator)
        ? 'may not be written by this operator'
        : refusalAt(record, back, theirs, had.has(id) ? others : [...others, ownId], operator)
    const refusal = ownRefusal ?? (back.stores ? refusalAbove(record, operator) : undefined)
    if (refusal) return `would change ${record.className}.${back.field.name}, which ${refusal}`
  }
  return undefined
}

/** The ids of the records that a link reads as. */
export function linkedIds(owner: StoreNode, link: Link): string[] {
  return linkedRecords(owner, link).map(({ id }) => keyText(id))
}

/** Why the write rules of one side of a link refuse a change, if they do. */
function refusalAt(
  node: StoreNode,
  { field, many }: Link,
  before: readonly string[],
  after: readonly string[],
  operator: Acting,
): string | undefined {
  const state = (ids: readonly string[]): Json => {
    if (ids.length === 0) return null
    return many ? ids.toSorted() : ids[0]
  }
  return writeRefusal(node, field, {
    before: state(before),
    after: state(after),
    creating: node.fresh,
    operator,
  })
}
