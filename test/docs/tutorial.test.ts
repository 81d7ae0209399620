// Builds the tutorial's app from the page's own code, and uses it as the page tells its reader to.
import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build, mergeConfig, preview } from 'vite'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import projectConfig from '../../vite.config.js'
import { launchBrowser, openPage } from '../support/browser.js'

const root = join(import.meta.dirname, '../..')
// Inside the project, so that the app finds its packages.
mkdirSync(join(import.meta.dirname, '.generated'), { recursive: true })
const folder = mkdtempSync(join(import.meta.dirname, '.generated/tutorial-'))
afterAll(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))

/** What Vite's template brings, and the tutorial leaves as it is. */
const TEMPLATE = {
  'index.html':
    '<link rel="icon" href="data:,"><div id="root"></div><script type="module" src="/src/main.tsx"></script>',
  'src/main.tsx': `import { StrictMode } from 'react'
    import { createRoot } from 'react-dom/client'
    import App from './App.tsx'
    createRoot(document.getElementById('root')!).render(<StrictMode><App /></StrictMode>)`,
}

/** The app's files as they stand after each step that has code. */
function filesByStep() {
  const sections = readFileSync(join(root, 'docs/tutorial.md'), 'utf8').split(/^## /m)
  const files = {}
  return sections.flatMap((section) => {
    const blocks = [...section.matchAll(/^```tsx?\n\/\/ (\S+)\n([^]*?)^```/gm)]
    for (const [, name, code] of blocks) files[name] = code
    return blocks.length > 0 ? [{ ...files }] : []
  })
}

function writeApp(name, files) {
  mkdirSync(join(folder, name, 'src'), { recursive: true })
  for (const [file, code] of Object.entries(files)) writeFileSync(join(folder, name, file), code)
  return join(folder, name)
}

test('the code type-checks after each step', () => {
  const steps = filesByStep().map((files, step) => writeApp(`step-${step}`, files))
  expect(steps).toHaveLength(7)
  const config = join(folder, 'tsconfig.json')
  const compilerOptions = { allowImportingTsExtensions: true }
  writeFileSync(
    config,
    JSON.stringify({ extends: join(root, 'tsconfig.json'), compilerOptions, include: steps }),
  )
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', config], { encoding: 'utf8' })
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' })
})

async function serveFinalApp() {
  const app = writeApp('app', { ...TEMPLATE, ...filesByStep().at(-1) })
  const { default: ownConfig } = await import(join(app, 'vite.config.ts'))
  const config = mergeConfig(ownConfig, {
    root: app,
    configFile: false,
    logLevel: 'error',
    resolve: projectConfig.resolve,
    preview: { host: '127.0.0.1', port: 0 },
  })
  await build(config)
  const server = await preview(config)
  onTestFinished(() => server.close())
  return server.resolvedUrls.local[0]
}

const rowsOf = (page) =>
  page
    .getByRole('listitem')
    .allInnerTexts()
    .then((rows) => rows.map((row) => row.trim()))
const press = (page, name) => page.getByRole('button', { name }).click()

async function add(page, title) {
  await page.getByLabel('Title').fill(title)
  await press(page, 'Add')
}

test('the final app validates, undoes, survives a reload, and syncs after working offline', async () => {
  const url = await serveFinalApp()
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const profile = await browser.newContext()
  const page = await openPage(profile, url)

  await press(page, 'Add')
  await expect.poll(() => page.getByRole('alert').innerText()).toMatch(/required/)
  await add(page, ' Water the plants ')
  const both = ['Read the tutorial', 'Water the plants']
  await expect.poll(() => rowsOf(page)).toEqual(both)
  expect([await page.getByLabel('Title').inputValue(), await page.getByRole('alert').innerText()]).toEqual([
    '',
    '',
  ])

  await page.getByLabel('Read the tutorial').check()
  await press(page, 'Clear done')
  await expect.poll(() => rowsOf(page)).toEqual(['Water the plants'])
  await press(page, 'Undo')
  await page.reload()
  await expect.poll(() => rowsOf(page)).toEqual(both)
  await expect.poll(() => page.getByRole('status').innerText()).toBe('synced, 0 to send')

  const other = await openPage(await browser.newContext(), url)
  await expect.poll(() => rowsOf(other)).toEqual(both)
  await profile.setOffline(true)
  await add(page, 'Written offline')
  await expect.poll(() => page.getByRole('status').innerText()).toBe('offline, 1 to send')
  await add(other, 'Written online')
  await expect.poll(() => other.getByRole('status').innerText()).toBe('synced, 0 to send')
  await profile.setOffline(false)
  for (const each of [page, other]) {
    await expect
      .poll(async () => (await rowsOf(each)).toSorted())
      .toEqual([...both, 'Written offline', 'Written online'])
  }
  expect(other.errors).toEqual([])
})
