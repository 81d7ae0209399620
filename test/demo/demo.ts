import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify, stripVTControlCharacters } from 'node:util'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { startPostgres } from '../support/postgres.js'

const repository = fileURLToPath(new URL('../..', import.meta.url))
const vite = join(repository, 'node_modules/vite/bin/vite.js')
const env = { ...process.env, NODE_ENV: 'production', PORT: '0', DATABASE_URL: '' }

/** A picture to attach. */
export const PICTURE = {
  name: 'screenshot.png',
  mimeType: 'image/png',
  buffer: readFileSync(join(repository, 'docs/demo.png')),
}

let cwd, browser, postgres
beforeAll(async () => {
  // A copy of the project, so that a demo that is running keeps its build, its cache and its data.
  cwd = realpathSync(mkdtempSync(join(tmpdir(), 'statekeep-demo-')))
  const filter = (path) => !['dist', '.data'].includes(basename(path))
  for (const path of ['demo', 'src', 'tsconfig.json']) {
    cpSync(join(repository, path), join(cwd, path), { recursive: true, filter })
  }
  writeFileSync(join(cwd, 'demo/package.json'), '{ "type": "module" }')
  symlinkSync(join(repository, 'node_modules'), join(cwd, 'node_modules'), 'junction')
  await promisify(execFile)(process.execPath, [vite, 'build', 'demo'], { cwd, env })
  browser = await launchBrowser()
  postgres = await startPostgres()
})
afterAll(async () => {
  await Promise.all([browser?.close(), postgres?.stop()])
  rmSync(cwd, { recursive: true })
})

/** The settings for an empty database on PostgreSQL, which is quicker to make than one on PGlite. */
export async function onPostgres() {
  return { DATABASE_URL: await postgres.createDatabase() }
}

/** Serves the production build with its sync server, as `npm start` does, until the test ends. */
export async function startDemo(settings, command = 'preview') {
  settings ??= await onPostgres()
  const child = spawn(process.execPath, [vite, command, 'demo'], { cwd, env: { ...env, ...settings } })
  const exited = once(child, 'exit')
  const stop = async () => void (child.kill(), await exited)
  onTestFinished(stop)
  let output = ''
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk
        const [found] = /http:\/\/127\.0\.0\.1:\d+\//.exec(stripVTControlCharacters(output)) ?? []
        if (found) resolve(found)
      })
    }
    void exited.then(() => reject(new Error(`The demo did not start:\n${output}`)))
  })
  return { url, stop }
}

/** A browser profile of its own, until the test ends. */
export async function newProfile(options) {
  const context = await browser.newContext(options)
  onTestFinished(() => context.close())
  return context
}

/** Opens a window on the demo, with the words that the tests use for it. */
export async function openWindow(profile, url) {
  const page = await openPage(profile, url)
  const status = (name) =>
    page
      .getByRole('status', { name, includeHidden: true })
      .innerText()
      .then((text) => text.trim())
  return Object.assign(page, {
    button: (name) => page.getByRole('button', { name, exact: true }),
    link: (name) => page.getByRole('link', { name }),
    done: (title) => page.getByRole('checkbox', { name: `Done: ${title}` }),
    field: (name) => page.getByRole('dialog').getByLabel(name, { exact: true }),
    titles: () => page.locator('.task .title').allTextContents(),
    shown: () => status('Tasks shown'),
    saving: () => status('On this device'),
    syncing: () => status('On the server'),
    async add(title) {
      await page.getByLabel('New task').fill(title)
      await page.keyboard.press('Enter')
    },
  })
}

/** A new server and a new profile, once the sample data is saved and synced. */
export async function visit(options) {
  const demo = await startDemo()
  const profile = await newProfile(options)
  const page = await openWindow(profile, demo.url)
  await expect.poll(page.syncing).toBe('Synced')
  return { ...demo, profile, page }
}

/** What axe finds on the page as it is, with every rule that it runs by default. */
export async function axeViolations(page) {
  await page.addScriptTag({ path: createRequire(import.meta.url).resolve('axe-core') })
  const { violations } = await page.evaluate(() => axe.run())
  return violations.flatMap(({ id, nodes }) =>
    nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
  )
}
