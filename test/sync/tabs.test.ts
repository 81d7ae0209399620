import puppeteer from 'puppeteer-core'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { chromiumLaunchOptions } from '../support/chromium.js'
import { serveModule } from '../support/serve.js'
import { BACKENDS, listen } from './backends.js'
import { setUp } from './devices.js'

/** Just those that docs/sync.md asks for. The backend is on another origin than the page. */
const CORS = {
  'access-control-allow-origin': '*',
  'access-control-allow-methods': 'GET, PUT, POST',
  'access-control-allow-headers': 'Authorization, Content-Type, If-Match, If-None-Match',
  'access-control-expose-headers': 'ETag, Retry-After, Date',
}

let browser, server
beforeAll(async () => {
  const options = await chromiumLaunchOptions()
  // Playwright keeps every page in view, and such a page cannot be frozen.
  const args = [...(options.args ?? []), '--no-sandbox']
  browser = await puppeteer.launch({ ...options, args, pipe: true, timeout: 100_000 })
  server = await serveModule(new URL('tabs.fixture.ts', import.meta.url))
})
afterAll(() => Promise.all([browser?.close(), server?.close()]))

describe.each(Object.entries(BACKENDS))('%s in Chromium, with no Web Locks', (remote, create) => {
  async function profile() {
    const { backend, join } = await setUp(create())
    const talkers = new Set<string>()
    const network = { isDown: false }
    const url = await listen(async (request) => {
      // Without the CORS headers, the page sees a network error.
      if (network.isDown) return new Response(null)
      if (request.method === 'OPTIONS') return new Response(null, { status: 204, headers: CORS })
      talkers.add(request.headers.get('authorization')!)
      const { body, status, headers } = await backend.handle(request)
      return new Response(body, { status, headers: { ...Object.fromEntries(headers), ...CORS } })
    })
    const context = await browser.createBrowserContext()
    onTestFinished(() => context.close())
    const errors: unknown[] = []
    const open = async (tab: string) => {
      const page = await context.newPage()
      page.setDefaultTimeout(100_000)
      page.on('pageerror', (error) => errors.push(error))
      await page.evaluateOnNewDocument(() => delete Navigator.prototype.locks)
      await page.goto(`${server.url}?${new URLSearchParams({ remote, url, tab })}`)
      await page.evaluate(() => fixture.saved.sync.now())
      return page
    }
    return { open, talkers, errors, network, other: await join() }
  }
  const add = (page, id) => page.evaluate((each) => void fixture.board.add(each), id)
  const idsIn = (page) => () => page.evaluate(() => fixture.ids())

  test('one tab talks for both, and the other takes over when it closes', async () => {
    const { open, talkers, errors, other } = await profile()
    const first = await open('first')
    const second = await open('second')
    await add(second, 'one')
    await expect.poll(other.ids).toEqual(['one'])
    expect([...talkers]).toEqual(['first'])
    await first.close()
    await add(second, 'two')
    await expect.poll(other.ids).toEqual(['one', 'two'])
    other.board.add('three')
    await expect.poll(idsIn(second)).toEqual(['one', 'two', 'three'])
    expect(errors).toEqual([])
  })

  test.each([
    [
      'is frozen',
      ['Page.setWebLifecycleState', { state: 'frozen' }],
      ['Page.setWebLifecycleState', { state: 'active' }],
    ],
    ['stops with no warning', ['Debugger.pause'], ['Debugger.resume']],
  ])('another takes over when the leader %s, which catches up later', async (_name, stop, resume) => {
    const { open, talkers, other } = await profile()
    const first = await open('first')
    const second = await open('second')
    const session = await first.createCDPSession()
    await session.send('Debugger.enable')
    await session.send(...stop)
    await add(second, 'meanwhile')
    await expect.poll(other.ids).toEqual(['meanwhile'])
    await expect.poll(() => talkers.has('second')).toBe(true)

    await session.send(...resume)
    await expect.poll(idsIn(first)).toEqual(['meanwhile'])
    await first.evaluate(() => fixture.saved.sync.now())
    talkers.clear()
    await add(first, 'thawed')
    await expect.poll(other.ids).toEqual(['meanwhile', 'thawed'])
    expect([...talkers]).toEqual(['second'])
  })

  test('edits made offline outlive a reload, and go out when the browser is online', async () => {
    const { open, network, other } = await profile()
    const page = await open('only')
    network.isDown = true
    await add(page, 'offline')
    await page.reload()
    const state = () => page.evaluate(() => [fixture.saved.sync.status, fixture.saved.sync.pending])
    await expect.poll(state).toEqual(['offline', 1])
    await page.setOfflineMode(true)
    network.isDown = false
    await page.setOfflineMode(false)
    await expect.poll(state).toEqual(['synced', 0])
    await expect.poll(other.ids).toEqual(['offline'])
  })
})
