// Drives the production build of demo/crud against json-server. SCREENSHOTS names a folder for pictures.
import { mkdtempSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { build, preview } from 'vite'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'

const outDir = mkdtempSync(join(tmpdir(), 'statekeep-crud-'))
const config = { root: join(import.meta.dirname, '../../demo/crud'), logLevel: 'error', build: { outDir } }

let browser
beforeAll(async () => {
  vi.stubEnv('NODE_ENV', 'production')
  await build(config)
  browser = await launchBrowser()
})
afterAll(async () => {
  await browser?.close()
  rmSync(outDir, { recursive: true })
})

/** A new server and a new profile, once the page has synced and can load offline. */
async function visit() {
  const server = await preview({ ...config, preview: { port: 0 } })
  const profile = await browser.newContext({ viewport: { width: 800, height: 640 } })
  onTestFinished(async () => {
    await profile.close()
    await server.close()
  })
  const [url] = server.resolvedUrls.local
  const page = await openPage(profile, url)
  await expect.poll(() => status(page)).toBe('synced')
  await page.evaluate(() => navigator.serviceWorker.ready.then(() => {}))
  const onServer = (path) => fetch(`${url}api/${path}`).then((response) => response.json())
  return { profile, page, url, onServer }
}

const status = (page) => page.getByRole('status').innerText()
const lastProject = (page) => page.getByRole('region').last()
const badges = (page) => lastProject(page).locator('.badge').allInnerTexts()
const faults = (page) => page.errors.filter((error) => !error.startsWith('Failed to load resource'))

async function screenshot(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) })
}

test('linked records added offline survive a reload, and take their ids under the caret', async () => {
  const { profile, page, url, onServer } = await visit()
  await profile.setOffline(true)
  await page.getByRole('button', { name: 'Add a project' }).click()
  await lastProject(page).getByLabel('Project name').fill('Phone app')
  await lastProject(page).getByRole('button', { name: 'Add an issue' }).click()
  await lastProject(page).getByLabel('Title').fill('Crash start')
  await page.reload()
  const other = await openPage(profile, url)
  await page.bringToFront()
  await expect.poll(() => badges(page)).toEqual(['pending', 'pending'])
  await expect.poll(() => status(page)).toMatch(/^offline/)
  await screenshot(page, 'crud-offline')

  // Each POST waits for the test, so that keys fall before, between and after the changes of id.
  const posts = []
  await page.route('**/api/*', (route) =>
    route.request().method() === 'POST' ? posts.push(route) : route.continue(),
  )
  const input = await lastProject(page).getByLabel('Title').elementHandle()
  await input.focus()
  await input.evaluate((element) => element.setSelectionRange(6, 6))
  await page.keyboard.type('on ')
  await other.close()
  await profile.setOffline(false)
  for (const [index, words] of ['every ', 'cold '].entries()) {
    await expect.poll(() => posts.length).toBe(index + 1)
    await Promise.all([page.keyboard.type(words, { delay: 40 }), posts[index].continue()])
  }
  await expect.poll(() => badges(page)).toEqual(['#2', '#3'])
  await page.keyboard.type('re')

  const title = 'Crash on every cold restart'
  expect(
    await input.evaluate((element) => [
      element === document.activeElement,
      element.value,
      element.selectionStart,
    ]),
  ).toEqual([true, title, title.indexOf('start')])
  await expect
    .poll(() => onServer('issues?projectId=2'))
    .toEqual([{ id: 3, title, done: false, projectId: 2 }])
  expect(await onServer('projects')).toEqual([
    { id: 1, name: 'Website' },
    { id: 2, name: 'Phone app' },
  ])
  expect(posts).toHaveLength(2)
  expect(faults(page)).toEqual([])
  await screenshot(page, 'crud-synced')
})

test('a 422 shows beside its field, until the field is edited again', async () => {
  const { page, onServer } = await visit()
  const row = page.locator('.row', { has: page.getByLabel('Title') }).first()
  const errors = () => page.getByRole('alert', { includeHidden: true }).allInnerTexts()
  await row.getByLabel('Title').fill('Fix the pricing table, and everything else on that page')
  await expect.poll(errors).toEqual(['A title has at most 40 characters.', ''])
  expect(await row.getByLabel('Title').getAttribute('aria-invalid')).toBe('true')
  expect(await row.getByLabel('Title').inputValue()).toBe('Fix the pricing table')
  await screenshot(page, 'crud-refused')
  await page.addScriptTag({ path: createRequire(import.meta.url).resolve('axe-core') })
  expect((await page.evaluate(() => axe.run())).violations).toEqual([])

  await page.reload()
  await expect.poll(errors).toEqual(['A title has at most 40 characters.', ''])
  await row.getByLabel('Title').fill('Fix the pricing page')
  await expect.poll(errors).toEqual(['', ''])
  await expect.poll(() => onServer('issues/1')).toMatchObject({ title: 'Fix the pricing page' })
})
