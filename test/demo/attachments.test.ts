import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { axeViolations, newProfile, openWindow, PICTURE, visit } from './demo.js'

const PRICING = 'Redesign the pricing page'
const offlineSwitch = (page) => page.getByRole('switch', { name: 'Work offline' })
const listed = (page) => page.locator('.attachments .about').allInnerTexts()
const previewWidth = (page) =>
  page.getByRole('img', { name: `Preview of ${PICTURE.name}` }).evaluate((image) => image.naturalWidth)

test('files that are attached offline outlast a reload, and reach another profile byte for byte', async () => {
  const { page: away, url } = await visit()
  const data = {
    name: '<b>données.bin',
    mimeType: 'application/octet-stream',
    buffer: randomBytes(3_000_000),
  }
  await offlineSwitch(away).check()
  await away.button(PRICING).click()
  await away.field('Attach files').setInputFiles(PICTURE)
  await away.field('Attach files').setInputFiles(data)
  await expect.poll(() => previewWidth(away)).toBeGreaterThan(0)
  await away.button('Save').click()
  await away.evaluate(() => session.saved.flush())

  await away.reload()
  await away.button(PRICING).click()
  await expect.poll(() => previewWidth(away)).toBeGreaterThan(0)
  await expect.poll(async () => (await listed(away))[1]).toMatch(/^<b>données.bin\s+3 MB · On this device$/)
  await away.button('Cancel').click()

  // The uploads wait until their progress bar has been seen.
  let release
  const seen = new Promise((resolve) => (release = resolve))
  await away.route('**/sync?*', async (route) => {
    if (route.request().url().includes('file')) await seen
    await route.continue()
  })
  await offlineSwitch(away).uncheck()
  await away.getByRole('progressbar', { name: /^Uploading/ }).waitFor()
  expect(await axeViolations(away)).toEqual([])
  release()
  await away.button(PRICING).click()
  await expect
    .poll(() => listed(away))
    .toEqual([expect.stringMatching(/Synced$/), expect.stringMatching(/Synced$/)])

  const home = await openWindow(await newProfile(), url)
  await home.getByRole('img', { name: '2 attachments' }).waitFor()
  await home.button(PRICING).click()
  await expect.poll(() => previewWidth(home)).toBeGreaterThan(0)
  expect((await listed(home))[1]).toMatch(/Not downloaded yet$/)
  const [download] = await Promise.all([
    home.waitForEvent('download'),
    home.button(`Download: ${data.name}`).click(),
  ])
  expect(readFileSync(await download.path()).equals(data.buffer)).toBe(true)
  expect([...away.errors, ...home.errors]).toEqual([])
})

test('a file over the limit is refused, Cancel attaches nothing, and undo brings a removed file back', async () => {
  const { page } = await visit()
  await page.button(PRICING).click()
  await page.field('Attach files').evaluate((input) => {
    const chosen = new DataTransfer()
    chosen.items.add(new File([new Uint8Array(25_000_001)], 'film.mp4'))
    input.files = chosen.files
    input.dispatchEvent(new Event('change', { bubbles: true }))
  })
  expect(await page.getByRole('alert').textContent()).toMatch(/25/)
  await page.field('Attach files').setInputFiles(PICTURE)
  await page.getByRole('alert').waitFor({ state: 'detached' })
  await page.button('Cancel').click()

  await page.button(PRICING).click()
  expect(await listed(page)).toEqual([])
  await page.field('Attach files').setInputFiles(PICTURE)
  await page.button('Save').click()
  await page.button(PRICING).click()
  await page.button(`Remove: ${PICTURE.name}`).click()
  await page.button('Save').click()
  await page.getByRole('img', { name: '1 attachment' }).waitFor({ state: 'detached' })
  await page.button('Undo').click()
  await page.button(PRICING).click()
  await expect.poll(() => previewWidth(page)).toBeGreaterThan(0)
})
