import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2'
import { FILE_CONTENT_TYPE } from '../sync/remotes/file-protocol.js'
import { Refused, refusal } from './answers.js'

/** What Express and Connect add to a request. */
type Incoming = (IncomingMessage | Http2ServerRequest) & { originalUrl?: string; body?: unknown }

/** What is used of a response, which is alike in both versions of HTTP. Compression middleware adds `flush`. */
interface Outgoing {
  statusCode: number
  readonly writableEnded: boolean
  appendHeader(name: string, value: string): unknown
  on(event: 'close' | 'drain', listener: () => void): unknown
  write(chunk: Uint8Array): boolean
  flush?(): void
  end(): unknown
  destroy(): unknown
}

/**
 * Mounts a handler in `node:http`, `node:http2`, Express or Connect, at any path.
 *
 * @example
 * ```ts
 * import { createServer } from 'node:http'
 * import { toNodeListener, type SyncHandler } from 'statekeep/server'
 *
 * declare const handler: SyncHandler
 * createServer(toNodeListener(handler)).listen(3000, '127.0.0.1')
 * ```
 */
export function toNodeListener(
  handler: (request: Request) => Promise<Response>,
): (request: IncomingMessage | Http2ServerRequest, response: ServerResponse | Http2ServerResponse) => void {
  async function respond(incoming: Incoming, signal: AbortSignal): Promise<Response> {
    let request
    try {
      request = toRequest(incoming, signal)
    } catch {
      return refusal(new Refused('malformed', 'The method, address or headers of the request cannot be read'))
    }
    return handler(request).catch((error: unknown) => {
      console.error(error)
      return refusal(new Refused('internal', 'The server failed'))
    })
  }

  return (incoming: Incoming, outgoing: Outgoing) => {
    const gone = new AbortController()
    outgoing.on('close', () => {
      if (!outgoing.writableEnded) gone.abort()
    })
    // The client may have left while middleware in front was at work.
    if (incoming.socket.destroyed) gone.abort()
    respond(incoming, gone.signal)
      .then((response) => {
        // The rest of a refused body is read and dropped: a sender that is cut off never sees the answer.
        incoming.removeAllListeners('readable').resume()
        return send(response, outgoing, gone.signal)
      })
      .catch(() => outgoing.destroy())
  }
}

function toRequest(incoming: Incoming, signal: AbortSignal): Request {
  const { method = 'GET' } = incoming
  const headers = new Headers()
  for (const [name, value] of Object.entries(incoming.headers)) {
    const isPseudoHeader = name.startsWith(':')
    if (isPseudoHeader) continue
    for (const text of [value ?? []].flat()) headers.append(name, text)
  }
  // HTTP/2 names the host in this pseudo-header.
  const authority = incoming.headers[':authority']
  if (typeof authority === 'string') headers.set('host', authority)
  const url = urlOf(incoming, headers.get('host') ?? 'localhost')
  const body = method === 'GET' || method === 'HEAD' ? undefined : bodyOf(incoming)
  return new Request(url, { method, headers, body, signal, duplex: 'half' } as RequestInit)
}

function urlOf(incoming: Incoming, host: string): URL {
  const scheme = 'encrypted' in incoming.socket ? 'https' : 'http'
  const { origin } = new URL(`${scheme}://${host}`)
  const target = incoming.originalUrl ?? incoming.url ?? '/'
  // Resolved as a link is, a path that starts with two slashes would name another host.
  return target.startsWith('/') ? new URL(origin + target) : new URL(target, origin)
}

function bodyOf(incoming: Incoming): BodyInit | undefined {
  // A body parser in front of the handler has used up the stream.
  if (incoming.readableEnded) {
    const { body } = incoming
    if (body instanceof Uint8Array) return body as BodyInit
    // Bytes that were read as text are damaged. Without them, the handler refuses the request.
    if (incoming.headers['content-type'] === FILE_CONTENT_TYPE) return undefined
    return typeof body === 'string' ? body : JSON.stringify(body)
  }
  const chunks = incoming.iterator({ destroyOnReturn: false }) as AsyncIterator<Uint8Array>
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      const next = await chunks.next()
      if (next.done) controller.close()
      else controller.enqueue(next.value)
    },
  }
  return new ReadableStream(source, { highWaterMark: 0 })
}

async function send(response: Response, outgoing: Outgoing, gone: AbortSignal): Promise<void> {
  outgoing.statusCode = response.status
  for (const [name, value] of response.headers) outgoing.appendHeader(name, value)
  const isLive = response.headers.get('content-type') === 'text/event-stream'
  if (response.body) await writeBody(response.body, outgoing, gone, isLive)
  outgoing.end()
}

/** Writes a body as fast as the client takes it, until it ends or the client has gone. */
async function writeBody(
  body: ReadableStream<Uint8Array>,
  outgoing: Outgoing,
  gone: AbortSignal,
  isLive: boolean,
): Promise<void> {
  const reader = body.getReader()
  let resume = () => {}
  const cancel = () => {
    reader.cancel().catch(() => {})
    resume()
  }
  if (gone.aborted) return cancel()
  gone.addEventListener('abort', cancel)
  // Express's `compression` never calls the callback of `write`, and cannot remove a listener for `drain`.
  outgoing.on('drain', () => resume())
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    const hasRoom = outgoing.write(next.value)
    if (isLive) outgoing.flush?.()
    if (hasRoom || gone.aborted) continue
    await new Promise<void>((resolve) => {
      resume = resolve
    })
  }
}
