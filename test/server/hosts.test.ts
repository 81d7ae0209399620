import { once } from 'node:events'
import { request } from 'node:http'
import http2 from 'node:http2'
import { json, text } from 'node:stream/consumers'
import compression from 'compression'
import express5 from 'express'
import express4 from 'express4'
import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Board, board } from './board.js'
import { authorize, listen, set, useDatabase, WireClient } from './support.js'

const held = useDatabase('PostgreSQL')

/** A handler, and the requests that its `authorize` has seen. */
function createHandler() {
  const seen: Request[] = []
  const handler = createSyncHandler({
    store: Board,
    database: held.database,
    authorize(each) {
      seen.push(each)
      return authorize(each)
    },
  })
  onTestFinished(() => handler.close())
  return { handler, seen }
}

function openDevice(url, name) {
  const store = new Board()
  const remote = syncRemote({ url, headers: { 'x-user': 'editor' }, timeoutMs: 20_000 })
  const saved = persist(store, { name, storage: memoryStorage(), remote })
  onTestFinished(() => saved.dispose())
  return { store, sync: saved.sync }
}

describe.each([
  [4, express4],
  [5, express5],
])('Express %i with compression()', (_version, express) => {
  function mount(handler, ...middleware) {
    const router = express.Router().use('/sync', toNodeListener(handler))
    const app = express().use(compression(), ...middleware)
    return listen(app.use('/api', router))
  }

  test.each([
    ['no body parser', []],
    ['json', [express.json({ limit: '1mb' })]],
    ['text', [express.text({ type: '*/*', limit: '1mb' })]],
    ['raw', [express.raw({ type: '*/*', limit: '1mb' })]],
    ['urlencoded', [express.urlencoded({ extended: false })]],
  ])('and %s passes long requests, long answers and live events', async (_name, parsers) => {
    const { url } = await mount(createHandler().handler, ...parsers)
    const name = crypto.randomUUID()
    const [laptop, phone] = [openDevice(url, name), openDevice(url, name)]
    const long = Array.from({ length: 10_000 }, () => `🙂${crypto.randomUUID()}`).join('')
    laptop.store.title = long
    await laptop.sync.now()
    await phone.sync.now()
    expect(phone.store.title === long).toBe(true)
    // The wait is shorter than that for the device's next poll.
    for (const tag of ['first', 'second']) {
      laptop.store.tags.push(tag)
      await expect.poll(() => phone.store.tags.at(-1), { timeout: 12_000 }).toBe(tag)
    }
  })

  test("shows authorize the real request, and keeps the middleware's headers", async () => {
    const { handler, seen } = createHandler()
    const { url } = await mount(handler, (_incoming, outgoing, next) => {
      outgoing.setHeader('access-control-allow-origin', '*')
      next()
    })
    const client = new WireClient({ url, document: 'mounted', user: 'editor' })
    const sent = { cookie: 'a=1; b=2', 'accept-encoding': 'gzip' }
    const { headers } = await client.request('pull', { headers: sent })
    expect(Object.fromEntries(headers)).toMatchObject({
      'access-control-allow-origin': '*',
      'cache-control': 'no-store',
      'content-encoding': 'gzip',
    })
    expect([seen[0].url.split('?')[0], seen[0].headers.get('cookie')]).toEqual([url, 'a=1; b=2'])
  })

  test('passes events that are compressed, because a wrapper dropped no-transform', async () => {
    const { handler } = createHandler()
    const { url } = await mount(async (each) => {
      const response = await handler(each)
      response.headers.set('cache-control', 'no-cache')
      return response
    })
    const client = new WireClient({ url, document: crypto.randomUUID(), user: 'editor' })
    await client.create(board())
    const stream = await client.watch()
    await client.push([set('title', 'news')])
    await expect.poll(() => stream.cursors).toHaveLength(2)
    expect(stream.response.headers.get('content-encoding')).toBe('gzip')
  })

  test.each(['before', 'after'])('cancels a body whose client leaves %s it has begun', async (moment) => {
    const cancel = vi.fn()
    const pull = (controller) => controller.enqueue(crypto.getRandomValues(new Uint8Array(65_536)))
    const endless = async () =>
      new Response(new ReadableStream({ pull, cancel }), { headers: { 'content-type': 'text/plain' } })
    const { url } = await mount(endless, (_incoming, outgoing, next) => {
      if (moment === 'after') return next()
      outgoing.on('close', next)
      sending.destroy()
    })
    const sending = request(url, { headers: { 'accept-encoding': 'gzip' } })
    sending.on('error', () => {}).on('response', () => sending.destroy())
    sending.end()
    await expect.poll(() => cancel).toHaveBeenCalledOnce()
  })
})

test('a path that starts with two slashes does not change the host', async () => {
  const { url } = await listen(toNodeListener(async (each) => new Response(each.url)))
  const [response] = await once(request(url, { path: '//tenant/sync?a=1' }).end(), 'response')
  expect(await text(response)).toBe(`${new URL(url).origin}//tenant/sync?a=1`)
})

test('over HTTP/2, authorize sees the host, and writes and events get through', async () => {
  const { handler, seen } = createHandler()
  const server = http2.createServer(toNodeListener(handler)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`)
  onTestFinished(() => {
    session.destroy()
    server.close()
  })
  const send = (action, method) =>
    session.request({
      ':method': method,
      ':authority': 'tenant.example:8443',
      ':path': `/sync?protocol=1&action=${action}&document=multiplexed&version=1&client=c`,
      'x-user': 'editor',
      'content-type': 'application/json',
    })
  let events = ''
  const stream = send('events', 'GET').on('data', (chunk) => (events += chunk))
  await once(stream, 'response')
  const state = { data: board({ title: 'x'.repeat(200_000) }) }
  const creating = send('create', 'POST').end(JSON.stringify({ counter: 1, state }))
  expect(await json(creating)).toMatchObject({ counter: 1 })
  expect(JSON.parse((await json(send('pull', 'GET'))).text).data).toEqual(state.data)
  await expect.poll(() => events).toContain('data: {"cursor"')
  expect(seen.map((each) => [new URL(each.url).origin, each.headers.get('host')])).toEqual(
    Array(3).fill(['http://tenant.example:8443', 'tenant.example:8443']),
  )
  stream.close(http2.constants.NGHTTP2_CANCEL)
  await expect.poll(() => seen[0].signal.aborted).toBe(true)
})
