import { expect, test } from 'vitest'
import { axeViolations, newProfile, openWindow, PICTURE, startDemo, visit } from './demo.js'

const DESKTOP = { width: 1280, height: 800 }
const PHONE = { width: 360, height: 700 }
const background = (page) => page.evaluate(() => getComputedStyle(document.body).backgroundColor)
const overflow = (page) => page.evaluate(() => document.documentElement.scrollWidth - innerWidth)

test.each([
  ['light', DESKTOP],
  ['dark', DESKTOP],
  ['light', PHONE],
  ['dark', PHONE],
])('axe finds nothing and nothing overflows: %s, %o', async (colorScheme, viewport) => {
  const { page } = await visit({ colorScheme, viewport })
  const check = async () => expect([await axeViolations(page), await overflow(page)]).toEqual([[], 0])
  await check()

  await page.done('Tick this locked task').click()
  await page.button('Dismiss').waitFor()
  await check()

  await page.button('Redesign the pricing page').click()
  await page.field('Attach files').setInputFiles({ ...PICTURE, name: `${'A long name '.repeat(9)}.png` })
  await page.getByRole('img', { name: /^Preview of/ }).waitFor()
  await page.field('Title').fill('')
  await page.button('Save').click()
  await check()
  expect(await page.getByRole('dialog').evaluate((box) => box.scrollWidth - box.clientWidth)).toBe(0)
  await page.field('Title').fill('With a file')
  await page.button('Save').click()

  if (viewport === PHONE) await page.button('Projects and tools').click()
  await page.getByRole('switch').check()
  await check()
  await page.link('Website').click()
  await page.getByLabel('Search', { exact: true }).fill('zebra')
  await page.button('Clear filters').waitFor()
  await check()
})

test('the theme follows the system until one is chosen, which is remembered', async () => {
  const { page } = await visit({ colorScheme: 'light' })
  const light = await background(page)
  await page.emulateMedia({ colorScheme: 'dark' })
  expect(await background(page)).not.toBe(light)
  await page.getByLabel('Theme').selectOption('Light')
  await page.reload()
  await expect.poll(() => background(page)).toBe(light)
})

test('slow storage shows the loading state, and data that cannot be read the error state', async () => {
  const { page, profile, url } = await visit()
  // An open upgrade keeps every other window waiting, and leaves a database that the app does not know.
  await page.evaluate(async () => {
    await session.close()
    const request = indexedDB.open('statekeep:tracker', 1000)
    await new Promise((resolve) => (request.onupgradeneeded = resolve))
    const table = request.result.createObjectStore('later')
    const hold = () => globalThis.released || (table.count().onsuccess = hold)
    hold()
  })
  const next = await openWindow(profile, url)
  await next.getByRole('heading', { name: 'Loading your tasks' }).waitFor()
  expect(await axeViolations(next)).toEqual([])
  await page.evaluate(() => (globalThis.released = true))
  await next.getByRole('heading', { name: 'Your tasks could not be opened' }).waitFor()
  expect(await next.getByRole('alert').textContent()).toMatch(/newer/)
  expect(await axeViolations(next)).toEqual([])
})

test('without IndexedDB it works, and says that nothing is saved', async () => {
  const profile = await newProfile()
  await profile.addInitScript(() => Object.defineProperty(globalThis, 'indexedDB', { value: undefined }))
  const page = await openWindow(profile, (await startDemo()).url)
  await page.add('Only in memory')
  expect([await page.shown(), await page.saving()]).toEqual(['13 tasks', 'Not saved'])
  expect(await page.getByRole('alert').textContent()).toMatch(/not being saved.*IndexedDB/)
})
