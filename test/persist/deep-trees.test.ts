// Optimized code needs less stack, so a tree at the depth limit is loaded where nothing has warmed up.
import { execFileSync } from 'node:child_process'
import { getSnapshot } from 'statekeep'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { BACKENDS } from '../sync/backends.js'
import { setUp } from '../sync/devices.js'
import { deepTree, kinds } from './support/deep.fixture.js'
import { serveBundle } from './support/serve-bundle.mjs'

const names = Object.keys(kinds)
const noProblems = Object.fromEntries(names.map((kind) => [kind, []]))
const timeout = 120_000

let server
beforeAll(async () => {
  server = await serveBundle(new URL('support/deep.fixture.ts', import.meta.url))
})
afterAll(() => server.close())

test('every kind of nesting loads in a process that never optimizes', { timeout }, async () => {
  const bundle = await (await fetch(`${server.url}page.js`)).text()
  const input = `${bundle}
    const problems = {}
    for (const kind of Object.keys(fixture.kinds)) {
      await fixture.write(kind)
      problems[kind] = await fixture.check(kind)
    }
    console.log(JSON.stringify(problems))`
  const output = execFileSync(process.execPath, ['--no-opt', '--no-maglev', '--input-type=module'], { input })
  expect(JSON.parse(String(output))).toEqual(noProblems)
})

test('every kind of nesting loads in a new page of Chromium', { timeout }, async () => {
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const page = await openPage(await browser.newContext(), server.url)
  const problems = {}
  for (const kind of names) {
    await page.evaluate((name) => fixture.write(name), kind)
    await page.reload()
    problems[kind] = await page.evaluate((name) => fixture.check(name), kind)
  }
  expect([problems, page.errors]).toEqual([noProblems, []])
})

test('the deepest tree passes through the sync server and its compaction', { timeout }, async () => {
  const { Node, json } = deepTree('listOf')
  const { join } = await setUp(BACKENDS.syncRemote({ store: Node, compactAfter: 1000 }))
  const [sender, receiver] = [
    await join({ store: Node, before: (root) => (root.id = 'n1') }),
    await join({ store: Node }),
  ]
  for (const text of ['first', 'second']) {
    sender.board.fromJSON(json(text))
    await sender.sync.now()
    await receiver.sync.now()
    for (const { board, errors } of [sender, receiver, await join({ store: Node })]) {
      expect([JSON.stringify(getSnapshot(board)) === json(text), errors]).toEqual([true, []])
    }
  }
})
