import { isPermitted } from '../store/class-rules.js'
import type { Json } from '../store/json.js'
import type { Reading } from '../store/reading.js'
import { keyText } from '../store/ref-type.js'
import type { StoreNode } from '../store/store-node.js'
import { writeRefusal } from '../types/access.js'
import { collectionFor } from './homes.js'
import { linkOf, type Link } from './link.js'
import { idOfTarget, linkedRecords } from './pending-links.js'

/**
 * Why input may not give a two-sided link these targets, if not. Its slot may store nothing, so the
 * rules of both sides are asked about the records that come and go.
 */
export function linkRefusal(link: Link, targets: readonly unknown[], reading: Reading): string | undefined {
  const { node: owner, operator } = reading
  const refusalAt = (node: StoreNode, side: Link, before: string[], after: string[], creating = false) => {
    const state = (ids: string[]): Json => (ids.length === 0 ? null : side.many ? ids.toSorted() : ids[0])
    return writeRefusal(node, side.field, { before: state(before), after: state(after), creating, operator })
  }
  const before = owner.fresh ? [] : linkedIds(owner, link)
  const after = [...new Set(targets.map((target) => keyText(idOfTarget(target))))]
  const [had, has] = [new Set(before), new Set(after)]
  const changed = [...before.filter((id) => !has.has(id)), ...after.filter((id) => !had.has(id))]
  if (changed.length === 0) return undefined
  const own = refusalAt(owner, link, before, after, owner.fresh)
  if (own) return own

  const back = linkOf(link.target, link.other!)!
  const ownId = keyText(owner.id)
  for (const id of changed) {
    const record = collectionFor(owner, link)?.rowWith(id)?.node
    if (!record) continue
    const theirs = linkedIds(record, back)
    const next = had.has(id)
      ? theirs.filter((each) => each !== ownId)
      : back.many
        ? [...theirs, ownId]
        : [ownId]
    const isDenied = back.stores && !isPermitted(record, 'canUpdate', operator)
    const refusal = isDenied ? 'may not be written by this operator' : refusalAt(record, back, theirs, next)
    if (refusal) return `would change ${record.className}.${back.field.name}, which ${refusal}`
  }
  return undefined
}

function linkedIds(owner: StoreNode, link: Link): string[] {
  return linkedRecords(owner, link).map(({ id }) => keyText(id))
}
