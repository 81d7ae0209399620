import { RemoteError } from '../../remote.js'
import type { ListRequest, Params, ServerId } from '../model/options.js'

/** Stands for the page's address where there is no page, so that relative URLs can be worked on. */
const NO_ORIGIN = 'http://relative.invalid'

/** Parameters as a plain object. */
export type QueryParams = ListRequest['params']

/** Parameters in either form as a plain object. */
export function toQuery(params: Params | undefined): QueryParams {
  if (!(params instanceof URLSearchParams)) return { ...params }
  const valueOf = (key: string) => (params.getAll(key).length > 1 ? params.getAll(key) : params.get(key))
  return Object.fromEntries([...params.keys()].map((key) => [key, valueOf(key)]))
}

function split(url: string): [path: string, query: string] {
  const [path, ...query] = url.split('#')[0].split('?')
  return [path, query.join('?')]
}

function join(path: string, ...queries: string[]): string {
  const query = queries.filter(Boolean).join('&')
  return query ? `${path}?${query}` : path
}

/** The URL of a resource's list. It has the queries of both parts. */
export function listUrl(base: string, path: string): string {
  if (/^https?:\/\//i.test(path)) return path
  const [start, baseQuery] = split(base)
  const [end, query] = split(path)
  const whole = end === '' ? start : `${start.replace(/\/$/, '')}/${end.replace(/^\//, '')}`
  return join(whole, baseQuery, query)
}

/** The URL of one record. It ends in a slash if that of the list does. Nothing if no URL can name the id. */
export function recordUrl(list: string, id: ServerId): string | undefined {
  // URLs resolve these two away however they are encoded, and half a surrogate pair has no encoding.
  if (/^\.{0,2}$|\p{Surrogate}/u.test(String(id))) return undefined
  const [path, query] = split(list)
  const step = encodeURIComponent(id)
  return join(path.endsWith('/') ? `${path}${step}/` : `${path}/${step}`, query)
}

/** A URL with parameters, which replace those of the same names. */
export function withQuery(url: string, query: QueryParams): string {
  const [path, old] = split(url)
  const search = new URLSearchParams(old)
  for (const [key, given] of Object.entries(query)) {
    search.delete(key)
    for (const value of [given].flat()) if (value != null) search.append(key, String(value))
  }
  return Object.keys(query).length > 0 ? join(path, search.toString()) : url
}

/** The URL that a page names as the next. It throws for another origin, which must not get the app's headers. */
export function nextUrl(current: string, next: string): string {
  const here = new URL(current, globalThis.document?.baseURI ?? globalThis.location?.href ?? NO_ORIGIN)
  const there = URL.canParse(next, here) ? new URL(next, here) : undefined
  if (there?.origin !== here.origin) {
    const where = there ? `on another origin, ${there.origin}` : 'that is no URL'
    const advice = 'It was not fetched. Behind a proxy, have `read` give only the query of the next page'
    throw new RemoteError('badResponse', `${split(current)[0]} names a next page ${where}. ${advice}`)
  }
  return here.origin === NO_ORIGIN ? there.pathname + there.search : there.href
}

/** The target of `rel="next"` in a `Link` header (RFC 8288). */
export function nextInLinkHeader(header: string | null): string | undefined {
  for (const [, target, parameters] of header?.matchAll(/<([^<>]*)>([^<]*)/g) ?? []) {
    const [, quoted, bare] = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]+))/i.exec(parameters) ?? []
    const relations = (quoted ?? bare ?? '').toLowerCase().split(/\s+/)
    if (relations.includes('next')) return target
  }
  return undefined
}

/** The last step of a URL's path, which a `Location` header has the id in. */
export function lastStepOf(url: string): string | undefined {
  try {
    return decodeURIComponent(split(url)[0].replace(/\/$/, '').split('/').at(-1) ?? '')
  } catch {
    return undefined
  }
}

/** Whether a page's `next` says that there is none. A 0 may be an offset or a cursor. */
export function isLastPage(next: unknown): boolean {
  return next == null || next === false || next === ''
}
