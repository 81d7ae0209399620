import { getKey } from '../../../store/json.js'
import { RemoteError } from '../../remote.js'
import type { Resource } from '../model/model.js'
import type { Backend } from './backend.js'
import { isLastPage, type QueryParams } from './urls.js'

const MOST_PAGES = 2000
/** Some backends filter after paging, so a few pages in a row may have nothing new. */
const MOST_IDLE_PAGES = 20

/** What following a list from page to page has brought. */
export interface ListResult {
  readonly records: readonly unknown[]
  /**
   * What it means that a record is missing.
   * - `whole`: it is gone.
   * - `unsure`: it may have slipped between two pages, or be one whose id could not be read.
   * - `part`: nothing.
   */
  readonly extent: 'whole' | 'unsure' | 'part'
  /** Why it ended early, if it did. */
  readonly failure?: unknown
  /** The bodies of its pages, if it came whole and over HTTP. */
  readonly texts?: readonly string[]
}

/** Fetches every page of a list. It never rejects: what came before a failure is still of use. */
export async function listAll(
  resource: Resource,
  backend: Backend,
  params: QueryParams,
  signal: AbortSignal,
): Promise<ListResult> {
  const idOf = (record: unknown) => getKey(record, resource.primary.jsonName) ?? undefined
  const records: unknown[] = []
  const ids = new Set<unknown>()
  const visited = new Set<string>()
  const texts: string[] = []
  let next: unknown
  let total = 0
  let idlePages = 0
  try {
    while (true) {
      const page = await backend.page(params, next, signal)
      for (const record of page.records) records.push(record)
      if (page.cutOff) return { records, extent: 'part', failure: page.cutOff }
      if (page.text !== undefined) texts.push(page.text)
      total = page.total ?? total
      next = page.next
      if (isLastPage(next)) break
      const known = ids.size
      for (const record of page.records) ids.add(idOf(record))
      idlePages = ids.size > known ? 0 : idlePages + 1
      const place = JSON.stringify(next)
      if (visited.has(place) || idlePages > MOST_IDLE_PAGES) throw endless(resource, 'go round in a circle')
      visited.add(place)
      if (visited.size >= MOST_PAGES) throw endless(resource, `go on past ${MOST_PAGES}`)
    }
  } catch (failure) {
    return { records, extent: 'part', failure }
  }
  if (total > records.length) return { records, extent: 'part' }
  const extent = visited.size > 0 || records.some((record) => idOf(record) === undefined) ? 'unsure' : 'whole'
  return { records, extent, texts: texts.length > 0 ? texts : undefined }
}

function endless({ name }: Resource, problem: string): RemoteError {
  const advice =
    'Nothing was removed. Check what leads to the next page, or use larger pages, `since` or `lazy`'
  return new RemoteError('badResponse', `The pages of "${name}" ${problem}. ${advice}`)
}
