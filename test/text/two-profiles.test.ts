// Two Chromium profiles type in one textarea, through useField, IndexedDB and the sync server.
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { useDatabase } from '../server/support.js'
import { launchBrowser, openPage } from '../support/browser.js'
import { serveModule } from '../support/serve.js'
import { SharedNote } from './shared-note.js'

const held = useDatabase('PostgreSQL')
let browser, handler, served
beforeAll(async () => {
  const authorize = () => ({ operator: { id: 'writer' }, canWrite: true })
  handler = createSyncHandler({ store: SharedNote, database: held.database, authorize })
  const sync = {
    name: 'sync',
    configureServer: ({ middlewares }) => void middlewares.use('/sync', toNodeListener(handler)),
  }
  served = await serveModule(new URL('two-profiles.fixture.tsx', import.meta.url), { plugins: [sync] })
  browser = await launchBrowser()
})
afterAll(async () => {
  await browser?.close()
  await handler?.close()
  await served?.close()
})

async function openProfile(name) {
  const context = await browser.newContext()
  onTestFinished(() => context.close())
  const page = await openPage(context, `${served.url}?document=${name}`)
  const cdp = await context.newCDPSession(page)
  const area = page.locator('textarea')
  await area.focus()
  await area.evaluate((element) => {
    globalThis.compositions = 0
    element.addEventListener('compositionstart', () => compositions++)
  })
  return Object.assign(page, {
    /** The textarea's text, with its caret as | or its selection in brackets. */
    shown: () =>
      area.evaluate(({ value, selectionStart: start, selectionEnd: end }) => {
        const marked = start === end ? '|' : `[${value.slice(start, end)}]`
        return value.slice(0, start) + marked + value.slice(end)
      }),
    stored: () => page.evaluate(() => fixture.note.body),
    select: (start, end = start) =>
      area.evaluate((element, range) => element.setSelectionRange(...range), [start, end]),
    compose: (text) =>
      cdp.send('Input.imeSetComposition', { text, selectionStart: text.length, selectionEnd: text.length }),
    confirm: (text) => cdp.send('Input.insertText', { text }),
    sync: () => page.evaluate(() => fixture.saved.flush().then(() => fixture.saved.sync.now())),
    async setOffline(isOffline) {
      await context.setOffline(isOffline)
      // A stream of events that is open already outlasts the switch, but a pull does not.
      if (isOffline) await expect(this.sync()).rejects.toThrow()
      else await this.sync()
    },
  })
}

async function twoProfiles(text) {
  const name = crypto.randomUUID()
  const home = await openProfile(name)
  await home.keyboard.insertText(text)
  await home.sync()
  const away = await openProfile(name)
  await expect.poll(away.stored).toBe(text)
  return [home, away]
}

test('carets and a selection hold while both type, and while one is offline', async () => {
  const [home, away] = await twoProfiles('Milk\nEggs\nTea')
  await home.select(4)
  await away.select(9)
  await Promise.all([
    home.keyboard.type(', two litres', { delay: 30 }),
    away.keyboard.type(', a dozen', { delay: 40 }),
  ])
  await expect.poll(home.shown).toBe('Milk, two litres|\nEggs, a dozen\nTea')
  await expect.poll(away.shown).toBe('Milk, two litres\nEggs, a dozen|\nTea')

  await away.setOffline(true)
  await away.keyboard.type(' 🥚')
  await away.select(17, 21)
  await home.keyboard.press('Control+Home')
  await home.keyboard.type('Buy: ')
  await home.keyboard.press('Control+End')
  await home.keyboard.type(', green')
  await home.sync()
  expect(await away.shown()).toBe('Milk, two litres\n[Eggs], a dozen 🥚\nTea')

  await away.setOffline(false)
  await expect.poll(away.shown).toBe('Buy: Milk, two litres\n[Eggs], a dozen 🥚\nTea, green')
  await expect.poll(home.shown).toBe('Buy: Milk, two litres\nEggs, a dozen 🥚\nTea, green|')
  await away.reload()
  await expect.poll(() => away.locator('textarea').inputValue()).toBe(await home.stored())
  expect(home.errors).toEqual([])
})

test('a key in a run of equal letters goes where the caret is', async () => {
  const [home, away] = await twoProfiles('aaaa')
  await away.setOffline(true)
  await away.select(2)
  await away.keyboard.type('-')
  await home.select(1)
  await home.keyboard.type('aa')
  await home.select(6)
  await home.keyboard.press('Backspace')
  await home.sync()
  await away.setOffline(false)
  await expect.poll(away.shown).toBe('aaaa-|a')
  await expect.poll(home.shown).toBe('aaaa-a|')
})

test('a composition outlasts edits on both sides of it, and going offline', async () => {
  const [home, away] = await twoProfiles('one  two')
  await away.select(4)
  await away.compose('に')
  await expect.poll(home.stored).toBe('one に two')
  await home.keyboard.press('Control+Home')
  await home.keyboard.type('zero ')
  await expect.poll(away.stored).toBe('zero one に two')
  expect(await away.shown()).toBe('one に| two')

  await away.setOffline(true)
  await away.compose('にほ')
  await home.keyboard.press('Control+End')
  await home.keyboard.type(' three')
  await home.sync()
  await away.setOffline(false)
  await expect.poll(away.stored).toBe('zero one にほ two three')
  await away.compose('にほん')
  expect(await away.shown()).toBe('one にほん| two')

  await away.confirm('日本')
  await expect.poll(away.shown).toBe('zero one 日本| two three')
  await expect.poll(home.shown).toBe('zero one 日本 two three|')
  expect(await away.evaluate(() => compositions)).toBe(1)

  await away.evaluate(() => fixture.history.undo())
  await expect.poll(away.shown).toBe('zero one | two three')
  await expect.poll(home.shown).toBe('zero one  two three|')
})

test('both compose at once', async () => {
  const [home, away] = await twoProfiles('/')
  await home.select(0)
  await away.select(1)
  for (const [korean, japanese] of [
    ['ㅎ', 'k'],
    ['하', 'か'],
    ['한', 'かん'],
  ]) {
    await home.compose(korean)
    await away.compose(japanese)
    for (const page of [home, away]) await expect.poll(page.stored).toBe(`${korean}/${japanese}`)
  }
  await home.confirm('한')
  await away.confirm('漢')
  await expect.poll(home.shown).toBe('한|/漢')
  await expect.poll(away.shown).toBe('한/漢|')
  expect([...home.errors, ...away.errors]).toEqual([])
})
