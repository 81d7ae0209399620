import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { launchBrowser, openPage } from '../../support/browser.js'
import { serveBundle } from './serve-bundle.mjs'

/** Serves page.fixture.ts to one browser for a whole file, and gives a function that makes a profile for a test. */
export function useProfiles() {
  let server, browser
  beforeAll(async () => {
    server = await serveBundle(new URL('page.fixture.ts', import.meta.url))
    browser = await launchBrowser()
  })
  afterAll(() => Promise.all([browser.close(), server.close()]))

  return async (given) => {
    const context = given ?? (await browser.newContext())
    const pages = []
    onTestFinished(async () => {
      await context.close()
      expect(pages.flatMap(({ errors }) => errors)).toEqual([])
    })
    /** A tab in which the app has not started. */
    const blank = async () => (pages.push(await openPage(context, server.url)), pages.at(-1))
    /** A tab in which a release of the app has loaded. */
    const tab = async (release) => {
      const page = await blank()
      await page.evaluate((name) => fixture.start(name), release)
      return page
    }
    /** Stores some notes from a tab that is then closed. */
    const store = async (...notes) => {
      const page = await tab()
      await page.evaluate((texts) => (texts.forEach((text) => app.add(text)), saved.flush()), notes)
      await page.close()
    }
    return { context, origin: new URL(server.url).origin, blank, tab, store }
  }
}

export const look = (page) => page.evaluate(() => fixture.look())
export const dump = (page) => page.evaluate(() => fixture.dump())

/** Waits until a tab shows this. */
export const shows = (page, state) => expect.poll(() => look(page)).toMatchObject(state)

/** Keeps a tab that starts later from hearing of other tabs, as if it were frozen. */
export const deafen = (page) =>
  page.evaluate(() => {
    Object.defineProperty(BroadcastChannel.prototype, 'onmessage', { set() {} })
    Object.defineProperty(document, 'hidden', { value: true, configurable: true })
  })
