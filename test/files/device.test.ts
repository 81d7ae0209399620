// Files in Chromium's IndexedDB, on a profile on disk. KILLS sets how often the browser is killed.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { serveBundle } from '../persist/support/serve-bundle.mjs'
import { killBrowser, launchProfile, openPage } from '../support/browser.js'
import { cases } from './device-cases.mjs'

const KILLS = Number(process.env.KILLS ?? 3)
const folder = mkdtempSync(join(tmpdir(), 'statekeep-files-'))

afterAll(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))

/** A new port, and so an origin with empty storage. */
async function serve() {
  const server = await serveBundle(new URL('device.fixture.ts', import.meta.url))
  onTestFinished(() => server.close())
  return server.url
}

describe('in one browser', () => {
  let context
  beforeAll(async () => {
    context = await launchProfile(join(folder, 'cases'))
  })
  afterAll(() => context.close())

  test.each(Object.keys(cases))('%s', async (name) => {
    const url = await serve()
    const pages = []
    await cases[name](async (offline) => {
      const page = await openPage(context, url)
      pages.push(page)
      const session = await context.newCDPSession(page)
      await session.send('Storage.overrideQuotaForOrigin', {
        origin: new URL(url).origin,
        quotaSize: 4 * 2 ** 20,
      })
      await page.evaluate((flag) => fixture.start(flag), offline)
      return page
    })
    expect(pages.flatMap(({ errors }) => errors)).toEqual([])
    for (const page of pages) await page.close()
  })
})

test('a kill during the write leaves whole files, and all that were flushed', async () => {
  const url = await serve()
  const flushed = []
  for (let round = 0; round <= KILLS; round++) {
    const context = await launchProfile(join(folder, 'kills'))
    onTestFinished(() => context.close())
    let cue
    const writing = new Promise((resolve) => (cue = resolve))
    await context.exposeFunction('tell', (news) => {
      if (news.flushed) flushed.push(news.flushed)
      else if (flushed.includes(`${round}-0`)) cue()
    })
    const page = await openPage(context, url)
    await page.evaluate(() => fixture.start())
    const states = await page.evaluate(() => fixture.look())
    expect(Object.values(states).filter((state) => state !== 'whole')).toEqual([])
    expect(Object.keys(states)).toEqual(expect.arrayContaining(flushed))
    // The bytes of a file whose record was never stored are collected.
    await expect.poll(() => page.evaluate(() => fixture.blobCount())).toBe(Object.keys(states).length)
    if (round === KILLS) return
    page.evaluate((name) => fixture.keepAttaching(name, 10_000_000), round).catch(() => {})
    await writing
    await killBrowser(context)
  }
})
