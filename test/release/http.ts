import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { inject, onTestFinished } from 'vitest'
import { loadLibrary } from './library.js'
import type { Build } from './setup.js'

/** Answers web requests. */
export type Handler = (request: Request) => Response | Promise<Response>

/** Serves a handler on loopback until the test ends, through a build's Node adapter. Gives the origin. */
export async function listen(handler: Handler, build: Build = 'released'): Promise<string> {
  const { toNodeListener } = loadLibrary(inject('apps')[build])
  const server = createServer(toNodeListener(async (request) => handler(request)))
  // Client and server share a thread, so after a long task an idle connection would close as it is reused.
  server.keepAliveTimeout = 0
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.closeAllConnections()
    server.close()
  })
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

/** An HTML page with this body. */
export function pageWith(body: string): Response {
  const html = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${body}`
  return new Response(html, { headers: { 'content-type': 'text/html' } })
}
