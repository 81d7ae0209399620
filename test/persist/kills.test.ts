// Kills the whole browser while it writes, compacts and migrates. KILLS sets how often.
import { appendFileSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { killBrowser, launchProfile, openPage } from '../support/browser.js'
import { serveBundle } from './support/serve-bundle.mjs'

const KILLS = Number(process.env.KILLS ?? 3)
const PHASES = ['writes', 'compaction', 'migration']

const folder = mkdtempSync(join(tmpdir(), 'statekeep-kills-'))
const hit = { writes: 0, compaction: 0, migration: 0 }
let server
let version = 1
let flushed = 0

beforeAll(async () => {
  server = await serveBundle(new URL('support/kills.fixture.ts', import.meta.url))
})

afterAll(() => {
  server.close()
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  if (process.env.KILLS) console.log('Kills by phase:', hit, 'Change sets flushed:', flushed)
})

async function launch(onNews) {
  const context = await launchProfile(folder)
  onTestFinished(() => context.close())
  await context.exposeFunction('tell', onNews)
  return { context, page: await openPage(context, server.url) }
}

/** Loads the data and checks that it is whole. */
async function check(page) {
  const { count, sum, counts, migrated } = await page.evaluate((to) => fixture.load(to), version)
  const upTo = (last, length) => Array.from({ length }, (_, index) => last - length + index + 1)
  expect(count).toBeGreaterThanOrEqual(flushed)
  expect([sum, counts, migrated]).toEqual([0, upTo(count, Math.min(count, 40)), upTo(version, version - 1)])
  expect(page.errors).toEqual([])
}

const rounds = Array.from({ length: KILLS }, (_, index) => [index + 1, PHASES[index % PHASES.length]])

test.each(rounds)('kill %i, during %s', async (_, target) => {
  let phase = 'writes'
  let onNews = () => {}
  const { context, page } = await launch((news) => {
    flushed = news.flushed ?? flushed
    phase = news.phase ?? phase
    onNews()
  })
  // The id is looked up ahead, so that the kill follows its cue at once.
  const session = await context.browser().newBrowserCDPSession()
  const { processInfo } = await session.send('SystemInfo.getProcessInfo')
  const { id } = processInfo.find(({ type }) => type === 'browser')
  await check(page)
  if (target === 'migration') await page.reload()

  const enough = target === 'migration' ? 0 : flushed + 10 + Math.random() * 50
  const cue = new Promise((resolve) => (onNews = () => phase === target && flushed >= enough && resolve()))
  const work =
    target === 'migration'
      ? page.evaluate((to) => fixture.load(to), ++version)
      : page.evaluate(() => fixture.keepWriting())
  await Promise.race([cue, work])
  work.catch(() => {})
  await new Promise((resolve) => setTimeout(resolve, Math.random() * 15))
  const closed = new Promise((resolve) => context.once('close', resolve))
  process.kill(-id, 'SIGKILL')
  hit[phase]++
  await closed
})

test("a kill that tears a record of Chromium's own log loses nothing, at the next start or the one after", async ({
  skip,
}) => {
  const visit = async () => {
    const { context, page } = await launch(() => {})
    await check(page)
    flushed = await page.evaluate(() => fixture.writeOnce())
    expect(await page.evaluate(() => indexedDB.databases())).toEqual([
      { name: 'statekeep:journal', version: 1 },
    ])
    await killBrowser(context)
  }
  await visit()
  const files = readdirSync(join(folder, 'Default/IndexedDB'), { recursive: true })
  const log = files.sort((a, b) => a.localeCompare(b)).findLast((file) => /leveldb.\d+\.log$/.test(file))
  skip(!log, 'this Chromium does not keep IndexedDB in LevelDB')
  // LevelDB writes a record's header and its body separately. This header promises 122 bytes.
  appendFileSync(join(folder, 'Default/IndexedDB', log), Uint8Array.of(1, 2, 3, 4, 122, 0, 1))
  await visit()
  await visit()
})

test('the data is whole after the last kill', async () => {
  await check((await launch(() => {})).page)
  expect(flushed).toBeGreaterThan(KILLS)
})
