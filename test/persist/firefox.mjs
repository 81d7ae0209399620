// Runs the reload, two-tab and full-disk cases in Firefox: FIREFOX_PATH, or firefox or firefox-esr on PATH.
import assert from 'node:assert/strict'
import { after, afterEach, before, test } from 'node:test'
import puppeteer from 'puppeteer-core'
import { firefoxPath } from '../support/firefox.js'
import { serveBundle } from './support/serve-bundle.mjs'

const executablePath = firefoxPath()
const timeout = 120_000
const pages = []
let browser, server

before(async () => {
  // All sites together get this many kB, so that a test can fill the disk.
  const extraPrefsFirefox = { 'dom.quotaManager.temporaryStorage.fixedLimit': 4096 }
  browser = await puppeteer.launch({ browser: 'firefox', executablePath, timeout, extraPrefsFirefox })
  console.log(await browser.version())
})

// Each case gets a new port, and so an origin with empty storage.
afterEach(async () => {
  for (const page of pages.splice(0)) if (!page.isClosed()) await page.close()
  server?.close()
  server = undefined
})

after(() => browser.close())

async function tab(release) {
  server ??= await serveBundle(new URL('support/page.fixture.ts', import.meta.url))
  const page = await browser.newPage()
  pages.push(page)
  await page.goto(server.url, { timeout })
  await page.evaluate((name) => fixture.start(name), release ?? 'first')
  return page
}

async function shows(page, expected) {
  for (const deadline = Date.now() + timeout; ; await new Promise((resolve) => setTimeout(resolve, 50))) {
    const state = await page.evaluate(() => fixture.look())
    try {
      return assert.deepEqual(state, { ...state, ...expected })
    } catch (error) {
      if (Date.now() > deadline) throw error
    }
  }
}

void test('edits followed at once by a reload are there, in the right class', async () => {
  const page = await tab()
  const notes = []
  for (let round = 0; round < 10; round++) {
    notes.push(`${round}a`, `${round}b`)
    const edit = (texts) => void setTimeout(() => (texts.forEach((text) => app.add(text)), location.reload()))
    await Promise.all([page.waitForNavigation({ timeout }), page.evaluate(edit, notes.slice(-2))])
    await page.evaluate(() => fixture.start())
    assert.deepEqual(await page.evaluate(() => fixture.look().notes), notes)
  }
  assert.ok(await page.evaluate(() => app.notes[0] instanceof fixture.Note))
})

void test('an edit followed by closing the tab is there', async () => {
  const [page, watcher] = [await tab(), await tab()]
  await page.evaluate(() => app.add('a'))
  await page.close()
  await shows(watcher, { notes: ['a'] })
})

void test('two tabs converge through a compaction and a log-out', async () => {
  const [one, two] = [await tab(), await tab()]
  await Promise.all([one.evaluate(() => app.add('a')), two.evaluate(() => void (app.theme = 'dark'))])
  for (const page of [one, two]) await shows(page, { theme: 'dark', notes: ['a'] })
  await one.evaluate(async () => {
    app.theme = 'x'.repeat(200_000)
    app.theme = 'light'
    await saved.flush()
    while ((await fixture.dump()).log.length > 1);
  })
  await two.evaluate(() => app.add('b'))
  for (const page of [one, two, await tab()]) await shows(page, { theme: 'light', notes: ['a', 'b'] })
  await two.evaluate(() => saved.clear())
  await shows(one, { status: 'saved', notes: [] })
})

void test('an old tab becomes outdated when a new one migrates', async () => {
  const old = await tab()
  await old.evaluate(() => app.add('a'))
  await shows(await tab('second'), { notes: ['A'] })
  await shows(old, { status: 'outdated' })
})

void test('a full disk is named as the cause, and does not stop a log-out', async () => {
  const page = await tab()
  const codes = await page.evaluate(async () => {
    const flush = () => saved.flush().catch(({ code }) => code)
    app.add('secret')
    do app.add(fixture.noise(300_000))
    while (!(await flush()))
    // Firefox finds a little more room after a failure.
    app.add(fixture.noise(6_000_000))
    return [await flush(), await flush(), await flush()]
  })
  assert.deepEqual(codes, ['quota', 'quota', 'quota'])
  await page.evaluate(() => saved.clear({ force: true }))
  assert.doesNotMatch(JSON.stringify(await page.evaluate(() => fixture.dump())), /secret/)
  await page.evaluate(() => (app.add('a'), saved.flush()))
  await shows(await tab(), { status: 'saved', notes: ['a'] })
})
