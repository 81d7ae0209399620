// Runs every story of the built Storybook, with its play function. SCREENSHOTS names a folder for pictures.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Browser } from 'playwright'
import { preview, type PreviewServer } from 'vite'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'

const built = join(import.meta.dirname, '../../storybook-static')
const { entries } = JSON.parse(readFileSync(join(built, 'index.json'), 'utf8'))

let browser: Browser
let server: PreviewServer

beforeAll(async () => {
  browser = await launchBrowser()
  server = await preview({
    configFile: false,
    build: { outDir: built },
    preview: { host: '127.0.0.1', port: 0 },
  })
})

afterAll(async () => {
  await browser.close()
  await server.close()
})

/** Runs in the page: notes what Storybook announces, from the moment it has a channel. */
function listen() {
  const outcome = (globalThis.outcome = { phases: [], failures: [], finished: false })
  let channel
  Object.defineProperty(globalThis, '__STORYBOOK_ADDONS_CHANNEL__', {
    configurable: true,
    get: () => channel,
    set(made) {
      channel = made
      channel?.on('storyRenderPhaseChanged', ({ newPhase }) => outcome.phases.push(newPhase))
      channel?.on('storyFinished', () => (outcome.finished = true))
      for (const event of [
        'playFunctionThrewException',
        'storyThrewException',
        'storyErrored',
        'storyMissing',
      ]) {
        channel?.on(event, (error) => {
          outcome.failures.push(`${event}: ${error?.message?.slice(0, 600)}`)
          outcome.finished = true
        })
      }
    },
  })
}

test.each(Object.keys(entries))('%s', async (id) => {
  const context = await browser.newContext({ viewport: { width: 1120, height: 720 } })
  onTestFinished(() => context.close())
  await context.addInitScript(listen)
  const page = await openPage(context, `${server.resolvedUrls!.local[0]}iframe.html?id=${id}`)
  await page.waitForFunction('outcome.finished', undefined, { timeout: 360_000 })
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${id}.png`) })

  const { phases, failures } = await page.evaluate('outcome')
  expect(failures).toEqual([])
  expect(page.errors).toEqual([])
  expect(phases).toContain('played')
})
