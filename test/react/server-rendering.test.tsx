import { getObserverTree, observable } from 'mobx'
import { renderToString } from 'react-dom/server'
import { getSnapshot } from 'statekeep'
import { persist } from 'statekeep/persist'
import { observer, Observer } from 'statekeep/react'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { serveModule } from '../support/serve.js'
import { Value } from './components.js'
import { Notebook } from './models.js'
import { Page } from './page.js'

const note = (id, rank, text = id) => ({ id, text, rank })
const ON_SERVER = {
  title: 'Server',
  cover: { text: 'plain' },
  notes: [note('a', 0), note('b', 1), note('c', 2)],
}
const STORED = {
  title: 'Stored',
  cover: { text: 'red' },
  notes: [note('a', 5, 'A'), note('c', 2), note('d', 3)],
}
const textOf = (html) => html.replace(/<[^>]*>/g, '')

function respond(json, waits) {
  const notebook = new Notebook().fromJSON(json)
  const saved = persist(notebook, { name: 'notes', onError() {} })
  const html = renderToString(<Page notebook={notebook} saved={saved} waits={waits} />)
  return { html, snapshot: getSnapshot(notebook), notebook }
}

test('each request renders its own state, with no warning', () => {
  const error = vi.spyOn(console, 'error')
  onTestFinished(() => error.mockRestore())
  expect([ON_SERVER, STORED].map((json) => textOf(respond(json, true).html))).toEqual([
    'Server|plain|bc|local,3,a,b,c|Server|loadingSubmit',
    'Stored|red|cdA|local,3,A,c,d|Stored|loadingSubmit',
  ])
  expect(error).not.toHaveBeenCalled()
})

test('rendering subscribes to nothing', () => {
  const box = observable.box('shared')
  const Observed = observer(() => box.get())
  const html = renderToString(
    <>
      <Observed />
      <Observer>{() => box.get()}</Observer>
      <Value read={() => box.get()} />
    </>,
  )
  expect(html.match(/shared/g)).toHaveLength(3)
  expect(getObserverTree(box).observers).toBeUndefined()
})

test('a request’s store is collected', async () => {
  const store = new WeakRef(respond(ON_SERVER, true).notebook)
  await expect.poll(() => (gc(), !!store.deref())).toBe(false)
})

let browser, server
beforeAll(async () => {
  ;[browser, server] = await Promise.all([
    launchBrowser(),
    serveModule(new URL('hydration.fixture.tsx', import.meta.url)),
  ])
})
afterAll(() => Promise.all([browser.close(), server.close()]))

test.each([
  ['nothing is stored', {}],
  ['stored state differs and loads later', { stored: STORED }],
  ['stored state differs and is loaded already', { stored: STORED, afterLoad: true }],
  ['that happens under StrictMode', { stored: STORED, afterLoad: true, strict: true }],
  ['useReady waits for stored state', { stored: STORED, waits: true }],
])('hydration shows no mismatch when %s', async (_, { stored, ...options }) => {
  const { html, snapshot } = respond(ON_SERVER, options.waits)
  const page = await openPage(browser, server.url)
  onTestFinished(() => page.close())
  if (stored) await page.evaluate((json) => fixture.store(json), stored)
  await page.evaluate((job) => fixture.hydrate(job), { html, snapshot, ...options })

  const shown = () => page.textContent('#root')
  await expect.poll(shown).toBe(textOf(respond(stored ?? ON_SERVER).html).replace('loading', 'saved'))
  expect(await page.inputValue('input')).toBe((stored ?? ON_SERVER).title)
  expect(await page.evaluate(() => ({ ...fixture.seen.state(), origins: fixture.seen.origins }))).toEqual({
    keptElements: true,
    canUndo: false,
    snapshot: stored ?? ON_SERVER,
    origins: stored ? ['storage'] : [],
  })
  expect(await page.evaluate(() => fixture.seen.texts.join())).not.toContain('waiting')

  await page.fill('input', 'Typed')
  await page.evaluate(() => void (fixture.notebook.notes.get('c').text = 'C'))
  await expect.poll(shown).toMatch(/^Typed\|\w+\|b?C\w*\|local,3,.*C.*\|Typed\|saved/)
  expect(page.errors).toEqual([])
})
