import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join, relative } from 'node:path'
import type { Browser } from 'playwright'
import { normalizePath } from 'vite'
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { serveModule, type Served } from '../support/serve.js'
import { readExamples, type Example } from './extract.js'
import { run } from './runner.js'

const root = join(import.meta.dirname, '../..')
const examples = readExamples()

// Inside the project, so that the examples find its packages.
mkdirSync(join(import.meta.dirname, '.generated'), { recursive: true })
let folder: string
let browser: Browser | undefined
let server: Served | undefined

afterAll(async () => {
  await browser?.close()
  await server?.close()
  if (folder) rmSync(folder, { recursive: true })
})

function write({ page, code, extension }: Example): string {
  folder ??= mkdtempSync(join(import.meta.dirname, '.generated/run-'))
  const file = join(folder, `${basename(page, '.md')}.${extension}`)
  writeFileSync(file, code)
  return normalizePath(file)
}

function typeErrors(file: string): string {
  const config = join(folder, 'tsconfig.json')
  writeFileSync(config, JSON.stringify({ extends: join(root, 'tsconfig.json'), include: [], files: [file] }))
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', config], { cwd: root, encoding: 'utf8' })
  // Errors in the library itself are for `npm run typecheck` to report.
  const errors = stdout.split(/^(?=\S)/m).filter((error) => !error.startsWith('src/'))
  return status === 0 || stdout ? errors.join('') : 'tsc did not run'
}

const isLoopback = (url: string | URL) => ['127.0.0.1', 'localhost'].includes(new URL(url).hostname)

function runInNode(file: string) {
  const realFetch = fetch
  vi.stubGlobal('fetch', async (input, init) => {
    if (!isLoopback(input.url ?? input)) throw new TypeError('Examples have no network')
    return realFetch(input, init)
  })
  return run(file)
}

async function runInBrowser(file: string) {
  browser ??= await launchBrowser()
  server ??= await serveModule(new URL('runner.ts', import.meta.url), {
    optimizeDeps: { include: ['zod', 'valibot', '@dnd-kit/core', '@dnd-kit/sortable', 'react-sortablejs'] },
  })
  const context = await browser.newContext()
  onTestFinished(() => context.close())
  await context.route(
    (url) => url.origin !== new URL(server!.url).origin,
    (route) => route.abort(),
  )
  const page = await openPage(context, server.url)
  const claims = await page.evaluate((path) => fixture.run(path), `/${normalizePath(relative(root, file))}`)
  // An example may name a backend that is not there.
  expect(page.errors.filter((error) => !error.startsWith('Failed to load resource'))).toEqual([])
  return claims
}

describe.each(examples.map((example) => [example.page, example] as const))('%s', (page, example) => {
  test('type-checks', () => {
    expect(typeErrors(write(example)).replaceAll(/^\S*\.generated\S*?\(/gm, `${page}(`)).toBe('')
  })

  test('runs, and gives the values that it shows', async () => {
    const claims = await (example.needsNode ? runInNode : runInBrowser)(write(example))
    for (const { line, actual, claimed } of claims) expect.soft(actual, `${page}:${line}`).toEqual(claimed)
  })
})
