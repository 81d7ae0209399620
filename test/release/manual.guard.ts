import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { Browser } from 'playwright'
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest'
import { run } from '../package/workspace.js'
import { launchBrowser, openPage } from '../support/browser.js'
import { listen, pageWith } from './http.js'
import { typeErrors } from './type-check.js'

const app = inject('apps').today
const releasedSource = inject('releasedSource')

// The released commit's own extractor reads the README and the docs beside it.
const { readExamples } = await import(join(releasedSource, 'test/docs/extract.ts'))
const examples = readExamples().map((example) => ({ ...example, name: basename(example.page, '.md') }))

// The extractor has each example import `claims.js` from two folders up.
const root = join(app, 'manual')
const pages = join(root, 'examples/pages')

beforeAll(() => {
  mkdirSync(pages, { recursive: true })
  copyFileSync(join(releasedSource, 'test/docs/claims.ts'), join(root, 'claims.ts'))
  for (const { name, extension, code } of examples) writeFileSync(join(pages, `${name}.${extension}`), code)
})

test("the released manual's examples type-check", async () => {
  expect(examples.map(({ page }) => page)).toContain('README.md')
  expect(await typeErrors(app, pages)).toEqual([])
})

/** Builds examples as an app would, with Vite and today's plugin. Each becomes a module that exports its claims. */
async function buildExamples(target: 'node' | 'browser'): Promise<void> {
  const input = {}
  for (const { name, extension, needsNode } of examples) {
    if (needsNode !== (target === 'node')) continue
    input[name] = join(root, `${name}.js`)
    writeFileSync(
      input[name],
      `import './examples/pages/${name}.${extension}'
      export { claims } from './claims.ts'`,
    )
  }
  const config = {
    // The development build has all the checks of the production build, and more.
    define: { 'process.env.NODE_ENV': '"development"' },
    build: {
      ssr: target === 'node',
      outDir: target,
      target: 'es2022',
      minify: false,
      rolldownOptions: { input, preserveEntrySignatures: 'strict', output: { entryFileNames: '[name].js' } },
    },
  }
  writeFileSync(
    join(root, 'vite.config.js'),
    `import { statekeep } from 'statekeep/vite'
    export default { ...${JSON.stringify(config)}, plugins: [statekeep()] }`,
  )
  await run('node ../node_modules/vite/bin/vite.js build', root)
}

describe("the released manual's examples run, and give the values that they show", () => {
  let browser: Browser

  beforeAll(async () => {
    await buildExamples('node')
    await buildExamples('browser')
    browser = await launchBrowser()
  })
  afterAll(() => browser?.close())

  async function runInNode(name: string) {
    writeFileSync(
      join(root, 'run.js'),
      `import { writeFileSync } from 'node:fs'
      globalThis.fetch = () => Promise.reject(new TypeError('Examples have no network'))
      const { claims } = await import('./node/${name}.js')
      writeFileSync('claims.json', JSON.stringify(claims))
      process.exit()`,
    )
    await run('node run.js', root)
    return JSON.parse(readFileSync(join(root, 'claims.json'), 'utf8'))
  }

  async function runInBrowser(name: string) {
    const origin = await listen((request) => {
      const { pathname } = new URL(request.url)
      if (pathname === '/') return pageWith('<div id="root"></div>')
      if (!pathname.endsWith('.js')) return new Response(null, { status: 404 })
      const script = readFileSync(join(root, 'browser', pathname))
      return new Response(script, { headers: { 'content-type': 'text/javascript' } })
    })
    const context = await browser.newContext()
    onTestFinished(() => context.close())
    await context.route(
      (url) => url.origin !== origin,
      (route) => route.abort(),
    )
    const page = await openPage(context, origin)
    // As text, because Vitest would rewrite an `import()` in a function.
    const claims = await page.evaluate(`import('/${name}.js').then((example) => example.claims)`)
    // Lets React render what the example mounted.
    await page.waitForTimeout(200)
    // An example may name a backend that is not there.
    expect(page.errors.filter((error) => !error.startsWith('Failed to load resource'))).toEqual([])
    return claims
  }

  test.each(examples)('$page', async ({ page, name, code, needsNode }) => {
    const claims = needsNode ? await runInNode(name) : await runInBrowser(name)
    for (const { line, actual, claimed } of claims) expect.soft(actual, `${page}:${line}`).toEqual(claimed)

    const claimedLines = [...code.matchAll(/__claim\((\d+),/g)].map((match) => Number(match[1]))
    expect(new Set(claims.map(({ line }) => line))).toEqual(new Set(claimedLines))
  })
})
