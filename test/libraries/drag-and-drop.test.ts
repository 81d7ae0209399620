// Drags with a real pointer on the boards of the manual's page, whose code this runs as it stands.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { readExamples } from '../docs/extract.js'
import { serveBundle } from '../persist/support/serve-bundle.mjs'
import { launchBrowser, openPage } from '../support/browser.js'

const MOUNT = `
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
export { board, history, saved }
export async function show(library) {
  await saved.ready
  const columns = board.columns.map((column) => <SortableColumn key={column.id} column={column} />)
  const app = library === 'dnd-kit' ? <StrictMode><DndBoard /></StrictMode> : columns
  createRoot(document.body.appendChild(document.createElement('main'))).render(app)
}`
const STYLE = `
  main { display: flex; gap: 40px }
  ul { width: 200px; height: 200px; margin: 0; padding: 0; background: #eee; list-style: none }
  li { height: 50px; outline: 1px solid; background: white; user-select: none }`
const START = 'Plan Build Ship | '

let browser, server
beforeAll(async () => {
  // The examples import their helper from two folders up.
  const generated = join(import.meta.dirname, '../docs/.generated')
  mkdirSync(generated, { recursive: true })
  const folder = mkdtempSync(join(generated, 'drag-'))
  const file = join(folder, 'page.tsx')
  writeFileSync(file, readExamples().find(({ page }) => page === 'docs/drag-and-drop.md').code + MOUNT)
  server = await serveBundle(pathToFileURL(file)).finally(() => rmSync(folder, { recursive: true }))
  browser = await launchBrowser()
})
afterAll(() => Promise.all([browser?.close(), server?.close()]))

async function openBoard(library) {
  const context = await browser.newContext()
  const page = await openPage(context, server.url)
  onTestFinished(() => context.close())
  const show = async () => {
    await page.addStyleTag({ content: STYLE })
    await page.evaluate((name) => fixture.show(name), library)
    await page.getByText('Plan', { exact: true }).waitFor()
  }
  await show()

  const centreOf = async (name) => {
    const locator = /^[a-z]/.test(name) ? page.locator(`#${name}`) : page.getByText(name, { exact: true })
    const { x, y, width, height } = await locator.boundingBox()
    return { x: x + width / 2, y: y + height / 2 }
  }
  const state = () =>
    page.evaluate(() => {
      const spell = (columns) => columns.map((titles) => titles.join(' ')).join(' | ')
      const lists = [...document.querySelectorAll('ul')]
      return {
        shown: spell(lists.map((list) => [...list.children].map((item) => item.textContent))),
        held: spell(fixture.board.columns.map(({ cards }) => cards.map((card) => card.title))),
      }
    })
  return {
    page,
    pickUp: async (title) => {
      const { x, y } = await centreOf(title)
      await page.mouse.move(x, y)
      await page.mouse.down()
      await page.mouse.move(x + 5, y + 5, { steps: 2 })
    },
    /** Moves the pointer to a card by its title, or to a column by its id. */
    moveTo: async (name) => {
      const { x, y } = await centreOf(name)
      await page.mouse.move(x, y, { steps: 8 })
      await page.mouse.move(x, y + 1)
      await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done, 50))))
    },
    drop: () => page.mouse.up(),
    expectState: (text) => expect.poll(state, { timeout: 10_000 }).toEqual({ shown: text, held: text }),
    canUndo: () => page.evaluate(() => fixture.history.canUndo),
    reload: async () => {
      await page.evaluate(() => fixture.saved.flush())
      await page.reload()
      await show()
    },
  }
}

describe.each(['dnd-kit', 'react-sortablejs'])('%s', (library) => {
  test.each([
    ['inside one list', 'Plan', ['Ship'], 'Build Ship Plan | '],
    ['between two lists', 'Plan', ['Build', 'done'], 'Build Ship | Plan'],
  ])('a drag %s keeps the instances, is one step, and is saved', async (_name, title, stops, expected) => {
    const { page, pickUp, moveTo, drop, expectState, canUndo, reload } = await openBoard(library)
    const cards = await page.evaluateHandle(() => [...fixture.board.columns[0].cards])
    await pickUp(title)
    for (const stop of stops) await moveTo(stop)
    await drop()
    await expectState(expected)
    const areSame = (known) =>
      fixture.board.columns.every((column) => column.cards.every((card) => known.includes(card)))
    expect(await cards.evaluate(areSame)).toBe(true)

    await page.evaluate(() => fixture.history.undo())
    await expectState(START)
    expect(await canUndo()).toBe(false)
    await page.evaluate(() => fixture.history.redo())
    await reload()
    await expectState(expected)
    expect(page.errors).toEqual([])
  })
})

describe('dnd-kit, which moves a card while it is dragged', () => {
  test('a drag that changes column twice is one step, and the next drag is another', async () => {
    const { page, pickUp, moveTo, drop, expectState, canUndo } = await openBoard('dnd-kit')
    await pickUp('Ship')
    await moveTo('done')
    await expectState('Plan Build | Ship')
    await moveTo('Plan')
    await drop()
    await expectState('Ship Plan Build | ')
    await pickUp('Build')
    await moveTo('done')
    await drop()
    await expectState('Ship Plan | Build')

    await page.evaluate(() => fixture.history.undo())
    await expectState('Ship Plan Build | ')
    await page.evaluate(() => fixture.history.undo())
    await expectState(START)
    expect([await canUndo(), page.errors]).toEqual([false, []])
  })

  test('Escape puts the card back and leaves no step', async () => {
    const { page, pickUp, moveTo, expectState, canUndo } = await openBoard('dnd-kit')
    await pickUp('Build')
    await moveTo('done')
    await expectState('Plan Ship | Build')
    await page.keyboard.press('Escape')
    await expectState(START)
    expect([await canUndo(), page.errors]).toEqual([false, []])
  })
})
