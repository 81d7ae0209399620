// With `since`, a list asks only for what has changed after a mark: the greatest value of a field so far.
import { hash } from '../../../document/identity.js'
import { getKey } from '../../../store/json.js'
import type { ListResult } from '../backend/listing.js'
import type { QueryParams } from '../backend/urls.js'
import type { Resource } from '../model/model.js'
import type { Memory } from '../state/memory.js'
import type { Revision } from '../state/revision.js'

/** What a pull asks one resource for. */
export interface ListQuery {
  readonly params: QueryParams
  /** A fingerprint of the list. A mark holds for one list, as one version of the app has read it. */
  readonly list: string
  /** Whether all of the list is asked for. */
  readonly isFull: boolean
}

/** The query of a resource's next list, from its own parameters and its mark. */
export function listQueryOf({ memory, host }: Revision, resource: Resource, own: QueryParams): ListQuery {
  const { since, path = '', method = '' } = resource.options
  const list = hash([path, method, JSON.stringify(own), since?.field ?? '', host.version])
  const mark = memory.since[resource.name]
  if (!since || mark?.list !== list) return { params: own, list, isFull: true }
  return { params: { ...own, [since.param]: mark.value }, list, isFull: false }
}

/** Moves a resource's mark on past the records of a list. */
export function advanceSince(
  memory: Memory,
  resource: Resource,
  { list, isFull }: ListQuery,
  { records, extent }: ListResult,
): void {
  const { since } = resource.options
  // The rest of a partial list may have older changes than these.
  if (!since || extent === 'part') return
  const name = resource.schema.byName.get(since.field)?.jsonName ?? since.field
  let greatest = isFull ? undefined : memory.since[resource.name]?.value
  for (const json of records) {
    const value = getKey(json, since.field) ?? getKey(json, name)
    if (typeof value !== 'string' && typeof value !== 'number') continue
    if (greatest === undefined || isLater(value, greatest)) greatest = value
  }
  if (greatest !== undefined) memory.since[resource.name] = { list, value: greatest }
}

/** Compares numbers and times by their values, and otherwise as text, which also orders parts of a millisecond. */
function isLater(one: string | number, other: string | number): boolean {
  const valueOf = (mark: string | number) =>
    /^\d{4}-\d\d-/.test(String(mark)) ? Date.parse(String(mark)) : Number(mark)
  const difference = valueOf(one) - valueOf(other)
  return difference ? difference > 0 : String(one) > String(other)
}
