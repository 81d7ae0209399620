import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { newProfile, openWindow, startDemo, visit } from './demo.js'

const PRICING = 'Redesign the pricing page'
const CRASH = 'Fix the crash when a photo is rotated'

test('an edit is there after a reload, in instances of the right classes', async () => {
  const page = await openWindow(await newProfile(), (await startDemo()).url)
  await page.getByRole('switch', { name: 'Work offline' }).check()
  await page.button(PRICING).click()
  await page.field('Title').fill('  <b>Reprice</b> everything ')
  await page.field('Project').selectOption('Platform')
  await page.field('Due').fill('2031-02-03')
  await page.field('Hours').pressSequentially('1.5')
  await page.field('Low').check()
  await page.field('Bug').check()
  await page.button('Save').click()
  await page.reload()

  await expect.poll(page.titles).toContain('<b>Reprice</b> everything')
  const found = await page.evaluate(() => {
    const { tracker } = session
    const task = tracker.tasks.get('sample-1')
    const stores = [tracker, task, task.project, task.assignee, task.labels[1], task.createdAt]
    return {
      classes: stores.map((each) => each.constructor.name),
      isLinked: task.project === tracker.projects.get('platform') && task.project.tasks.includes(task),
      values: [
        task.due,
        task.hours,
        task.priority,
        task.labels.map(({ name }) => name),
        task.assignee.initials,
      ],
    }
  })
  expect(found).toEqual({
    classes: ['Tracker', 'Task', 'Project', 'Person', 'Label', 'Date'],
    isLinked: true,
    values: ['2031-02-03', 1.5, 0, ['Feature', 'Bug'], 'PD'],
  })
  expect(page.errors).toEqual([])
})

test('the dialog refuses bad input, Cancel writes nothing, and Save is one undo step', async () => {
  const { page } = await visit()
  await page.button(PRICING).click()
  await page.field('Title').fill('')
  await page.field('Hours').fill('soon')
  await page.button('Save').click()
  expect(await page.getByRole('alert').allTextContents()).toEqual([
    'Title must not be empty',
    expect.stringMatching(/^Hours .*number/),
  ])
  await page.button('Cancel').click()
  expect([(await page.titles())[0], await page.button('Undo').isDisabled()]).toEqual([PRICING, true])

  await page.button(PRICING).click()
  await page.field('Title').fill('Renamed')
  await page.field('Status').selectOption('Done')
  await page.button('Save').click()
  const first = async () => [(await page.titles())[0], await page.locator('.task input').first().isChecked()]
  for (const [keys, state] of [
    ['Control+z', [PRICING, false]],
    ['Control+Shift+z', ['Renamed', true]],
    ['Meta+z', [PRICING, false]],
    ['Control+y', ['Renamed', true]],
  ]) {
    await page.keyboard.press(keys)
    await expect.poll(first).toEqual(state)
  }
})

test('the keyboard alone adds, finds, ticks, edits and deletes', async () => {
  const { page } = await visit()
  const focused = () => page.evaluate(() => document.activeElement.textContent)
  await page.keyboard.type('nWater the plants\n')
  await page.keyboard.press('Tab')
  await page.keyboard.press('Space')
  expect(await page.done('Water the plants').isChecked()).toBe(true)
  await page.keyboard.press('ArrowDown')
  await expect.poll(focused).toBe(PRICING)
  await page.keyboard.press('x')
  expect(await page.done(PRICING).isChecked()).toBe(true)
  await page.keyboard.press('Delete')
  await expect.poll(focused).toBe(CRASH)
  await page.keyboard.press('Enter')
  await page.keyboard.press('End')
  await page.keyboard.type(' twice\n')
  await expect.poll(focused).toBe(`${CRASH} twice`)
  await page.keyboard.type('/water pla')
  await expect.poll(page.titles).toEqual(['Water the plants'])
})

test('filters live in the URL, and a bad value there is passed over', async () => {
  const { page, url } = await visit()
  await page.link('Website').click()
  await page.getByLabel('Filter by label').selectOption('Docs')
  await page.getByLabel('Sort').selectOption('title')
  const titles = ['Check the sign-up form with a screen reader', 'Publish the release notes']
  expect([page.url(), await page.titles()]).toEqual([`${url}?project=website&label=docs&sort=title`, titles])
  await page.reload()
  await expect.poll(page.titles).toEqual(titles)

  for (const text of ['zebra & co', '"(*', 'z'.repeat(5000)]) {
    await page.getByLabel('Search', { exact: true }).fill(text)
    await expect.poll(page.shown).toBe('0 tasks')
  }
  await page.getByRole('heading', { name: 'No task matches' }).waitFor()
  await page.button('Clear filters').click()
  await expect.poll(page.shown).toBe('4 tasks')
  await page.goBack()
  await expect.poll(page.shown).toBe('12 tasks')

  await page.goto(`${url}?status=never&assignee=backend&__proto__=1&utm=x`)
  await expect.poll(page.shown).toBe('3 tasks')
  expect(page.errors).toEqual([])
})

test('a project is added, renamed and deleted with its tasks, and undo brings each back', async () => {
  const { page } = await visit()
  await page.button('New project').click()
  await page.getByRole('heading', { name: 'No tasks yet' }).waitFor()
  await expect.poll(() => page.evaluate(() => document.activeElement.selectionEnd)).toBe('New project'.length)
  await page.keyboard.type('Spring launch')
  await page.link('Spring launch').waitFor()
  await page.keyboard.press('Control+z')
  await page.link('New project').waitFor()

  await page.link('Mobile app').click()
  await page.button('Delete this project and its tasks').click()
  expect(await page.shown()).toBe('8 tasks')
  await page.keyboard.press('Control+z')
  await page.link('Mobile app').click()
  expect(await page.shown()).toBe('4 tasks')
})

test('a backup is exported and imported, and a file that is none changes nothing', async () => {
  const { page } = await visit()
  await page.add('In the backup')
  const [download] = await Promise.all([page.waitForEvent('download'), page.button('Export backup').click()])
  await page.add('After the backup')
  async function restore(buffer) {
    const [chooser] = await Promise.all([
      page.waitForEvent('filechooser'),
      page.button('Import backup').click(),
    ])
    await chooser.setFiles({ name: 'tasks.json', mimeType: 'application/json', buffer })
  }

  await restore(Buffer.from('{"shopping": ["milk"]}'))
  expect(await page.getByRole('alert').textContent()).toMatch(/^Not imported: .*backup/)
  expect(await page.shown()).toBe('14 tasks')
  await restore(readFileSync(await download.path()))
  await page.getByText('Restored tasks.json').waitFor()
  await expect.poll(page.syncing).toBe('Synced')
  await page.reload()
  await expect.poll(page.shown).toBe('13 tasks')
  expect((await page.titles())[0]).toBe('In the backup')
})

test(
  '100,000 tasks are added with progress, and only a screenful is in the page',
  { timeout: 600_000 },
  async () => {
    const { page } = await visit()
    const patiently = { timeout: 240_000 }
    await page.button('Add 100,000 tasks').click()
    const progress = page.getByRole('progressbar', { name: 'Adding tasks' })
    expect(Number(await progress.getAttribute('value'))).toBeLessThan(1)
    await expect.poll(page.shown, patiently).toBe('100,012 tasks')
    await progress.waitFor({ state: 'detached' })

    await page.locator('.task .title').first().press('End')
    await page.locator('[aria-posinset="100012"] .title:focus').waitFor()
    expect((await page.titles()).length).toBeLessThan(40)
    await page.getByLabel('Search', { exact: true }).fill('99999')
    await page.done('Translate the checkout #99999').uncheck()

    await expect.poll(page.syncing, patiently).toBe('Synced')
    await page.addInitScript(() => {
      globalThis.loadProgress = new Set()
      const note = () => loadProgress.add(document.querySelector('[aria-label="Loading your tasks"]')?.value)
      new MutationObserver(note).observe(document, { subtree: true, childList: true, attributes: true })
    })
    await page.reload()
    expect(await page.done('Translate the checkout #99999').isChecked()).toBe(false)
    const shares = await page.evaluate(() => [...loadProgress].filter((share) => share > 0 && share < 1))
    expect(shares.length).toBeGreaterThan(2)
    await page.getByLabel('Search', { exact: true }).clear()
    await expect.poll(page.shown).toBe('100,012 tasks')
    expect(page.errors).toEqual([])
  },
)
