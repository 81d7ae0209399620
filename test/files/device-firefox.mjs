// Runs the cases of device-cases.mjs in Firefox: FIREFOX_PATH, or firefox or firefox-esr on PATH.
import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { test } from 'node:test'
import puppeteer from 'puppeteer-core'
import { serveBundle } from '../persist/support/serve-bundle.mjs'
import { cases } from './device-cases.mjs'

const folders = (process.env.PATH ?? '').split(delimiter)
const candidates = folders.flatMap((folder) => [join(folder, 'firefox'), join(folder, 'firefox-esr')])
const executablePath = process.env.FIREFOX_PATH ?? candidates.find((path) => existsSync(path))
assert.ok(executablePath, 'Firefox was not found. Install it, or set FIREFOX_PATH')

const timeout = 120_000

void test('files in Firefox', async (suite) => {
  // All sites together get this many kB. Firefox evicts those of earlier cases.
  const extraPrefsFirefox = { 'dom.quotaManager.temporaryStorage.fixedLimit': 8192 }
  const browser = await puppeteer.launch({ browser: 'firefox', executablePath, timeout, extraPrefsFirefox })
  suite.after(() => browser.close())
  for (const [name, run] of Object.entries(cases)) {
    await suite.test(name, async (each) => {
      // A new port is an origin with empty storage.
      const server = await serveBundle(new URL('device.fixture.ts', import.meta.url))
      each.after(() => server.close())
      await run(async (offline) => {
        const page = await browser.newPage()
        each.after(() => page.close())
        await page.goto(server.url, { timeout })
        await page.evaluate((flag) => fixture.start(flag), offline)
        return page
      })
    })
  }
})
