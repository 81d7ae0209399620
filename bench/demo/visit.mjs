import { fileURLToPath } from 'node:url'
import { median } from '../support/measure.mjs'

const TASKS = 100_000

/** Adds the tasks as a user does, and waits until they are saved and synced. */
export async function addTasks(context, url) {
  const page = await context.newPage()
  page.setDefaultTimeout(600_000)
  await page.goto(url)
  await page.getByRole('button', { name: 'Add 100,000 tasks' }).click()
  await page.waitForFunction(
    (count) => {
      const { tracker, saved } = session
      return tracker.tasks.size > count && saved.status === 'saved' && saved.sync.status === 'synced'
    },
    TASKS,
    { polling: 500 },
  )
  await page.close()
}

/** Opens the demo, searches at once, and then scrolls. */
export async function measureVisit(context, url) {
  const page = await context.newPage()
  page.on('pageerror', console.error)
  await page.addInitScript({ path: fileURLToPath(new URL('probe.js', import.meta.url)) })
  await page.goto(url)
  const load = await page.evaluate(() => probe.firstScreen)

  async function search(text, atLeast) {
    const key = await page.evaluate((typed) => probe.search(typed), text)
    if (key.count < atLeast) throw new Error(`"${text}" found ${key.count} tasks`)
    return key
  }
  // Every generated title has the word "the", which makes this the hardest first key.
  const first = await search('t', TASKS)
  const later = []
  for (const text of ['te', 'tes', 'test', 'test t', 'test th', 'test the m'])
    later.push(await search(text, 1000))
  await search('', TASKS)
  const frames = await page.evaluate(() => probe.scroll(120, 200))
  const jumps = await page.evaluate(() => probe.scroll(20, 200_000))
  await page.close()

  return {
    'first screen': load.time,
    'longest block while loading': load.block,
    'first search key, shown': first.echo,
    'first search key, longest block': first.block,
    'first search key, answered': first.answer,
    'later search key, median': median(later.map((key) => key.answer)),
    'later search key, slowest': Math.max(...later.map((key) => key.answer)),
    'scrolling, median frame': median(frames),
    'scrolling, slowest frame': Math.max(...frames),
    'dragging the scrollbar, slowest frame': Math.max(...jumps),
  }
}
