import type { IncomingMessage, ServerResponse } from 'node:http'
import { Refused, refusal } from './answers.js'

/** What Express and Connect add to a request. */
type Incoming = IncomingMessage & { originalUrl?: string; body?: unknown }

/** Mounts a handler in `node:http`, Express or Connect, at any path. */
export function toNodeListener(
  handler: (request: Request) => Promise<Response>,
): (request: IncomingMessage, response: ServerResponse) => void {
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

  return (incoming, outgoing) => {
    const gone = new AbortController()
    outgoing.once('close', () => outgoing.writableEnded || gone.abort())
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
    if (!name.startsWith(':')) for (const text of [value ?? []].flat()) headers.append(name, text)
  }
  const origin = `${'encrypted' in incoming.socket ? 'https' : 'http'}://${incoming.headers.host ?? 'localhost'}`
  const url = new URL(incoming.originalUrl ?? incoming.url ?? '/', origin)
  const body = method === 'GET' || method === 'HEAD' ? undefined : bodyOf(incoming)
  return new Request(url, { method, headers, body, signal, duplex: 'half' } as RequestInit)
}

function bodyOf(incoming: Incoming): BodyInit | undefined {
  // A body parser in front of the handler has used up the stream.
  if (incoming.readableEnded) {
    const { body } = incoming
    return typeof body === 'string' || body instanceof Uint8Array ? (body as BodyInit) : JSON.stringify(body)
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

async function send(response: Response, outgoing: ServerResponse, gone: AbortSignal): Promise<void> {
  outgoing.statusCode = response.status
  for (const [name, value] of response.headers) outgoing.appendHeader(name, value)
  const reader = response.body?.getReader()
  const cancel = () => void reader?.cancel().catch(() => {})
  if (gone.aborted) cancel()
  gone.addEventListener('abort', cancel)
  for (let next; (next = await reader?.read()) && !next.done;) {
    const { value } = next
    await new Promise((resolve) => outgoing.write(value, resolve))
  }
  outgoing.end()
}
