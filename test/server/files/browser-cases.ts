// Files from one browser profile to another. The sync server is on another origin than the page.
import { once } from 'node:events'
import { mkdtemp, readdir, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import puppeteer from 'puppeteer-core'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { serveBundle } from '../../persist/support/serve-bundle.mjs'
import { authorize, DATABASES, listen, useDatabase } from '../support.js'
import { Album } from './album.js'
import { PART } from './support.js'

const POLL = { timeout: 60_000 }

/** A sync server with the CORS headers of the manual. A test can cut it off, or make it stall at a part. */
async function startServer(database) {
  const server = {
    name: crypto.randomUUID(),
    isOffline: false,
    stallsAt: undefined,
    banned: undefined,
    parts: [],
  }
  const handler = createSyncHandler({
    store: Album,
    database,
    authorize: (request) => (request.headers.get('x-user') === server.banned ? null : authorize(request)),
  })
  onTestFinished(() => handler.close())
  const listener = toNodeListener(handler)
  const { url } = await listen((request, response) => {
    if (server.isOffline) return request.destroy()
    response.setHeader('access-control-allow-origin', '*')
    response.setHeader('access-control-allow-headers', 'content-type, x-user')
    if (request.method === 'OPTIONS') return response.end()
    const query = new URLSearchParams(request.url.split('?')[1])
    if (query.get('action') === 'filePart') {
      server.parts.push(Number(query.get('part')))
      if (server.parts.at(-1) === server.stallsAt) return
    }
    listener(request, response)
  })
  return Object.assign(server, { url })
}

/** Declares the cases for one browser. `launchOptions` are Puppeteer's. */
export function testFilesIn(launchOptions) {
  let site
  let folder
  const browsers = {}

  async function launch(profile) {
    browsers[profile] = await puppeteer.launch({
      ...launchOptions,
      timeout: 120_000,
      userDataDir: join(folder, profile),
    })
  }

  async function kill(profile) {
    const child = browsers[profile].process()
    const exited = once(child, 'exit')
    // Puppeteer makes the browser lead a process group, which holds all of its processes.
    process.kill(-child.pid, 'SIGKILL')
    await exited
    // Puppeteer now puts Firefox's preferences back, and a launch meanwhile would miss them.
    const backups = async () =>
      (await readdir(join(folder, profile))).filter((name) => name.endsWith('.puppeteer'))
    await expect.poll(backups, POLL).toEqual([])
  }

  /** Opens the app in a tab. `call` runs an export of the fixture there. */
  async function open(profile, { url, name }, user) {
    const page = await browsers[profile].newPage()
    const close = async () => void (page.browser().connected && !page.isClosed() && (await page.close()))
    onTestFinished(close)
    const call = (method, ...values) =>
      page.evaluate((name, rest) => globalThis.fixture[name](...rest), method, values)
    await page.goto(site.url, { timeout: 120_000 })
    await call('open', url, name, user)
    return { call, close, shows: (expected) => expect.poll(() => call('look'), POLL).toMatchObject(expected) }
  }

  beforeAll(async () => {
    site = await serveBundle(new URL('page.fixture.ts', import.meta.url))
    folder = await mkdtemp(join(tmpdir(), 'statekeep-profiles-'))
    await Promise.all([launch('laptop'), launch('phone')])
  })

  afterAll(async () => {
    await Promise.all(Object.values(browsers).map((browser) => browser.close()))
    site?.close()
    await rm(folder, { recursive: true, force: true, maxRetries: 5 })
  })

  describe.each(DATABASES)('on %s', (kind) => {
    const held = useDatabase(kind)

    test('a file that is attached offline outlasts a reload, and reaches a second profile', async () => {
      const server = await startServer(held.database)
      server.isOffline = true
      const before = await open('laptop', server, 'editor')
      const hash = await before.call('attach', 2 * PART + 17)
      await before.close()
      const laptop = await open('laptop', server, 'editor')
      expect(await laptop.call('read')).toBe(hash)

      server.isOffline = false
      await laptop.shows({ status: 'synced' })
      await laptop.call('syncNow')
      const phone = await open('phone', server, 'viewer')
      await phone.shows({ name: 'Ø 🙂.png', status: 'remote' })
      expect(await phone.call('read')).toBe(hash)

      server.isOffline = true
      await phone.close()
      const offlinePhone = await open('phone', server, 'viewer')
      expect(await offlinePhone.call('read')).toBe(hash)
    })

    test('an upload holds up no edit, shows no half file, and resumes after a kill', async () => {
      const server = await startServer(held.database)
      server.stallsAt = 2
      const doomed = await open('laptop', server, 'editor')
      await doomed.call('syncNow')
      const hash = await doomed.call('attach', 4 * PART + 1)
      await expect.poll(() => server.parts, POLL).toContain(2)
      await doomed.call('rename', 'Holiday')
      const phone = await open('phone', server, 'viewer')
      await phone.shows({ title: 'Holiday', status: 'remote' })
      expect(await phone.call('read')).toBe('notFound')

      await kill('laptop')
      Object.assign(server, { stallsAt: undefined, parts: [] })
      await launch('laptop')
      const laptop = await open('laptop', server, 'editor')
      await laptop.shows({ status: 'synced' })
      expect(server.parts).toEqual([2, 3, 4])
      expect(await phone.call('read')).toBe(hash)
    })

    test('a reader who has lost access gets a clear error, and the file once it is back', async () => {
      const server = await startServer(held.database)
      const laptop = await open('laptop', server, 'editor')
      const hash = await laptop.call('attach', 100)
      await laptop.shows({ status: 'synced' })
      await laptop.call('syncNow')
      const phone = await open('phone', server, 'viewer')
      await phone.shows({ status: 'remote' })
      server.banned = 'viewer'
      expect(await phone.call('read')).toBe('unauthorized')
      await phone.shows({ status: 'error' })
      server.banned = undefined
      expect(await phone.call('read')).toBe(hash)
    })
  })
}
