/** A backend in the page that keeps one JSON document, with ETags, as `restRemote` expects. */
export function createBackend(): (request: Request) => Promise<Response> {
  let document: string | undefined
  let version = 0
  const headers = () => ({ etag: `"${version}"`, 'content-type': 'application/json' })
  return async (request) => {
    if (request.method === 'GET')
      return new Response(document, document ? { headers: headers() } : { status: 404 })
    const body = await request.text()
    const isCurrent = document
      ? request.headers.get('if-match') === headers().etag
      : request.headers.has('if-none-match')
    if (!isCurrent) return new Response(null, { status: 412 })
    document = body
    version++
    return new Response(null, { status: 204, headers: headers() })
  }
}
