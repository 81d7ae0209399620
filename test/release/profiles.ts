import { join } from 'node:path'
import { build as bundle } from 'esbuild'
import type { Browser, Page } from 'playwright'
import { afterAll, beforeAll, expect, inject, onTestFinished } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import type { Backend } from './backends.js'
import { listen, pageWith } from './http.js'
import type { Replica, ReplicaOptions } from './replica.js'
import type { Build } from './setup.js'

/** A tab that runs the app. `call` runs a method of its replica. */
export interface Tab {
  page: Page
  call<Name extends keyof Replica>(
    method: Name,
    ...args: Parameters<Replica[Name]>
  ): Promise<Awaited<ReturnType<Replica[Name]>>>
}

/** Bundles the app with a build, as a script that defines `start(options)`. */
async function bundleApp(build: Build): Promise<string> {
  const contents = `
    import * as mobx from 'mobx'
    import * as core from 'statekeep'
    import * as persistence from 'statekeep/persist'
    import { Replica } from ${JSON.stringify(join(import.meta.dirname, 'replica.ts'))}
    globalThis.start = (options) => {
      globalThis.replica = new Replica({ ...core, ...persistence, mobx }, options)
      return replica.ready()
    }`
  const { outputFiles } = await bundle({
    stdin: { contents, resolveDir: inject('apps')[build] },
    define: { 'process.env.NODE_ENV': '"production"' },
    // The repository's tsconfig.json would lead `statekeep` to `src/`.
    tsconfigRaw: {},
    target: 'es2022',
    keepNames: true,
    bundle: true,
    write: false,
  })
  return outputFiles[0].text
}

/** Starts Chromium for a test file, and gives a function that makes a browser profile for one test. */
export function useProfiles() {
  let browser: Browser
  let scripts: Record<string, string>

  beforeAll(async () => {
    scripts = { '/released.js': await bundleApp('released'), '/today.js': await bundleApp('today') }
    browser = await launchBrowser()
  })
  afterAll(() => browser?.close())

  // Both builds and the backend are served from one origin, so the tabs share one IndexedDB.
  return async function createProfile(backend?: Backend) {
    const origin = await listen((request) => {
      const { pathname } = new URL(request.url)
      if (backend && pathname === '/backend') return backend.handle(request)
      if (!(pathname in scripts)) return pageWith('')
      return new Response(scripts[pathname], { headers: { 'content-type': 'text/javascript' } })
    })
    const context = await browser.newContext()
    const pages: Awaited<ReturnType<typeof openPage>>[] = []
    onTestFinished(async () => {
      await context.close()
      // Chromium logs every answer of 400 or more, such as the 404 for a document that is yet to be made.
      const errors = pages.flatMap((page) => page.errors)
      expect(errors.filter((error) => !error.startsWith('Failed to load resource'))).toEqual([])
    })

    async function openBlank(): Promise<Page> {
      const page = await openPage(context, origin)
      pages.push(page)
      return page
    }

    async function openTab(build: Build, options: ReplicaOptions): Promise<Tab> {
      const page = await openBlank()
      await page.evaluate(makeDeafenable)
      await page.addScriptTag({ url: `/${build}.js` })
      const remote = backend && { kind: backend.remote.kind, url: '/backend' }
      await page.evaluate((given) => start(given), { ...options, remote })
      return {
        page,
        call: (method, ...args) =>
          page.evaluate((call) => replica[call.method](...call.args), { method, args }),
      }
    }

    return { openBlank, openTab }
  }
}

/** Runs in a page. While `isDeaf` is set, the tab is hidden and misses what other tabs announce. */
function makeDeafenable(): void {
  Object.defineProperty(document, 'hidden', { get: () => globalThis.isDeaf === true })
  globalThis.BroadcastChannel = class extends BroadcastChannel {
    constructor(name: string) {
      super(name)
      this.addEventListener('message', (event) => {
        if (globalThis.isDeaf) event.stopImmediatePropagation()
      })
    }
  }
}

/** Cuts a tab off from the other tabs and from the network, or connects it again. */
export async function setCutOff(tab: Tab, isCutOff: boolean): Promise<void> {
  await tab.page.evaluate((isDeaf) => {
    Object.assign(globalThis, { isDeaf })
    if (!isDeaf) document.dispatchEvent(new Event('visibilitychange'))
  }, isCutOff)
  await tab.call('setOffline', isCutOff)
}

/** Counts the chunks and log rows in IndexedDB. `through` is the last row that was compacted. */
export function countRecords(page: Page): Promise<{ through: number; chunks: number; rows: number }> {
  return page.evaluate(async () => {
    const resultOf = (request: IDBRequest) =>
      new Promise<any>((resolve, reject) => {
        request.onsuccess = () => resolve(request.result)
        request.onerror = () => reject(request.error)
      })
    const database = await resultOf(indexedDB.open('statekeep:workspace'))
    const transaction = database.transaction(['header', 'chunks', 'log'])
    const [header, chunks, rows] = await Promise.all([
      resultOf(transaction.objectStore('header').get(0)),
      resultOf(transaction.objectStore('chunks').count()),
      resultOf(transaction.objectStore('log').count()),
    ])
    database.close()
    return { through: JSON.parse(header).through, chunks, rows }
  })
}
