import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Store, types } from 'statekeep'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { useDatabase } from '../server/support.js'
import { launchBrowser, openPage } from '../support/browser.js'
import { serve } from '../support/serve.js'

const model = `
  import { Store, types } from 'statekeep'
  export class Notes extends Store.with({ lines: types.listOf(types.str) }) {}
  export const lasting = new Notes()`

/** A module that accepts its own updates, and names its version in each request. */
const main = (version, { document, store, storage = 'undefined', copies = 1 }) => `
  import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
  import { lasting, Notes } from './model.js'
  const remote = syncRemote({ url: '/sync', headers: { 'x-code': '${version}' } })
  const calls = Array.from({ length: ${copies} }, () => {
    const store = ${store}
    return { store, saved: persist(store, { name: '${document}', storage: ${storage}, remote }) }
  })
  Promise.all(calls.map(({ saved }) => saved.ready)).then(() => (globalThis.${version} = calls))
  import.meta.hot.accept()`

const held = useDatabase('PGlite')
// Inside the project, so that its packages are found, but not in node_modules, which Vite does not refresh.
const root = mkdtempSync(fileURLToPath(new URL('.hot-', import.meta.url)))
const network = { isUp: true, callers: [] }
let vite, server, browser, handler

beforeAll(async () => {
  const html = '<link rel="icon" href="data:,"><script type="module" src="main.js"></script>'
  writeFileSync(join(root, 'index.html'), html)
  writeFileSync(join(root, 'model.js'), model)
  writeFileSync(join(root, 'main.js'), '')
  const store = Store.with({ lines: types.listOf(types.str) })
  handler = createSyncHandler({ store, database: held.database, authorize: () => ({ canWrite: true }) })
  const listener = toNodeListener(handler)
  const configureServer = (each) => {
    vite = each
    each.middlewares.use((request, response, next) => {
      if (!request.url.startsWith('/sync')) return next()
      network.callers.push(request.headers['x-code'])
      return network.isUp ? listener(request, response) : response.writeHead(503).end()
    })
  }
  server = await serve({ root, plugins: [{ name: 'sync', configureServer }] })
  browser = await launchBrowser()
})

afterAll(async () => {
  await Promise.all([browser.close(), server.close(), handler.close()])
  rmSync(root, { recursive: true })
})

function publish(version, app) {
  writeFileSync(join(root, 'main.js'), main(version, app))
  vite.watcher.emit('change', join(root, 'main.js'))
}

/** Opens the app in a new profile. */
async function visit(version) {
  const page = await openPage(browser, server.url)
  onTestFinished(() => page.close())
  await page.waitForFunction(`globalThis.${version}`)
  await page.evaluate(`${version}[0].saved.sync.now()`)
  return page
}

async function linesOnServer(version) {
  const otherDevice = await visit(version)
  return otherDevice.evaluate(`[...${version}[0].store.lines]`)
}

test.each([
  ['a new store', { store: 'new Notes()' }],
  ['the same store', { store: 'lasting' }],
  ['a new storage', { store: 'new Notes()', storage: 'memoryStorage()' }],
])('after a hot reload with %s, only the new code syncs, and no edit is lost', async (_name, options) => {
  const app = { document: crypto.randomUUID(), ...options }
  publish('v1', app)
  const page = await visit('v1')
  network.isUp = false
  await page.evaluate(`v1[0].store.lines.push('unsent')`)
  for (const version of ['v2', 'v3']) {
    publish(version, app)
    await page.waitForFunction(`globalThis.${version}`)
  }
  network.isUp = true
  await page.evaluate(`dispatchEvent(new Event('online'))`)
  await expect
    .poll(() => page.evaluate('v1[0].saved.sync.pending === 0 || v1[0].saved.status === "closed"'))
    .toBe(true)
  await page.evaluate('v3[0].saved.sync.now()')

  network.callers = []
  await page.evaluate(`v3[0].store.lines.push('new'), v3[0].saved.sync.now()`)
  const askOld = '[v1, v2].map(([{ saved }]) => saved.sync.now().catch((error) => error.code))'
  expect(await page.evaluate(`Promise.all(${askOld})`)).toEqual([
    expect.stringMatching(/detached|closed/),
    expect.stringMatching(/detached|closed/),
  ])
  expect(new Set(network.callers)).toEqual(new Set(['v3']))
  expect(await linesOnServer('v3')).toEqual(['unsent', 'new'])
})

test('an edit of the old store, which another module may still hold, is sent by the new code', async () => {
  const app = { document: crypto.randomUUID(), store: 'new Notes()' }
  publish('v1', app)
  const page = await visit('v1')
  publish('v2', app)
  await page.waitForFunction('globalThis.v2')
  await page.evaluate('v2[0].saved.sync.now()')
  network.callers = []
  await page.evaluate(
    `v1[0].store.lines.push('late'), v1[0].saved.flush().then(() => v2[0].saved.sync.now())`,
  )
  expect(new Set(network.callers)).toEqual(new Set(['v2']))
  expect(await linesOnServer('v2')).toEqual(['late'])
})

test('two stores under one name in one run of a module both sync, also after a reload', async () => {
  const app = { document: crypto.randomUUID(), store: 'new Notes()', copies: 2 }
  publish('v1', app)
  const page = await visit('v1')
  await page.evaluate('Promise.all(v1.map(({ saved }) => saved.sync.now()))')
  publish('v2', app)
  await page.waitForFunction('globalThis.v2')
  for (const copy of [0, 1])
    await page.evaluate(`v2[${copy}].store.lines.push('${copy}'), v2[${copy}].saved.sync.now()`)
  await expect.poll(() => page.evaluate('v2.map(({ store }) => store.lines.join())')).toEqual(['0,1', '0,1'])
})
