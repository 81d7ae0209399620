import { expect, test } from 'vitest'
import { axeViolations, newProfile, onPostgres, openWindow, startDemo, visit } from './demo.js'

const PRICING = 'Redesign the pricing page'
const state = (page) => page.evaluate(() => session.tracker.toJSON())
const offlineSwitch = (page) => page.getByRole('switch', { name: 'Work offline' })
const serviceWorkerReady = (page) =>
  page.waitForFunction(async () => (await navigator.serviceWorker.ready).active.state === 'activated')

test('two windows follow each other with no server, and undo takes back only its own', async () => {
  const { page, profile, url } = await visit()
  await offlineSwitch(page).check()
  const [popup] = await Promise.all([
    profile.waitForEvent('page'),
    page.button('Open a second window').click(),
  ])
  await popup.getByText(PRICING).waitFor()
  await popup.close()

  const other = await openWindow(profile, url)
  await page.add('From the first')
  await expect.poll(other.titles).toContain('From the first')
  await other.done(PRICING).check()
  await expect.poll(() => page.done(PRICING).isChecked()).toBe(true)
  await page.button('Undo').click()
  await expect.poll(other.shown).toBe('12 tasks')
  expect(await page.done(PRICING).isChecked()).toBe(true)
  await expect.poll(other.syncing).toBe('Offline · 3 pending')
  await offlineSwitch(other).uncheck()
  await expect.poll(page.syncing).toBe('Synced')
})

test.each([
  ['its network is gone', (page, offline) => page.context().setOffline(offline)],
  ['its switch is on', (page, offline) => offlineSwitch(page).setChecked(offline)],
])('two profiles converge after one has edited and reloaded while %s', async (_, setOffline) => {
  const { page: home, url } = await visit()
  const away = await openWindow(await newProfile(), url)
  await home.add('Seen live')
  await expect.poll(away.titles).toContain('Seen live')
  await serviceWorkerReady(away)

  await setOffline(away, true)
  await away.add('Written offline')
  await away.done(PRICING).check()
  await home.add('Written online')
  await home.button(PRICING).click()
  await home.field('Title').fill('Renamed online')
  await home.button('Save').click()
  await expect.poll(home.syncing).toBe('Synced')

  await away.reload()
  await expect.poll(away.syncing).toBe('Offline · 2 pending')
  expect((await away.titles()).slice(0, 3)).toEqual(['Written offline', 'Seen live', PRICING])

  await setOffline(away, false)
  for (const page of [home, away]) {
    await expect
      .poll(async () => (await page.titles()).slice(0, 4))
      .toEqual(['Written online', 'Written offline', 'Seen live', 'Renamed online'])
    await expect.poll(page.syncing).toBe('Synced')
    expect(await page.done('Renamed online').isChecked()).toBe(true)
  }
  expect(await state(away)).toEqual(await state(home))
})

test('a description that two profiles edit keeps both edits, also while the dialog is open', async () => {
  const { page: home, url } = await visit()
  const away = await openWindow(await newProfile(), url)
  await expect.poll(away.syncing).toBe('Synced')
  const description = (page) => page.evaluate(() => session.tracker.tasks.get('sample-1').notes)
  const start = await description(home)
  const type = async (page, key, text) => {
    await page.button(PRICING).click()
    await page.field('Description').press(key)
    await page.keyboard.type(text)
  }

  await offlineSwitch(away).check()
  await type(away, 'Control+End', ' Offline.')
  await away.button('Save').click()
  await type(home, 'Control+Home', 'Saved. ')
  await home.button('Save').click()
  await type(home, 'Control+Home', 'Open. ')
  await offlineSwitch(away).uncheck()
  await expect.poll(() => description(home)).toBe(`Saved. ${start} Offline.`)
  await home.button('Save').click()
  for (const page of [home, away]) {
    await expect.poll(() => description(page)).toBe(`Open. Saved. ${start} Offline.`)
    expect(await page.getByRole('region', { name: 'Conflicts' }).count()).toBe(0)
  }
})

test('a rejected change is rolled back and shown until dismissed; the next one goes through', async () => {
  const { page } = await visit()
  await offlineSwitch(page).check()
  await page.done('Tick this locked task').check()
  await page.done(PRICING).check()
  await offlineSwitch(page).uncheck()
  await page.getByText('The server rejected 1 change.').waitFor()
  await expect.poll(page.syncing).toBe('Synced')
  await page.reload()
  await page.button('Dismiss').click()
  await page.getByRole('alert').waitFor({ state: 'detached' })
  expect([
    await page.done('Tick this locked task').isChecked(),
    await page.done(PRICING).isChecked(),
  ]).toEqual([false, true])
})

test('lost values are shown until they are restored or dismissed', async () => {
  const [CRASH, GUIDE] = ['Fix the crash when a photo is rotated', 'Write the guide to offline mode']
  const { page: home, url } = await visit()
  const away = await openWindow(await newProfile(), url)
  await expect.poll(away.syncing).toBe('Synced')
  const edit = async (page, task, field, text) => {
    await page.button(task).click()
    await page.field(field).fill(text)
    await page.button('Save').click()
  }

  await offlineSwitch(away).check()
  await edit(away, PRICING, 'Title', 'Renamed offline')
  await edit(away, CRASH, 'Title', 'Fix the crash on <b>tablets</b> too')
  await edit(away, GUIDE, 'Description', 'Start with an example')
  await edit(home, PRICING, 'Title', 'Renamed online')
  for (const task of [CRASH, GUIDE]) {
    await home.button(task).hover()
    await home.button(`Delete: ${task}`).click()
  }
  await expect.poll(home.syncing).toBe('Synced')
  await offlineSwitch(away).uncheck()
  await expect.poll(home.titles).toContain('Renamed offline')
  await expect.poll(away.syncing).toBe('Synced')

  await away.reload()
  const conflicts = away.getByRole('region', { name: 'Conflicts' })
  await expect
    .poll(async () => (await conflicts.locator('li p').allInnerTexts()).sort())
    .toEqual([
      'Description: Start with an example\nIts record was deleted elsewhere.',
      'Title: Fix the crash on <b>tablets</b> too\nIts record was deleted elsewhere.',
      'Title: Renamed online\n“Renamed offline” was changed elsewhere at the same time.',
    ])
  expect(await axeViolations(away)).toEqual([])

  await away.button('Restore: Renamed online').click()
  await away.button('Restore: Fix the crash on <b>tablets</b> too').click()
  await away.button('Dismiss: Start with an example').click()
  await conflicts.waitFor({ state: 'detached' })
  await expect
    .poll(home.titles)
    .toEqual(expect.arrayContaining(['Renamed online', 'Fix the crash on <b>tablets</b> too']))
  await expect.poll(away.syncing).toBe('Synced')
  expect(await home.shown()).toBe('11 tasks')
  expect(await state(away)).toEqual(await state(home))
})

test('after one visit the production build opens with the server stopped', async () => {
  const { page, profile, url, stop } = await visit()
  await serviceWorkerReady(page)
  await page.close()
  await stop()
  const later = await openWindow(profile, `${url}?project=website`)
  await expect.poll(later.shown).toBe('4 tasks')
  await later.add('No network needed')
  await expect.poll(later.syncing).toBe('Offline · 1 pending')
  expect(
    await later.evaluate(async () => [...(await document.fonts.ready)].map((font) => font.status)),
  ).toEqual(['loaded'])
})

test.each(['PGlite', 'PostgreSQL'])(
  'the server keeps its data on %s across a restart',
  { timeout: 300_000 },
  async (kind) => {
    const settings = kind === 'PGlite' ? {} : await onPostgres()
    const first = await startDemo(settings)
    const page = await openWindow(await newProfile(), first.url)
    await page.add('Kept by the server')
    await expect.poll(page.syncing, { timeout: 90_000 }).toBe('Synced')
    await first.stop()

    const stranger = await openWindow(await newProfile(), (await startDemo(settings)).url)
    await expect.poll(stranger.titles).toContain('Kept by the server')
    expect(await stranger.shown()).toBe('13 tasks')
  },
)

test('the development server runs it under StrictMode with no warning', async () => {
  const { url } = await startDemo({ ...(await onPostgres()), NODE_ENV: 'development' }, 'dev')
  const page = await openWindow(await newProfile(), url)
  const warnings = []
  page.on('console', (message) => message.type() === 'warning' && warnings.push(message.text()))
  await page.add('In development')
  await page.button('In development').click()
  await page.field('Description').fill('Some notes')
  await page.button('Save').click()
  await expect.poll(page.syncing).toBe('Synced')
  expect([...page.errors, ...warnings]).toEqual([])
})
